"""Links that carry no more than the hosts' own packets."""

import socket
import time

import pytest
from conftest import KIND, assert_lossless, flow, network, ping_counts, policy, start_ping
from twinpath_lab.fabric import running
from twinpath_lab.programs import twinpath_json, wait_for
from twinpath_lab.traffic import flowing

from lab import bench as benches
from lab import frames
from lab.bench import BOTH_PORT, CHOSEN_LIMIT, CPU, LIMIT, MODEL

PLAIN, BOTH, ON_DEMAND = 6001, 6002, 6003
POLICIES = [
    policy("shortest", dst_port=PLAIN),
    policy("both", "on-demand", dst_port=ON_DEMAND),
    policy("both"),
]
# The socket options that say a path's MTU, by whether the socket is IPv6.
PATH_MTU = {False: (socket.IPPROTO_IP, 14), True: (socket.IPPROTO_IPV6, 24)}
FORGET_PATH_MTUS = "ip route flush cache; ip -6 route flush cache"
FAMILIES = pytest.mark.parametrize("ipv6", [False, True], ids=["ipv4", "ipv6"])


def sized(length, **fields):
    return frames.ipv4("10.0.2.9", data=bytes(length - 28), **fields)


def test_a_packet_over_its_limit_is_punted_at_its_first_switch_only(bench):
    assert len(bench.exchange((1, sized(LIMIT)), (1, sized(CHOSEN_LIMIT, port=BOTH_PORT)))) == 3
    assert len(bench.exchange((4, sized(LIMIT + 1)))) == 1
    too_big = [sized(LIMIT + 1), sized(CHOSEN_LIMIT + 1, port=BOTH_PORT)]
    assert bench.exchange(*[(1, frame) for frame in too_big]) == []
    assert [packet.payload for packet in bench.packet_ins] == too_big
    assert bench.client.counts("drops") == {"too_big": 2}


def test_punts_for_icmp_keep_to_their_budget(kind):
    with benches.bench(kind) as bench:
        bench.program(benches.entities(punt_budget=1))
        for frame in (sized(LIMIT + 1), frames.ipv4("192.0.2.1"), frames.ipv6("fe80::1")):
            bench.packet_ins.clear()
            started = time.monotonic()
            assert bench.exchange(*[(1, frame)] * 200) == []
            assert 1 <= len(bench.packet_ins) <= (time.monotonic() - started) / 0.065 + 2
            time.sleep(0.07)


def test_a_size_probe_crosses_one_link_and_judges_no_port(bench, kind):
    probe = frames.probe(frames.PROBE_SIZE, limit=0) + bytes(1400)
    out = bench.exchange(*[(CPU, probe, 2)] * 4)
    assert [(port, len(frame)) for port, frame in out] == [(2, len(probe))] * 4
    assert bench.exchange((3, probe)) == []
    [punt] = bench.packet_ins
    assert punt.payload[32:40] == bytes(8)
    # Where punts cost credit, only the head comes, and says how long the frame was.
    head = (len(punt.payload), int.from_bytes(punt.payload[22:24], "big"))
    assert head == ((len(probe), 0) if kind == MODEL else (60, len(probe)))


@pytest.fixture(scope="class")
def fabric():
    with running(network("trap", POLICIES, reconverge_delay="10m"), KIND, mtu=1500) as lab:
        yield lab


def forget_path_mtus(fabric):
    for host in fabric.hosts.values():
        host.cmd(FORGET_PATH_MTUS)


def learned_mtu(fabric, source, destination, port, ipv6):
    """Sends a full-size datagram, and gives the MTU that the host then learns."""
    fabric.hosts[fabric.host_on(source)].cmd(FORGET_PATH_MTUS)
    with fabric.socket(fabric.host_on(source), ipv6=ipv6) as sender:
        sender.connect((fabric.address(fabric.host_on(destination), ipv6), port))
        sender.send(bytes(1452 if ipv6 else 1472))
        wait_for(lambda: sender.getsockopt(*PATH_MTU[ipv6]) < 1500, "an ICMP error", 5)
        return sender.getsockopt(*PATH_MTU[ipv6])


def link_mtus():
    return [link["mtu"] for link in twinpath_json("status", "--format", "json")["links"]]


