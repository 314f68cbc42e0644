"""The lab's own command: its prompt, and that it leaves nothing behind."""

import signal
import subprocess
import time
from pathlib import Path

import pytest
from conftest import KIND

from lab.programs import ROOT, wait_for

RUN = [ROOT / "bmv2-tests/run", "--switch", KIND]


def processes():
    """The live ones. This test's own sandbox shows it no others."""
    found = set()
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            if stat.read_text().rsplit(") ", 1)[1][0] != "Z":
                found.add(stat.parent.name)
        except OSError:
            continue
    return found


def test_link_down_at_the_prompt_freezes_no_switch():
    commands = "link s1 s2 down\nlink h3 s3 down\nlink h3 s3 up\nsh sleep 1\npingall\nexit\n"
    result = subprocess.run(
        [*RUN, "--cli", "triangle"], input=commands, capture_output=True, text=True, timeout=120
    )
    assert "0% dropped (6/6 received)" in result.stderr, result.stdout + result.stderr
    assert result.returncode == 0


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
