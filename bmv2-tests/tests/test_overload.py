"""A machine that stalls must not lose packets that would be counted as the network's loss."""

import os

import pytest
from conftest import KIND, network, ping_counts, start_ping
from twinpath_lab.fabric import running


@pytest.fixture
def fabric():
    with running(network("triangle"), KIND, agents=False) as lab:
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
