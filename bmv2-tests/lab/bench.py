"""One switch on a bench: no controller, hand-written entries, and a socket on each port.

The switch is number 1. Port 1 has the host 10.0.1.1, ports 2 to 4 are on the fabric side, port 5 is
the agent's, and port 6 has the LAN 10.0.8.0/24 and fd00:8::/64, where only host 7 is known.
10.0.2.0/24 is at switch 2, which has tags; 10.0.3.0/24 at switch 3, which has on-demand paths;
10.0.4.0/24 at switch 4, which has a hashed tag; and 10.0.5.0/24 at a switch without rules.
For IPv6 the host is fd00:1::1, and switch N has fd00:N::/64.
Other switches share 10.0.6.0/24, and switch 2 is the nearest. They share 10.0.7.0/24 with the host.
"""

import contextlib
import ipaddress
import itertools
import queue
import select
import threading
import time
from collections.abc import Iterator
from typing import Any

import finsy
from twinpath_lab.capture import drain, tap
from twinpath_lab.programs import Json, LabError, Process, is_listening, start_switch
from twinpath_lab.system import ip_batch, veth_pair

from . import frames
from .runtime import SCHEMA, Client, entry
from .tofino import build, server

# The kind of switch that is Tofino's model.
MODEL = "model"
# Tofino can have this CPU port too, in the pipe of the others.
CPU = 64
SPEC: Json = {"address": "127.0.0.1:9559", "device_id": 7, "cpu_port": CPU}
AGENT, LAN = 5, 6
FABRIC_PORTS = (2, 3, 4)
PORTS = (1, *FABRIC_PORTS, AGENT, LAN)
EPOCH = 5
INCARNATION = 77
WINDOW = 16
ROUND = 9
BOTH_PORT, A_PORT, B_PORT, ON_DEMAND_PORT = 5000, 5001, 5002, 5003
# The proxy nodes of the two shared prefixes.
SHARED, OWNED = 0x8000, 0x8001
# The longest packets for switch 2, by the shortest path and otherwise.
LIMIT, CHOSEN_LIMIT = 400, 300
# Packets from this prefix are duplicated, and those for the other take path b.
BOTH_SOURCES, B_DESTINATIONS = "fd00:1::b00/120", "fd00:2::b00/120"

# The port, and the frame. On the CPU port: the packet-out's port, too.
Stimulus = tuple[int, bytes] | tuple[int, bytes, int]


def entities(tag_in_dscp: bool = False, punt_budget: int = 0xFFFF) -> list[Any]:
    identity = {"node_id": 1, "cpu_port": CPU, "agent_port": AGENT, "incarnation": INCARNATION}
    identity |= {"tag_in_dscp": tag_in_dscp, "punt_budget": punt_budget}
    identity |= {"error_budget": punt_budget}
    found: list[Any] = [
        finsy.P4DigestEntry("route_digest_t", max_list_size=1),
        finsy.P4MulticastGroupEntry(1, replicas=[(2, 1), (3, 2)]),
        finsy.P4MulticastGroupEntry(2, replicas=[(4, 1), (4, 2)]),
        finsy.P4MulticastGroupEntry(3, replicas=[(2, 1), (3, 1), (CPU, 1)]),
        finsy.P4MulticastGroupEntry(4, replicas=[(1, 1), (CPU, 1)]),
        entry("round", {"valid": 1}, "take_part", round=ROUND, group=3),
        entry("identity", {"valid": 1}, "identify", **identity),
        entry("current", {}, "set_epoch", 1, epoch=EPOCH),
        entry("side", {"port": 1}, "port.owner_port", index=1, port_bit=1 << 1, group=4),
        entry("prefix", {"address": "10.0.1.1/32"}, "local", port=1, mac=0x020000000101),
        entry("window", {"first_switch": 2}, "use_slots", base=32, mask=WINDOW - 1),
        entry("request", {"selector": 0}, "choose", choice=1, pair=1),
        entry("request", {"selector": 1}, "choose", choice=2, pair=1),
    ]
    for port in FABRIC_PORTS:
        place = {"index": port, "port_bit": 1 << port, "name": port}
        found.append(entry("side", {"port": port}, "fabric_port", **place))
        found.append(entry("hop", {"port": port}, "watch", port_bit=1 << port, port=port))
    for number in range(2, 6):
        net = f"10.0.{number}.0/24"
        found.append(entry("prefix", {"address": net}, "remote", destination=number))
    policies = [(BOTH_PORT, 3, 0), (A_PORT, 1, 0), (B_PORT, 2, 0), (ON_DEMAND_PORT, 3, 1)]
    for port, choice, pair in policies:
        match = {"has_ports": "1/&1", "dst_port": f"{port}/&65535"}
        found.append(entry("policy", match, "choose", 1, choice=choice, pair=pair))
    plain = {"destination": "2/&65535", "choice": "0/&3"}
    found.append(entry("limit", plain, "limit_length", 2, bytes=LIMIT))
    found.append(entry("limit", {"destination": "2/&65535"}, "limit_length", 1, bytes=CHOSEN_LIMIT))
    found += tagged_entries() + pinned_entries() + ipv6_entries()
    return found + shared_entries() + lan_entries()


