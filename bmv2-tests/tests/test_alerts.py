"""The alert rules under promtool, and the metrics that they read from a running controller."""

import json
import re
import subprocess
import time

import pytest
from conftest import KIND, flow, network, policy
from test_etcd import get
from twinpath_lab.fabric import running
from twinpath_lab.programs import is_listening, wait_for
from twinpath_lab.traffic import flowing

from lab import ROOT

RULES = ROOT / "docs/alerts.yaml"
ALERTS = re.findall(r"- alert: (\w+)", RULES.read_text())
WEB = "127.0.0.1:9100"

PAIR = 'from="s1",to="s2"'
LINK = 'link="0",a="s1",b="s2"'
# Over 80 minutes. A standby knows of no switch or link, which must raise nothing.
HEALTHY = {
    'leader{instance="standby"}': "0x80",
    'switch_online{instance="standby",switch="s1"}': "0x80",
    f'link_up{{instance="standby",{LINK}}}': "0x80",
    "leader{}": "1x80",
    'etcd_member_up{member="m"}': "1x80",
    'switch_online{switch="s1"}': "1x80",
    'agent_up{switch="s1"}': "1x80",
    f"link_up{{{LINK}}}": "1x80",
    'link_up{link="1"}': "0x80",
    'link_drained{link="1"}': "1x80",
    f"link_failures_total{{{LINK}}}": "0x75 1x4",
    f"link_lossy{{{LINK}}}": "0x80",
    f'link_frames_sent_total{{{LINK},from="s1"}}': "0+6000x80",
    f'link_frames_received_total{{{LINK},from="s1"}}': "0+5990x80",
    "unprotected_seconds{}": "0x77 0+60x2",
    f"copies_sent_total{{{PAIR}}}": "0+100x80",
    f'copies_received_total{{{PAIR},path="s1 - s2"}}': "0+100x80",
    f'copies_received_total{{{PAIR},path="s1 - s3, s3 - s2"}}': "0+99x80",
    'reconvergence_seconds_bucket{le="1.024"}': "0+1x80",
    'reconvergence_seconds_bucket{le="8.192"}': "0+1x80",
    'reconvergence_seconds_bucket{le="+Inf"}': "0+1x80",
    'write_seconds_bucket{le="0.512"}': "0+9x80",
    'write_seconds_bucket{le="2.048"}': "0+9x80",
    'write_seconds_bucket{le="+Inf"}': "0+9x80",
    'table_entries{switch="s1",table="t"}': "80x80",
    'table_size{switch="s1",table="t"}': "100x80",
    'refused_updates_total{switch="s1"}': "3x80",
    'stream_errors_total{switch="s1"}': "0x80",
    'cut_punts_total{switch="s1"}': "0x80",
    'failed_counter_reads_total{switch="s1"}': "0x77 1x2",
    'certificate_expiry_seconds{file="f"}': "1300000x80",
}
# An alert, and the one series whose change must raise that alert alone.
FAULTS = [
    ("NoLeader", "leader{}", "1x70 0x9"),
    ("EtcdMemberDown", 'etcd_member_up{member="m"}', "1x70 0x9"),
    ("SwitchOffline", 'switch_online{switch="s1"}', "1x70 0x9"),
    ("AgentSilent", 'agent_up{switch="s1"}', "1x70 0x9"),
    ("LinkDown", f"link_up{{{LINK}}}", "1x70 0x9"),
    ("LinkFlapping", f"link_failures_total{{{LINK}}}", "0x70 1+1x9"),
    ("LinkLossy", f"link_lossy{{{LINK}}}", "0x70 1x9"),
    ("LinkLosesTraffic", f'link_frames_received_total{{{LINK},from="s1"}}', "0+5000x80"),
    ("PairsUnprotected", "unprotected_seconds{}", "0x70 0+60x9"),
    ("CopiesMissing", f'copies_received_total{{{PAIR},path="s1 - s2"}}', "0+100x70 7000x9"),
    ("SlowReconvergence", 'reconvergence_seconds_bucket{le="1.024"}', "0x80"),
    ("SlowWrites", 'write_seconds_bucket{le="0.512"}', "0x80"),
    ("TableNearlyFull", 'table_entries{switch="s1",table="t"}', "81x80"),
    ("UpdatesRefused", 'refused_updates_total{switch="s1"}', "3x77 4x2"),
    ("PacketsLostAtCpuPort", 'stream_errors_total{switch="s1"}', "0x77 1x2"),
    ("PacketsLostAtCpuPort", 'cut_punts_total{switch="s1"}', "0x77 1x2"),
    ("CertificateExpiring", 'certificate_expiry_seconds{file="f"}', "1200000x80"),
    ("CountersUnreadable", 'failed_counter_reads_total{switch="s1"}', "0+1x80"),
]


