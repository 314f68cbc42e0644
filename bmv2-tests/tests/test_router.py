"""What Linux hosts expect of a router, in both families."""

import re
import socket
import subprocess
import time

import pytest
from conftest import KIND, policy
from twinpath_lab.capture import drain, tap
from twinpath_lab.fabric import running
from twinpath_lab.namespaces import network_of
from twinpath_lab.programs import twinpath_json, wait_for

from lab import ROOT, frames

NETWORK = """
links: [{ a: s1, b: s2 }, { a: s1, b: s3 }, { a: s3, b: s2 }]
hosts:
  h1: { switch: s1 }
  h2: { switch: s2, prefixes: [10.0.0.0/8, "fd00::/8"] }
  h3: { switch: s3, ip6: "2001:db8:3::1/64" }
"""
FAMILIES = pytest.mark.parametrize("ipv6", [False, True], ids=["ipv4", "ipv6"])


@pytest.fixture(scope="module")
def fabric(tmp_path_factory):
    file = tmp_path_factory.mktemp("router") / "network.yaml"
    file.write_text(NETWORK)
    spec = twinpath_json("convert", file, "--format", "json")
    spec["policies"] = [
        policy("both", "on-demand", dst="2001:db8:3::/48", protocol="icmp"),
        policy("b", src="fd00::/16", dst="fd00:2::1", protocol="udp", dst_port=7000),
        policy("both", "discovered", dst_port=7001),
    ]
    with running(spec, KIND) as lab:
        yield lab


def ping(fabric, address, count=1):
    return fabric.hosts["h1"].cmd(f"ping -n -c {count} -i 0.05 -W 2 {address}")


def host_tap(fabric, host):
    with network_of(fabric.hosts[host].pid):
        return tap(fabric.hosts[host].defaultIntf().name)


@pytest.mark.parametrize(
    "gateway", ["169.254.0.1", "10.0.1.254", "fe80::1%h1-eth0", "fd00:1::ffff"]
)
def test_the_gateway_answers_a_ping_whatever_its_address(fabric, gateway):
    assert " 1 received" in ping(fabric, gateway)


def test_an_address_without_a_route_is_unreachable(fabric):
    assert "From 10.255.0.1 icmp_seq=1 Destination Net Unreachable" in ping(fabric, "192.0.2.1")
    answer = ping(fabric, "2001:db8:9::1")
    assert "From fd74:7770::aff:1 icmp_seq=1 Destination unreachable: No route" in answer


def test_no_error_answers_an_error_or_a_multicast(fabric):
    error = bytes([1, 0]) + bytes(46)
    unanswered = [
        frames.with_checksum(frames.ipv4("192.0.2.1", protocol=1)[:34] + bytes([3]) + bytes(15)),
        frames.ipv4("224.1.1.1"),
        frames.ipv4("224.1.1.1", ttl=1),
        frames.ipv6("2001:db8:9::1", next_header=58, body=error),
        frames.ipv6("2001:db8:9::1", frames.extension(58), next_header=60, body=error),
        frames.ipv6("ff0e::1", hop_limit=1),
    ]
    heard = []

    def errors():
        heard.extend(frame for frame in drain(wire) if frame[6:12] == frames.GATEWAY_MAC)
        is_error = [f[12] == 8 and f[13] == 0 or f[12] == 0x86 and f[54] < 128 for f in heard]
        return [frame for frame, wanted in zip(heard, is_error, strict=True) if wanted]

    with host_tap(fabric, "h1") as wire:
        for frame in [*unanswered, frames.ipv4("192.0.2.77")]:
            wire.send(frame)
        wait_for(errors, "the answer to the last packet")
        [only] = errors()
    assert frames.packed("192.0.2.77") in only


def test_a_new_address_passes_duplicate_address_detection(fabric):
    host = fabric.hosts["h1"]
    host.cmd("cd /proc/sys/net/ipv6/conf/h1-eth0; echo 1 > accept_dad; cd /")
    host.cmd("ip address add fd00:1::77/64 dev h1-eth0")
    assert "tentative" in host.cmd("ip -6 address")
    wait_for(lambda: "tentative" not in host.cmd("ip -6 address"), "the detection to end", 10)
    assert "fd00:1::77" in host.cmd("ip -6 address")
    host.cmd("ip address delete fd00:1::77/64 dev h1-eth0")


def test_traceroute_and_trace_show_an_ipv6_policys_path(fabric):
    output = fabric.hosts["h1"].cmd("traceroute -6 -n -q 1 -N 1 -m 8 -U -p 7000 fd00:2::1")
    switches = [f"fd74:7770::aff:{number}" for number in (1, 3, 2)]
    assert re.findall(r"^ *\d+ +(\S+)", output, re.MULTILINE) == [*switches, "fd00:2::1"]
    for dst, path in [("fd00:2::1", ["s1", "s3", "s2"]), ("fd00:2::2", ["s1", "s2"])]:
        traced = twinpath_json("trace", "h1", dst, "--dst-port", 7000, "--format", "json")
        assert [copy["switches"] for copy in traced["paths"]] == [path]


def test_ipv6_takes_on_demand_paths_and_the_dissector_shows_them(fabric, tmp_path):
    with tap(fabric.wire("s1", "s2").ends[0]) as wire:
        assert "10 packets transmitted, 10 received, 0%" in ping(fabric, "2001:db8:3::1", 10)
        carried = [frame for frame in drain(wire) if frames.parse(frame)]
    assert frames.PATH_ID in frames.parse(carried[-1]).options
    capture = tmp_path / "capture.txt"
    capture.write_text("000000 " + carried[-1].hex(" ") + "\n")
    pcap = subprocess.run(["text2pcap", capture, "-"], capture_output=True, check=True).stdout
    command = ["tshark", "-X", f"lua_script:{ROOT}/docs/twinpath.lua", "-r", "-", "-V"]
    shown = subprocess.run(command, input=pcap, capture_output=True, check=True).stdout.decode()
    for text in ("IPv6 wrapper", "Residual path ID", "Dst: 2001:db8:3::1", "Echo (ping) request"):
        assert text in shown


@FAMILIES
def test_a_host_gets_the_datagram_that_was_sent_over_discovered_paths(fabric, ipv6):
    with fabric.socket("h1", ipv6=ipv6) as sender, fabric.socket("h2", ipv6=ipv6) as receiver:
        receiver.bind(("", 7001))
        receiver.settimeout(5)
        for number in range(20):
            sender.sendto(bytes([number]) * 500, (fabric.address("h2", ipv6), 7001))
            assert receiver.recv(2000) == bytes([number]) * 500


def test_a_host_with_only_ipv6_is_learned_and_keeps_its_gateway_without_a_controller(fabric):
    host = fabric.hosts["h3"]
    host.cmd("ip -4 address flush dev h3-eth0; ip link set h3-eth0 address 02:00:00:00:77:77")
    fabric.kill_controller()
    fabric.start_controller().wait_for_log("02:00:00:00:77:77")
    time.sleep(0.2)
    fabric.kill_controller()
    for name in ("h1", "h3"):
        fabric.hosts[name].cmd("ip -6 neighbour flush all")
    with (
        fabric.socket("h1", socket.SOCK_DGRAM, ipv6=True) as sender,
        fabric.socket("h3", socket.SOCK_DGRAM, ipv6=True) as receiver,
    ):
        receiver.bind(("", 9000))
        receiver.settimeout(5)
        sender.sendto(b"hello", ("2001:db8:3::1", 9000))
        assert receiver.recv(100) == b"hello"
    fabric.start_controller()
