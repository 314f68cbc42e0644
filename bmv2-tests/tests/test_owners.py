"""A default route with two gateways."""

import time

import pytest
from conftest import DETECTION, KIND, assert_lossless, flow, policy
from twinpath_lab.fabric import running
from twinpath_lab.programs import twinpath, twinpath_json, wait_for
from twinpath_lab.traffic import flowing

from lab import frames
from lab.bench import AGENT, BOTH_PORT, EPOCH, INCARNATION
from lab.frames import ipv4, mark, owner, probe

NETWORK = """
links: [{ a: s1, b: s2 }, { a: s2, b: s3 }, { a: s3, b: s4 }, { a: s4, b: s1, cost: 5 }]
hosts:
  h1: { switch: s1 }
  near: { switch: s2, prefixes: [0.0.0.0/0, "::/0"] }
  far: { switch: s4, prefixes: [0.0.0.0/0, "::/0"] }
routing: { reconverge_delay: 10m }
"""
OUTSIDE = ["198.51.100.7", "2001:db8::7"]
SHARED, OWNED, TO_HOST = "10.0.6.9", "10.0.7.9", frames.HOST_MAC + frames.GATEWAY_MAC


def test_both_copies_name_one_owner_and_only_that_one_delivers(bench):
    marks = [copy + owner(2) for copy in frames.copy_marks(EPOCH, (1, 2), INCARNATION, 0)]
    a, b = (frames.on_link(ipv4(SHARED, options, port=BOTH_PORT, ttl=63)) for options in marks)
    assert bench.exchange((1, ipv4(SHARED, port=BOTH_PORT))) == [(2, a), (3, b)]
    passing, arriving = (mark(EPOCH, 0, flow=(2, 1, 0)) + owner(node) for node in (2, 1))
    [(port, frame)] = bench.exchange((4, ipv4(OWNED, passing)))
    assert (port, frame[12:]) == (2, ipv4(OWNED, passing, ttl=63)[12:])
    out = bench.exchange(*[(4, ipv4(OWNED, arriving))] * 2)
    assert out == [(1, TO_HOST + ipv4(OWNED, ttl=63)[12:])]


def test_an_agent_takes_an_owners_port_out_and_puts_it_back(bench):
    packet, delivered = (4, ipv4(OWNED, mark(EPOCH, 0))), TO_HOST + ipv4(OWNED, ttl=63)[12:]
    assert bench.exchange(packet) == [(1, delivered)]
    bench.exchange((AGENT, frames.injected(1, probe(frames.PROBE_REQUEST, limit=0))))
    repaired = frames.on_link(ipv4(OWNED, mark(EPOCH, 1, repairs=1), ttl=63))
    assert bench.exchange(packet) == [(3, repaired)]
    revival = probe(frames.PROBE_ECHO, frames.REVIVE)
    assert bench.exchange((1, revival), packet) == [(3, repaired)]
    assert bench.exchange((AGENT, frames.injected(1, revival)), packet) == [(1, delivered)]


@pytest.fixture
def fabric(tmp_path):
    (tmp_path / "network.yaml").write_text(NETWORK)
    spec = twinpath_json("convert", tmp_path / "network.yaml", "--format", "json")
    with running(spec | {"policies": [policy("both", dst_port=BOTH_PORT)]}, KIND) as lab:
        yield lab


def outbound(fabric, port, use):
    common = flow(fabric, "s1", "s2", port, rate=500, use=use) | {"owners": ["near", "far"]}
    return [common | {"address": address, "ipv6": ":" in address} for address in OUTSIDE]


def last_switches(*question):
    paths = twinpath_json(*question, "--format", "json")["paths"]
    return [path["switches"][-1] for path in paths]


@pytest.mark.parametrize("failure", ["switch", "link"])
def test_the_other_gateway_takes_over_without_the_controller(fabric, failure):
    fabric.kill_controller()
    with flowing(fabric, outbound(fabric, 9000, "shortest")) as traffic:
        time.sleep(0.5)
        if failure == "switch":
            fabric.switches["s2"].stop()
        else:
            fabric.plug_host("near", False)
        time.sleep(1)
    print([report["longest_gap_ms"] for report in traffic.reports])
    for report in traffic.reports:
        assert report["duplicates"] == 0 and report["longest_gap_ms"] < 1000 * DETECTION, report


def test_the_commands_know_the_prefix_and_duplicates_survive_a_cut(fabric):
    assert last_switches("paths", "s1", "0.0.0.0/0") == ["s2", "s2", "s4"]
    assert last_switches("trace", "h1", OUTSIDE[1], "--dst-port", BOTH_PORT) == ["s2", "s2"]
    assert twinpath("verify", fabric.file, "--live").returncode == 0
    fabric.plug_host("near", False)
    wait_for(lambda: last_switches("trace", "h1", OUTSIDE[0]) == ["s4"], "the other gateway")
    assert "owner_down" in fabric.controller.log()
    fabric.plug_host("near", True)
    wait_for(lambda: last_switches("trace", "h1", OUTSIDE[0]) == ["s2"], "the first gateway")
    with flowing(fabric, outbound(fabric, BOTH_PORT, "both")) as traffic:
        time.sleep(0.3)
        fabric.wire("s1", "s2").cut()
        time.sleep(0.7)
    assert_lossless(traffic)
