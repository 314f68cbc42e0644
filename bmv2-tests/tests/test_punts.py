"""No state of the controller stops a switch, whatever a host makes it punt meanwhile."""

import contextlib
import os
import signal
import subprocess
import threading
import time

import pytest
from conftest import KIND, ONLY_SOFTWARE, network, policy
from test_etcd import get
from test_packets import TAGGED
from twinpath_lab import Lab, wire
from twinpath_lab.capture import tap
from twinpath_lab.namespaces import network_of
from twinpath_lab.programs import binary, is_listening, start_controller, wait_for

from lab import bench as benches
from lab import frames
from lab.bench import AGENT, CPU

WEB, ASKS = "127.0.0.1:9100", 7001
FULL = bytes(1472)
# Each is punted: for its TTL, for no route, as too big, for a path, as ARP, and as link-local.
PUNTED = [
    frames.ipv4("10.0.2.1", ttl=1, data=FULL),
    frames.ipv4("192.0.2.1", data=FULL),
    frames.ipv4("10.0.2.1", fragment=wire.DONT_FRAGMENT, data=FULL),
    frames.ipv4("10.0.3.1", port=ASKS, data=FULL[:-40]),
    frames.arp("10.0.1.9", "10.0.1.254", 2) + FULL,
    frames.ipv6("fe80::1", data=FULL[:-20]),
]


@contextlib.contextmanager
def flooding(lab):
    host, has_ended = lab.host("s1"), threading.Event()
    with network_of(host.pid):
        sender = tap(host.intf().name)

    def flood():
        while not has_ended.wait(0.02):
            for frame in PUNTED:
                sender.send(frame)

    thread = threading.Thread(target=flood)
    thread.start()
    try:
        yield
    finally:
        has_ended.set()
        thread.join()
        sender.close()


@contextlib.contextmanager
def with_a_full_pipe(command, **options):
    """Runs a command whose output goes to a full pipe, and gives the pipe's other end too."""
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    with contextlib.suppress(BlockingIOError):
        while True:
            os.write(writing, b"\n" * 4096)
    os.set_blocking(writing, True)
    child = subprocess.Popen(list(map(str, command)), stdout=writing, stderr=writing, **options)
    os.close(writing)
    try:
        with open(reading, errors="replace") as log:
            yield child, log
    finally:
        child.kill()
        child.wait()


@contextlib.contextmanager
def frozen(lab):
    lab.controller("freeze")
    yield


@contextlib.contextmanager
def vanished(lab):
    lab.controller("vanish")
    yield


@contextlib.contextmanager
def disconnected(lab):
    lab.disconnect("s1")
    yield
    lab.reconnect("s1")


@contextlib.contextmanager
def unread_log(lab):
    """The controller's log and that of the agent of s1."""
    agent = lab.fabric.agents["s1"].child.args
    lab.controller("stop")
    lab.stop_agent("s1")
    controller = [binary(), "run", lab.fabric.file, "--metrics", WEB]
    with (
        lab.inside(),
        with_a_full_pipe(controller) as (one, _),
        with_a_full_pipe(agent) as (other, _),
    ):
        wait_for(lambda: is_listening(WEB) and get(WEB, "/readyz")[0] == 200, "the controller")
        wait_for(lambda: lab.status()["switches"][0]["agent"] == "up", "the agent")
        yield
        assert lab.paths("s1", "s2")["default"] == ["s1", "s3", "s2"]
        assert lab.status()["switches"][0]["agent"] == "up"
        for child in (one, other):
            child.send_signal(signal.SIGTERM)
        assert [child.wait(timeout=30) for child in (one, other)] == [0, 0]
    lab.start_agent("s1")


# twinpath's own switch never waits for its stream, so on it these would pass without credit too.
ONLY_BMV2 = pytest.mark.skipif(KIND != "bmv2", reason="only BMv2 can be blocked")
STATES = [vanished, unread_log, *(pytest.param(s, marks=ONLY_BMV2) for s in (frozen, disconnected))]
# Without credit, the flood blocks BMv2 in under five seconds, since loopback's buffers take 2 MB.
SECONDS = 6 if KIND == "bmv2" else 1


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("seconds", [SECONDS, pytest.param(60, marks=pytest.mark.measure)])
def test_traffic_goes_on_and_a_cut_is_repaired(state, seconds):
    policies = [policy("both", dst_port=7000), policy("a", "on-demand", dst_port=ASKS)]
    with Lab(network("triangle", policies), switch=KIND, mtu=1500) as lab:
        with state(lab), flooding(lab):
            with lab.flow("s1", "s2", port=7000) as duplicated:
                time.sleep(seconds)
                lab.cut("s1", "s2")
                wait_for(
                    lambda: " 0% packet" in lab.host("s1").cmd("ping -c1 -W1 10.0.2.1"), "a repair"
                )
            assert duplicated.sent > 0 and (duplicated.lost, duplicated.duplicates) == (0, 0)
        # A successor must get past the connections that a frozen or vanished one has left open.
        started = time.monotonic()
        with lab.inside():
            successor = start_controller(lab.fabric.file, "--api", "127.0.0.1:9551")
        try:
            successor.wait_for_log("ready\n")
            print(f"\n{duplicated.sent} sent; taken over in {time.monotonic() - started:.1f} s")
            assert "Time to live exceeded" in lab.host("s1").cmd("ping -c 1 -t 1 10.0.2.1")
        finally:
            successor.kill()


@ONLY_SOFTWARE
def test_hosts_spend_half_of_the_credit_and_the_fabric_the_rest(bench):
    def punts(stimulus, count):
        bench.packet_ins.clear()
        forwarded = bench.exchange(*[stimulus] * count)
        return len(bench.packet_ins), len(forwarded)

    # With what a message adds, each of these costs 256 bytes.
    request = frames.ipv4(TAGGED, bytes([frames.REQUEST, 3, 1, 0]), data=b"")
    request = frames.ipv4(
        TAGGED, request[34:38], data=bytes(256 - wire.MESSAGE_BYTES - len(request))
    )
    relay = frames.injected(3, frames.probe(frames.PROBE_QUERY)).ljust(
        256 - wire.MESSAGE_BYTES, b"\0"
    )
    assert punts((1, request), 40) == (32, 8)
    assert punts((AGENT, relay), 40) == (32, 0)
    assert punts((3, frames.discovery(frames.EXPLORE, benches.ROUND, 7, 2)), 1) == (0, 0)
    assert bench.client.counts("drops") == {"stale_round": 1}
    # Only the controller renews, and its credit ends when it says.
    assert punts((AGENT, frames.injected(3, frames.renewal())), 1) == (0, 0)
    for seconds, expected in [(0, (0, 1)), (3600, (1, 0))]:
        assert punts((CPU, frames.renewal(seconds), 0), 1) == (1, 0)
        assert punts((1, request), 1) == expected


@ONLY_SOFTWARE
def test_only_the_head_of_a_size_probe_is_punted_with_its_length(bench):
    bench.exchange((3, frames.probe(wire.PROBE_SIZE).ljust(1500, b"\0")))
    (head,) = (packet.payload for packet in bench.packet_ins)
    assert (len(head), int.from_bytes(head[22:24], "big")) == (60, 1500)
