"""Other people's schemes, tables and experiments, as in docs/own-scheme.md and docs/own-p4.md."""

import csv
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import finsy
import pytest
from conftest import KIND
from mininet.node import Host
from twinpath_lab import Lab, LabError, Wire, own_p4, scenario
from twinpath_lab.programs import binary, twinpath, twinpath_json, wait_for

from lab import ROOT
from lab.runtime import Client, entry

PAGES = "".join((ROOT / f"docs/own-{name}.md").read_text() for name in ("scheme", "p4"))
BLOCKS = dict(re.findall(r"```\w+\n# (.*?)\n(.*?)```", PAGES, re.S))
ACL = {"p4": ROOT / "p4/compiled/acl.json", "p4info": ROOT / "p4/compiled/acl.p4info.txtpb"}
DENY = {"table": "acl", "match": {"dst_port": [5000, 5010]}, "priority": 1, "action_name": "deny"}


@pytest.fixture
def run(tmp_path):
    """Runs a shell command as a reader would, with the lab's kind of switch."""
    (tmp_path / "twinpath").symlink_to(binary())
    folders = [
        f
        for f in os.get_exec_path()
        if KIND == "bmv2" or not shutil.which("simple_switch_grpc", path=f)
    ]
    path = os.pathsep.join([str(tmp_path), str(Path(sys.executable).parent), *folders])

    def shell(command, **options):
        options |= {"cwd": tmp_path, "env": os.environ | {"PATH": path}, "text": True}
        return subprocess.run(["sh", "-ec", command], capture_output=True, check=False, **options)

    return shell


def received(lab, port):
    with lab.flow("s1", "s2", port=port) as flow:
        time.sleep(0.2)
    return flow.received


def test_the_example_scheme_goes_from_verify_to_two_cuts(run, tmp_path):
    shutil.copy(ROOT / "docs/arborescences.py", tmp_path)
    (tmp_path / "on_bmv2.py").write_text(BLOCKS["on_bmv2.py"])
    result = run(BLOCKS["offline"] + "python3 on_bmv2.py")
    assert result.returncode == 0, result.stderr
    assert re.search(r"one link +6 +72 +0 +0 +0 ", result.stdout) and " trees " in result.stdout
    cut = re.findall(r"\['s1', '(s\d)'.* was cut", result.stdout)
    last = re.search(r"now \['s1', '(s\d)'", result.stdout)[1]
    assert sorted([*cut, last]) == ["s2", "s3", "s4"]


def test_a_function_is_asked_after_each_cut_and_its_last_good_plan_stays(twinpath_lab):
    trees, asked = runpy.run_path(ROOT / "docs/arborescences.py")["arborescences"], []

    def scheme(network):
        asked.append(network["down"])
        if len(network["down"]) > 1:
            raise ValueError("one failure is enough")
        return trees(network)

    lab = twinpath_lab(twinpath_json("generate", "mesh", 4, "--format", "json"), scheme=scheme)
    with lab.inside():
        said = twinpath("verify", lab.fabric.file, "--live").stdout
    assert "are not those of spdp" in said and "spdp keeps" not in said
    for far, down in [("s2", [0]), ("s3", [0, 1])]:
        lab.cut("s1", far)
        lab.wait_for_convergence()
        assert asked[-1] == down
        with lab.flow("s1", "s2") as flow:
            time.sleep(0.2)
        assert flow.lost == 0
    assert re.search("one failure is enough.*scheme_failed", lab.log())


def test_the_access_list_of_the_page_blocks_a_flow(run, tmp_path):
    shutil.copy(ROOT / "p4/examples/acl.p4", tmp_path)
    script = BLOCKS["acl.py"]
    if KIND != "bmv2" or not shutil.which(own_p4.COMPILER):
        script = script.replace('p4="acl.p4"', ", ".join(f'{k}="{v}"' for k, v in ACL.items()))
    (tmp_path / "acl.py").write_text(script)
    result = run("python3 acl.py")
    assert result.returncode == 0, result.stderr


