"""Changes of routes that a switch, a table or a reload stands in the way of."""

import json
import time

from conftest import DETECTION, KIND, assert_lossless, flow, network, policy
from twinpath_lab.fabric import running
from twinpath_lab.programs import twinpath, twinpath_json
from twinpath_lab.traffic import flowing

POLICIES = [
    policy("both", "on-demand", dst_port=7001),
    policy("both", "discovered", dst_port=7002),
    policy("both"),
]


def network_of(tmp_path, links):
    file = tmp_path / "links.json"
    file.write_text(json.dumps({"links": [{"a": a, "b": b} for a, b in links]}))
    return network(file, POLICIES)


def square(tmp_path):
    return network_of(tmp_path, [("s1", "s2"), ("s2", "s3"), ("s3", "s4"), ("s1", "s4")])


def test_a_new_path_through_a_silent_switch_loses_nothing(tmp_path):
    with running(square(tmp_path), KIND) as fabric:
        flows = [flow(fabric, "s1", "s3", port) for port in (7000, 7001, 7002)]
        fabric.switches["s2"].set_reachable(False)
        with flowing(fabric, flows) as traffic:
            fabric.controller.wait_for_log("it has stopped answering")
            time.sleep(1)
        assert_lossless(traffic)


def test_a_switch_out_of_reach_carries_the_second_path(tmp_path):
    with running(square(tmp_path), KIND) as fabric:
        flows = [flow(fabric, "s1", "s3", port) for port in (7000, 7001, 7002)]
        with flowing(fabric, flows) as traffic:
            fabric.switches["s2"].set_reachable(False)
            fabric.controller.wait_for_log("it has stopped answering")
            time.sleep(2)
            paths = twinpath_json("paths", "s1", "s3", "--format", "json")["paths"]
            assert {path["switches"][1] for path in paths} == {"s2", "s4"}
            fabric.wire("s3", "s4").cut()
            time.sleep(2)
            for path in twinpath_json("paths", "s1", "s3", "--format", "json")["paths"]:
                assert path["switches"][-2:] == ["s2", "s3"] or path["fate"] != "delivered"
            exposed = twinpath_json("status", "--format", "json")["unprotected"]
            assert next(p["link"] for p in exposed if (p["from"], p["to"]) == ("s1", "s3"))
            changes = fabric.controller.log().count("new routes are live")
            fabric.switches["s2"].set_reachable(True)
            fabric.controller.wait_for_log("new routes are live", changes + 1)
            time.sleep(2)
        assert_lossless(traffic)


def test_a_drain_that_would_split_the_network_is_refused_and_a_removal_warns(tmp_path):
    with running(square(tmp_path), KIND) as fabric:
        fabric.wire("s1", "s4").cut()
        fabric.controller.wait_for_log("s1 - s4 is down")
        fabric.network["links"][0]["drained"] = True
        fabric.save()
        for flags in (["--dry-run"], []):
            refused = twinpath("reload", *flags)
            assert refused.returncode == 2
            assert 'draining s1 - s2 would cut off "s1"' in refused.stderr
        del fabric.network["links"][0]
        fabric.save()
        lines = twinpath("reload").stdout.splitlines()
        assert lines[-2:] == ['warning: the new file cuts off "s1"', "applied"]
        (path,) = twinpath_json("trace", "s1", "s3", "--format", "json")["paths"]
        assert (path["switches"], path["fate"]) == (["s1"], "no_route")


def test_discovered_paths_survive_the_cuts_of_both_their_first_links(tmp_path):
    links = [(end, middle) for middle in "abc" for end in "sd"]
    with running(network_of(tmp_path, links), KIND) as fabric:
        with flowing(fabric, [flow(fabric, "s", "d", 7002)]) as traffic:
            time.sleep(0.2)
            traced = twinpath_json("trace", "s", "d", "--dst-port", 7002, "--format", "json")
            for path in traced["paths"]:
                fabric.wire(*path["switches"][:2]).unplug()
                time.sleep(DETECTION)
        assert_lossless(traffic)
