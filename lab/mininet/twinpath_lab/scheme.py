"""Lets the controller ask a Python function for its plans.

The controller runs this file as its `--scheme-command`, which passes the question on over a socket.
"""

import contextlib
import json
import shlex
import socket
import socketserver
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

# Takes `switches`, `links` and `down`, and gives the rules for each destination.
Function = Callable[[dict[str, Any]], dict[str, Any]]
Scheme = str | Path | Function


@contextlib.contextmanager
def flags_for(scheme: Path | Function, folder: Path) -> Iterator[list[str]]:
    """Gives the flags that name a file of rules, or a function, which answers during the block."""
    if isinstance(scheme, Path):
        yield ["--rules", str(scheme.absolute())]
        return
    function = scheme

    class Asker(socketserver.StreamRequestHandler):
        def handle(self) -> None:
            try:
                answer = json.dumps({"destinations": function(json.load(self.rfile))})
            except Exception:
                answer = traceback.format_exc()
            self.wfile.write(answer.encode())

    path = str(folder / "scheme.socket")
    server = socketserver.ThreadingUnixStreamServer(path, Asker)
    server.daemon_threads = True
    with server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            command = shlex.join([sys.executable, "-IS", __file__, path])
            name = getattr(function, "__name__", "function") + "()"
            yield ["--scheme-command", command, "--scheme-name", name]
        finally:
            server.shutdown()


def ask(path: str) -> None:
    with socket.socket(socket.AF_UNIX) as line:
        line.connect(path)
        line.sendall(sys.stdin.buffer.read())
        line.shutdown(socket.SHUT_WR)
        answer = line.makefile(encoding="utf-8").read()
    if not answer.startswith("{"):
        sys.exit(answer)
    print(answer)


if __name__ == "__main__":
    ask(sys.argv[1])
