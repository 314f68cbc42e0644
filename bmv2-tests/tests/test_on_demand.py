"""OD3R, from a host's first request to the entries' expiry."""

import contextlib
import itertools
import json
import socket
import subprocess
import sys
import time

from conftest import DETECTION, KIND, assert_lossless, client_of, flow, network, policy
from twinpath_lab.capture import drain, tap
from twinpath_lab.fabric import running
from twinpath_lab.programs import twinpath_json, wait_for
from twinpath_lab.traffic import flowing, request_option

from lab import ROOT, frames

TABLES = ("edge.pinned", "stamp", "path_id")


def jenkins(data):
    value = 0
    for byte in data:
        value = (value + byte) * 1025 % 2**32
        value ^= value >> 6
    value = value * 9 % 2**32
    value ^= value >> 11
    return value * 32769 % 2**32


def entries(clients):
    return sum(len(client.entries(table)) for client in clients for table in TABLES)


def path_options(sniffer):
    datagrams = [d for d in map(frames.parse, drain(sniffer)) if d and d.protocol == 17]
    return [d.options.get(frames.SOURCE_ROUTE) or d.options.get(frames.PATH_ID) for d in datagrams]


def test_a_path_is_announced_swapped_refreshed_and_forgotten():
    with running(network("abilene", path_lifetime="3s"), KIND) as fabric:
        plan = twinpath_json("plan", fabric.file, "--to", "Atlanta", "--format", "json")
        links = plan["destinations"]["Atlanta"]["pairs"]["Seattle"][1]["links"]
        here, ports = "Seattle", []
        for link in (fabric.network["links"][index] for index in links):
            near, far = "ab" if link["a"] == here else "ba"
            here = link[far]
            ports.append(link[f"{near}_port"])
        clients = [client_of(fabric, name) for name in fabric.switches]

        with contextlib.ExitStack() as stack:
            taps = [stack.enter_context(tap(fabric.wires[link].ends[0])) for link in links]
            flows = [flow(fabric, "Seattle", "Atlanta", 7000, rate=50, use="b", request=True)]
            with flowing(fabric, flows) as traffic:
                time.sleep(3.5)
                assert entries(clients) == 2 + len(links) - 1
            for hop, sniffer in enumerate(taps, 1):
                rest = b"".join(port.to_bytes(2, "big") for port in ports[hop:])
                route = frames.source_route(ports, hop)[: 4 + 2 * len(ports)]
                by_id = frames.path_id(jenkins(rest))[:6]
                runs = [option for option, _ in itertools.groupby(path_options(sniffer))]
                assert runs[:4] == [route, by_id, route, by_id]
        assert_lossless(traffic)
        assert entries(clients) > 0
        wait_for(lambda: entries(clients) == 0, "the entries to expire", 10)


def test_a_duplicated_flow_loses_nothing_from_its_first_packet_with_each_link_cut():
    policies = [policy("both", "on-demand")]
    with running(
        network("abilene", policies, scheme="spf", reconverge_delay="10m"), KIND
    ) as fabric:
        for link, wire in zip(fabric.network["links"], fabric.wires, strict=True):
            wire.cut()
            with flowing(fabric, [flow(fabric, link["a"], link["b"], 7000, rate=500)]) as traffic:
                time.sleep(DETECTION)
                wire.restore()
            assert_lossless(traffic)


def test_a_transit_switch_that_restarts_empty_recovers():
    held_off = network("trap", [policy("a", "on-demand")], reconverge_delay="10m")
    with running(held_off, KIND) as fabric:
        with flowing(fabric, [flow(fabric, "s", "t", 7000)]):
            time.sleep(0.5)
        fabric.switches["d"].stop()
        fabric.controller.wait_for_log("d - t is down")
        fabric.switches["d"].start()
        for link in ("a - d", "d - t"):
            fabric.controller.wait_for_log(f"{link} is back")
        time.sleep(DETECTION)
        with (
            tap(fabric.wire("d", "t").ends[0]) as sniffer,
            flowing(fabric, [flow(fabric, "s", "t", 7000)]) as traffic,
        ):
            time.sleep(0.3)
            assert set(path_options(sniffer)) == {frames.path_id(0)[:6]}
        assert_lossless(traffic)


