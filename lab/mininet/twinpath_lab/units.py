"""Durations and bandwidths, as network files spell them."""

import re

from .programs import LabError

SECONDS = {"us": 1e-6, "ms": 1e-3, "s": 1.0, "m": 60.0}
MEGABITS = {"kbit": 1e-3, "mbit": 1.0, "gbit": 1e3, "tbit": 1e6}


def scaled(text: str, units: dict[str, float]) -> float:
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+) *([a-z]+)", text.strip().lower())
    if not found or found[2] not in units:
        raise LabError(f"{text!r} has no known unit: write a number and {', '.join(units)}", 2)
    return float(found[1]) * units[found[2]]


def seconds(duration: str | None) -> float:
    return scaled(duration, SECONDS) if duration else 0.0


def megabits(bandwidth: str | None) -> float | None:
    return scaled(bandwidth, MEGABITS) if bandwidth else None
