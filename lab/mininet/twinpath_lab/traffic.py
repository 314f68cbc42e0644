"""Numbered UDP packets between Mininet hosts, timed by the kernel as they arrive."""

import bisect
import contextlib
import itertools
import math
import random
import socket
import struct
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from .capture import SO_TIMESTAMPNS, timed
from .delay_line import SO_RCVBUFFORCE
from .pacing import Pacer
from .programs import SLOWDOWN, Json
from .units import seconds
from .wire import OPTION_NOP, OPTION_REQUEST

if TYPE_CHECKING:
    from .fabric import Fabric

# Packets wait there until the end, so that reading them cannot delay the sender.
RECEIVE_BUFFER = (1 << 30) - 1
# The IP and UDP headers, by whether the packet is IPv6.
HEADER_BYTES = {False: 28, True: 48}
SELECTORS = {"a": [0], "b": [1], "both": [0, 1]}
# How long after the last packet is sent the receivers listen on, beyond the links' delays.
LINGER = 0.5
# Flows that are delayed by more than this share of their time are warned of.
OVERLOAD = 0.02


@dataclass
class Flow:
    """What a flow has met. The figures are there once its block has ended."""

    sent: int = 0
    received: int = 0
    lost: int = 0
    duplicates: int = 0
    reordered: int = 0
    longest_gap_ms: float = 0.0
    # Each packet's time of sending and its delay, in seconds. A lost packet has no delay.
    packets: list[tuple[float, float | None]] = field(default_factory=list, repr=False)


def request_option(selector: int) -> bytes:
    return bytes([OPTION_REQUEST, 3, selector, OPTION_NOP])


class Stream:
    """One source of one flow. `flow` is as `twinpath lab --resolve` gives it."""

    def __init__(self, fabric: "Fabric", flow: Json, ends: Json, number: int) -> None:
        self.flow, self.number = flow, number
        others = [ends["to"]] if ends["to"] else [h for h in fabric.hosts if h != ends["from"]]
        self.is_ipv6 = bool(flow.get("ipv6"))
        self.receivers = flow.get("owners") or others
        self.targets = [(fabric.address(host, self.is_ipv6), flow["port"]) for host in others]
        if address := flow.get("address"):
            self.targets = [(address, flow["port"])]
            for host in self.receivers:
                fabric.hosts[host].cmd(f"ip route replace local {address} dev lo")
        self.random = random.Random(number)
        self.senders = []
        for selector in SELECTORS[flow["use"]] if flow["request"] else [None]:
            sender = fabric.socket(ends["from"], ipv6=self.is_ipv6)
            if selector is not None:
                sender.setsockopt(socket.IPPROTO_IP, socket.IP_OPTIONS, request_option(selector))
            self.senders.append(sender)
        self.departures: list[float] = []
        self.copies: Counter[int] = Counter()
        self.first_arrivals: dict[int, float] = {}
        self.reordered = 0

    @property
    def sent(self) -> int:
        return len(self.departures)

    def packets(self) -> list[tuple[float, float | None]]:
        arrivals = map(self.first_arrivals.get, range(self.sent))
        return [
            (left, came and came - left)
            for left, came in zip(self.departures, arrivals, strict=True)
        ]

    def send(self) -> None:
        payload = struct.pack("!II", self.number, self.sent)
        target = self.random.choice(self.targets)
        payload = payload.ljust(self.flow["size"] - HEADER_BYTES[self.is_ipv6], b"\0")
        self.departures.append(time.time())
        for sender in self.senders:
            # A host whose own link is down has no route, and the packet is lost.
            with contextlib.suppress(OSError):
                sender.sendto(payload, target)

    def gaps(self, start: float, end: float) -> list[tuple[float, float]]:
        """The times between its arrivals. Packets lost at the start or at the end make one too."""
        times = sorted(self.first_arrivals.values())
        if 0 not in self.copies:
            times.insert(0, start)
        if self.sent - 1 not in self.copies:
            times.append(end)
        return list(itertools.pairwise(times))


