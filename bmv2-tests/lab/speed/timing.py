"""Runs twinpath as a whole process, and notes what it took."""

import json
import os
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from twinpath_lab.programs import Json, LabError


@dataclass
class Run:
    seconds: float
    mebibytes: float
    output: str
    log: list[Json]


def scratch(name: str) -> Path:
    """The sandbox has a temporary folder of its own."""
    return Path(tempfile.gettempdir(), name)


def timed(*arguments: object, prefix: tuple[str, ...] = ()) -> Run:
    # GNU time measures the memory: a child of this process would start with this one's peak.
    peak = scratch("peak")
    command = ["/usr/bin/time", "--format=%M", f"--output={peak}", *prefix, os.environ["TWINPATH"]]
    command += ["--log-format", "json", *map(str, arguments)]
    environment = os.environ | {"TWINPATH_LOG": "info"}
    started = time.perf_counter()
    result = subprocess.run(command, capture_output=True, text=True, env=environment)
    seconds = time.perf_counter() - started
    if result.returncode != 0:
        raise LabError(result.stderr[-2000:] + result.stdout)
    log = [json.loads(line) for line in result.stderr.splitlines()]
    return Run(seconds, int(peak.read_text()) / 1024, result.stdout, log)


def random_network(switches: int) -> Path:
    """Two links to a switch, as in the backbones, at random costs."""
    path = scratch(f"random-{switches}.json")
    timed("generate", "random", switches, "--links", 2 * switches, "--max-cost", 100, "-o", path)
    return path
