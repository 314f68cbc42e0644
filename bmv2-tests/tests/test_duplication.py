"""Duplication over paths that are thin, small or deaf to IP. It follows docs/duplication.md."""

import json
import re
import subprocess
import time

import pytest
from conftest import KIND, assert_lossless, flow, network, policy
from test_alerts import RULES, WEB, scrape
from twinpath_lab.fabric import running
from twinpath_lab.programs import checked_network, twinpath, twinpath_json, wait_for
from twinpath_lab.system import replace_nft_table
from twinpath_lab.traffic import flowing

from lab import ROOT
from lab.load import loaded
from lab.speed.thin import thin_spare

BLOCKS = dict(
    re.findall(r"```\w+\n# (.*?)\n(.*?)```", (ROOT / "docs/duplication.md").read_text(), re.S)
)


def status():
    return twinpath_json("status", "--format", "json")


def paths_in_use():
    paths = [path for pair in status()["copies"][:1] for path in pair["paths"]]
    return sorted(path["links"] for path in paths if path["in_use"])


def test_rtp_from_ffmpeg_crosses_a_cut_of_each_path_in_fragments(tmp_path):
    (tmp_path / "media.yaml").write_text(BLOCKS["media.yaml"])
    log = tmp_path / "receiver.log"
    with running(checked_network(tmp_path / "media.yaml"), KIND) as fabric:

        def start(host):
            command = "exec " + BLOCKS[f"on {host}"].strip(" &\n")
            return fabric.hosts[host].popen(["sh", "-c", command], cwd=tmp_path)

        def reassembled():
            counters = fabric.hosts["h2"].cmd("nstat -asz IpReasmOKs")
            return int(re.search(r"IpReasmOKs\s+(\d+)", counters)[1])

        started = [start("h1")]
        try:
            wait_for(lambda: paths_in_use() == [[0], [1, 2]], "the copies to be counted")
            started.append(start("h2"))
            wait_for(lambda: log.exists() and "frame=" in log.read_text(), "the first picture")
            for cut, left in [(0, [1, 2]), (1, [0])]:
                fabric.wires[cut].cut()
                wait_for(lambda left=left: paths_in_use() == [left], "one path")
                assert "the only path" in twinpath("status").stdout
                enough = reassembled() + 50
                wait_for(lambda enough=enough: reassembled() > enough, "fragments on that path")
                fabric.wires[cut].restore()
                wait_for(lambda: len(paths_in_use()) == 2, "two paths")
            assert [process.poll() for process in started] == [None, None]
            assert "missed" not in log.read_text()
        finally:
            for process in started:
                process.kill()
                process.communicate()
        assert "copies_missing" not in fabric.controller.log()


def test_a_policy_with_ports_protects_the_fragments_of_both_families():
    spec = network("triangle", [policy("both", dst_port="7000-7001")], reconverge_delay="10m")
    with running(spec, KIND) as fabric:
        # The hosts' own MTU makes three fragments of each.
        flows = [flow(fabric, "s1", "s2", 7000 + n, size=4000) | {"ipv6": n} for n in (0, 1)]
        with flowing(fabric, flows) as traffic:
            time.sleep(0.3)
            fabric.wire("s1", "s2").cut()
            time.sleep(0.3)
        assert_lossless(traffic)


def test_a_spare_that_is_deaf_to_ip_is_named_and_replaced_before_the_cut():
    spec = network("triangle", [policy("both")])
    spec["links"].append({"a": "s1", "b": "s2", "cost": 9})
    with running(checked_network(spec), KIND) as fabric:
        end = fabric.wire("s3", "s2").ends[0]
        hook = f"type filter hook ingress device {end} priority 0"
        replace_nft_table("netdev deaf", f"chain deaf {{ {hook}; ether type ip drop\n}}\n")
        try:
            with flowing(fabric, [flow(fabric, "s1", "s2", 7000)]) as traffic:
                fabric.controller.wait_for_log("link s3 - s2 loses copies")
                wait_for(lambda: paths_in_use() == [[0], [3]], "the other spare")
                fabric.wires[0].cut()
                time.sleep(0.3)
        finally:
            replace_nft_table("netdev deaf", "")
        assert_lossless(traffic)
        assert [link["loses_copies"] for link in status()["links"]] == [False, False, True, False]


def test_a_spare_that_cannot_keep_up_is_alarmed_once_and_stays_up():
    with running(thin_spare("both"), KIND) as fabric:
        with loaded(fabric, "s1", "s2", "tcp", 10) as load:
            pass
        assert load.received_mbit > 0
        assert [link["failures"] for link in status()["links"]] == [0, 0, 0]
        log = fabric.controller.log()
        assert re.findall(r'link (\S+ - \S+) loses copies.*alarm="copies_missing"', log) == [
            "s1 - s3"
        ]
        assert 'cleared="copies_missing"' not in log
        assert paths_in_use() == [[0], [1, 2]]


@pytest.fixture
def alerts_on(tmp_path):
    """Plays two scrapes to promtool, as if each minute added what came between them."""

    def check(before, after, count):
        series = [
            {"series": f"twinpath_{name}", "values": f"0+{value - before.get(name, 0)}x10"}
            for name, value in after.items()
            if name.startswith("copies_")
        ]
        firing = 'count(ALERTS{alertname="TwinpathCopiesMissing",alertstate="firing"})'
        expected = {"exp_samples": [{"labels": "{}", "value": count}]}
        tests = [{"expr": f"{firing} or vector(0)", "eval_time": "2m30s"} | expected]
        case = {"interval": "15s", "input_series": series, "promql_expr_test": tests}
        file = tmp_path / "tests.json"
        rules = {"rule_files": [str(RULES)], "evaluation_interval": "15s"}
        file.write_text(json.dumps(rules | {"tests": [case]}))
        result = subprocess.run(
            ["promtool", "test", "rules", file], capture_output=True, check=False
        )
        assert result.returncode == 0, result.stdout + result.stderr

    return check


def test_the_alert_fires_on_the_counters_of_a_real_cut(alerts_on):
    with running(network("triangle", [policy("both")]), KIND, controller=False) as fabric:
        fabric.start_controller("--metrics", WEB)

        def send(paths):
            before = scrape()
            with flowing(fabric, [flow(fabric, "s1", "s2", 7000)]) as traffic:
                time.sleep(1)
            sent = traffic.reports[0]["sent"]

            def rise(prefix):
                counts = scrape().items()
                return sum(n - before.get(name, 0) for name, n in counts if name.startswith(prefix))

            counted = (sent, paths * sent)
            wait_for(
                lambda: (rise("copies_sent"), rise("copies_received")) == counted, "the counts"
            )
            return before, scrape()

        alerts_on(*send(paths=2), count=0)
        fabric.wire("s1", "s3").cut()
        wait_for(lambda: paths_in_use() == [[0]] and status()["converged"], "one path")
        alerts_on(*send(paths=1), count=1)