def test_entries_are_desired_state(twinpath_lab):
    lab = twinpath_lab("triangle", **ACL, entries={"s1": [DENY]})
    with lab.flow("s1", "s2", port=5000, rate=1000) as flow:
        lab.stop("s1")
        lab.start("s1")
        lab.wait_for_convergence()
    assert flow.received == 0 and received(lab, 5011) > 0
    assert lab.status()["switches"][0]["drops"]["denied"] > 0

    for wrong, complaint in [
        ({"table": "route.rule"}, "one of twinpath's own tables"),
        ({"match": {"dst_port": [9, 70000]}}, r"table_entries\[0\].match.dst_port\[1\]: 70000"),
        ({"action_name": "dney"}, "deny"),
    ]:
        with pytest.raises(LabError, match=complaint):
            lab.set_entries("s1", [DENY | wrong])
    assert received(lab, 5010) == 0

    host = {"match": {"src": ["10.0.1.1", "255.255.255.255"], "dst_port": [5010, 5010]}}
    closed = {"table": "acl", "default_action": True, "action_name": "deny"}
    lab.set_entries("s1", [DENY | host | {"action_name": "permit"}, closed])
    assert received(lab, 5010) > 0 == received(lab, 5011)
    [held] = lab.counters("s1")["table_entries"]
    assert held["match"] == {"src": [0x0A000101, 0xFFFFFFFF], "dst_port": [5010, 5010]}

    # Another client outbids the controller for a moment, and opens the list.
    with lab.inside():
        client = Client("127.0.0.1:9561", 1, finsy.P4Schema(ACL["p4info"]))
        client.become_primary(high=1 << 62)
        client.insert([entry("acl", {"dst_port": "1...9999"}, "permit", 9)])
        client.close()
    wait_for(lambda: len(lab.counters("s1")["table_entries"]) == 1, "the entry to be removed")


def test_an_experiment_has_a_row_for_each_run_and_failure(tmp_path):
    file = tmp_path / "cuts.yaml"
    file.write_text(
        "network: triangle\nduration: 1500ms\nflows: [{ name: f, from: s1, to: s2, rate: 500 }]\n"
        "events: [{ at: 300ms, cut: [s1, s2] }, { at: 1s, cut: [s1, s3] }]\n"
    )
    report = scenario.run(file, KIND, "--scheme", "spdp,lfa")
    (tmp_path / "runs.json").write_text(json.dumps(report))
    twinpath("report", tmp_path / "runs.json", "-o", tmp_path / "runs.csv")
    with (tmp_path / "runs.csv").open() as text:
        rows = list(csv.DictReader(text))
    failures = ["cut s1 - s2", "cut s1 - s3"]
    expected = [(scheme, failure) for scheme in ("spdp", "lfa") for failure in failures]
    assert [(row["scheme"], row["failure"]) for row in rows] == expected
    assert all(int(row["lost"]) > 0 and float(row["gap_ms"]) > 2 for row in rows)


def test_the_page_reaches_a_browser_outside_the_lab():
    with Lab("triangle", switch=KIND, web=True, scheme="dmrt") as lab:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"{lab.url}/state/0/1") as page:
            assert json.load(page)["scheme"] == "dmrt"


def test_a_failing_test_tells_its_story_and_can_stay_open(run, tmp_path):
    (tmp_path / "test_it.py").write_text(
        "def test_it(twinpath_lab):\n"
        "    lab = twinpath_lab('triangle')\n"
        "    lab.cut('s1', 's2')\n"
        "    lab.wait_for_convergence()\n"
        "    assert False\n"
    )
    command = "python3 -m pytest -p twinpath_lab.pytest_plugin --twinpath-prompt test_it.py"
    result = run(command, input="sh touch was-open\nexit\n")
    assert result.returncode == 1 and (tmp_path / "was-open").exists(), (
        result.stdout + result.stderr
    )
    for part in (r"\d s  cut\('s1', 's2'\)", "new routes are live", "round trip"):
        assert re.search(part, result.stdout), result.stdout


def test_a_name_too_long_for_an_interface_is_refused():
    nodes = [Host("a-very-long-name"), Host("b")]
    try:
        with pytest.raises(LabError, match="'a-very-long-name-eth0' is too long"):
            Wire(*nodes)
    finally:
        for node in nodes:
            node.terminate()