class Traffic:
    def __init__(self, fabric: "Fabric", flows: list[Json]) -> None:
        self.flows = flows
        sources = [(flow, ends) for flow in flows for ends in flow["streams"]]
        self.streams = [Stream(fabric, *source, number) for number, source in enumerate(sources)]
        self.receivers = []
        wanted = {(h, s.flow["port"], s.is_ipv6) for s in self.streams for h in s.receivers}
        for host, port, is_ipv6 in wanted:
            receiver = fabric.socket(host, ipv6=is_ipv6)
            receiver.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, RECEIVE_BUFFER)
            receiver.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
            if is_ipv6:
                receiver.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
            receiver.bind(("", port))
            receiver.setblocking(False)
            self.receivers.append(receiver)
        self.stopping = threading.Event()
        self.start = self.end = 0.0
        self.reports: list[Json] = []
        rates = [(stream.flow["rate"], stream.flow["packets"]) for stream in self.streams]
        self.pacer = Pacer(rates, time.monotonic, time.sleep)

    def send(self) -> None:
        self.start = time.time()
        with contextlib.closing(self.pacer.packets()) as packets:
            for number in packets:
                if self.stopping.is_set():
                    break
                self.streams[number].send()
        self.end = time.time()
        delay = self.pacer.delay
        if delay > OVERLOAD * (self.end - self.start):
            print(
                f"warning: the flows fell {delay:.2f} s behind their rates, so the machine is "
                "overloaded, and may have lost packets by itself\n"
                " help: lower the rates, or set LAB_SLOWDOWN=4",
                file=sys.stderr,
            )

    def collect(self) -> float:
        """Gives the time of the latest arrival."""
        for receiver in self.receivers:
            latest: Counter[int] = Counter()
            for arrived, payload in timed(receiver, 8):
                number, sequence = struct.unpack("!II", payload)
                stream = self.streams[number]
                stream.copies[sequence] += 1
                if stream.copies[sequence] == 1:
                    stream.first_arrivals[sequence] = arrived
                    stream.reordered += sequence < latest[number]
                    latest[number] = max(latest[number], sequence)
        return max((t for s in self.streams for t in s.first_arrivals.values()), default=0.0)

    def report(self, flow: Json) -> Json:
        streams = [stream for stream in self.streams if stream.flow is flow]
        sent = sum(stream.sent for stream in streams)
        received = sum(len(stream.copies) for stream in streams)
        extra = [n - len(stream.senders) for stream in streams for n in stream.copies.values()]
        gaps = (b - a for stream in streams for a, b in stream.gaps(self.start, self.end))
        gap = max(gaps, default=0.0)
        return {
            "name": flow["name"],
            "use": flow["use"],
            "sent": sent,
            "received": received,
            "lost": sent - received,
            "duplicates": sum(max(0, n) for n in extra),
            "reordered": sum(stream.reordered for stream in streams),
            "longest_gap_ms": round(gap * 1e3, 1),
        }

    def outages(self, flow: Json, failures: list[float]) -> list[Json]:
        """What the failure at each of these times did to a flow, as `twinpath lab` counts it."""
        found = [{"flow": flow["name"], "lost": 0, "gap_ms": 0.0} for _ in failures]

        def to_blame(since: float, until: float) -> Json:
            later = bisect.bisect_right(failures, since)
            is_within = later < len(failures) and failures[later] <= until
            return found[later if is_within else max(later - 1, 0)]

        for stream in (stream for stream in self.streams if stream.flow is flow):
            packets = stream.packets()
            longest = max((delay for _, delay in packets if delay is not None), default=0.0)
            for latest in (left + longest for left, delay in packets if delay is None):
                to_blame(latest, latest)["lost"] += 1
            for since, until in stream.gaps(self.start, self.end):
                outage = to_blame(since, until)
                outage["gap_ms"] = max(outage["gap_ms"], round((until - since) * 1e3, 1))
        return found


def slowed(flow: Json) -> Json:
    packets = flow["packets"] and math.ceil(flow["packets"] / SLOWDOWN)
    return flow | {"rate": flow["rate"] / SLOWDOWN, "packets": packets}


@contextlib.contextmanager
def flowing(fabric: "Fabric", flows: list[Json]) -> Iterator[Traffic]:
    """Sends during the block, and on to the end if every flow has a number of packets.

    The result's `reports` are there after the block.
    """
    flows = [slowed(flow) for flow in flows]
    traffic = Traffic(fabric, flows)
    sender = threading.Thread(target=traffic.send, daemon=True)
    sender.start()
    try:
        yield traffic
        if all(flow["packets"] is not None for flow in flows):
            sender.join()
    finally:
        traffic.stopping.set()
        sender.join()
        time.sleep(LINGER + sum(seconds(link.get("delay")) for link in fabric.network["links"]))
        # A busy switch may still be working off its queue, and late is not lost.
        while traffic.collect() > time.time() - LINGER / 2:
            time.sleep(LINGER)
        for open_socket in traffic.receivers + [s for t in traffic.streams for s in t.senders]:
            open_socket.close()
    traffic.reports = [traffic.report(flow) for flow in flows]
