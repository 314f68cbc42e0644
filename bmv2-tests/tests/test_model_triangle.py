"""The controller with three of Tofino's models: it pushes the binary, and writes every entry."""

import contextlib
import json
import tarfile

import pytest
from twinpath_lab.programs import start_controller, twinpath, twinpath_json, wait_for

from lab import frames
from lab.frames import ipv4, ipv6
from lab.tofino import build, server

pytestmark = pytest.mark.model

PLAIN, BOTH, ON_DEMAND = 9, 5000, 5001
CPU, HOST = 192, 128
# Each link's switches, with their device ports. s1 reaches s2 directly, and by way of s3.
LINKS = [(("s1", 132), ("s2", 140)), (("s1", 148), ("s3", 156)), (("s3", 188), ("s2", 164))]
DIRECT, ROUND_ABOUT = LINKS[0], LINKS[2]
NAMES = ("s1", "s2", "s3")


def network(folder):
    with tarfile.open(build.ARCHIVE) as archive:
        archive.extractall(folder)
    chip = {"target": "chip", "device_id": 0, "cpu_port": CPU}
    host = {"port": HOST, "mac": frames.HOST_MAC.hex(":")}
    return {
        "targets": {"chip": {"kind": "tofino-pi", "pipeline": "tofino"}},
        "switches": {f"s{n}": chip | {"address": f"127.0.0.1:956{n}"} for n in (1, 2, 3)},
        "links": [
            {"a": a, "a_port": p, "b": b, "b_port": q, "mtu": 1600} for (a, p), (b, q) in LINKS
        ],
        "hosts": {
            f"h{n}": host | {"switch": f"s{n}", "ip": f"10.0.{n}.1/24", "ip6": f"fd00:{n}::1/64"}
            for n in (1, 2)
        },
        "policies": [
            {"match": {"dst_port": BOTH}, "use": "both"},
            {"match": {"dst_port": ON_DEMAND}, "use": "b", "paths": "on-demand"},
        ],
        # The model passes some dozens of frames a second. Any repair here is the pipeline's own.
        "routing": {"probe_interval": "1s", "reconverge_delay": "10m"},
    }


class Triangle:
    def __init__(self):
        self.switches, self.cut, self.delivered = {}, set(), []
        self.carried = {link: [] for link in LINKS}

    def transmit(self, end, frame):
        # These hosts do not answer the controller's requests, which go to group addresses.
        if end == ("s2", HOST) and not frame[0] & 1:
            self.delivered.append(frame)
        for link in (link for link in LINKS if end in link and link not in self.cut):
            if datagram := frames.parse(frame):
                self.carried[link].append(datagram)
            name, port = link[1 - link.index(end)]
            self.switches[name].receive(port, frame)

    def number_from(self, sequence):
        counter = "edge.sequence_counter.next"
        self.switches["s1"].with_chip(lambda chip: chip.fill_register(counter, sequence))

    def carry(self, port, family):
        """Sends a packet from h1 to h2, and gives how often it has arrived as it should."""
        sent, *after_either_path = (
            ipv4("10.0.2.1", port=port, ttl=ttl)
            if family == 4
            else ipv6("fd00:2::1", port=port, hop_limit=ttl)
            for ttl in (64, 62, 61)
        )
        expected = [frames.HOST_MAC + frames.GATEWAY_MAC + out[12:] for out in after_either_path]
        self.delivered.clear()
        self.switches["s1"].receive(HOST, sent)
        wait_for(lambda: self.delivered, "the packet")
        for name in ("s1", "s3", "s2"):
            self.switches[name].with_chip(lambda _: None)
        assert all(frame in expected for frame in self.delivered)
        return len(self.delivered)


@pytest.fixture(scope="module")
def triangle(tmp_path_factory):
    made, file = Triangle(), tmp_path_factory.mktemp("model") / "network.json"
    file.write_text(json.dumps(network(file.parent)))
    with contextlib.ExitStack() as stack:
        for n, name in enumerate(NAMES, 1):

            def transmit(port, frame, name=name):
                made.transmit((name, port), frame)

            serving = server.serving(f"127.0.0.1:956{n}", CPU, transmit)
            made.switches[name] = stack.enter_context(serving)
        controller = start_controller(file)
        stack.callback(controller.kill)
        controller.wait_for(lambda: "ready\n" in controller.log(), "the controller", 300)
        assert twinpath("verify", file, "--live").returncode == 0
        yield made
        assert "switch_offline" not in controller.log()


def status(name):
    switches = twinpath_json("status", "--format", "json")["switches"]
    return next(switch for switch in switches if switch["name"] == name)


@pytest.mark.parametrize("family", [4, 6])
def test_a_duplicated_flow_arrives_once_across_the_wrap_of_its_numbers(triangle, family):
    wait_for(lambda: triangle.carry(BOTH, family) and triangle.carried[ROUND_ABOUT], "two copies")
    eliminated = status("s2")["drops"]["duplicate"]
    # A window's slots move on by less than half of all the numbers at a time.
    for start in (2**22 - 3, 2**23 - 3, 3 * 2**22 - 3, 2**24 - 3):
        triangle.number_from(start)
        assert [triangle.carry(BOTH, family) for _ in range(6)] == [1] * 6
    for link in (DIRECT, ROUND_ABOUT):
        marks = [datagram.options[frames.MARK] for datagram in triangle.carried[link][-6:]]
        assert [int.from_bytes(mark[5:8], "big") for mark in marks] == [
            number % 2**24 for number in range(-3, 3)
        ]
    assert status("s2")["drops"]["duplicate"] == eliminated + 24


def test_a_source_route_becomes_a_path_id(triangle):
    def option_after_transit(family):
        assert triangle.carry(ON_DEMAND, family) == 1
        return set(triangle.carried[ROUND_ABOUT][-1].options) - {1}

    assert option_after_transit(4) == {frames.SOURCE_ROUTE}
    wait_for(lambda: option_after_transit(4) == {frames.PATH_ID}, "a path ID", 60)
    assert option_after_transit(6) == {frames.PATH_ID}


def test_missed_probes_lead_to_local_repair(triangle):
    def links():
        return [link["state"] for link in twinpath_json("status", "--format", "json")["links"]]

    assert (links(), triangle.carry(PLAIN, 4)) == (["up"] * 3, 1)
    triangle.cut.add(DIRECT)
    # No packet so far has had this number.
    triangle.number_from(1000)
    assert triangle.carry(BOTH, 4) == 1
    wait_for(lambda: links()[0] == "down", "the link to be down", 120)
    assert [triangle.carry(PLAIN, family) for family in (4, 6)] == [1, 1]
    assert status("s1")["detours"] == {"repaired": 2}
