"""The lab's own command: its prompt, and that it leaves nothing behind."""

import os
import re
import signal
import subprocess
import time
from pathlib import Path

import pytest
from conftest import KIND, processes
from twinpath_lab.programs import wait_for

from lab import ROOT

RUN = [ROOT / "bmv2-tests/run", "--switch", KIND]


def test_link_down_at_the_prompt_freezes_no_switch():
    commands = "link s1 s2 down\nlink h3 s3 down\nlink h3 s3 up\nsh sleep 1\npingall\nexit\n"
    result = subprocess.run(
        [*RUN, "--cli", "triangle"], input=commands, capture_output=True, text=True, timeout=120
    )
    assert "0% dropped (6/6 received)" in result.stderr, result.stdout + result.stderr
    assert result.returncode == 0


def test_mininets_own_commands_work_and_kill_nothing_by_name(tmp_path):
    for killer in ("killall", "pkill"):
        (tmp_path / killer).write_text(f"#!/bin/sh\ntouch {tmp_path}/used")
        (tmp_path / killer).chmod(0o755)
    commands = ["net", "links", "nodes", "intfs", "ports", "dump", "pingpair", "wait", "iperf"]
    commands += ["dpctl show", "iperfudp 1M h1 h2", "switch s3 stop", "switch s3 start", "exit\n"]
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    options = {"capture_output": True, "text": True, "timeout": 120, "env": environment}
    result = subprocess.run([*RUN, "--cli", "triangle"], input="\n".join(commands), **options)
    assert result.returncode == 0 and "Traceback" not in result.stderr, result.stderr
    rates = re.findall(r"([\d.e+]+) Mbits/sec", result.stderr)
    assert len(rates) == 4 and all(float(rate) > 0 for rate in rates), result.stderr
    assert not (tmp_path / "used").exists()


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_run_leaves_nothing_behind(how):
    before, interfaces = processes(), set(Path("/sys/class/net").iterdir())
    lab = subprocess.Popen([*RUN, "--scenario", "fifty-failures"])
    wait_for(lambda: len(processes() - before) > 30, "the lab to start")
    time.sleep(0.5)
    lab.send_signal(how)
    assert lab.wait(timeout=30) != 0
    wait_for(lambda: processes() <= before, "the lab's processes to end")
    assert set(Path("/sys/class/net").iterdir()) <= interfaces


def test_a_bad_network_file_is_refused_before_anything_starts(tmp_path):
    file = tmp_path / "bad.yaml"
    file.write_text("links:\n  - { a: s1, b: s2, cost: 0 }\n")
    result = subprocess.run([*RUN, "--cli", file], capture_output=True, text=True)
    assert (result.returncode, "bad.yaml:2: cost must be above zero" in result.stderr) == (2, True)