def test_a_path_too_long_for_a_source_route_works(tmp_path):
    file = tmp_path / "ring.json"
    file.write_text(
        json.dumps({"links": [{"a": f"s{i}", "b": f"s{(i + 1) % 15}"} for i in range(15)]})
    )
    held_off = network(file, [policy("both", "on-demand")], reconverge_delay="10m")
    with running(held_off, KIND) as fabric:
        fabric.wire("s0", "s1").cut()
        with flowing(fabric, [flow(fabric, "s0", "s1", 7000)]) as traffic:
            time.sleep(0.5)
        assert_lossless(traffic)


def test_a_flood_of_requests_is_limited_and_takes_no_link_down():
    with running(network("triangle"), KIND) as fabric:
        before = fabric.controller.log()
        # Paused, so that no entry is written and every request misses.
        fabric.controller.pause()
        with fabric.socket("h1") as sender:
            sender.setsockopt(socket.IPPROTO_IP, socket.IP_OPTIONS, request_option(0))
            for _ in range(100):
                for _ in range(40):
                    sender.sendto(b"flood", (fabric.address("h2"), 9))
                time.sleep(0.005)
        fabric.controller.resume()
        time.sleep(1)
        assert client_of(fabric, "s1").counts("detours")["rate_limited"] > 0
        assert fabric.controller.log() == before


def test_the_documented_example_arrives_on_both_paths():
    with running(network("triangle"), KIND) as fabric, fabric.socket("h2") as receiver:
        receiver.bind(("", 5000))
        receiver.settimeout(10)
        command = [sys.executable, str(ROOT / "docs/request_path.py"), fabric.address("h2"), "5000"]
        assert fabric.hosts["h1"].popen(command).wait() == 0
        assert {receiver.recv(99), receiver.recv(99)} == {b"on path a", b"on path b"}


def test_the_dissector_reads_all_four_options(tmp_path):
    capture = tmp_path / "lab.pcap"
    scenario = tmp_path / "scenario.yaml"
    scenario.write_text(
        "network: trap\nduration: 100ms\nflows:\n"
        "  - { name: a, from: s, to: t, use: a, request: true }\n"
        "  - { name: both, from: s, to: t, use: both, paths: on-demand }\n"
        "  - { name: tagged, from: s, to: t, use: b }\n"
    )
    twinpath_json("lab", scenario, "--virtual-time", "--capture", capture, "--format", "json")
    fields = ["selector", "route.pointer", "route.port", "path_id", "mark.tag", "mark.sequence"]
    script = ROOT / "docs/twinpath.lua"
    command = ["tshark", "-X", f"lua_script:{script}", "-r", capture, "-T", "json"]
    command += [f"-etwinpath.{field}" for field in fields] + ["-e_ws.lua.error"]
    packets = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)

    data, at, seen = capture.read_bytes(), 24, set()
    order = "big" if data[0] == 0xA1 else "little"
    for packet in packets:
        length = int.from_bytes(data[at + 8 : at + 12], order)
        options, at = frames.parse(data[at + 16 : at + 16 + length]).options, at + 16 + length

        def number(kind, start, end, options=options):
            return int.from_bytes(options[kind][start:end], "big")

        expected = {}
        if frames.REQUEST in options:
            expected["selector"] = [number(frames.REQUEST, 2, 3)]
        if frames.PATH_ID in options:
            expected["path_id"] = [number(frames.PATH_ID, 2, 6)]
        if frames.SOURCE_ROUTE in options:
            places = range(4, len(options[frames.SOURCE_ROUTE]), 2)
            expected["route.pointer"] = [number(frames.SOURCE_ROUTE, 2, 4)]
            expected["route.port"] = [number(frames.SOURCE_ROUTE, i, i + 2) for i in places]
        if frames.MARK in options:
            expected["mark.tag"] = [number(frames.MARK, 3, 5) & 0x3FFF]
            if len(options[frames.MARK]) == 12:
                expected["mark.sequence"] = [number(frames.MARK, 5, 8)]
        layers = packet["_source"]["layers"].items()
        assert {
            k.removeprefix("twinpath."): [int(v, 0) for v in vs] for k, vs in layers
        } == expected
        seen |= set(expected)
    assert seen == set(fields)
