"""Real hosts on Abilene. Nothing is recomputed, so every cut meets the planned paths."""

import contextlib
import random
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from conftest import (
    DETECTION,
    KIND,
    assert_lossless,
    flow,
    network,
    ping_counts,
    policy,
    start_ping,
)
from twinpath_lab.capture import drain, tap
from twinpath_lab.fabric import running
from twinpath_lab.namespaces import network_of
from twinpath_lab.programs import twinpath, twinpath_json
from twinpath_lab.traffic import flowing

from lab import frames

A, B, SHORTEST, BOTH = 6001, 6002, 6003, 6004
POLICIES = [
    policy("a", dst_port=A),
    policy("b", dst_port=B),
    policy("shortest", dst_port=SHORTEST),
    policy("both"),
]


@pytest.fixture(scope="module")
def fabric():
    with running(network("abilene", POLICIES, reconverge_delay="10m"), KIND) as lab:
        yield lab


def each_link(fabric):
    for link, wire in zip(fabric.network["links"], fabric.wires, strict=True):
        yield link["a"], link["b"], wire


def test_every_host_reaches_every_other(fabric):
    assert fabric.net.pingAll(timeout="2") == 0


def test_the_live_tables_verify(fabric):
    result = twinpath("verify", fabric.file, "--live")
    assert result.returncode == 0, result.stdout + result.stderr


def test_duplicated_pings_and_udp_lose_nothing_with_each_link_cut(fabric):
    for a, b, wire in each_link(fabric):
        # Neighbours, so that one of the two paths is the link that is cut.
        flows = [flow(fabric, a, b, BOTH), flow(fabric, "Seattle", "New York", BOTH + 1)]
        with flowing(fabric, flows) as traffic:
            ping = start_ping(fabric, a, b, "-c", 80, "-i", 0.01)
            time.sleep(0.15)
            wire.cut()
            time.sleep(DETECTION + 0.1)
            wire.restore()
            assert ping_counts(ping) == (80, 80, 0), (a, b)
        assert_lossless(traffic)


def test_a_full_size_tcp_transfer_completes_with_each_link_cut(fabric):
    source, destination = fabric.host_on("Seattle"), fabric.host_on("New York")
    chunks = [random.Random(seed).randbytes(200_000) for seed in range(len(fabric.wires))]
    with (
        fabric.socket(destination, socket.SOCK_STREAM) as server,
        fabric.socket(source, socket.SOCK_STREAM) as client,
        ThreadPoolExecutor() as pool,
    ):
        server.bind(("", 80))
        server.listen()
        client.settimeout(30)
        client.connect((fabric.address(destination), 80))
        assert client.getsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG) >= 1448
        with server.accept()[0] as accepted, accepted.makefile("rb") as reader:
            accepted.settimeout(30)
            for chunk, wire in zip(chunks, fabric.wires, strict=True):
                wire.cut()
                arriving = pool.submit(reader.read, len(chunk))
                client.sendall(chunk)
                assert arriving.result() == chunk
                wire.restore()
                time.sleep(DETECTION)


@pytest.mark.parametrize("flags", [("-s", 5000), ("-R",), ("-s", 1472, "-M", "do", "-Q", 184)])
def test_hosts_receive_the_packet_that_was_sent(fabric, flags):
    ends = [fabric.hosts[fabric.host_on(name)] for name in ("Seattle", "Atlanta")]
    with contextlib.ExitStack() as stack:
        taps = []
        for host in ends:
            with network_of(host.pid):
                taps.append(stack.enter_context(tap(host.intf().name)))
        ping = start_ping(fabric, "Seattle", "Atlanta", "-c", 3, "-i", 0.1, *flags)
        assert ping_counts(ping) == (3, 3, 0)
        captures = [[f for f in drain(t) if frames.parse(f)] for t in taps]
    # An earlier test's connection to another host may still be closing.
    addresses = {socket.inet_aton(host.IP()) for host in ends}
    captures = [[f for f in capture if {f[26:30], f[30:34]} == addresses] for capture in captures]
    # Without the MACs, the TTL and the checksum that covers it.
    sent, received = (sorted(f[12:22] + f[23:24] + f[26:] for f in each) for each in captures)
    assert sent == received
    assert len(sent) >= 6


@pytest.mark.parametrize("ends", [("Seattle", "Atlanta"), ("Chicago", "Los Angeles")])
def test_captures_show_the_planned_paths(fabric, ends):
    plan = twinpath_json("plan", fabric.file, "--to", ends[1], "--format", "json")
    a, b = plan["destinations"][ends[1]]["pairs"][ends[0]]
    with contextlib.ExitStack() as stack:
        taps = [stack.enter_context(tap(wire.ends[0])) for wire in fabric.wires]
        with flowing(fabric, [flow(fabric, *ends, port, rate=50) for port in (A, B, BOTH)]):
            time.sleep(0.2)
        seen = {A: set(), B: set(), BOTH: set()}
        for link, sniffer in enumerate(taps):
            for datagram in filter(None, map(frames.parse, drain(sniffer))):
                tag = int.from_bytes(datagram.options[frames.MARK][3:5], "big")
                seen.get(datagram.port, set()).add((link, tag))
    on_a, on_b = ({(link, path["tag"]) for link in path["links"]} for path in (a, b))
    assert seen == {A: on_a, B: on_b, BOTH: on_a | on_b}


@pytest.mark.parametrize("failure", ["silent", "one way", "other way", "carrier"])
def test_every_kind_of_failure_is_repaired_in_the_data_plane(fabric, failure):
    wire = fabric.wire("Denver", "Kansas City")
    pairs = [("Seattle", "Atlanta"), ("Atlanta", "Seattle")]
    downs = fabric.controller.log().count("Denver - Kansas City is down")
    if failure == "carrier":
        fabric.net.configLinkStatus("Denver", "Kansas_City", "down")
    else:
        wire.cut({"silent": None, "one way": 0, "other way": 1}[failure])
    fabric.controller.wait_for_log("Denver - Kansas City is down", downs + 1)
    time.sleep(DETECTION)
    with flowing(fabric, [flow(fabric, *pair, SHORTEST) for pair in pairs]) as traffic:
        time.sleep(0.2)
        backs = fabric.controller.log().count("Denver - Kansas City is back")
        wire.restore()
        fabric.controller.wait_for_log("Denver - Kansas City is back", backs + 1)
    assert_lossless(traffic)


def test_a_paused_controller_takes_no_link_down(fabric):
    before = fabric.controller.log()
    with flowing(fabric, [flow(fabric, "Seattle", "Atlanta", SHORTEST)]) as traffic:
        for pause in (0.05, 0.3, 4):
            fabric.controller.pause()
            time.sleep(pause)
            fabric.controller.resume()
            time.sleep(0.3)
    assert_lossless(traffic)
    assert fabric.controller.log() == before
