"""Figures that depend on the machine, with the default probes. They are not part of CI."""

import random
import re
import time
from pathlib import Path

import pytest
from conftest import KIND, flow, network
from twinpath_lab.fabric import running
from twinpath_lab.traffic import flowing

pytestmark = pytest.mark.measure


def gap(fabric, source, destination, fail, recover):
    with flowing(fabric, [flow(fabric, source, destination, 7000, rate=1000)]) as traffic:
        time.sleep(0.3)
        fail()
        time.sleep(0.5)
    recover()
    time.sleep(1)
    return traffic.reports[0]


def test_longest_gap_for_a_killed_switch():
    with running(network("abilene", disjoint="node", reconverge_delay="10m"), KIND) as fabric:
        switches = [fabric.switches[name] for name in ("Denver", "Kansas City", "Indianapolis")]
        reports = []
        for switch in switches:
            reports.append(gap(fabric, "Seattle", "Atlanta", switch.stop, switch.start))
            time.sleep(3)
    print("\ngaps in ms:", [report["longest_gap_ms"] for report in reports])
    assert all(report["lost"] > 0 and report["longest_gap_ms"] <= 50 for report in reports)


def test_ten_minutes_of_flapping_and_requests_leave_the_memory_flat():
    with running(network("trap", path_lifetime="1s"), KIND) as fabric:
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
