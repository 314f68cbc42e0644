"""Records the frames that pass an interface."""

import contextlib
import errno
import socket
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .delay_line import ETH_P_ALL, SO_RCVBUFFORCE
from .wire import ETHERTYPE_PROBE

SO_TIMESTAMPNS = 35
SOL_PACKET, PACKET_AUXDATA, TP_STATUS_VLAN_VALID = 263, 8, 16
# The EtherType of probes and of discovery.
FABRICS_OWN = ETHERTYPE_PROBE.to_bytes(2, "big")
# pcap with nanoseconds, version 2.4, for whole Ethernet frames.
PCAP_HEADER = struct.pack("=IHHiIII", 0xA1B23C4D, 2, 4, 0, 0, 65536, 1)


class Frame(NamedTuple):
    """`time` is in seconds since 1970, by the kernel's clock."""

    time: float
    data: bytes


def tap(interface: str) -> socket.socket:
    """A packet socket that hears all that passes an interface, and does not block."""
    sniffer = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
    sniffer.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 256 << 20)
    sniffer.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
    sniffer.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
    sniffer.bind((interface, ETH_P_ALL))
    sniffer.setblocking(False)
    return sniffer


def timed(receiver: socket.socket, length: int = 65536) -> Iterator[Frame]:
    """What waits at a socket that has SO_TIMESTAMPNS, and does not block."""
    while True:
        try:
            data, [(_, _, stamp), *more], _, _ = receiver.recvmsg(length, 128)
        except BlockingIOError:
            return
        except OSError as error:
            # This is said once if the interface has been down.
            if error.errno != errno.ENETDOWN:
                raise
            continue
        for _, _, details in more:
            # Linux takes a VLAN tag off, and gives it beside the frame.
            status, *tag = struct.unpack("I12xHH", details)
            if status & TP_STATUS_VLAN_VALID:
                data = data[:12] + struct.pack("!HH", *reversed(tag)) + data[12:]
        seconds, nanoseconds = struct.unpack("ll", stamp)
        yield Frame(seconds + nanoseconds / 1e9, data)


def drain(sniffer: socket.socket) -> list[bytes]:
    return [frame.data for frame in timed(sniffer)]


@contextlib.contextmanager
def recording(
    sniffer: socket.socket, file: str | Path | None, probes: bool
) -> Iterator[list[Frame]]:
    """The list is filled, and the file written, when the block ends."""
    frames: list[Frame] = []
    with sniffer:
        try:
            yield frames
        finally:
            frames += (f for f in timed(sniffer) if probes or f.data[12:14] != FABRICS_OWN)
            if file is not None:
                Path(file).write_bytes(PCAP_HEADER + b"".join(map(pcap_record, frames)))


def pcap_record(frame: Frame) -> bytes:
    seconds, length = int(frame.time), len(frame.data)
    nanoseconds = int((frame.time - seconds) * 1e9)
    return struct.pack("=IIII", seconds, nanoseconds, length, length) + frame.data
