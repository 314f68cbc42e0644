"""A machine that stalls must not lose packets that would be counted as the network's loss."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest
from conftest import KIND, assert_lossless, flow, network, ping_counts, start_ping

from lab.fabric import running
from lab.scheduling import FABRIC_PRIORITY, urgently
from lab.traffic import flowing

SPIN = "import time\nend = time.monotonic() + 0.5\nwhile time.monotonic() < end: pass"


@pytest.fixture
def fabric():
    with running(network("triangle", probe_misses=1000), KIND) as lab:
        assert ping_counts(start_ping(lab, "s1", "s2", "-c", 1)) == (1, 1, 0)
        yield lab


def test_a_stalled_switch_keeps_what_its_egress_queue_can_hold(fabric):
    switch = fabric.switches["s1"].process
    with fabric.socket("h1") as sender, fabric.socket("h2") as receiver:
        receiver.bind(("", 7000))
        receiver.settimeout(10)
        # Probes would take up some of the queue.
        fabric.kill_controller()
        switch.pause()
        os.waitpid(switch.child.pid, os.WUNTRACED)
        for number in range(60):
            sender.sendto(bytes([number]), (fabric.address("h2"), 7000))
        switch.resume()
        assert sorted(receiver.recv(1)[0] for _ in range(60)) == list(range(60))


@pytest.mark.skipif(not urgently(), reason="needs real-time priority")
def test_flows_wait_for_a_switch_whose_core_is_taken_away(fabric):
    core = max(os.sched_getaffinity(0))
    for thread in Path(f"/proc/{fabric.switches['s1'].process.child.pid}/task").iterdir():
        os.sched_setaffinity(int(thread.name), {core})
    take = ["chrt", "--fifo", str(FABRIC_PRIORITY + 1), "taskset", "-c", str(core)]
    with flowing(fabric, [flow(fabric, "s1", "s2", 7000, rate=1000)]) as traffic:
        subprocess.run([*take, sys.executable, "-c", SPIN], check=True)
        time.sleep(0.2)
    assert_lossless(traffic)