class TestEveryLinkAt1500:
    def test_status_shows_what_the_probes_found(self, fabric):
        assert link_mtus() == [1500] * len(fabric.wires)

    @FAMILIES
    def test_a_host_learns_what_fits_its_kind_of_path(self, fabric, ipv6):
        for port, options in [(PLAIN, 8), (BOTH, 12), (ON_DEMAND, 40)]:
            assert learned_mtu(fabric, "s", "t", port, ipv6) == 1500 - options - 20 * ipv6

    @FAMILIES
    @pytest.mark.parametrize("port", [PLAIN, BOTH], ids=["plain", "duplicated"])
    def test_tcp_runs_and_goes_on_through_a_cut(self, fabric, port, ipv6):
        forget_path_mtus(fabric)
        source, destination = fabric.host_on("s"), fabric.host_on("t")
        first = twinpath_json("paths", "s", "t", "--format", "json")["paths"][0]["links"][0]
        with (
            fabric.socket(destination, socket.SOCK_STREAM, ipv6) as server,
            fabric.socket(source, socket.SOCK_STREAM, ipv6) as client,
        ):
            server.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            server.bind(("", port))
            server.listen()
            client.settimeout(10)
            client.connect((fabric.address(destination, ipv6), port))
            with server.accept()[0] as peer, peer.makefile("rb") as stream:
                peer.settimeout(10)
                try:
                    for number in range(20):
                        if number == 10:
                            fabric.wires[first].cut()
                        block = bytes([number]) * 20_000
                        client.sendall(block)
                        assert stream.read(len(block)) == block
                finally:
                    restore(fabric, first)

    def test_full_size_duplicated_ipv6_loses_nothing_with_each_link_cut(self, fabric):
        for index, link in enumerate(fabric.network["links"]):
            a, b = link["a"], link["b"]
            largest = learned_mtu(fabric, a, b, BOTH, ipv6=True)
            assert learned_mtu(fabric, b, a, BOTH, ipv6=True) == largest
            # The host sends the second flow, and the pings, in two fragments each.
            sizes = [(BOTH, largest), (BOTH + 10, 1500)]
            flows = [flow(fabric, a, b, port, 100, size) | {"ipv6": True} for port, size in sizes]
            with flowing(fabric, flows) as traffic:
                ping = start_ping(fabric, a, b, "-c", 50, "-i", 0.01, "-s", 1452, ipv6=True)
                time.sleep(0.15)
                fabric.wires[index].cut()
                assert ping_counts(ping) == (50, 50, 0), (a, b)
            assert_lossless(traffic)
            restore(fabric, index)

    def test_a_packet_that_may_be_fragmented_is_counted_and_the_next_arrives(self, fabric):
        forget_path_mtus(fabric)
        before = too_big()
        pings = start_ping(fabric, "s", "t", "-c", 4, "-i", 0.2, "-s", 1472, "-M", "dont")
        # The first request is lost, and then the first reply.
        assert ping_counts(pings) == (4, 2, 0)
        assert too_big() == before + 2


def too_big():
    switches = twinpath_json("status", "--format", "json")["switches"]
    return sum(switch["drops"].get("too_big", 0) for switch in switches)


def restore(fabric, index):
    def is_up():
        return twinpath_json("status", "--format", "json")["links"][index]["state"] == "up"

    fabric.wires[index].restore()
    wait_for(is_up, "the link to be back")


def test_a_link_that_shrinks_raises_an_alarm_and_lowers_the_limit_only_of_those_who_need_it():
    spec = network("triangle")
    for link in spec["links"]:
        link["mtu"] = 1500
    with running(spec, KIND) as fabric:
        assert "mtu_too_small" not in fabric.controller.log()
        fabric.wire("s1", "s3").set_mtu(1400)
        fabric.controller.wait_for_log("mtu_too_small")
        assert "link s1 - s3 carries 14" in fabric.controller.log()
        first, carried, last = link_mtus()
        # Linux lets four bytes more through, for a VLAN tag.
        assert (first, last) == (1500, 1500) and carried in (1400, 1404)
        wait_for(lambda: twinpath_json("status", "--format", "json")["converged"], "new routes")
        ends = [("s1", "s2"), ("s1", "s3")]
        with flowing(fabric, [flow(fabric, *pair, 7000, size=1492) for pair in ends]) as traffic:
            time.sleep(0.3)
        assert_lossless(traffic)
        assert too_big() == 0
        fabric.wire("s1", "s2").cut()
        fabric.controller.wait_for_log("s1 - s2 is down")
        wait_for(lambda: learned_mtu(fabric, "s1", "s2", 9, False) == carried - 8, "the new limit")


def test_a_flood_of_oversized_packets_costs_no_link():
    with running(network("triangle"), KIND, agents=False, mtu=1500) as fabric:
        with fabric.socket("h1") as sender:
            # IP_MTU_DISCOVER is set to ignore what ICMP says.
            sender.setsockopt(socket.IPPROTO_IP, 10, 3)
            for _ in range(200):
                for _ in range(30):
                    sender.sendto(bytes(1472), (fabric.address("h2"), 9))
                time.sleep(0.01)
        assert too_big() > 3000
        links = twinpath_json("status", "--format", "json")["links"]
        assert [link["failures"] for link in links] == [0, 0, 0]
