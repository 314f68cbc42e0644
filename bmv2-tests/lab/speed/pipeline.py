"""What the pipeline costs, beside a plain IPv4 router on the same switches and wires."""

import contextlib
import itertools
import select
import statistics
from collections.abc import Iterator
from pathlib import Path

import finsy
from twinpath_lab.capture import drain
from twinpath_lab.fabric import Fabric, running
from twinpath_lab.hosts import GATEWAY
from twinpath_lab.programs import LabError, Process, checked_network, is_listening, wait_for

from .. import ROOT, frames, passes
from ..bench import Bench, bench, entities
from ..load import Steal, loaded
from ..runtime import SCHEMA, Client, entry

ROUTER = finsy.P4Schema(ROOT / "p4/compiled/router.p4info.txtpb", ROOT / "p4/compiled/router.json")
LINE = {"links": [{"a": f"s{n}", "b": f"s{n + 1}"} for n in (1, 2, 3)]}
ENDS = ("s1", "s4")
ROUNDS, SECONDS = 3, 8
PASS_ROUNDS, BURSTS, BURST = 12, 20, 32


def run(kind: str) -> Iterator[str]:
    steal = Steal()
    ours, plain = zip(*(throughputs(kind) for _ in range(ROUNDS)), strict=True)
    share = statistics.median(a / b for a, b in zip(ours, plain, strict=True))
    for name, rates in [("plain router", plain), ("twinpath", ours)]:
        yield f"TCP across four switches, {name}: {', '.join(f'{r:.0f}' for r in rates)} Mbit/s"
    yield f"twinpath carries {share:.0%} of what the plain router does; {steal}"
    with bench(kind) as rig:
        rounds = [costs(rig) for _ in range(PASS_ROUNDS)]
    # A shared machine's speed changes by the second, so each pass is given at its best.
    least = {name: min(each[name] for each in rounds) for name in rounds[0]}
    for name, spent in least.items():
        yield f"CPU time of a pass, {name}: {spent:.0f} µs ({spent / least['plain router']:.1f}x)"


def throughputs(kind: str) -> tuple[float, float]:
    """twinpath with its controller, agents and probes, and then the router with none of them."""
    with running(checked_network(LINE), kind) as fabric:
        ours = throughput(fabric)
        make_routers(fabric)
        return ours, throughput(fabric)


def throughput(fabric: Fabric) -> float:
    with loaded(fabric, *ENDS, "tcp", SECONDS) as load:
        pass
    return load.received_mbit


def make_routers(fabric: Fabric) -> None:
    fabric.kill_controller()
    hosts = {end: fabric.host_on(end) for end in ENDS}
    # A router sends from the address that it was sent to, and a bridge drops a frame to its source.
    macs = itertools.count(0x06_00_00_00_00_01)
    for name, switch in fabric.switches.items():
        fabric.kill_agent(name)
        switch.stop()
        switch.start()
        wait_for(lambda: is_listening(switch.spec["address"]), "the switch")  # noqa: B023
        routes = []
        for end, host in hosts.items():
            mac = int(fabric.hosts[host].MAC().replace(":", ""), 16) if name == end else next(macs)
            where = {"address": f"{fabric.address(host)}/32"}
            routes.append(entry("prefix", where, "forward", port=port(fabric, name, end), mac=mac))
        address, device = switch.spec["address"], switch.spec["device_id"]
        with contextlib.closing(Client(address, device, ROUTER)) as client:
            client.become_primary()
            client.push_pipeline()
            client.insert(routes)
    # The router answers no ARP.
    for node in (fabric.hosts[host] for host in hosts.values()):
        node.cmd(
            f"ip neigh replace {GATEWAY} lladdr {frames.GATEWAY_MAC.hex(':')} dev {node.intf()}"
        )


def port(fabric: Fabric, switch: str, end: str) -> int:
    """The port that leads towards the host at one end of the line."""
    if switch == end:
        return int(fabric.network["hosts"][fabric.host_on(end)]["port"])
    side = "a" if switch < end else "b"
    return int(
        next(link[f"{side}_port"] for link in fabric.network["links"] if link[side] == switch)
    )


def costs(rig: Bench) -> dict[str, float]:
    rig.client.schema = ROUTER
    rig.load([entry("prefix", {"address": "10.0.0.0/8"}, "forward", port=2, mac=1)])
    peer = {"plain router": cost(rig, *passes.PACKETS["first switch"])}
    rig.client.schema = SCHEMA
    rig.program(entities())
    return peer | {
        name: cost(rig, *each) for name, each in (passes.PACKETS | passes.PROBES).items()
    }


def cost(rig: Bench, ingress: int, frame: bytes, egress: int) -> float:
    """The microseconds of all the switch's threads, with its system calls, for each frame."""
    assert isinstance(rig.switch, Process)
    tasks = list(Path(f"/proc/{rig.switch.child.pid}/task").glob("*/schedstat"))

    def nanoseconds() -> int:
        return sum(int(task.read_text().split()[0]) for task in tasks if task.exists())

    sink, spent = rig.sockets[egress], [nanoseconds()]
    for _ in range(BURSTS):
        for _ in range(BURST):
            rig.sockets[ingress].send(frame)
        arrived = 0
        while arrived < BURST:
            if not select.select([sink], [], [], 10)[0]:
                raise LabError(f"only {arrived} of {BURST} frames left by port {egress}")
            arrived += len(drain(sink))
        spent.append(nanoseconds())
    return statistics.median(b - a for a, b in itertools.pairwise(spent)) / 1000 / BURST
