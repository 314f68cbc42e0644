import json
import os
import re
import subprocess

import pytest

from lab import bench as benches
from lab.programs import SLOWDOWN, describe_switch, twinpath_json
from lab.runtime import Client

KIND = os.environ["LAB_SWITCH"]

# The seconds in which a cut is repaired, even if load has widened the port's limit to the utmost.
DETECTION = 0.35


def pytest_terminal_summary(terminalreporter):
    terminalreporter.write_line(f"switch: {describe_switch(KIND)}")
    if SLOWDOWN != 1:
        terminalreporter.write_line(f"load: 1/{SLOWDOWN} of the usual")


@pytest.fixture
def bench():
    with benches.bench(KIND) as switch:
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
