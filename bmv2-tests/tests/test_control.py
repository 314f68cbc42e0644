"""The controller against switches that are wrong, silent or restarted."""

import json
import random
import time

import finsy
import pytest
from conftest import (
    DETECTION,
    KIND,
    assert_lossless,
    client_of,
    flow,
    network,
    ping_counts,
    policy,
    start_ping,
)
from finsy.proto import p4r
from twinpath_lab.capture import drain, tap
from twinpath_lab.fabric import running
from twinpath_lab.programs import is_listening, twinpath, wait_for
from twinpath_lab.traffic import flowing

from lab import frames
from lab.runtime import update


def epoch_of(fabric, switch):
    client = client_of(fabric, switch)
    (current,) = client.entries("current")
    client.close()
    return current.action.action.params[0].value


def test_each_wrong_switch_is_named_with_its_fix_and_picked_up_later():
    with running(network("triangle"), KIND, controller=False) as fabric:
        switches = fabric.switches
        right = {name: switch.spec for name, switch in switches.items()}
        for name, fault in [("s1", None), ("s2", {"device_id": 42}), ("s3", {"cpu_port": None})]:
            switches[name].stop()
            if fault:
                switches[name].spec = right[name] | fault
                switches[name].start()
        controller = fabric.start_controller(wait=False)
        controller.wait_for_log("start it with `-- --grpc-server-addr 127.0.0.1:9561`")
        controller.wait_for_log('"s2" (127.0.0.1:9562): it has no device 2')
        controller.wait_for_log('"s3" (127.0.0.1:9563): no packet comes back through its CPU port')
        assert "ready\n" not in controller.log()

        for name, switch in switches.items():
            switch.stop()
            switch.spec = right[name]
            switch.start()
        controller.wait_for_log("ready\n")
        assert fabric.net.pingAll(timeout="2") == 0


def test_another_pipeline_is_replaced_and_leaves_no_replica_behind():
    with running(network("triangle", [policy("both")]), KIND, controller=False) as fabric:
        wait_for(lambda: is_listening("127.0.0.1:9561"), "s1")
        client = client_of(fabric, "s1")
        client.become_primary()
        client.push_pipeline()
        # The groups that the controller will want for ports 2 and 3, with a stray host port.
        stray = [finsy.P4MulticastGroupEntry(group, replicas=[(1, 1)]) for group in (132, 195)]
        assert client.write(map(update, stray)) == []
        client.close()
        fabric.start_controller()
        host_port = tap("s1-eth1")
        assert ping_counts(start_ping(fabric, "s1", "s2", "-c", 5, "-i", 0.05)) == (5, 5, 0)
        marked = [d for d in map(frames.parse, drain(host_port)) if d and d.options]
        assert marked == []


def test_a_second_failure_after_reconvergence_is_survived():
    with running(network("abilene", [policy("both")]), KIND) as fabric:
        flows = [flow(fabric, "Denver", "Atlanta", 7000)]
        with flowing(fabric, flows) as traffic:
            # One link of each of the first two paths.
            for ends in [("Indianapolis", "Atlanta"), ("Los Angeles", "Houston")]:
                before = epoch_of(fabric, "Denver")
                fabric.wire(*ends).cut()
                wait_for(lambda b=before: epoch_of(fabric, "Denver") != b, "a new epoch")
                time.sleep(DETECTION)
        assert_lossless(traffic)


def test_a_links_return_loses_nothing_of_an_unprotected_flow():
    with running(network("abilene"), KIND) as fabric:
        wire, before = fabric.wire("Denver", "Kansas City"), epoch_of(fabric, "Seattle")
        wire.cut()
        wait_for(lambda: epoch_of(fabric, "Seattle") != before, "a new epoch")
        time.sleep(DETECTION)
        before = epoch_of(fabric, "Seattle")
        pairs = [("Seattle", "Atlanta"), ("New York", "Denver")]
        with flowing(fabric, [flow(fabric, *pair, 7000, rate=500) for pair in pairs]) as traffic:
            wire.restore()
            wait_for(lambda: epoch_of(fabric, "Seattle") != before, "a new epoch")
            # Until the new rules have replaced the old.
            time.sleep(2)
        assert_lossless(traffic)


