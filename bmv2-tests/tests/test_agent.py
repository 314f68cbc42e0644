"""The agents beside real switches: without a controller, under load, and when they fail."""

import time

import pytest
from conftest import DETECTION, KIND, assert_lossless, flow, network, policy
from twinpath_lab.capture import drain, tap
from twinpath_lab.fabric import running
from twinpath_lab.programs import twinpath, twinpath_json, wait_for
from twinpath_lab.traffic import flowing

from lab import frames
from lab.load import loaded

# The EtherType, and the kind.
PROBE_REQUEST = frames.PROBE_TYPE + bytes([frames.PROBE_REQUEST])
SOL_PACKET, PACKET_IGNORE_OUTGOING = 263, 23


def status():
    return twinpath_json("status", "--format", "json")


def agents():
    return [switch["agent"] for switch in status()["switches"]]


def carries(fabric, wire):
    """Whether a flow from s1 to s2, which must lose nothing, crosses the wire."""
    with tap(wire.ends[0]) as sniffer:
        with flowing(fabric, [flow(fabric, "s1", "s2", 7000)]) as traffic:
            time.sleep(0.2)
        assert_lossless(traffic)
        return any(map(frames.parse, drain(sniffer)))


@pytest.mark.parametrize("failure", ["cut", "unplug"])
def test_without_a_controller_a_cut_is_repaired_and_the_link_used_again(failure):
    with running(network("triangle"), KIND) as fabric:
        assert fabric.net.pingAll(timeout="2") == 0
        fabric.kill_controller()
        wire = fabric.wire("s1", "s2")
        getattr(wire, failure)()
        fabric.agents["s1"].wait_for_log("port 2 is down")
        assert carries(fabric, fabric.wire("s1", "s3"))
        wire.restore()
        fabric.agents["s1"].wait_for_log("port 2 is back")
        assert carries(fabric, wire)


def test_carrier_loss_needs_no_probes():
    # Probes this patient would take 100 s to notice.
    with running(network("triangle", probe_interval="100ms", probe_misses=1000), KIND) as fabric:
        fabric.wire("s1", "s2").unplug()
        fabric.controller.wait_for_log("s1 - s2 is down")
        assert carries(fabric, fabric.wire("s1", "s3"))


def test_a_busy_switch_probes_a_port_more_while_it_sends_traffic_that_is_not_duplicated():
    with running(network("triangle", [policy("both", dst_port=7001)]), KIND) as fabric:

        def probes():
            """Those that s1 sends to s2 in a second."""
            with tap(fabric.wire("s1", "s2").ends[0]) as sniffer:
                sniffer.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
                time.sleep(1)
                return sum(frame[12:15] == PROBE_REQUEST for frame in drain(sniffer))

        # An echo waits in s2, and so s1 takes itself for busy.
        fabric.switches["s2"].process.pause()
        time.sleep(0.1)
        fabric.switches["s2"].process.resume()
        # Of 100 rounds, an idle port has a probe in 13, and one with traffic in each.
        wait_for(lambda: 0 < probes() < 20, "the idle port to rest")
        with flowing(fabric, [flow(fabric, "s1", "s2", 7000)]):
            wait_for(lambda: probes() > 70, "the port to wake")
        with flowing(fabric, [flow(fabric, "s2", "s1", 7000)]):
            wait_for(lambda: 0 < probes() < 20, "the port to rest while it only receives")
        with flowing(fabric, [flow(fabric, "s1", "s2", 7001)]):
            time.sleep(1)
            wait_for(lambda: 0 < probes() < 20, "the port to rest while it sends only copies")


