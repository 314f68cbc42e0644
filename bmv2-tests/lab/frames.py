"""Builds and takes apart frames by layouts of its own, to which the tests hold the P4 program."""

import ipaddress
import struct
from dataclasses import dataclass

from twinpath_lab import wire

GATEWAY_MAC = wire.GATEWAY_MAC.to_bytes(6, "big")
HOST_MAC = bytes.fromhex("020000000101")
LINK_ADDRESSES = bytes.fromhex("027477000002 027477000003")
PROBE_TYPE = wire.ETHERTYPE_PROBE.to_bytes(2, "big")
PATH_ID, REQUEST, SOURCE_ROUTE = wire.OPTION_PATH_ID, wire.OPTION_REQUEST, wire.OPTION_SOURCE_ROUTE
OWNER, MARK = wire.OPTION_OWNER, wire.OPTION_MARK
EXPLORE, SELECT = wire.DISCOVERY_EXPLORE, wire.DISCOVERY_EXPLORE + 1
PROBE_REQUEST, PROBE_ECHO = wire.PROBE_REQUEST, wire.PROBE_ECHO
PROBE_QUERY, PROBE_SIZE = wire.PROBE_QUERY, wire.PROBE_SIZE
SOLICITATION, ADVERTISEMENT = wire.NEIGHBOUR_SOLICITATION, wire.NEIGHBOUR_ADVERTISEMENT
REPORT, REVIVE, COUNTED = wire.PROBE_FLAG_REPORT, wire.PROBE_FLAG_REVIVE, wire.PROBE_FLAG_COUNTED
CONFIRMED, TO_AGENT = wire.PROBE_FLAG_CONFIRMED, wire.PROBE_FLAG_TO_AGENT


def checksum(data: bytes) -> int:
    total: int = sum(struct.unpack(f"!{len(data) // 2}H", data))
    while total > 0xFFFF:
        total = (total & 0xFFFF) + (total >> 16)
    return total ^ 0xFFFF


def packed(address: str) -> bytes:
    return ipaddress.ip_address(address).packed


def with_checksum(frame: bytes) -> bytes:
    """The frame with the checksum that its IPv4 header should have, if all of that is there."""
    end = 14 + 4 * (frame[14] & 15) if len(frame) > 14 else 0
    if not 34 <= end <= len(frame) or frame[12:14] == b"\x86\xdd":
        return frame
    value = checksum(frame[14:24] + frame[26:end])
    return frame[:24] + struct.pack("!H", value) + frame[26:]


