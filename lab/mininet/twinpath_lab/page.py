"""Brings the live page out of a lab's network namespace, to the loopback of its caller's."""

import contextlib
import select
import socket
import socketserver
import threading
from collections.abc import Iterator

from .namespaces import Namespace

INSIDE = ("127.0.0.1", 9552)


@contextlib.contextmanager
def relayed(namespace: Namespace) -> Iterator[str]:
    """Gives the page's URL. Enter the block from outside the namespace."""

    class Relay(socketserver.BaseRequestHandler):
        def handle(self) -> None:
            # Without a controller the connection just closes, and the page says so.
            with contextlib.suppress(OSError):
                with namespace.entered():
                    inner = socket.create_connection(INSIDE)
                with inner:
                    peers = {inner: self.request, self.request: inner}
                    while data := (end := select.select(list(peers), [], [])[0][0]).recv(65536):
                        peers[end].sendall(data)

    server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay)
    server.daemon_threads = True
    with server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()
