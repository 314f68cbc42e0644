"""The controller on embedded switches, timed by its own log."""

import json
import resource
import statistics
from collections.abc import Iterator

from ..programs import ROOT, Json, LabError
from .timing import Run, random_network, scratch, timed


def lab(scenario: Json) -> Run:
    path = scratch("scenario.json")
    path.write_text(json.dumps(scenario))
    return timed("lab", path, "--format", "json")


def changes(run: Run, expected: int) -> list[Json]:
    found = [line for line in run.log if line["message"] == "new routes are live"]
    if len(found) != expected:
        alarms = [line["message"] for line in run.log if line["level"] != "INFO"]
        raise LabError(f"error: {len(found)} changes, not {expected}; alarms: {alarms[:20]}")
    return found


def cuts(links: list[Json], period: int) -> list[Json]:
    """Each link is cut for half a period, in turn."""
    return [
        {"at": f"{1 + period * (turn + offset)}s", kind: [link["a"], link["b"]]}
        for turn, link in enumerate(links)
        for kind, offset in (("cut", 0), ("restore", 0.5))
    ]


def reconvergence() -> Iterator[str]:
    links = json.loads(timed("convert", "germany50", "--format", "json").output)["links"][::9]
    run = lab(
        {"network": "germany50", "duration": f"{1 + 3 * len(links)}s", "events": cuts(links, 3)}
    )
    failures = changes(run, 2 * len(links))[::2]
    times, updates = ([line[key] for line in failures] for key in ("elapsed_ms", "updates"))
    yield (
        f"germany50, {len(links)} cuts: live after a median of {statistics.median(times):.0f} ms, "
        f"at most {max(times):.0f} ms; {min(updates)} to {max(updates)} updates"
    )


def thousand_switches() -> Iterator[str]:
    # Each switch takes four sockets.
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    network = random_network(1000)
    link = json.loads(network.read_text())["links"][0]
    flow = {"name": "across", "from": link["a"], "to": link["b"], "rate": 10}
    scenario = {"network": str(network), "routing": {"probe_interval": "1s"}, "flows": [flow]}
    run = lab(scenario | {"duration": "50s", "events": cuts([link], 1)[:1]})
    ready = next(line for line in run.log if "every switch is programmed" in line["message"])
    yield f"1 s probes: {ready['message']}, in {ready['elapsed_ms'] / 1e3:.1f} s"
    (change,) = changes(run, 1)
    yield f"a cut: live after {change['elapsed_ms'] / 1e3:.1f} s and {change['updates']} updates"
    yield f"{run.mebibytes / 1024:.1f} GiB at the peak, for the controller and all the switches"


def virtual_time() -> Iterator[str]:
    scenario = ROOT / "topologies/experiments/od3r-abilene-single.yaml"
    run = timed(
        "lab", scenario, "--virtual-time", "--format", "json", prefix=("taskset", "-c", "0")
    )
    traversals = json.loads(run.output)["traversals"]
    yield f"{scenario.stem}, one core: {traversals / run.seconds:,.0f} traversals a second"
