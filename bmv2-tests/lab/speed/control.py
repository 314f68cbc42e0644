"""The controller on embedded switches, timed by its own log."""

import contextlib
import http.client
import json
import math
import os
import re
import resource
import statistics
import time
from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from twinpath_lab.programs import Json, LabError, Process, start_controller

from .. import ROOT
from .timing import Run, random_network, scratch, timed

LIVE = "new routes are live"
FIRST = "the most exposed destinations move to new routes"
METRICS = "127.0.0.1:9551"


def saved(scenario: Json) -> Path:
    path = scratch("scenario.json")
    path.write_text(json.dumps(scenario))
    return path


def lab(scenario: Json, *flags: str) -> Run:
    return timed("lab", saved(scenario), "--format", "json", *flags)


def answers(log: list[Json], expected: int) -> list[Json]:
    """The first change after each cut.

    A second may follow when the failure is confirmed, and the link's return brings one more.
    """
    found, awaited = [], "cut"
    for line in log:
        if line.get("alarm") == "link_up":
            awaited = "return"
        elif line["message"] == LIVE and awaited == "cut":
            found.append(line)
            awaited = "nothing"
        elif line["message"] == LIVE and awaited == "return":
            awaited = "cut"
    if len(found) != expected:
        alarms = [line["message"] for line in log if line["level"] != "INFO"]
        raise LabError(f"{len(found)} cuts answered, not {expected}; alarms: {alarms[:20]}")
    return found


def seconds(line: Json) -> float:
    return datetime.fromisoformat(line["timestamp"]).timestamp()


def cuts(links: list[Json], period: int, start: int = 1) -> list[Json]:
    """Each link is cut for half a period, in turn."""
    return [
        {"at": f"{start + period * (turn + offset)}s", kind: [link["a"], link["b"]]}
        for turn, link in enumerate(links)
        for kind, offset in (("cut", 0), ("restore", 0.5))
    ]


def reconvergence() -> Iterator[str]:
    links = json.loads(timed("convert", "germany50", "--format", "json").output)["links"][::9]
    run = lab(
        {"network": "germany50", "duration": f"{1 + 3 * len(links)}s", "events": cuts(links, 3)}
    )
    failures = answers(run.log, len(links))
    times, updates = ([line[key] for line in failures] for key in ("elapsed_ms", "updates"))
    yield (
        f"germany50, {len(links)} cuts: live after a median of {statistics.median(times):.0f} ms, "
        f"at most {max(times):.0f} ms; {min(updates)} to {max(updates)} updates"
    )


def updates() -> Iterator[str]:
    network = random_network(100)
    links = json.loads(network.read_text())["links"][::10]
    scenario = {"network": str(network), "duration": f"{1 + 8 * len(links)}s"}
    run = lab(scenario | {"events": cuts(links, 8)}, "--virtual-time")
    counts = [line["updates"] / (100 * 99) for line in answers(run.log, len(links))]
    yield (
        f"{network.stem}, {len(links)} cuts: a median of {statistics.median(counts):.2f} updates "
        f"for each pair of switches before new routes are live, at most {max(counts):.2f}"
    )


def steps() -> Counter[float]:
    """How many of the control loop's steps so far have taken at most each time."""
    with contextlib.closing(http.client.HTTPConnection(METRICS, timeout=30)) as connection:
        connection.request("GET", "/metrics")
        text = connection.getresponse().read().decode()
    buckets = re.findall(r'twinpath_loop_step_seconds_bucket\{le="(.*)"\} (\d+)', text)
    return Counter({float(bound): int(count) for bound, count in buckets})


def longest_step(controller: Process, returns: int) -> float:
    """A bound on the loop's steps from now until links have come back this often in all."""
    before = steps()
    controller.wait_for(lambda: controller.log().count("link_up") >= returns, "the cuts", 240)
    during = steps() - before
    return min(bound for bound, count in during.items() if count == during[math.inf])


def thousand_switches() -> Iterator[str]:
    # Each switch takes four sockets.
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    network = random_network(1000)
    all_links = json.loads(network.read_text())["links"]
    links, absent, later = all_links[::400], all_links[200]["a"], 24 + 24 * 5
    # The lab begins once the routes are in, which is a little before the controller is ready.
    events = [*cuts(links, 24, start=24), {"at": f"{later}s", "disconnect": absent}]
    events += cuts(links, 24, start=later + 36)
    scenario = {"network": str(network), "routing": {"probe_interval": "1s"}, "events": events}
    file = scratch("thousand.json")
    path = saved(scenario | {"duration": f"{2 * later + 24}s"})
    started = [Process(os.environ["TWINPATH"], "lab", path, "--outside-controller", file)]
    try:
        started[0].wait_for_log("waiting for")
        controller = start_controller(file, "--log-format", "json", "--metrics", METRICS)
        started.append(controller)
        controller.wait_for(lambda: "ready\n" in controller.log(), "the controller", 120)
        longest = [longest_step(controller, len(links))]
        status = Path(f"/proc/{controller.child.pid}/status").read_text()
        text = controller.log()
        controller.wait_for(
            lambda: LIVE in controller.log().removeprefix(text).partition("switch_offline")[2],
            "routes around the disconnected switch",
        )
        # The old routes are replaced after that, which is no part of a cut.
        time.sleep(15)
        longest.append(longest_step(controller, 2 * len(links)))
    finally:
        for process in reversed(started):
            process.kill()
    log = [json.loads(line) for line in text.splitlines() if line != "ready"]
    ready = next(line for line in log if "every switch is programmed" in line["message"])
    yield f"1 s probes: {ready['message']}, in {ready['elapsed_ms'] / 1e3:.1f} s"
    for change in answers(log, len(links)):
        took = change["elapsed_ms"] / 1e3
        ahead = [seconds(change) - seconds(line) for line in log if line["message"] == FIRST]
        first = took - max((lead for lead in ahead if 0 < lead < took), default=0)
        yield (
            f"a cut: live after {took:.2f} s, {change['updates']} updates; "
            f"the most exposed destinations after {first:.2f} s"
        )
    for case, seconds_taken in zip(["all connected", "one disconnected"], longest, strict=True):
        yield f"{case}: no step of the control loop over {seconds_taken * 1e3:.0f} ms in the cuts"
    (peak,) = re.findall(r"VmHWM:\s*(\d+) kB", status)
    yield f"{int(peak) / 2**20:.2f} GiB at the peak, for the controller alone"


def fifty_in_real_time() -> Iterator[str]:
    flow = {"name": "all", "from": "*", "to": "*", "use": "both"}
    scenario = saved({"network": "germany50", "duration": "1m", "flows": [flow]})
    report = json.loads(timed("lab", scenario, "--format", "json").output)
    sent, lost = (report["flows"][0][key] for key in ("sent", "lost"))
    yield f"germany50 for a minute: {report['link_suspicions']} suspicions, {lost} of {sent} lost"


def virtual_time() -> Iterator[str]:
    for name, duration in [("abilene", "30m"), ("random-200", "1m")]:
        text = (ROOT / f"topologies/experiments/od3r-{name}-single.yaml").read_text()
        scenario = scratch(f"{name}-{duration}.yaml")
        scenario.write_text(text.replace("duration: 30m", f"duration: {duration}"))
        flags = ("--virtual-time", "--format", "json")
        run = timed("lab", scenario, *flags, prefix=("taskset", "-c", "0"))
        traversals = json.loads(run.output)["traversals"]
        yield f"{scenario.stem}, one core: {traversals / run.seconds:,.0f} traversals a second"