def lan_entries() -> list[Any]:
    known = {"port": LAN, "mac": 0x020000000101}
    return [
        finsy.P4MulticastGroupEntry(5, replicas=[(LAN, 1), (CPU, 1)]),
        entry("side", {"port": LAN}, "lan_port", group=5),
        entry("gateway", {"address": "10.0.8.1"}, "for_gateway"),
        entry("gateway6", {"high": 0xFD00_0008 << 32, "low": 1}, "for_gateway"),
        entry("prefix", {"address": "10.0.8.0/24"}, "lan"),
        entry("prefix", {"address": "10.0.8.7/32"}, "local", **known),
        ipv6_entry("prefix6", "fd00:8::/64", "lan"),
        ipv6_entry("prefix6", "fd00:8::7/128", "local", **known),
    ]


def ipv6_entry(table: str, prefix: str, action: str, **parameters: int) -> Any:
    net = ipaddress.ip_network(prefix)
    values, masks = divmod(int(net.network_address), 2**64), divmod(int(net.netmask), 2**64)
    halves = zip(("high", "low"), values, masks, strict=True)
    match = {name: f"{value}/&{mask}" for name, value, mask in halves if mask}
    return entry(table, match, action, net.prefixlen + 1, **parameters)


def ipv6_entries() -> list[Any]:
    is_ipv6, first_class = {"is_ipv6": "1/&1"}, f"{1 << 16}/&{0xFFFF0000}"
    return [
        ipv6_entry("prefix6", "fd00:1::1/128", "local", port=1, mac=0x020000000101),
        ipv6_entry("prefix6", "fd00:2::dead:0/112", "connected"),
        ipv6_entry("prefix6", "fd00:6::/64", "shared", proxy=SHARED),
        *(ipv6_entry("prefix6", f"fd00:{n}::/64", "remote", destination=n) for n in range(2, 6)),
        ipv6_entry("source", BOTH_SOURCES, "set_source", **{"class": 1}),
        ipv6_entry("destination", B_DESTINATIONS, "set_destination", **{"class": 1}),
        entry("policy", is_ipv6 | {"src": first_class}, "choose", 3, choice=3, pair=0),
        entry("policy", is_ipv6 | {"dst": first_class}, "choose", 2, choice=2, pair=0),
    ]


def shared_entries() -> list[Any]:
    """The host comes first for the prefix that it owns, and port 3 is its repair."""
    live = [{"list": 3, "dead_ports": f"0/&{1 << port}"} for port in (1, 3)]
    host = {"port": 1, "mac": 0x020000000101}
    return [
        entry("prefix", {"address": "10.0.6.0/24"}, "shared", proxy=SHARED),
        entry("prefix", {"address": "10.0.7.0/24"}, "owned", proxy=OWNED, **host),
        entry("rewrite.owner_port", {"port": 1}, "deliver"),
        entry("owner", {"proxy": SHARED}, "pick_owner", destination=2),
        entry("next_hop", live[0], "forward", 2, port=1),
        entry("next_hop", live[1], "repair", 1, port=3, tag=1),
        entry("rule", {"destination": SHARED}, "use_list", 1, first_port=3, id=2),
        entry("rule", {"destination": OWNED}, "use_list", 1, first_port=1, id=3),
    ]