def ipv4(
    dst: str,
    options: bytes = b"",
    *,
    src: str = "10.0.1.1",
    port: int = 9,
    protocol: int = 17,
    dscp: int = 0,
    ttl: int = 64,
    fragment: int = 0,
    data: bytes = b"needing no padding",
) -> bytes:
    body = struct.pack("!HHHH", 1234, port, 8 + len(data), 0) + data
    length = 20 + len(options)
    fields = (0x40 | length // 4, dscp << 2, length + len(body), 7, fragment, ttl, protocol, 0)
    header = struct.pack("!BBHHHBBH", *fields) + packed(src) + packed(dst) + options
    return with_checksum(GATEWAY_MAC + HOST_MAC + b"\x08\x00" + header + body)


def on_link(frame: bytes) -> bytes:
    """A frame with the addresses that it has between two switches."""
    return LINK_ADDRESSES + frame[12:]


def as_from_a_switch(frame: bytes) -> bytes:
    """A switch gives every IPv4 packet that it sends on these addresses, and no other frame."""
    return on_link(frame) if frame[12:14] == b"\x08\x00" else frame


def extension(next_header: int, length: int = 8) -> bytes:
    """A hop-by-hop, routing or destination options header, full of padding."""
    return bytes([next_header, length // 8 - 1, 1, length - 4]) + bytes(length - 4)


def ipv6(
    dst: str,
    extensions: bytes = b"",
    *,
    src: str = "fd00:1::1",
    port: int = 9,
    next_header: int = 17,
    dscp: int = 0,
    hop_limit: int = 64,
    data: bytes = b"twinpath",
    body: bytes | None = None,
) -> bytes:
    """Without `body`, the extension headers are followed by UDP with `data`."""
    udp = struct.pack("!HHHH", 1234, port, 8 + len(data), 0) + data
    payload = extensions + (udp if body is None else body)
    fields = (6 << 28 | dscp << 22 | 0x1ABCDE, len(payload), next_header, hop_limit)
    header = struct.pack("!IHBB", *fields) + packed(src) + packed(dst)
    return GATEWAY_MAC + HOST_MAC + b"\x86\xdd" + header + payload


def wrapped(frame: bytes, options: bytes = b"", classes: tuple[int, int] = (0, 0)) -> bytes:
    """An IPv6 frame as it crosses the fabric."""
    packet, length = frame[14:], 20 + len(options)
    dscp = int.from_bytes(packet[:2], "big") >> 6 & 63
    fields = (0x40 | length // 4, dscp << 2, length + len(packet), 0, 0xC000, packet[7], 41, 0)
    ends = (classes[0], packet[22:24], classes[1], packet[38:40])
    header = struct.pack("!BBHHHBBHH2sH2s", *fields, *ends) + options
    return with_checksum(LINK_ADDRESSES + b"\x08\x00" + header + packet)


def neighbour_message(kind: int, src: str, dst: str, target: str, mac: bytes = b"") -> bytes:
    """A solicitation or a router's solicited advertisement, with the option for `mac` if given."""
    is_answer = kind == ADVERTISEMENT
    rest = struct.pack("!I", 0xE0000000 * is_answer) + packed(target)
    rest += bytes([1 + is_answer, 1]) + mac if mac else b""
    pseudo_header = packed(src) + packed(dst) + struct.pack("!II", 4 + len(rest), 58)
    body = struct.pack("!BBH", kind, 0, checksum(pseudo_header + bytes([kind, 0]) + rest)) + rest
    frame = ipv6(dst, src=src, next_header=58, hop_limit=255, body=body)
    return b"\x33\x33" + packed(dst)[-4:] + frame[6:] if dst.startswith("ff") else frame


def arp(sender: str, target: str, operation: int = 1) -> bytes:
    body = struct.pack("!HHBBH", 1, 0x0800, 6, 4, operation)
    body += HOST_MAC + packed(sender) + bytes(6) + packed(target)
    return b"\xff" * 6 + HOST_MAC + b"\x08\x06" + body


def probe(
    kind: int,
    flags: int = 0,
    number: int = 0,
    limit: int = 3,
    spacing: int = 0,
    round_trip: int = 0,
) -> bytes:
    fields = (kind, flags, 0, 0, number, limit, spacing, 0, 0, round_trip, 0, 0, 0)
    return GATEWAY_MAC + HOST_MAC + PROBE_TYPE + struct.pack("!BBHHHHIIQIHBB", *fields)


def renewal(seconds: float = 3600) -> bytes:
    """The controller's query that renews the switch's credit for punts."""
    return probe(wire.PROBE_QUERY, wire.PROBE_FLAG_REVIVE, spacing=int(seconds * 1e6))


def injected(port: int, frame: bytes) -> bytes:
    """A frame behind the packet-out header, as an agent sends it."""
    return struct.pack("!H10xH", port, wire.ETHERTYPE_PACKET_OUT) + frame


def discovery(
    kind: int, round_number: int, source: int, sender: int = 0, body: bytes = b""
) -> bytes:
    header = struct.pack("!BBHHHIH", kind, 0, round_number, source, sender, 0, len(body))
    return GATEWAY_MAC + HOST_MAC + PROBE_TYPE + header + body


def mark(epoch: int, tag: int, repairs: int = 0, flow: tuple[int, int, int] | None = None) -> bytes:
    """`flow` is the first switch, its incarnation and the sequence number."""
    first, incarnation, sequence = flow or (0, 0, 0)
    option = struct.pack("!BBBH", MARK, 12 if flow else 8, epoch, repairs << 14 | tag)
    option += sequence.to_bytes(3, "big")
    return option + (struct.pack("!HH", first, incarnation) if flow else b"")


def copy_marks(epoch: int, tags: tuple[int, int], incarnation: int, sequence: int) -> list[bytes]:
    """The marks that switch 1 gives copies a and b."""
    return [mark(epoch, tags[b], flow=(1 | b << 14, incarnation, sequence)) for b in (0, 1)]


def owner(node: int) -> bytes:
    return struct.pack("!BBH", OWNER, 4, node)


def path_id(value: int) -> bytes:
    return struct.pack("!BBIBB", PATH_ID, 6, value, 1, 1)


def source_route(ports: list[int], pointer: int) -> bytes:
    option = struct.pack(f"!BBH{len(ports)}H", SOURCE_ROUTE, 4 + 2 * len(ports), pointer, *ports)
    return option + b"\x01" * (len(option) % 4)


def is_cut_short(frame: bytes) -> bool:
    """Whether a frame ends before its headers say, or an IPv6 packet inside an extension header."""
    kind, packet = frame[12:14], frame[14:]

    def length(at: int) -> int:
        return int.from_bytes(packet[at : at + 2], "big")

    if int.from_bytes(kind, "big") == wire.ETHERTYPE_PACKET_OUT:
        return is_cut_short(packet)
    if kind == PROBE_TYPE:
        return packet[0] >= EXPLORE and len(packet) < 14 + length(12)
    if kind == b"\x08\x00":
        # A wrapper has an IPv6 header after it, and other packets may have ports.
        end = 4 * (packet[0] & 15) + (40 if packet[6] >> 7 else 4)
        # A source route may claim more than the header has.
        route = 20
        while length(route) >> 8 in (MARK, OWNER):
            route += max(4, length(route) & 0xFF)
        if length(route) >> 8 == SOURCE_ROUTE:
            end = max(end, route + (length(route) & 0xFF))
        return len(packet) < max(length(2), end)
    if kind != b"\x86\xdd":
        return False
    next_header, at, end = packet[6], 40, 40 + length(4)
    while next_header in (0, 43, 60) and at + 8 <= len(packet):
        next_header, at = packet[at], at + 8 * (1 + packet[at + 1])
    if next_header in (0, 43, 44, 60):
        at += 8
    return at > end or len(packet) < max(end, at + 4 * (next_header in (6, 17, 132)))


@dataclass(frozen=True)
class Datagram:
    src: str
    dst: str
    protocol: int
    # By type, each with its type and length.
    options: dict[int, bytes]
    payload: bytes

    @property
    def port(self) -> int:
        return int.from_bytes(self.payload[2:4], "big")


def parse(frame: bytes) -> Datagram | None:
    if frame[12:14] != b"\x08\x00":
        return None
    end = 14 + 4 * (frame[14] & 15)
    rest, options = frame[34:end], {}
    while rest and rest[0] != 0:
        length = 1 if rest[0] == 1 else max(2, rest[1])
        options[rest[0]], rest = rest[:length], rest[length:]
    src, dst = (str(ipaddress.IPv4Address(frame[at : at + 4])) for at in (26, 30))
    return Datagram(src, dst, frame[23], options, frame[end:])
