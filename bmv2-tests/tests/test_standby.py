"""Standby controllers, with a real etcd."""

import contextlib
import signal
import tempfile
import time

import pytest
from conftest import DETECTION, KIND, assert_lossless, client_of, flow, network, policy
from twinpath_lab.capture import drain, tap
from twinpath_lab.fabric import running
from twinpath_lab.programs import Process, is_listening, start_controller, twinpath_json
from twinpath_lab.traffic import flowing

CLIENTS = "127.0.0.1:2379"


@contextlib.contextmanager
def cluster(*lease, agents=True):
    """The fabric, etcd, and a function that starts one more controller."""
    urls = [f"--{flag}-client-urls=http://{CLIENTS}" for flag in ("listen", "advertise")]
    started = [Process("etcd", "--data-dir", tempfile.mkdtemp(), *urls)]
    try:
        started[0].wait_for(lambda: is_listening(CLIENTS), "etcd")
        spec = network("triangle", [policy("both")])
        with running(spec, KIND, controller=False, agents=agents) as fabric:

            def controller(until):
                # The first member that it is given is not there.
                flags = [
                    "--etcd",
                    f"127.0.0.1:1,{CLIENTS}",
                    "--api",
                    f"127.0.0.1:{9600 + len(started)}",
                ]
                started.append(start_controller(fabric.file, *flags, *lease))
                started[-1].wait_for_log(until)
                time.sleep(1)
                return started[-1]

            yield fabric, started[0], controller
    finally:
        for process in started:
            process.kill()


def tables(fabric):
    return [sorted(map(str, client_of(fabric, name).entries())) for name in fabric.switches]


def test_a_standby_takes_over_and_writes_nothing():
    with cluster() as (fabric, _, controller):
        leader, second, third = (
            controller("ready\n"),
            controller("standing by"),
            controller("standing by"),
        )
        assert not twinpath_json("status", "--api", "127.0.0.1:9602", "--format", "json")["leader"]
        with flowing(fabric, [flow(fabric, "s1", "s2", 7000)]) as traffic:
            leader.kill()
            second.wait_for_log("after 0 updates")
            second.child.send_signal(signal.SIGTERM)
            third.wait_for_log("after 0 updates")
            fabric.wire("s1", "s2").cut()
            third.wait_for_log("s1 - s2 is down")
        assert_lossless(traffic)


def test_a_paused_leader_writes_nothing_even_when_its_successor_is_gone():
    with cluster() as (fabric, etcd, controller):
        leader, standby = controller("ready\n"), controller("standing by")
        # News that it would act on is waiting for the leader when it wakes.
        fabric.wire("s1", "s2").cut()
        time.sleep(0.15)
        leader.pause()
        standby.wait_for_log("ready\n")
        fabric.wire("s1", "s2").restore()
        standby.wait_for_log("s1 - s2 is back" if "is down" in standby.log() else "ready\n")
        time.sleep(3)
        standby.kill()
        etcd.pause()
        before = tables(fabric)
        leader.resume()
        leader.wait_for_log("stops leading")
        time.sleep(1)
        assert tables(fabric) == before


def test_losing_etcd_stops_no_forwarding():
    with cluster() as (fabric, etcd, controller):
        leader = controller("ready\n")
        with flowing(fabric, [flow(fabric, "s1", "s2", 7000)]) as traffic:
            etcd.pause()
            leader.wait_for_log("stops leading")
            fabric.wire("s1", "s2").cut()
            time.sleep(DETECTION)
            etcd.resume()
            leader.wait_for_log("this controller is the leader", 2)
            leader.wait_for_log("s1 - s2 does not work")
        assert_lossless(traffic)


@pytest.mark.measure
def test_probing_without_agents_resumes_within_three_seconds_on_the_shortest_lease():
    gaps = []
    with cluster("--lease", "2s", agents=False) as (fabric, _, controller):
        leader = controller("ready\n")
        for round_number in range(8):
            standby = controller("standing by")
            time.sleep(round_number * 0.13)
            with tap(fabric.wires[0].ends[0]) as sniffer:
                leader.kill()
                died = time.monotonic()
                time.sleep(0.1)
                drain(sniffer)
                while not drain(sniffer):
                    time.sleep(0.005)
            gaps.append(round(time.monotonic() - died, 2))
            leader = standby
    print("\nseconds without probes:", sorted(gaps))
    assert max(gaps) <= 3
