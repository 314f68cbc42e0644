"""twinpath_lab, as its users meet it."""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest
from conftest import KIND, processes
from twinpath_lab import Lab, LabError
from twinpath_lab.programs import wait_for

from lab import ROOT

# The fastest way from s to t has the most hops.
DELAYS = {
    ("s", "t"): 40,
    ("s", "a"): 15,
    ("a", "t"): 15,
    ("s", "b"): 3,
    ("b", "c"): 3,
    ("c", "t"): 3,
}
SLOW = {"links": [{"a": a, "b": b, "delay": f"{ms}ms"} for (a, b), ms in DELAYS.items()]}


@pytest.mark.parametrize(
    "example", sorted((ROOT / "lab/mininet/examples").glob("*.py")), ids=lambda p: p.stem
)
def test_an_example_passes(example, tmp_path):
    # Without BMv2 on PATH, the examples take the embedded switch.
    hidden = tmp_path / "bin"
    hidden.mkdir()
    for folder in reversed(os.get_exec_path()):
        for program in Path(folder).glob("*"):
            if KIND == "bmv2" or program.name != "simple_switch_grpc":
                (hidden / program.name).unlink(missing_ok=True)
                (hidden / program.name).symlink_to(program)
    environment = os.environ | {"PATH": str(hidden)}
    subprocess.run(
        [sys.executable, example], cwd=tmp_path, env=environment, check=True, timeout=180
    )


def test_ping_and_discovery_measure_the_links_delays(twinpath_lab):
    lab = twinpath_lab(SLOW)
    for target, delay in [("t", 40), ("a", 15)]:
        said = lab.host("s").cmd(f"ping -c 10 -i 0.1 {lab.address(target)}")
        fastest = float(re.search(r"= ([\d.]+)/", said)[1])
        assert 2 * delay <= fastest < 2 * delay + 15, said
    found = lab.twinpath("discover", lab.fabric.file, "--live")["paths"]
    ranked = [path["links"] for path in found if (path["from"], path["to"]) == ("s", "t")]
    assert ranked == [[3, 4, 5], [1, 2], [0]]


def test_a_link_keeps_to_its_bandwidth_and_its_loss(twinpath_lab):
    lab = twinpath_lab({"links": [{"a": "s1", "b": "s2", "bandwidth": "1Mbit"}]})
    with lab.flow("s1", "s2", rate=250, size=1000) as flow:
        time.sleep(3)
    arrivals = [at + delay for at, delay in flow.packets if delay]
    assert flow.lost > 0 and 8000 * flow.received / (max(arrivals) - min(arrivals)) < 1e6
    lab.degrade("s1", "s2", loss=0.2)
    with lab.flow("s1", "s2", rate=200, size=100) as flow:
        time.sleep(3)
    assert 0.08 < flow.lost / flow.sent < 0.35


def test_each_event_is_followed_to_convergence(twinpath_lab, tmp_path):
    lab = twinpath_lab("triangle")
    direct, around = ["s1", "s2"], ["s1", "s3", "s2"]
    for event, arguments, path in [
        (lab.cut_one_way, ("s2", "s1"), around),
        (lab.restore, ("s1", "s2"), direct),
        (lab.stop_agent, ("s1",), direct),
        (lab.unplug, ("s1", "s3"), direct),
        (lab.start_agent, ("s1",), direct),
        (lab.restore, ("s3", "s1"), direct),
        (lab.stop, ("s3",), direct),
        (lab.start, ("s3",), direct),
        (lab.disconnect, ("s3",), direct),
        (lab.reconnect, ("s3",), direct),
    ]:
        event(*arguments)
        lab.wait_for_convergence()
        assert lab.paths("s1", "s2")["default"] == path, (event, arguments)
    lab.controller("stop")
    lab.controller("start")
    lab.wait_for_convergence()
    with lab.capture("h2", file=tmp_path / "h2.pcap"):
        assert " 0% packet loss" in lab.host("h1").cmd(f"ping -c 1 {lab.address('h2')}")
    read = subprocess.check_output(["tshark", "-r", tmp_path / "h2.pcap"], text=True)
    assert "Echo (ping) request" in read and "Echo (ping) reply" in read
    with pytest.raises(LabError, match="there is no switch 's11': did you mean 's1'"):
        lab.cut("s11", "s2")


def test_a_flows_wrong_options_are_named(twinpath_lab):
    lab = twinpath_lab("triangle")
    for options, words in [({"paths": "discovered"}, "needs `use`"), ({"use": "bth"}, "^[^/]*bth")]:
        with pytest.raises(LabError, match=words), lab.flow("s1", "s2", **options):
            pass


def test_a_flows_policy_ends_with_it(twinpath_lab):
    lab = twinpath_lab("triangle")
    for use in ("both", None):
        with lab.capture("s1", "s3") as frames, lab.flow("s1", "s2", use=use, port=7000) as flow:
            time.sleep(0.3)
        assert flow.lost == 0 and bool(frames) == (use == "both")
    with lab.flow("s1", "s2", use="both", port=7000):
        lab.controller("freeze")
    lab.controller("start")
    assert lab.network["policies"] == []


def test_two_labs_run_at_once(twinpath_lab):
    first, second = twinpath_lab("triangle"), twinpath_lab("triangle")
    first.cut("s1", "s2")
    first.wait_for_convergence()
    assert [lab.status()["links"][0]["state"] for lab in (first, second)] == ["down", "up"]


SCRIPT = """
import sys, time
from twinpath_lab import Lab
links = [{"a": "s1", "b": "s2", "delay": "1ms"}]
with Lab({"links": links}, switch=sys.argv[1]) as lab:
    lab.host("h1").cmd("setsid nohup sleep 1000 >/dev/null 2>&1 &")
    print("running", flush=True)
    if sys.argv[2] == "None":
        raise RuntimeError
    lab.host("h2").cmd("sleep 1000")
"""


@pytest.mark.parametrize("how", [None, signal.SIGINT, signal.SIGKILL])
def test_a_script_that_is_cut_short_leaves_nothing_behind(how):
    def traces():
        return {*Path("/sys/class/net").iterdir(), *Path(tempfile.gettempdir()).iterdir()}

    before, left = processes(), traces()
    with subprocess.Popen(
        [sys.executable, "-c", SCRIPT, KIND, str(how)], stdout=subprocess.PIPE
    ) as script:
        assert script.stdout.readline() == b"running\n"
        if how:
            time.sleep(0.3)
            script.send_signal(how)
        assert script.wait(timeout=30) != 0
    # A network namespace lasts only as long as its processes.
    wait_for(lambda: processes() <= before and traces() <= left, "the lab to be gone")


def test_each_lack_is_told_in_one_sentence(monkeypatch, tmp_path):
    def refusal(**options):
        with pytest.raises(LabError) as caught, Lab("triangle", **options):
            pass
        assert "\n" not in str(caught.value)
        return str(caught.value)

    broken = tmp_path / "simple_switch_grpc"
    broken.write_text("#!/bin/sh\necho libpi.so.0 is missing; exit 127")
    broken.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    assert "has ended (libpi.so.0 is missing)" in refusal(switch="bmv2")
    monkeypatch.setenv("TWINPATH", str(tmp_path / "nothing"))
    assert "set it to the binary" in refusal()
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "apt install ethtool" in refusal()
    monkeypatch.setitem(sys.modules, "mininet.net", None)
    assert "apt install mininet" in refusal()
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    assert "sudo" in refusal()
