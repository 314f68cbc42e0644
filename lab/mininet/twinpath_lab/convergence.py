"""Tells whether the controller has caught up with what a lab has done to the network."""

from typing import TYPE_CHECKING

from .programs import Json

if TYPE_CHECKING:
    from .fabric import Fabric

WORKING = ("up", "damped", "drained")
FAILED = ("down", "drained")


def lag(fabric: "Fabric", status: Json) -> str | None:
    """The first thing that the controller's `status` does not yet reflect."""
    runs = {name: switch.process is not None for name, switch in fabric.switches.items()}
    answers = {name: runs[name] and fabric.switches[name].is_reachable for name in runs}
    for seen in status["switches"]:
        if (seen["state"] == "online") != answers[seen["name"]]:
            return f"switch {seen['name']} is {seen['state']}"
    for seen, wire in zip(status["links"], fabric.wires, strict=True):
        ends = seen["a"], seen["b"]
        is_dead = wire.is_dead or not all(runs[end] for end in ends)
        # Nothing is heard of a link between two silent switches, and a lossy one comes and goes.
        is_certain = any(answers[end] for end in ends) and (is_dead or wire.is_sound)
        if is_certain and seen["state"] not in (FAILED if is_dead else WORKING):
            return f"link {' - '.join(ends)} is {seen['state']}"
    return None if status["converged"] else "new routes are not live"
