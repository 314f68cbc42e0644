"""Carries a wire's frames with a delay and at a rate, which needs no netem in the kernel.

Its arguments are two interfaces, the delay in seconds, and the bits a second or 0 for no limit.
Each line of its input gives the share of frames to lose from each interface, and is answered once
that holds. It ends with its input.
"""

import contextlib
import random
import select
import socket
import sys
import time
from collections import deque

ETH_P_ALL = 3
SO_RCVBUFFORCE = 33
SOL_PACKET, PACKET_IGNORE_OUTGOING = 263, 23
# A frame that would wait longer than this for its turn, and behind this many bytes, is dropped.
QUEUE_SECONDS, QUEUE_BYTES = 0.05, 4500
# The most frames to read before those that are due are sent.
BURST = 32


def attach(interface: str) -> socket.socket:
    port = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
    port.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 8 << 20)
    port.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
    port.bind((interface, ETH_P_ALL))
    port.setblocking(False)
    return port


class Direction:
    def __init__(self, delay: float, rate: float) -> None:
        self.delay, self.loss = delay, 0.0
        self.byte_time = 8 / rate if rate else 0.0
        self.longest_wait = max(QUEUE_SECONDS, QUEUE_BYTES * self.byte_time)
        self.busy_until = 0.0
        # Each frame under way, with its time of arrival.
        self.frames: deque[tuple[float, bytes]] = deque()

    def take(self, frame: bytes, now: float) -> None:
        if self.busy_until - now <= self.longest_wait and self.loss < 1:
            self.busy_until = max(self.busy_until, now) + len(frame) * self.byte_time
            self.frames.append((self.busy_until + self.delay, frame))

    def arrivals(self, now: float) -> list[bytes]:
        arrived = []
        while self.frames and self.frames[0][0] <= now:
            arrived.append(self.frames.popleft()[1])
        return [frame for frame in arrived if random.random() >= self.loss]


def main(first: str, second: str, delay: str, rate: str) -> None:
    ports = [attach(first), attach(second)]
    directions = [Direction(float(delay), float(rate)) for _ in ports]
    while True:
        due = [direction.frames[0][0] for direction in directions if direction.frames]
        wait = max(0.0, min(due) - time.monotonic()) if due else None
        ready = select.select([sys.stdin, *ports], [], [], wait)[0]
        if sys.stdin in ready:
            if not (losses := sys.stdin.readline().split()):
                return
            directions[0].loss, directions[1].loss = map(float, losses)
            print(flush=True)
        # An interface that is down, or a frame that is too long, fails a call and loses the frame.
        for source, sink, direction in zip(ports, reversed(ports), directions, strict=True):
            with contextlib.suppress(OSError):
                for _ in range(BURST if source in ready else 0):
                    direction.take(source.recv(65536), time.monotonic())
            for frame in direction.arrivals(time.monotonic()):
                with contextlib.suppress(OSError):
                    sink.send(frame)


if __name__ == "__main__":
    main(*sys.argv[1:])
