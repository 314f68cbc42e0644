"""How long a cut stops a flow, beside FRR and under load. Every setting is the default."""

import itertools
import math
import random
import statistics
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from twinpath_lab.capture import tap, timed
from twinpath_lab.fabric import Fabric, running
from twinpath_lab.programs import Json, LabError, twinpath_json, wait_for
from twinpath_lab.traffic import flowing
from twinpath_lab.wires import Wire

from ..load import Steal, loaded
from . import frr

# Each network, with the two switches that the load goes between.
NETWORKS = {"trap": ("s", "t"), "abilene": ("Seattle", "New York")}
FAILURES = {"silent cut": Wire.cut, "carrier loss": Wire.unplug}
CUTS = 30
# A gap cannot be measured as longer than the outage.
OUTAGE = 0.6
OUTAGE_UNDER_LOAD = 3
LOAD_SECONDS = 60
PORT = 7000
PACKET_BYTES = 200


def bytes_carried(wire: Wire) -> int:
    counters = (Path("/sys/class/net", end, "statistics/rx_bytes") for end in wire.ends)
    return sum(int(counter.read_text()) for counter in counters)


def gap(
    fabric: Fabric, ends: tuple[str, str], wire: Wire, fail: Callable[[Wire], None], outage: float
) -> float:
    """The longest gap, in milliseconds, of a flow of 1,000 packets a second."""
    stream = {"from": fabric.host_on(ends[0]), "to": fabric.host_on(ends[1])}
    flow = {"name": "gap", "streams": [stream], "packets": None, "port": PORT, "rate": 1000}
    before = bytes_carried(wire)
    with flowing(fabric, [flow | {"size": PACKET_BYTES, "use": "", "request": False}]) as traffic:
        # The failure comes at any moment of a probe interval.
        time.sleep(random.uniform(0.1, 0.2))
        if bytes_carried(wire) - before < traffic.streams[0].sent * PACKET_BYTES / 2:
            raise LabError(f"the flow from {ends[0]} to {ends[1]} avoids the link that is to fail")
        fail(wire)
        time.sleep(outage)
        traffic.stopping.set()
        wire.restore()
    return float(traffic.reports[0]["longest_gap_ms"])


def first_link(plan: Json, source: str, destination: str) -> int:
    """The link that a packet without a tag leaves its first switch by."""
    rules = plan["destinations"][destination]["rules"][source]
    return int(next(rule for rule in rules if rule["value"] == 0)["next"][0]["link"])


def gaps(fabric: Fabric, who: str, wait_for_link: Callable[[Json], object]) -> Iterator[str]:
    """Cuts the links in turn, each under a flow between its ends that would take it."""
    plan = twinpath_json("plan", fabric.file, "--format", "json")
    links = enumerate(fabric.network["links"])
    used = [(i, link) for i, link in links if first_link(plan, link["a"], link["b"]) == i]
    for name, fail in FAILURES.items():
        found, steal = [], Steal()
        for index, link in itertools.islice(itertools.cycle(used), CUTS):
            found.append(gap(fabric, (link["a"], link["b"]), fabric.wires[index], fail, OUTAGE))
            wait_for_link(link)
        found.sort()
        median, high = statistics.median(found), found[math.ceil(0.95 * CUTS) - 1]
        yield (
            f"  {who}, {name}: median {median:.1f} ms, 95th percentile {high:.1f}, "
            f"from {found[0]:.1f} to {found[-1]:.1f}; {steal}"
        )


def wait_for_all_routes(fabric: Fabric, routers: dict[str, frr.Router], link: Json) -> None:
    frr.wait_for_neighbours(routers[link["a"]], routers[link["b"]])
    for near, far in ("ab", "ba"):
        interface = fabric.switches[link[near]].cabled()[link[f"{near}_port"]]
        command = ["ip", "route", "get", "fibmatch", fabric.address(fabric.host_on(link[far]))]
        router = routers[link[near]]
        wait_for(lambda: f"dev {interface} " in router.run(*command), "OSPF's route")  # noqa: B023


def detection(kind: str) -> Iterator[str]:
    for name in NETWORKS:
        yield f"{name}: the longest gap over {CUTS} cuts"
        with running(twinpath_json("convert", name, "--format", "json"), kind) as fabric:
            fabric.net.pingAll(timeout="2")
            yield from gaps(fabric, "twinpath", lambda _: None)
            fabric.kill_controller()
            yield from gaps(fabric, "twinpath without a controller", lambda _: None)
            with frr.routers(fabric) as routers:
                wait_for(lambda: fabric.net.pingAll(timeout="1") == 0, "OSPF's routes", 120)
                yield from gaps(fabric, "FRR", lambda at: wait_for_all_routes(fabric, routers, at))


def totals() -> list[int]:
    status = twinpath_json("status", "--format", "json")
    counts = [sum(link[key] for link in status["links"]) for key in ("failures", "suspicions")]
    return [*counts, status["plans"]]


def gaps_under_load(fabric: Fabric, ends: tuple[str, str], wire: Wire) -> tuple[float, float]:
    """The longest gaps, in milliseconds, of a plain flow and of the load itself."""
    switch, port = fabric.host_port(fabric.host_on(ends[1]))
    with tap(switch.cabled()[port]) as sniffer:
        start = time.time()
        plain = gap(fabric, ends, wire, Wire.cut, OUTAGE_UNDER_LOAD)
        end = start + OUTAGE_UNDER_LOAD
        # Only the load has large packets.
        arrivals = [at for at, data in timed(sniffer) if len(data) > 2 * PACKET_BYTES and at < end]
    return plain, 1e3 * max(b - a for a, b in itertools.pairwise([start, *arrivals, end]))


def under_load(kind: str) -> Iterator[str]:
    for (name, ends), protocol, use in itertools.product(
        NETWORKS.items(), ("tcp", "udp"), ("shortest", "both")
    ):
        network = twinpath_json("convert", name, "--format", "json")
        # The flow that measures the gap is never duplicated.
        network["policies"] = [{"match": {"dst_port": PORT}, "use": "shortest"}]
        network["policies"].append({"match": {}, "use": use})
        with running(network, kind) as fabric:
            plan = twinpath_json("plan", fabric.file, "--format", "json")
            wire, before, steal = fabric.wires[first_link(plan, *ends)], totals(), Steal()
            with loaded(fabric, *ends, protocol, LOAD_SECONDS + 8) as load:
                time.sleep(LOAD_SECONDS)
                down, suspect, plans = (b - a for a, b in zip(before, totals(), strict=True))
                plain, own = gaps_under_load(fabric, ends, wire)
            if not load.received_mbit:
                raise LabError("the load did not arrive")
        yield (
            f"{name}, {protocol}, use {use}: {load.received_mbit:.0f} of {load.sent_mbit:.0f} "
            f"Mbit/s arrive; {down} links down, {suspect} suspicions, {plans} plans "
            f"in {LOAD_SECONDS} s; then a cut stops the load for {own:.0f} ms, "
            f"and a plain flow for {plain:.0f}; {steal}"
        )
