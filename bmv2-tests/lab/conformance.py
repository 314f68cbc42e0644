"""Seeded packets, valid and broken, and everything that a switch answers to them."""

import json
import random
import time
from typing import Any

import finsy
from finsy.proto import p4r
from twinpath_lab import wire
from twinpath_lab.programs import Json, describe_switch

from . import ROOT, frames
from .bench import AGENT, CPU, EPOCH, FABRIC_PORTS, LAN, ROUND, Stimulus, bench, entities
from .runtime import SCHEMA, encode_packet_out, update
from .tofino.chip import padded

RECORDING = ROOT / "switch/device/tests/data/bmv2.json"
RECORDED_PACKETS = 900
DESTINATIONS = ["10.0.1.1", "10.0.2.9", "10.0.3.9", "10.0.4.9"] * 3 + ["10.0.5.9", "192.0.2.1"]
DESTINATIONS += ["10.0.6.9", "10.0.7.9", "10.0.8.7", "10.0.8.9", "224.0.0.5"]
IPV6_DESTINATIONS = ["fd00:1::1", "fd00:2::9", "fd00:2::b09", "fd00:3::9", "fd00:4::9"] * 3
IPV6_DESTINATIONS += [
    "fd00:5::9",
    "fd00:6::9",
    "fd00:2::dead:1",
    "fd00:8::7",
    "fd00:8::9",
    "2001:db8::1",
    "fe80::1",
    "ff02::2",
]
PORTS = [9, 5000, 5000, 5001, 5002, 5003]


def fabric_options(rng: random.Random) -> bytes:
    flow = (rng.choice([2, 2, 2, 9]), rng.choice([1, 1, 1, 2]), (rng.randrange(40) - 8) % 2**24)
    epoch = EPOCH if rng.random() < 0.9 else EPOCH + rng.randrange(3)
    mark = frames.mark(epoch, rng.randrange(8), rng.random() < 0.3, rng.choice([flow, None]))
    ports = [rng.choice([2, 3, 4, 4, 1, 77]) for _ in range(rng.choice([1, 2, 3, 5, 12, 18]))]
    route = frames.source_route(ports, rng.randrange(len(ports) + 2))
    path = rng.choice([b"", b"", frames.path_id(rng.randrange(3)), route])
    owner = frames.owner(rng.choice([1, 2])) if rng.random() < 0.15 else b""
    return rng.choice([b"", mark, mark]) + owner + path


def random_ipv4(rng: random.Random, from_host: bool) -> bytes:
    options = b""
    if rng.random() < (0.25 if from_host else 0.02):
        options += bytes([frames.REQUEST, 3, rng.choice([0, 0, 1, 1, 2]), rng.randrange(2)])
    if rng.random() < (0.05 if from_host else 0.9):
        options += fabric_options(rng)
    if rng.random() < 0.3:
        length = 4 * rng.randint(1, 10)
        options += bytes([7, length]) + rng.randbytes(length - 2)
    return frames.ipv4(
        rng.choice(DESTINATIONS),
        options[:40],
        src=f"{rng.choice([10] * 30 + [0, 127, 224])}.0.1.{rng.randrange(256)}",
        port=rng.choice(PORTS),
        protocol=rng.choice([17, 17, 17, 6, 132, 1]),
        dscp=rng.randrange(64),
        ttl=rng.choice([64] * 20 + [0, 1, 2, 255]),
        fragment=rng.choice([0] * 10 + [0x4000, 0x2000, 0x2001, 185]),
        data=rng.randbytes(rng.choice([0, 1, 18, 40] * 4 + [340, 400])),
    )


def random_ipv6(rng: random.Random, from_host: bool) -> bytes:
    src = rng.choice([f"fd00:1::{rng.randrange(0xA00, 0xC00):x}"] * 12 + ["::", "fe80::9"])
    if from_host and rng.random() < 0.15:
        kind = rng.choice([frames.SOLICITATION] * 3 + [frames.ADVERTISEMENT])
        dst, mac = rng.choice(["ff02::1:ff00:1", "fe80::1"]), rng.choice([b"", frames.HOST_MAC])
        return frames.neighbour_message(kind, src, dst, rng.choice(["fe80::1", "fd00:8::1"]), mac)
    extensions, next_header = b"", rng.choice([17, 17, 17, 6, 58])
    for _ in range(rng.choice([0] * 8 + [1, 1, 2, 3, 4, 5])):
        extensions = frames.extension(next_header, rng.choice([8] * 7 + [24])) + extensions
        next_header = rng.choice([0, 43, 60, 60, 44])
    frame = frames.ipv6(
        rng.choice(IPV6_DESTINATIONS),
        extensions,
        src=src,
        port=rng.choice(PORTS),
        next_header=next_header,
        dscp=rng.randrange(64),
        hop_limit=rng.choice([64] * 20 + [0, 1, 2, 255]),
        data=rng.randbytes(rng.choice([0, 1, 18, 40] * 4 + [300, 400])),
    )
    is_wrapped = rng.random() < (0.05 if from_host else 0.95)
    return frames.wrapped(frame, fabric_options(rng)[:40]) if is_wrapped else frame


def damaged(rng: random.Random, frame: bytes) -> bytes:
    broken = bytearray(frame)
    match rng.choice([0, 1, 2, 2] * 4 + [3]):
        case 3:
            broken[12:12] = rng.choice([b"\x81\x00", b"\x88\xa8"]) + rng.randbytes(2)
            return bytes(broken)
        case 0:
            del broken[rng.randrange(14, len(broken)) :]
        case 1:
            broken += bytes(rng.randrange(20))
        case _:
            broken[rng.randrange(min(len(broken), 60))] ^= 1 << rng.randrange(8)
    # Most damage gets a right checksum, or it would go no further than that check.
    return frames.with_checksum(bytes(broken)) if rng.random() < 0.8 else bytes(broken)