def test_a_frozen_agent_takes_a_carrier_that_has_come_back_for_no_failure():
    with running(network("triangle", [policy("both")]), KIND) as fabric:
        wire, agent = fabric.wire("s1", "s2"), fabric.agents["s1"]
        agent.pause()
        wire.unplug()
        fabric.controller.wait_for_log("s1 - s2 is down")
        wire.restore()
        fabric.controller.wait_for_log("s1 - s2 is back")
        with flowing(fabric, [flow(fabric, "s1", "s2", 7000)]) as traffic:
            fabric.wire("s1", "s3").cut()
            fabric.controller.wait_for_log("s1 - s3 is down")
            agent.resume()
            agent.wait_for_log("port 3 is down")
        assert_lossless(traffic)
        assert "port 2 is down" not in agent.log()


def test_a_paused_killed_or_second_agent_takes_no_link_down():
    with running(network("triangle"), KIND) as fabric:
        wait_for(lambda: agents() == ["up"] * 3, "the agents' word")
        with flowing(fabric, [flow(fabric, "s1", "s2", 7000)]) as traffic:
            for pause in (0.05, 0.25, 1):
                fabric.agents["s1"].pause()
                time.sleep(pause)
                fabric.agents["s1"].resume()
                time.sleep(0.2)
            second = twinpath("agent", fabric.file, "--switch", "s1", "--via", "ag1")
            assert second.returncode == 1 and "another agent is already running" in second.stderr
            fabric.kill_agent("s1")
            fabric.controller.wait_for_log('the agent of switch "s1" is not heard from')
        assert_lossless(traffic)
        assert agents() == ["silent", "up", "up"]
        assert [link["failures"] for link in status()["links"]] == [0, 0, 0]

        fabric.wire("s1", "s2").cut()
        time.sleep(DETECTION)
        assert carries(fabric, fabric.wire("s1", "s3"))
        fabric.start_agent("s1")
        wait_for(lambda: agents() == ["up"] * 3, "the agent to be back")


def test_without_agents_the_controller_probes():
    with running(network("triangle", reconverge_delay="10m"), KIND, agents=False) as fabric:
        assert agents() == ["none"] * 3
        fabric.wire("s1", "s2").cut()
        fabric.controller.wait_for_log("s1 - s2 is down")
        assert carries(fabric, fabric.wire("s1", "s3"))


def test_a_lossy_link_is_named_and_avoided():
    with running(network("triangle"), KIND) as fabric:
        wire = fabric.wire("s1", "s2")
        wire.degrade(0.05)
        fabric.controller.wait_for_log("link s1 - s2 loses frames")
        time.sleep(DETECTION)
        assert not carries(fabric, wire)
        link = status()["links"][0]
        assert link["lossy"] and link["loss"] > 0 and link["failures"] == 0
        wire.restore()
        fabric.controller.wait_for_log("link s1 - s2 no longer loses frames")
        time.sleep(DETECTION)
        assert carries(fabric, wire)


@pytest.mark.parametrize("protocol, use", [("tcp", "shortest"), ("udp", "both")])
def test_load_takes_no_link_down(protocol, use):
    with running(network("triangle", [policy(use)]), KIND) as fabric:
        with loaded(fabric, "s1", "s2", protocol, 5) as load:
            pass
        assert load.received_mbit > 0
        assert [link["failures"] for link in status()["links"]] == [0, 0, 0]


@pytest.mark.parametrize(
    "switch, flags, complaint",
    [
        ("s1", ["--via", "nowhere"], 'there is no interface "nowhere"'),
        ("s1", ["--via", "lo", "-i", "2@nowhere"], 'there is no interface "nowhere"'),
        ("s1", ["--via", "lo", "-i", "2@a", "-i", "2@b"], "port 2 is given twice"),
        ("s9", ["--via", "lo"], 'unknown switch "s9"'),
        ("s2", ["--via", "lo"], 'switch "s2" has no `agent_port`'),
    ],
)
def test_bad_input_is_named(tmp_path, switch, flags, complaint):
    file = tmp_path / "net.yaml"
    file.write_text("switches: { s1: { agent_port: 254 }, s2: }\nlinks: [{ a: s1, b: s2 }]\n")
    result = twinpath("agent", file, "--switch", switch, *flags)
    assert result.returncode == 2 and complaint in result.stderr, result.stderr
