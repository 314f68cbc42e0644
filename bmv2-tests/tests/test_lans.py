"""Linux hosts that no file names, on bridged LANs."""

import contextlib
import ipaddress
import itertools
import json
import subprocess
import time

import pytest
from conftest import KIND, assert_lossless, policy
from twinpath_lab import Lab
from twinpath_lab.capture import drain, tap
from twinpath_lab.namespaces import network_of
from twinpath_lab.programs import twinpath, wait_for
from twinpath_lab.traffic import flowing

from lab import frames

BOTH, PLAIN = range(5000, 5100), range(6000, 6100)
TRIANGLE = [{"a": a, "b": b} for a, b in [("s1", "s2"), ("s2", "s3"), ("s3", "s1")]]
NETWORK = {
    "links": TRIANGLE,
    "lans": {
        "west": {"switch": "s1", "gateway": "10.1.0.1/16", "gateway6": "fd00:1::1/64"},
        "east": {"switch": "s2", "gateway": "10.2.0.1/24", "gateway6": "fd00:2::1/64"},
    },
    "policies": [policy("both", dst_port="5000-5099")],
}
KEEPALIVED = """
vrrp_instance one {{
    interface {interface}
    virtual_router_id 1
    priority {priority}
    advert_int 0.2
    version 3
    {peers}
    virtual_ipaddress {{
        {address}
    }}
}}
"""


@pytest.fixture
def lab():
    with Lab(NETWORK, switch=KIND) as running:
        yield running


def join(lab, lan, count):
    """Gives the names of a LAN's hosts, once each has its gateway for IPv6."""
    names = [lan, *(f"{lan}{nth}" for nth in range(1, count))]
    for name in names[1:]:
        lab.join(lan, name)
    for host in map(lab.host, names):
        wait_for(lambda host=host: "proto ra" in host.cmd("ip -6 route show default"), "a gateway")
    return names


def neighbours(lab):
    return {known["address"]: known["mac"] for known in lab.status()["neighbours"]}


def stream(source, destination, port, ipv6):
    fixed = {"name": "", "packets": None, "request": False, "use": None, "rate": 5, "size": 200}
    return fixed | {"streams": [{"from": source, "to": destination}], "port": port, "ipv6": ipv6}


def ping(lab, source, address, *flags):
    return lab.host(source).cmd("ping -n -c1 -W5", *flags, address)


def test_twenty_hosts_reach_each_other_through_a_cut_and_a_restart(lab):
    west, east = join(lab, "west", 10), join(lab, "east", 10)
    # One at a time, since a burst of first packets needs a controller that keeps up.
    for source, destination in [*itertools.product(west, east), *zip(east, west, strict=True)]:
        for ipv6 in (False, True):
            assert " 0% packet loss" in ping(lab, source, lab.address(destination, ipv6))
    pairs = [*zip(west, east, strict=True), *zip(east, reversed(west), strict=True)]

    def flows(ports):
        kinds = [(ends, ipv6) for ends in pairs for ipv6 in (False, True)]
        return [stream(*ends, port, ipv6) for (ends, ipv6), port in zip(kinds, ports, strict=False)]

    known = neighbours(lab)
    with lab.inside() as fabric, flowing(fabric, flows(BOTH)) as duplicated:
        time.sleep(0.5)
        lab.cut("s1", "s2")
        lab.wait_for_convergence()
        with flowing(fabric, flows(PLAIN)) as plain:
            lab.controller("stop")
            time.sleep(0.5)
            lab.controller("start")
            lab.wait_for_convergence()
            # What a new controller does not want is gone after a second.
            time.sleep(2)
    assert_lossless(duplicated)
    assert_lossless(plain)
    assert neighbours(lab).items() >= known.items()
    everyone = {lab.address(name, ipv6) for name in west + east for ipv6 in (False, True)}
    assert everyone <= set(neighbours(lab))
    traced = lab.twinpath("trace", "west", lab.address("east7"), "--dst-port", BOTH[0])
    assert (traced["use"], {path["fate"] for path in traced["paths"]}) == ("both", {"delivered"})


def test_hosts_configure_themselves_and_lose_no_first_packet(lab):
    join(lab, "west", 2), join(lab, "east", 3)

    def own_address():
        found = json.loads(lab.host("east2").cmd("ip -json -6 address show dynamic -tentative"))
        return next((it["local"] for one in found for it in one["addr_info"] if it), None)

    wait_for(own_address, "an address of the host's own making")
    targets = [("east1", lab.address("east1")), ("east1", lab.address("east1", True))]
    targets += [("east2", lab.address("east2")), ("east2", own_address())]
    for (name, address), port in zip(targets, [BOTH[0], BOTH[1], PLAIN[0], PLAIN[1]], strict=True):
        assert address not in neighbours(lab)
        ipv6 = ":" in address
        with lab.socket("west1", ipv6=ipv6) as sender, lab.socket(name, ipv6=ipv6) as receiver:
            receiver.bind(("", port))
            sender.sendto(b"first", (address, port))
            receiver.settimeout(5)
            assert receiver.recv(99) == b"first"
            sender.sendto(b"second", (address, port))
            assert receiver.recv(99) == b"second"
    for gateway in ("10.1.0.1", "10.2.0.1", "fd00:1::1", "fd00:2::1"):
        assert " 0% packet loss" in ping(lab, "west1", gateway)
    assert "Host Unreachable" in ping(lab, "west1", "10.2.0.99", "-W9")
    with lab.inside():
        assert twinpath("verify", lab.fabric.file, "--live").returncode == 0


