"""Figures that depend on the machine: on Abilene, by default with 10 ms probes. Not in CI."""

import contextlib
import random
import re
import socket
import threading
import time
from pathlib import Path

import pytest
from conftest import KIND, flow, network, policy

from lab.fabric import running
from lab.traffic import flowing

pytestmark = pytest.mark.measure
DEFAULTS = {"probe_interval": "10ms", "probe_misses": 3, "reconverge_delay": "10m"}


def gap(fabric, source, destination, fail, recover):
    with flowing(fabric, [flow(fabric, source, destination, 7000, rate=1000)]) as traffic:
        time.sleep(0.3)
        fail()
        time.sleep(0.5)
    recover()
    time.sleep(1)
    return traffic.reports[0]


def test_longest_gap_for_each_link():
    with running(network("abilene", **DEFAULTS), KIND) as fabric:
        links = zip(fabric.network["links"], fabric.wires, strict=True)
        reports = [gap(fabric, link["a"], link["b"], w.cut, w.restore) for link, w in links]
    print("\ngaps in ms:", sorted(report["longest_gap_ms"] for report in reports))
    assert all(report["lost"] > 0 and report["longest_gap_ms"] <= 50 for report in reports)


def test_longest_gap_for_a_killed_switch():
    with running(network("abilene", disjoint="node", **DEFAULTS), KIND) as fabric:
        switches = [fabric.switches[name] for name in ("Denver", "Kansas City", "Indianapolis")]
        reports = []
        for switch in switches:
            reports.append(gap(fabric, "Seattle", "Atlanta", switch.stop, switch.start))
            time.sleep(3)
    print("\ngaps in ms:", [report["longest_gap_ms"] for report in reports])
    assert all(report["lost"] > 0 and report["longest_gap_ms"] <= 50 for report in reports)


@pytest.mark.parametrize("use", ["shortest", "both"])
def test_a_minute_of_saturating_tcp_kills_no_link(use):
    settings = DEFAULTS | {"probe_interval": "25ms", "probe_misses": 8}
    with running(network("abilene", [policy(use)], **settings), KIND) as fabric:
        source, destination = fabric.host_on("Seattle"), fabric.host_on("New York")
        server = fabric.socket(destination, socket.SOCK_STREAM)
        server.bind(("", 80))
        server.listen()
        client = fabric.socket(source, socket.SOCK_STREAM)
        client.connect((fabric.address(destination), 80))

        def saturate():
            with contextlib.suppress(OSError):
                while True:
                    client.sendall(bytes(1 << 16))

        threading.Thread(target=saturate, daemon=True).start()
        accepted, received, end = server.accept()[0], 0, time.monotonic() + 60
        accepted.settimeout(20)
        while time.monotonic() < end:
            received += len(accepted.recv(1 << 20))
        client.shutdown(socket.SHUT_RDWR)
        deaths = fabric.controller.log().count(" is down")
    print(f"\n{received * 8 / 60e6:.0f} Mbit/s, {deaths} links declared dead")
    assert deaths == 0


def test_ten_minutes_of_flapping_and_requests_leave_the_memory_flat():
    with running(network("trap", path_lifetime="1s", probe_misses=3), KIND) as fabric:
        status = Path(f"/proc/{fabric.controller.child.pid}/status")
        # Slow enough that most paths expire between two packets.
        streams = [{"from": host, "to": None} for host in fabric.hosts]
        requests = flow(fabric, "s", "t", 7000, rate=3, request=True) | {"streams": streams}
        rng, sizes = random.Random(0), []
        with flowing(fabric, [requests]):
            for _ in range(10):
                end = time.monotonic() + 60
                while time.monotonic() < end:
                    wire = rng.choice(fabric.wires)
                    wire.cut()
                    time.sleep(0.2)
                    wire.restore()
                    time.sleep(rng.uniform(0, 1))
                sizes.append(int(re.search(r"VmRSS:\s+(\d+)", status.read_text())[1]))
        failures = fabric.controller.log().count(" is down")
    print(f"\n{failures} failures; kB each minute: {sizes}")
    assert sizes[-1] <= 1.05 * sizes[1]