def tagged_entries() -> list[Any]:
    """Tags with bit 1 leave by port 3 and the others by port 2; each is the other's repair."""
    found = []
    for number, (first, second, tag) in enumerate([(2, 3, 2), (3, 2, 0)], 1):
        live = [{"list": number, "dead_ports": f"0/&{1 << port}"} for port in (first, second)]
        found.append(entry("next_hop", live[0], "forward", 2, port=first))
        found.append(entry("next_hop", live[1], "repair", 1, port=second, tag=tag))
    for destination in (2, 3, 4):
        key: Json = {"destination": destination}
        found.append(entry("rule", key | {"tag": "2/&2"}, "use_list", 2, first_port=3, id=2))
        found.append(entry("rule", key, "use_list", 1, first_port=2, id=1))
    # In the next epoch switch 2 is out of reach, and switch 3 is behind port 3 for every tag.
    later = {"epoch": f"{EPOCH + 1}/&255"}
    key, hashed = {"destination": 2}, {"destination": 4}
    return [
        *found,
        entry("rule", key | later, "cut_off", 3),
        entry("rule", {"destination": 3} | later, "use_list", 3, first_port=3, id=2),
        entry("tagged", key | {"choice": 1}, "push_tag", 1, tag=1, hashed_bits=0),
        entry("tagged", key | {"choice": 2}, "push_tag", 1, tag=2, hashed_bits=0),
        entry("tagged", key | {"choice": 3}, "push_both", 1, tag_a=1, tag_b=2, group=1),
        entry("tagged", key | later | {"choice": 3}, "keep_tag", 2),
        entry("tagged", hashed | {"choice": 0}, "push_tag", 1, tag=0, hashed_bits=0x3FFF),
        entry("tagged", hashed | {"choice": 3}, "push_both", 1, tag_a=1, tag_b=2, group=2),
    ]


def pinned_entries() -> list[Any]:
    """Path a to switch 3 is the source route 2, 7, 8, and path b the path ID 0xb."""
    hops = {f"hops{i}": word for i, word in enumerate([0x20007, 0x80101] + [0x1010101] * 7)}
    a, b = ({"destination": 3, "path_b": b, "port": 2 + b, "pair": 1} for b in (0, 1))
    both: Json = {"group": 1, "port_bits": 1 << 2 | 1 << 3}
    return [
        entry("edge.pinned", {"destination": 3, "choice": 1, "pair": 1}, "pin", port=2),
        entry("edge.pinned", {"destination": 3, "choice": 2, "pair": 1}, "pin", port=3),
        entry("edge.pinned", {"destination": 3, "choice": 3, "pair": 1}, "pin_both", **both),
        entry("edge.pinned", {"destination": 4, "choice": 1, "pair": 1}, "decline"),
        entry("stamp", a, "push_source_route", length=10, **hops),
        entry("stamp", b, "push_path_id", id=0xB),
        entry("path_id", {"destination": 3, "id": 0}, "swap", id=0xCAFE, port=4),
        entry("path_id", {"destination": 3, "id": 1}, "swap", id=0, port=3),
    ]


