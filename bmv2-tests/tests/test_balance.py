"""Balanced traffic on links that keep to their bandwidth."""

import json
import time

import pytest
from conftest import KIND, assert_lossless, flow, policy
from test_alerts import WEB, scrape
from test_etcd import get
from twinpath_lab.fabric import running
from twinpath_lab.programs import SLOWDOWN, checked_network, twinpath, twinpath_json, wait_for
from twinpath_lab.traffic import flowing

PAGE = "127.0.0.1:9552"
FLOWS, RATE, SIZE = 200, 2, 1000


def three_ways(use):
    """The flows are 3.2 Mbit/s, and each of the three paths from s1 to s2 has 2.5."""
    ends = [("s1", "s2"), ("s1", "s3"), ("s3", "s2"), ("s1", "s4"), ("s4", "s2")]
    links = [{"a": a, "b": b, "bandwidth": f"{2500 // SLOWDOWN}kbit"} for a, b in ends]
    demands = [{"from": "s1", "to": "s2", "rate": f"{FLOWS * RATE * SIZE * 8e-3 / SLOWDOWN}kbit"}]
    return checked_network({"links": links, "demands": demands, "policies": [policy(use)]})


def send(fabric, seconds):
    flows = [flow(fabric, "s1", "s2", 7000 + n, RATE, SIZE) for n in range(FLOWS)]
    return flowing(fabric, [spec | {"packets": seconds * RATE} for spec in flows])


def test_flows_that_overload_the_shortest_path_arrive_when_balanced_and_survive_a_cut():
    with running(three_ways("shortest"), KIND) as fabric, send(fabric, 2) as traffic:
        pass
    assert sum(report["lost"] for report in traffic.reports) > FLOWS / 4 / SLOWDOWN

    with running(three_ways("balanced"), KIND, controller=False) as fabric:
        fabric.start_controller("--metrics", WEB, f"--web={PAGE}")
        before = scrape()
        with send(fabric, 4) as traffic:
            wait_for(lambda: json.loads(get(PAGE, "/state/0/1")[1])["usage"], "the links' rates")
        assert_lossless(traffic)
        assert sum(report["reordered"] for report in traffic.reports) == 0

        # Each link has carried what `load` says, but for the probes and the luck of the hash.
        after, sent = scrape(), sum(report["sent"] for report in traffic.reports) * SIZE
        rows = json.loads(twinpath("load", fabric.file, "--format", "json").stdout)["links"][::2]
        whole = sum(row["load"] for row in rows if row["from"] == "s1")
        for row in rows:
            labels = f'link="{row["link"]}",a="{row["from"]}",b="{row["to"]}",from="{row["from"]}"'
            name = f"link_bytes_sent_total{{{labels}}}"
            assert (after[name] - before[name]) / sent == pytest.approx(
                row["load"] / whole, abs=0.15
            )

        with send(fabric, 4) as traffic:
            time.sleep(0.5)
            fabric.wire("s1", "s2").cut()
            fabric.controller.wait_for_log("s1 - s2 is down")
            wait_for(
                lambda: twinpath_json("status", "--format", "json")["converged"], "new weights"
            )
        assert all(report["received"] >= report["sent"] - 2 for report in traffic.reports)
        with send(fabric, 2) as traffic:
            pass
        assert_lossless(traffic)