def case(series, alert):
    firing = [{"labels": f'{{alertname="Twinpath{alert}"}}', "value": 1}] if alert else []
    check = {"expr": 'count by (alertname) (ALERTS{alertstate="firing"})', "eval_time": "80m"}
    inputs = [{"series": f"twinpath_{name}", "values": values} for name, values in series.items()]
    tests = [check | {"exp_samples": firing}]
    return {"interval": "1m", "input_series": inputs, "promql_expr_test": tests}


def test_each_alert_fires_for_its_fault_alone(tmp_path):
    assert {f"Twinpath{alert}" for alert, _, _ in FAULTS} == set(ALERTS)
    cases = [case(HEALTHY | {name: values}, alert) for alert, name, values in FAULTS]
    gone = {name: "1x70 stale" for name in HEALTHY if name.startswith("leader")}
    cases += [case(HEALTHY, None), case(gone, "NoLeader")]
    file = tmp_path / "tests.json"
    file.write_text(json.dumps({"rule_files": [str(RULES)], "tests": cases}))
    for command in (["check", "rules", "--lint-fatal", RULES], ["test", "rules", file]):
        result = subprocess.run(["promtool", *command], capture_output=True, text=True, check=False)
        assert result.returncode == 0, result.stdout + result.stderr


def test_each_alert_says_what_to_do():
    assert re.findall(r"alert: (\w+)\n(?: {8}.*\n)*? +description: .", RULES.read_text()) == ALERTS


def scrape():
    lines = get(WEB, "/metrics")[1].splitlines()
    samples = (line.rsplit(" ", 1) for line in lines if not line.startswith("#"))
    return {name.removeprefix("twinpath_"): float(value) for name, value in samples}


def test_the_metrics_answer_an_operators_questions():
    with running(network("triangle", [policy("both")]), KIND, controller=False) as fabric:
        fabric.switches["s3"].stop()
        fabric.start_controller("--metrics", WEB, wait=False)
        wait_for(lambda: is_listening(WEB), "the metrics")
        assert [get(WEB, path)[0] for path in ("/healthz", "/readyz")] == [200, 503]
        fabric.switches["s3"].start()
        fabric.start_controller()
        assert get(WEB, "/readyz") == (200, "leading\n")

        def send(size):
            """The packets sent, the copies eliminated, and what the spare path's last link lost."""
            before = scrape()
            with flowing(fabric, [flow(fabric, "s1", "s2", 7000, size=size)]) as traffic:
                time.sleep(1)
            assert traffic.reports[0]["lost"] == 0
            rise = {name: value - before.get(name, 0) for name, value in scrape().items()}
            sent, received = (
                rise[f'link_frames_{what}_total{{link="2",a="s3",b="s2",from="s3"}}']
                for what in ("sent", "received")
            )
            copies = rise['drops_total{switch="s2",reason="duplicate"}']
            a, b = (rise[f'copies_eliminated_total{{from="s1",to="s2",path="{p}"}}'] for p in "ab")
            assert a + b == copies and a <= b
            return traffic.reports[0]["sent"], copies, sent - received

        # The two ends are not read at one instant, and probes pass meanwhile.
        packets, copies, lost = send(1000)
        assert copies == packets and abs(lost) < packets / 2
        fabric.wire("s3", "s2").set_mtu(500)
        packets, copies, lost = send(1000)
        assert copies == 0 and lost > packets / 2

        before = scrape()
        assert before['link_up{link="2",a="s3",b="s2"}'] == 1
        table = '{switch="s1",table="route.rule"}'
        assert 0 < before[f"table_entries{table}"] < before[f"table_size{table}"] == 32768
        assert before["write_seconds_count"] > 0 == before["unprotected_seconds"]
        fabric.wire("s1", "s2").cut()
        fabric.controller.wait_for_log("s1 - s2 is down")
        time.sleep(2)
        after = scrape()
        assert after["unprotected_seconds"] > 1
        pair_seconds = "unprotected_pair_seconds_total"
        assert after[pair_seconds] - before[pair_seconds] >= 6 * after["unprotected_seconds"] - 0.01
        logged = re.findall(r"new routes are live.*elapsed_ms=([\d.]+)", fabric.controller.log())
        assert after["reconvergence_seconds_count"] == len(logged) > 0
        assert 1000 * after["reconvergence_seconds_sum"] == pytest.approx(
            sum(map(float, logged)), abs=0.1
        )

        # The tests of etcd and of certificates see their metrics.
        served = {name.split("{")[0] for name in after} | {
            "etcd_member_up",
            "certificate_expiry_seconds",
        }
        assert set(re.findall(r"twinpath_(\w+)", RULES.read_text())) <= served
