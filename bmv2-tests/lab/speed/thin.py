"""What duplication costs TCP where the spare path is far too thin for it."""

from collections.abc import Iterator

from twinpath_lab.fabric import running
from twinpath_lab.programs import Json, checked_network

from ..load import loaded

SECONDS = 12


def thin_spare(use: str) -> Json:
    """The triangle, with 4 Mbit/s from s1 straight to s2, and 500 kbit/s by s3."""
    network = checked_network("triangle")
    for link, rate in zip(network["links"], ["4Mbit", "500kbit", "4Mbit"], strict=True):
        link["bandwidth"] = rate
    return network | {"policies": [{"match": {}, "use": use}]}


def rates(kind: str, use: str) -> list[float]:
    """With the spare, and with the spare cut."""
    found = []
    with running(thin_spare(use), kind) as fabric:
        for _ in range(2):
            with loaded(fabric, "s1", "s2", "tcp", SECONDS) as load:
                pass
            found.append(load.received_mbit)
            fabric.wire("s1", "s3").cut()
    return found


def run(kind: str) -> Iterator[str]:
    both = zip(rates(kind, "both"), rates(kind, "shortest"), strict=True)
    for state, (duplicated, plain) in zip(["intact", "spare cut"], both, strict=True):
        yield f"{state}: {duplicated:.2f} of {plain:.2f} Mbit/s ({duplicated / plain:.0%})"