class Bench:
    def __init__(self, client: Client, switch: Process | server.Switch) -> None:
        self.client, self.switch = client, switch
        self.sockets = {port: tap(f"bench{port}") for port in PORTS}
        self.barriers = itertools.count(1)
        # What has come out of each port, and the stream's packets and digests.
        self.frames: dict[int, list[bytes]] = {port: [] for port in PORTS}
        self.packet_ins: list[Any] = []
        self.digests: list[Any] = []

    def load(self, wanted: list[Any]) -> None:
        self.client.push_pipeline()
        self.client.insert(wanted)

    def program(self, wanted: list[Any]) -> None:
        """Loads twinpath's pipeline, and gives it credit for punts."""
        self.load(wanted)
        self.send([(CPU, frames.renewal(), 0)])
        self.packet_ins.clear()

    def send(self, stimuli: list[Stimulus]) -> None:
        """The switch has taken them all, in order, when this returns."""
        for port, run in itertools.groupby(stimuli, key=lambda stimulus: stimulus[0]):
            batch = list(run)
            # Few enough at a time for BMv2's egress queues.
            for start in range(0, len(batch), 16):
                for stimulus in batch[start : start + 16]:
                    self.inject(stimulus)
                self.barrier(port)

    def inject(self, stimulus: Stimulus) -> None:
        if len(stimulus) == 3:
            self.client.packet_out(stimulus[2], stimulus[1])
        elif stimulus[0] in FABRIC_PORTS and stimulus[1].startswith(frames.GATEWAY_MAC):
            self.sockets[stimulus[0]].send(frames.as_from_a_switch(stimulus[1]))
        else:
            self.sockets[stimulus[0]].send(stimulus[1])

    def barrier(self, port: int) -> None:
        """Sends a frame that comes straight back, and waits for it."""
        token = b"barrier" + next(self.barriers).to_bytes(4, "big")
        # The frame needs no padding, which would come after the token.
        tail = bytes(8) + token
        if port == CPU:
            self.client.packet_out(0, frames.probe(frames.PROBE_QUERY) + tail)
        elif port == AGENT:
            query = frames.probe(frames.PROBE_QUERY, frames.TO_AGENT)
            self.sockets[port].send(frames.injected(0, query) + tail)
        elif port in (1, LAN):
            own = "10.0.1.1" if port == 1 else "10.0.8.7"
            self.sockets[port].send(frames.ipv4(own, data=tail))
        else:
            self.sockets[port].send(frames.probe(frames.PROBE_REQUEST) + tail)
        deadline = time.monotonic() + 30
        while not self.collect(token):
            if time.monotonic() > deadline:
                raise LabError(f"the switch does not answer on port {port}")
            select.select(list(self.sockets.values()), [], [], 0.001)

    def collect(self, token: bytes | None = None) -> bool:
        """Takes what has arrived. Returns whether a barrier's token was among it."""
        arrived = [(self.frames[p], f, f) for p, s in self.sockets.items() for f in drain(s)]
        with contextlib.suppress(queue.Empty):
            while True:
                response = self.client.responses.get_nowait()
                self.digests.extend(response.digest.data)
                if response.HasField("packet"):
                    arrived.append((self.packet_ins, response.packet, response.packet.payload))
        for kept, item, payload in arrived:
            if payload[-11:-4] != b"barrier":
                kept.append(item)
        return token is not None and any(payload.endswith(token) for _, _, payload in arrived)

    def exchange(self, *stimuli: Stimulus) -> list[tuple[int, bytes]]:
        """Sends, and returns what came out of the ports since the last exchange."""
        self.send(list(stimuli))
        # Each port has a queue of its own.
        for port in (*PORTS, CPU):
            self.barrier(port)
        out = [(port, frame) for port, arrived in self.frames.items() for frame in arrived]
        self.frames = {port: [] for port in PORTS}
        return out


@contextlib.contextmanager
def software_switch(kind: str) -> Iterator[Process]:
    switch = start_switch(kind, SPEC, {port: f"port{port}" for port in PORTS})
    try:
        switch.wait_for(lambda: is_listening(SPEC["address"]), "the switch to listen")
        yield switch
    finally:
        switch.kill()


@contextlib.contextmanager
def model_switch() -> Iterator[server.Switch]:
    sockets, has_ended = {port: tap(f"port{port}") for port in PORTS}, threading.Event()

    def listen() -> None:
        while not has_ended.is_set():
            select.select(list(sockets.values()), [], [], 0.1)
            for port, socket in sockets.items():
                for frame in drain(socket):
                    model.receive(port, frame)

    with server.serving(SPEC["address"], CPU, lambda port, out: sockets[port].send(out)) as model:
        listener = threading.Thread(target=listen)
        listener.start()
        try:
            yield model
        finally:
            has_ended.set()
            listener.join()


@contextlib.contextmanager
def bench(kind: str) -> Iterator[Bench]:
    for port in PORTS:
        veth_pair(f"bench{port}", f"port{port}")
    schema = build.schema() if kind == MODEL else SCHEMA
    try:
        with (
            model_switch() if kind == MODEL else software_switch(kind) as switch,
            contextlib.closing(Client(SPEC["address"], SPEC["device_id"], schema)) as client,
        ):
            client.become_primary()
            yield Bench(client, switch)
    finally:
        ip_batch(*(f"link delete bench{port}" for port in PORTS))