def test_restarts_of_the_controller_lose_nothing_and_change_nothing():
    policies = [policy("both", dst_port=7000), policy("both", "on-demand", dst_port=7001)]
    with running(network("trap", policies), KIND) as fabric:
        clients = [client_of(fabric, name) for name in fabric.switches]

        def tables():
            return [sorted(map(str, client.entries())) for client in clients]

        with flowing(
            fabric, [flow(fabric, "s", "t", port) for port in (7000, 7001, 7002)]
        ) as traffic:
            time.sleep(2)
            before = tables()
            for _ in range(20):
                fabric.kill_controller()
                assert "after 0 updates" in fabric.start_controller().log()
            assert tables() == before
        assert_lossless(traffic)


def test_kills_in_the_middle_of_changes_lose_nothing():
    with running(network("abilene", [policy("both")]), KIND) as fabric:
        wire, rng = fabric.wire("Denver", "Kansas City"), random.Random(0)
        with flowing(fabric, [flow(fabric, "Seattle", "New York", 7000)]) as traffic:
            for change in [wire.cut, wire.restore] * 10:
                known = fabric.controller.log()
                change()
                # A change is written within some 20 ms of the news.
                deadline = time.monotonic() + 0.5
                while fabric.controller.log() == known and time.monotonic() < deadline:
                    time.sleep(0.001)
                time.sleep(rng.uniform(0, 0.02))
                fabric.kill_controller()
                fabric.start_controller()
        assert_lossless(traffic)
        assert twinpath("verify", fabric.file, "--live").returncode == 0


def test_live_verification_finds_a_deleted_rule_and_the_controller_puts_it_back():
    with running(network("triangle"), KIND) as fabric:
        fabric.kill_controller()
        client = client_of(fabric, "s1")
        client.become_primary()
        rules = [p4r.Entity(table_entry=rule) for rule in client.entries("rule")]
        assert client.write(p4r.Update(type=p4r.Update.DELETE, entity=e) for e in rules) == []
        client.close()
        result = twinpath("verify", fabric.file, "--live", "--format", "json")
        example = json.loads(result.stdout)["examples"][0]
        assert (result.returncode, example["from"], example["fate"]) == (1, "s1", "no_route")
        fabric.start_controller()
        assert twinpath("verify", fabric.file, "--live").returncode == 0


def test_a_miswired_cable_is_named_and_not_used():
    with running(network("triangle"), KIND, controller=False) as fabric:
        first, second = fabric.network["links"][:2]
        first["a_port"], second["a_port"] = second["a_port"], first["a_port"]
        fabric.save()
        log = fabric.start_controller().log()
        assert 'port 3 of "s1" is wired to port 2 of "s3", not to port 2 of "s2"' in log
        assert ping_counts(start_ping(fabric, "s2", "s3", "-c", 1)) == (1, 1, 0)
        assert ping_counts(start_ping(fabric, "s1", "s2", "-c", 1, "-W", 0.3)) == (1, 0, 0)


@pytest.mark.parametrize("scheme", ["dmrt", "mrt", "anhor", "anhor-sp", "lfa", "ecmp"])
def test_every_scheme_repairs_locally(scheme, tmp_path):
    # s1 reaches s4 as cheaply by s2 as by s3, and these two are joined.
    links = [("s1", "s2"), ("s1", "s3"), ("s2", "s4"), ("s3", "s4"), ("s2", "s3")]
    file = tmp_path / "diamond.json"
    file.write_text(json.dumps({"links": [{"a": a, "b": b} for a, b in links]}))
    with running(network(file, scheme=scheme, reconverge_delay="10m"), KIND) as fabric:
        flows = [flow(fabric, "s1", "s4", port, rate=50) for port in range(7000, 7008)]
        for middle in ("s2", "s3"):
            fabric.wire("s1", middle).cut()
            fabric.controller.wait_for_log(f"s1 - {middle} is down")
            time.sleep(DETECTION)
            with flowing(fabric, flows) as traffic:
                time.sleep(0.2)
                fabric.wire("s1", middle).restore()
                fabric.controller.wait_for_log(f"s1 - {middle} is back")
            assert_lossless(traffic)