def test_traffic_within_a_lan_stays_there_and_an_agent_advertises_the_gateway(lab):
    lab.controller("stop")
    join(lab, "west", 3)
    with lab.inside(), contextlib.closing(tap("s1-eth1")) as port:
        for ipv6 in (False, True):
            assert " 0% packet loss" in ping(lab, "west1", lab.address("west2", ipv6), "-p 5eed")
        assert not [frame for frame in drain(port) if b"\x5e\xed" * 8 in frame]
    assert frames.GATEWAY_MAC.hex(":") not in lab.host("west1").cmd("ip -4 neighbour")


def test_a_scan_and_made_up_neighbours_evict_nobody_and_starve_no_probe(lab):
    join(lab, "west", 3)
    assert " 0% packet loss" in ping(lab, "west1", lab.address("east"))
    with network_of(lab.host("west2").pid):
        forger = tap("eth0")
    addresses = list(map(str, ipaddress.ip_network("10.1.0.0/16").hosts()))[9:]
    with forger, lab.socket("east") as scanner, lab.flow("east", "west1", rate=20) as flow:
        for foreign in ("10.1.0.1", "10.1.255.255", "10.2.0.9", "192.0.2.1"):
            forger.send(frames.arp(foreign, foreign))
        for number, address in enumerate(addresses[:6000]):
            forger.send(frames.arp(address, "10.1.0.1"))
            scanner.sendto(b"", (addresses[-1 - number], 9))
            time.sleep(0.001)
    known, status = neighbours(lab), lab.status()
    assert (flow.lost, lab.address("west1") in known) == (0, True)
    assert not {"10.1.0.1", "10.1.255.255", "10.2.0.9", "192.0.2.1"} & set(known)
    assert 100 < len(known) <= 512 + 2
    assert [link["failures"] for link in status["links"]] == [0, 0, 0]
    lab.join("west", "late")
    assert " 0% packet loss" in ping(lab, "east", lab.address("late"))


@contextlib.contextmanager
def follow_keepalived(lab, tmp_path, sender, owners, address):
    """Moves an address from one of `owners` to the other. Each is given with its interface."""
    (first, _), (second, _) = owners.items()
    daemons = []
    for (name, interface), other, priority in zip(
        owners.items(), (second, first), (200, 100), strict=True
    ):
        peers = f"unicast_peer {{\n{lab.address(other, ':' in address)}\n}}\n"
        peers += f"unicast_src_ip {lab.address(name, ':' in address)}"
        text = KEEPALIVED.format(
            interface=interface, priority=priority, peers=peers, address=address
        )
        (file := tmp_path / f"{name}.conf").write_text(text)
        pids = ["-p", tmp_path / f"{name}.pid", "-r", tmp_path / f"{name}.vrrp"]
        command = ["keepalived", "-nPlG", "-f", file, *pids]
        daemons.append(lab.host(name).popen(list(map(str, command)), stderr=subprocess.DEVNULL))
    with contextlib.ExitStack() as stack:
        for daemon in daemons:
            stack.callback(daemon.communicate)
            stack.callback(daemon.terminate)
        sockets = {
            n: stack.enter_context(lab.socket(n, ipv6=":" in address)) for n in (sender, *owners)
        }
        for name in owners:
            sockets[name].bind(("", 7000))
            sockets[name].settimeout(0.02)

        def reaches(name):
            sockets[sender].sendto(b"", (address, 7000))
            with contextlib.suppress(TimeoutError):
                return sockets[name].recv(9) == b""

        def holds(name):
            return f" {address}/" in lab.host(name).cmd("ip address")

        wait_for(lambda: holds(first) and not holds(second) and reaches(first), "the first holder")
        daemons[0].terminate()
        wait_for(lambda: holds(second), "the address to move")
        moved = time.monotonic()
        wait_for(lambda: reaches(second), "traffic to follow")
        print(f"traffic followed {address} in {time.monotonic() - moved:.3f} s")
        yield


@pytest.mark.parametrize("address", ["10.2.0.100", "fd00:2::100"])
def test_keepalived_moves_an_address_within_a_lan(lab, tmp_path, address):
    join(lab, "west", 1), join(lab, "east", 3)
    with follow_keepalived(lab, tmp_path, "west", {"east1": "eth0", "east2": "eth0"}, address):
        mac = lab.host("east2").MAC()
        wait_for(lambda: neighbours(lab)[address] == mac, "the status to show the move")


@pytest.mark.parametrize("address", ["192.0.2.100", "2001:db8::100"])
def test_keepalived_moves_an_address_between_switches(tmp_path, address):
    hosts = {"h1": {"switch": "s1"}}
    hosts |= {f"h{n}": {"switch": f"s{n}", "prefixes": [address]} for n in (2, 3)}
    links = [*TRIANGLE[:2], TRIANGLE[2] | {"cost": 2}]
    with Lab({"links": links, "hosts": hosts}, switch=KIND) as lab:
        for name in ("h2", "h3"):
            lab.host(name).cmd(f"ip route delete local {address} dev lo")

        def last_switch():
            return lab.twinpath("trace", "h1", address)["paths"][0]["switches"][-1]

        owners = {"h2": "h2-eth0", "h3": "h3-eth0"}
        with follow_keepalived(lab, tmp_path, "h1", owners, address):
            lab.controller("stop")
            lab.controller("start")
            lab.wait_for_convergence()
            assert last_switch() == "s3"
            with lab.inside():
                assert twinpath("verify", lab.fabric.file, "--live").returncode == 0
            lab.unplug("h3", "s3")
            wait_for(lambda: last_switch() == "s2", "the address to be shared again")
