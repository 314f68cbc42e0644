"""Copies a file's worth of bytes over TCP, and cuts the link that it takes halfway through."""

import random
import socket
import time
from concurrent.futures import ThreadPoolExecutor

from twinpath_lab import Lab

DATA = random.randbytes(4_000_000)


def send(connection: socket.socket) -> None:
    connection.sendall(DATA)
    connection.shutdown(socket.SHUT_WR)


with (
    Lab("triangle") as lab,
    lab.socket("h2", socket.SOCK_STREAM) as listener,
    lab.socket("h1", socket.SOCK_STREAM) as client,
    ThreadPoolExecutor() as threads,
):
    listener.bind(("", 8000))
    listener.listen()
    client.settimeout(60)
    client.connect((lab.address("h2"), 8000))
    print("before:", lab.paths("s1", "s2")["default"])

    threads.submit(send, client)
    with listener.accept()[0] as connection, connection.makefile("rb") as stream:
        connection.settimeout(60)
        received = stream.read(len(DATA) // 2)
        lab.cut("s1", "s2")
        cut_at = time.monotonic()
        received += stream.read()
    print(f"the second half took {time.monotonic() - cut_at:.2f} s")

    lab.wait_for_convergence()
    print("after: ", lab.paths("s1", "s2")["default"])
    assert received == DATA
