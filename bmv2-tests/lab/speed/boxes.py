"""Two boxes joined by two links, as Linux routers and as `twinpath node`."""

import json
import re
import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ..boxes import HOSTS, LAN_GATEWAYS, Sites, sites
from ..load import Steal
from .timing import scratch

ROUNDS, SECONDS, PINGS = 3, 3, 1000
FLOOD_MINUTES = 10
SMALL_PACKETS = ["--udp", "--bitrate", 0, "--length", 18]
PEER = "Linux, offloads off"


@dataclass
class Figures:
    megabits: float
    packets: float
    round_trips: list[float]


def route(both: Sites, has_offloads: bool) -> None:
    both.link_directly()
    for number, (site, box) in enumerate(both.boxes.items(), 1):
        box.run(
            f"ip address add {LAN_GATEWAYS[site]}/24 dev lan0; "
            f"ip address add 10.0.0.{number}/24 dev link0; "
            f"ip route add default via 10.0.0.{3 - number}; echo 1 > /proc/sys/net/ipv4/ip_forward"
        )
        for machine, name in [(box, "lan0"), (box, "link0"), (both.hosts[site], "eth0")]:
            if not has_offloads:
                machine.run(f"ethtool -K {name} tx off rx off sg off tso off gso off gro off")
    both.await_pings()


def protect(both: Sites, use: str) -> None:
    file = scratch("boxes.json")
    file.write_text(json.dumps(both.link_directly() | {"policies": [{"match": {}, "use": use}]}))
    both.start_twinpath(file)


def measure(set_up: Callable[[Sites], None]) -> Figures:
    with sites() as both:
        set_up(both)
        pings = both.hosts["north"].run(f"ping -n -c {PINGS} -i 0.002 {HOSTS['south']}")
        with both.iperf3("--time", SECONDS, "--omit", 1) as tcp:
            pass
        with both.iperf3("--time", SECONDS, *SMALL_PACKETS) as udp:
            pass
    arrived = udp["sum_received"]["bytes"] / 18 / udp["sum_received"]["seconds"]
    round_trips = [1000 * float(time) for time in re.findall(r"time=(\S+) ms", pings)]
    return Figures(tcp["sum_received"]["bits_per_second"] / 1e6, arrived, round_trips)


def run() -> Iterator[str]:
    ways: dict[str, Callable[[Sites], None]] = {
        PEER: lambda both: route(both, has_offloads=False),
        "Linux, offloads on": lambda both: route(both, has_offloads=True),
        "twinpath, one path": lambda both: protect(both, "shortest"),
        "twinpath, duplicated": lambda both: protect(both, "both"),
    }
    steal = Steal()
    rounds = [{name: measure(set_up) for name, set_up in ways.items()} for _ in range(ROUNDS)]

    def delays(name: str) -> tuple[float, float]:
        times = [time for each in rounds for time in each[name].round_trips]
        return statistics.median(times), statistics.quantiles(times, n=100)[-1]

    def rate(name: str, figure: Callable[[Figures], float], unit: str) -> str:
        share = statistics.median(figure(each[name]) / figure(each[PEER]) for each in rounds)
        return (
            f"{statistics.median(figure(each[name]) for each in rounds):,.0f} {unit} ({share:.0%})"
        )

    for name in ways:
        median, tail = (own - peer for own, peer in zip(delays(name), delays(PEER), strict=True))
        tcp = rate(name, lambda figures: figures.megabits, "Mbit/s of TCP")
        small = rate(name, lambda figures: figures.packets, "small packets a second")
        yield f"{name}: {tcp}, {small}"
        added = f"{median:+.0f} at the median, {tail:+.0f} at the 99th percentile"
        yield f"  a round trip of {delays(name)[0]:.0f} µs: {added}"
    yield str(steal)


def flood() -> Iterator[str]:
    def resident() -> list[int]:
        paths = (Path(f"/proc/{node.child.pid}/status") for node in both.nodes.values())
        return [int(re.findall(r"VmRSS:\s*(\d+)", path.read_text())[0]) for path in paths]

    # The flood can shut out iperf3's own connection, which carries its totals.
    def arrived() -> int:
        return int(both.hosts["south"].counters()["IpInReceives"])

    with sites() as both:
        protect(both, "both")
        for port, flags in [(5201, SMALL_PACKETS), (5202, [])]:
            both.start_iperf3("--time", 0, *flags, to=HOSTS["south"], port=port)
        for minute in range(1, FLOOD_MINUTES + 1):
            before = arrived()
            time.sleep(60)
            yield (
                f"minute {minute}: {(arrived() - before) / 60:,.0f} packets a second arrive; "
                f"the nodes hold {' and '.join(map(str, resident()))} KiB"
            )
        failures = sum(node.log().count("is down") for node in both.nodes.values())
    yield f"{failures} ports were taken down"
