"""The benchmarks: each figure beside its peer's from the same run. See docs/performance.md."""

import os
import re
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path

from . import boxes, control, detection, pipeline, planning, switch, thin


def run(parts: list[str], kind: str) -> bool:
    """Returns whether every part ran to its end. One that fails does not stop the others."""
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else 'unknown make'}")
    known: dict[str, Callable[[], Iterator[str]]] = {
        "planning": planning.run,
        "control": control.reconvergence,
        "updates": control.updates,
        "writes": lambda: switch.writes(kind),
        "packets": lambda: switch.packets(kind),
        "pipeline": lambda: pipeline.run(kind),
        "thin": lambda: thin.run(kind),
        "boxes": boxes.run,
        "flood": boxes.flood,
        "fifty": control.fifty_in_real_time,
        "virtual": control.virtual_time,
        "thousand": control.thousand_switches,
        "detection": lambda: detection.detection(kind),
        "load": lambda: detection.under_load(kind),
    }
    failed = []
    for part in parts or known:
        print(f"\n{part}", flush=True)
        try:
            for line in known[part]():
                print(f"  {line}", flush=True)
        except Exception:
            traceback.print_exc()
            failed.append(part)
    if failed:
        print(f"\nfailed: {', '.join(failed)}")
    return not failed