def stimulus(rng: random.Random, port: int) -> Stimulus:
    if port == AGENT:
        _, frame, *named = stimulus(rng, CPU)
        return port, frames.injected(named[0], frame) if rng.random() < 0.9 else frame
    draw = rng.random()
    if draw < (0.7 if port == CPU else 0.08):
        usual = frames.PROBE_REQUEST if port == CPU else frames.PROBE_ECHO
        kind = rng.choice([usual] * 6 + [0, 1, 2, 3, 4])
        limit, round_trip = rng.choice([3, 40, 400]), rng.choice([0, rng.randrange(9999)])
        frame = frames.probe(kind, rng.randrange(32), rng.randrange(8), limit, 0, round_trip)
    elif draw < 0.12:
        sender = rng.choice(["10.0.1.1", "10.0.1.1", "0.0.0.0"])
        frame = frames.arp(
            sender, f"10.0.{rng.choice([1, 8])}.{rng.randrange(3)}", rng.choice([1, 1, 2])
        )
    elif draw < 0.16 or (port == CPU and draw < 0.75):
        round_number, source = (
            rng.choice([ROUND, ROUND, ROUND, 1]),
            rng.choice([rng.randrange(99), 65535]),
        )
        frame = frames.discovery(rng.randrange(16, 20), round_number, source, 2, rng.randbytes(6))
    else:
        frame = rng.choice([random_ipv4, random_ipv6])(rng, from_host=port in (1, LAN, CPU))
    # Damage to a probe's spacing would make its effect depend on the clock.
    if rng.random() < 0.25 and not (port == CPU and frame[12:14] == frames.PROBE_TYPE):
        frame = damaged(rng, frame)
    way_in = rng.choice([1, 1, 2, 3, 4, LAN, 9]) if port == CPU else port
    frame = frames.as_from_a_switch(frame) if way_in in FABRIC_PORTS else frame
    return (port, frame, way_in) if port == CPU else (port, frame)


def stimuli(seed: int, count: int) -> list[Stimulus]:
    rng = random.Random(seed)
    made: list[Stimulus] = []
    while len(made) < count:
        port = rng.choice([1, 1, 1, 2, 3, 4, CPU] * 2 + [AGENT, LAN, LAN])
        made += [stimulus(rng, port) for _ in range(rng.randint(1, 12))]
    # Some of the random queries end the credit, until the next of these.
    for place in range(0, count, 32):
        made.insert(place, (CPU, frames.renewal(), 0))
    return made[:count]


def shows_credit(port: int, frame: bytes) -> bool:
    """Whether it is a query that ends BMv2's credit, or a size probe, which BMv2 cuts short."""
    if frame[12:14] != frames.PROBE_TYPE or frame == padded(frames.renewal()):
        return False
    if port == CPU:
        return frame[14] == wire.PROBE_QUERY and bool(frame[15] & wire.PROBE_FLAG_REVIVE)
    return frame[14] == wire.PROBE_SIZE


def for_tofino(seed: int, count: int) -> list[Stimulus]:
    """Padded as on a real wire, and without the frames on which Tofino must differ."""
    sent: list[Any] = [(port, padded(frame), *to) for port, frame, *to in stimuli(seed, 2 * count)]
    alike = [s for s in sent if not frames.is_cut_short(s[1]) and not shows_credit(s[0], s[1])]
    return alike[:count]


def without_clock(frame: bytes) -> bytes:
    """Zeroes the one field in which two switches must differ: a control frame's timestamp."""
    at = 28 if frame[14] < frames.EXPLORE else 22
    return frame[:at] + bytes(4) + frame[at + 4 :] if frame[12:14] == frames.PROBE_TYPE else frame


def comparable(packet: Any, schema: finsy.P4Schema) -> Any:
    """A packet-in with the fields and the IDs of BMv2's P4Info, and without the clock."""
    given = schema.controller_packet_metadata["packet_in"].decode(packet.metadata)
    header = SCHEMA.controller_packet_metadata["packet_in"]
    metadata = header.encode({field.name: given[field.name] for field in header.metadata})
    return p4r.PacketIn(payload=without_clock(packet.payload), metadata=metadata)


def answers(kind: str, sent: list[Stimulus], tag_in_dscp: bool) -> Json:
    """What comes out of each port and of the stream, in order, and the counters."""
    with bench(kind) as switch:
        switch.program(entities(tag_in_dscp))
        out = switch.exchange(*sent)
        # Digests take a way of their own, which no barrier flushes.
        time.sleep(0.5)
        switch.collect()
        packet_ins = [comparable(packet, switch.client.schema) for packet in switch.packet_ins]
        return {
            "frames": [[port, without_clock(frame).hex()] for port, frame in out],
            "packet_ins": [packet.SerializeToString().hex() for packet in packet_ins],
            "digests": [digest.SerializeToString().hex() for digest in switch.digests],
            "drops": switch.client.counts("drops"),
            "detours": switch.client.counts("detours"),
        }


def record() -> None:
    """Writes the recording that `cargo test` replays where there is no BMv2."""
    sent = stimuli(0, RECORDED_PACKETS)
    inputs = [
        (CPU, encode_packet_out(s[2], s[1]).SerializeToString()) if len(s) == 3 else s for s in sent
    ]
    recording = {
        "switch": describe_switch("bmv2"),
        "updates": [update(entity).SerializeToString().hex() for entity in entities()],
        "inputs": [[port, data.hex()] for port, data in inputs],
    } | answers("bmv2", sent, tag_in_dscp=False)
    RECORDING.write_text(
        json.dumps(recording).replace("], [", "],\n[").replace('", "', '",\n"') + "\n"
    )
