"""Runs a scenario file under Mininet."""

import sys
import time
from pathlib import Path

from .fabric import Fabric
from .lab import Lab
from .programs import Json, twinpath_json
from .traffic import flowing


def apply(fabric: Fabric, event: Json) -> None:
    link, switch = event["link"], event["switch"]
    match event["action"]:
        case "cut":
            fabric.wires[link].cut()
        case "cut_one_way":
            fabric.wires[link].cut(sender=int(fabric.network["links"][link]["b"] == switch))
        case "unplug":
            fabric.wires[link].unplug()
        case "degrade":
            fabric.wires[link].degrade(event["loss"])
        case "restore":
            fabric.wires[link].restore()
        case "unplug_host" | "restore_host" as action:
            fabric.plug_host(event["host"], action == "restore_host")
        case "stop":
            fabric.switches[switch].stop()
        case "start":
            fabric.switches[switch].start()
        case "disconnect" | "reconnect" as action:
            fabric.switches[switch].set_reachable(action == "reconnect")
        case "stop_controller":
            fabric.kill_controller()
        case "start_controller":
            fabric.start_controller(wait=False)
        case "freeze_controller":
            fabric.freeze_controller()
        case "vanish_controller":
            fabric.vanish_controller()
        case "stop_agent":
            fabric.kill_agent(switch)
        case "pause_agent":
            if switch in fabric.agents:
                fabric.agents[switch].pause()
        case "start_agent":
            fabric.start_agent(switch).resume()
        case other:
            raise ValueError(f"unknown action {other}")


def run(path: str | Path, kind: str, *flags: object) -> Json:
    """The report has the fields of `twinpath lab --format json` that hosts can measure.

    `flags` are that command's. With several schemes or seeds, it runs them in turn.
    """
    resolved = twinpath_json("lab", path, "--resolve", *flags, shows_log=True)
    if "runs" not in resolved:
        return run_once(resolved, kind)
    outages, violations = [], []
    for number, scenario in enumerate(resolved["runs"], 1):
        title = f"{scenario['scheme']}, seed {scenario['seed']}"
        print(f"run {number} of {len(resolved['runs'])}: {title}", file=sys.stderr)
        report = run_once(scenario, kind)
        outages += report["outages"]
        violations += [f"{title}: {violation}" for violation in report["violations"]]
    return {"passed": not violations, "switch": kind, "outages": outages, "violations": violations}


def run_once(scenario: Json, kind: str) -> Json:
    options = {"switch": kind, "agents": scenario["agents"], "flags": scenario["controller_flags"]}
    # When each instant's first event came, which on a busy machine is later than planned.
    times: dict[float, float] = {}
    with (
        Lab(scenario["network"], **options) as lab,
        lab.inside() as fabric,
        flowing(fabric, scenario["flows"]) as traffic,
    ):
        for event in scenario["events"]:
            traffic.pacer.wait_until(event["at_s"])
            times.setdefault(event["at_s"], time.time())
            apply(fabric, event)
    violations = [
        f"{flow['name']}: {what} is {report[what]}, above the limit of {limit}"
        for flow, report in zip(scenario["flows"], traffic.reports, strict=True)
        for what, limit in flow["expect"].items()
        if limit is not None and report[what] > limit
    ]
    failures = [times.get(failure["at_s"], 0.0) for failure in scenario["failures"]]
    by_flow = [traffic.outages(flow, failures) for flow in traffic.flows]
    title = {"scheme": scenario["scheme"], "seed": scenario["seed"]}
    return {
        "passed": not violations,
        "switch": kind,
        "flows": traffic.reports,
        "outages": [
            title | failure | outages[place]
            for place, failure in enumerate(scenario["failures"])
            for outages in by_flow
        ],
        "violations": violations,
    }
