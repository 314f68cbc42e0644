"""The benchmarks: each figure beside its peer's from the same run. See docs/performance.md."""

import os
import re
from pathlib import Path

from . import control, detection, planning, switch


def run(parts: list[str], kind: str) -> None:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else 'unknown make'}")
    known = {
        "planning": planning.run,
        "control": control.reconvergence,
        "writes": lambda: switch.writes(kind),
        "packets": lambda: switch.packets(kind),
        "virtual": control.virtual_time,
        "thousand": control.thousand_switches,
        "detection": lambda: detection.detection(kind),
        "load": lambda: detection.under_load(kind),
    }
    for part in parts or known:
        print(f"\n{part}", flush=True)
        for line in known[part]():
            print(f"  {line}", flush=True)
