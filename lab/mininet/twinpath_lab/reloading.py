"""Fits a changed network file to a lab that is already built."""

from collections.abc import Iterable

from .programs import Json, LabError

# What the lab has made of these keys cannot change while it runs.
BUILT = {
    "switch": ("device_id", "cpu_port", "target", "port_ids"),
    "link": ("delay", "bandwidth", "mtu"),
    "host": ("switch", "port", "ip", "mac"),
    "LAN": ("switch", "port", "gateway", "gateway6"),
}
# The lab sets these, where the file does not or whatever it says.
CHOSEN = {"switch": ("address", "agent_port"), "link": (), "host": ("ip6",), "LAN": ()}


def cable(link: Json) -> str:
    """A link's name, which tells it from the parallel ones."""
    return " - ".join(sorted(f"{link[end]} port {link[end + '_port']}" for end in "ab"))


def parts(network: Json) -> Iterable[tuple[str, str, Json]]:
    yield from (("switch", name, spec) for name, spec in network["switches"].items())
    yield from (("link", cable(link), link) for link in network["links"])
    yield from (("host", name, spec) for name, spec in network["hosts"].items())
    yield from (("LAN", name, spec) for name, spec in network.get("lans", {}).items())


def fit(network: Json, built: Json) -> None:
    """Gives `network` the lab's own addresses and agents. It may leave out parts of `built`."""
    known = {(kind, name): spec for kind, name, spec in parts(built)}
    fix = "start a new lab for that"
    for kind, name, spec in parts(network):
        if (old := known.get((kind, name))) is None:
            raise LabError(f"the running lab has no {kind} {name}, and cannot add it: {fix}", 2)
        for key in BUILT[kind]:
            if spec.get(key) != old.get(key):
                raise LabError(f"a running lab cannot change the {key} of {kind} {name}: {fix}", 2)
        spec |= {key: old[key] for key in CHOSEN[kind] if key in old}
