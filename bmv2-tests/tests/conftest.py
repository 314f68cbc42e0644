import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from selenium import webdriver
from twinpath_lab.programs import SLOWDOWN, describe_switch, twinpath, twinpath_json

from lab import bench as benches
from lab.runtime import Client
from lab.tofino import harness

KIND = os.environ["LAB_SWITCH"]
MODEL = pytest.param(benches.MODEL, marks=pytest.mark.model)
ONLY_SOFTWARE = pytest.mark.parametrize("kind", [KIND])
ONLY_MODEL = pytest.mark.parametrize("kind", [MODEL])

# The seconds in which a cut is repaired, even if load has widened the port's limit to the utmost.
DETECTION = 0.35


def pytest_terminal_summary(terminalreporter):
    terminalreporter.write_line(f"switch: {describe_switch(KIND)}")
    terminalreporter.write_line(f"Tofino's model: {shutil.which(harness.HARNESS) or 'not on PATH'}")
    if SLOWDOWN != 1:
        terminalreporter.write_line(f"load: 1/{SLOWDOWN} of the usual")


def pytest_runtest_setup(item):
    if item.get_closest_marker("model") and not harness.is_installed():
        pytest.skip(f"{harness.HARNESS} is not on PATH")


@pytest.fixture(params=[KIND, MODEL] if harness.is_installed() else [KIND])
def kind(request):
    """The packet tests run on the lab's switch, and on Tofino's model where there is one."""
    return request.param


@pytest.fixture
def bench(kind):
    with benches.bench(kind) as switch:
        switch.program(benches.entities())
        yield switch


def network(name, policies=(), **routing):
    loaded = twinpath_json("convert", name, "--format", "json")
    loaded["routing"] |= routing
    loaded["policies"] = list(policies)
    return loaded


def policy(use, paths="tags", **match):
    return {"match": match, "use": use, "paths": paths}


def flow(fabric, source, destination, port, rate=200, size=200, use="both", request=False):
    ends = {"from": fabric.host_on(source), "to": fabric.host_on(destination)}
    fixed = {"name": f"{source} to {destination}", "streams": [ends], "packets": None}
    return fixed | {"port": port, "rate": rate, "size": size, "use": use, "request": request}


def assert_lossless(traffic):
    for report in traffic.reports:
        assert report["sent"] > 0
        assert (report["lost"], report["duplicates"]) == (0, 0), json.dumps(report)


def start_ping(fabric, source, destination, *flags, ipv6=False):
    host, target = fabric.hosts[fabric.host_on(source)], fabric.host_on(destination)
    command = ["ping", "-n", *map(str, flags), fabric.address(target, ipv6)]
    return host.popen(command, stdout=subprocess.PIPE, text=True)


def ping_counts(process):
    """Sent, received and duplicates."""
    text = process.communicate(timeout=60)[0]
    found = re.search(r"(\d+) packets transmitted, (\d+) received(?:, \+(\d+) duplicates)?", text)
    return tuple(int(count or 0) for count in found.groups())


def client_of(fabric, name):
    spec = fabric.network["switches"][name]
    return Client(spec["address"], spec["device_id"])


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


@pytest.fixture
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ["--headless", "--disable-background-networking", "--window-size=1300,2000"]:
        options.add_argument(flag)
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.proxy = webdriver.Proxy({"proxyType": "direct"})
    service = webdriver.ChromeService(shutil.which("chromedriver"))
    with webdriver.Chrome(options, service) as driver:
        yield driver


@pytest.fixture(params=["triangle", "germany50", "200"])
def drawn_network(request, tmp_path):
    """A small, a middling and a large network, and how many of its switches a map must name."""
    if request.param != "200":
        return request.param, {"triangle": 3, "germany50": 45}[request.param]
    assert twinpath("generate", "random", 200, "-o", tmp_path / "200.yaml").returncode == 0
    return tmp_path / "200.yaml", 100
