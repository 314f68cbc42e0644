"""Gives a lab a network namespace of its own.

Its loopback and its interface names are private, so labs can run side by side, and none reaches a
switch but its own. The kernel removes the interfaces with the last process in the namespace.
"""

import contextlib
import ctypes
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from . import janitor
from .programs import LabError, shell, silence
from .requirements import check_machine, skip_mininet_setup

CLONE_NEWNET = 0x40000000
OWN = "/proc/thread-self/ns/net"
LIBC = ctypes.CDLL(None, use_errno=True)


def call(function: str, *arguments: int) -> None:
    if getattr(LIBC, function)(*arguments) != 0:
        cause = os.strerror(ctypes.get_errno())
        fix = "run as root, and in a container with --privileged"
        raise LabError(f"network namespaces cannot be used ({function}: {cause}): {fix}", 2)


@contextlib.contextmanager
def coming_back() -> Iterator[None]:
    """Returns this thread to its present network namespace when the block ends."""
    with open(OWN) as own:
        try:
            yield
        finally:
            call("setns", own.fileno(), CLONE_NEWNET)


@contextlib.contextmanager
def network_of(pid: int) -> Iterator[None]:
    """Moves this thread into a process's network namespace. Sockets made there stay there."""
    with coming_back(), open(f"/proc/{pid}/ns/net") as other:
        call("setns", other.fileno(), CLONE_NEWNET)
        yield


def furnish() -> None:
    """Sets a fresh network namespace up."""
    shell("ip link set lo up")
    silence("default")
    # The kernel would filter the frames on the wires.
    with contextlib.suppress(FileNotFoundError):
        Path("/proc/sys/net/bridge/bridge-nf-call-iptables").write_text("0")


class Namespace:
    """A new network namespace, and a folder. Both go when it is closed or this process dies."""

    open_ones: dict[int, "Namespace"] = {}

    def __init__(self) -> None:
        with coming_back():
            call("unshare", CLONE_NEWNET)
            furnish()
            self.descriptor = os.open(OWN, os.O_RDONLY)
        self.folder = Path(tempfile.mkdtemp(prefix="twinpath-"))
        self.janitor = subprocess.Popen(
            [sys.executable, "-I", janitor.__file__, self.folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        self.open_ones[os.fstat(self.descriptor).st_ino] = self
        self.adopt(f"/proc/{os.getpid()}/fd/{self.descriptor}")

    @classmethod
    def here(cls) -> "Namespace | None":
        return cls.open_ones.get(os.stat(OWN).st_ino)

    def adopt(self, namespace: str) -> None:
        """Has the processes in a further namespace end with this one."""
        assert self.janitor.stdin and self.janitor.stdout
        print(namespace, file=self.janitor.stdin, flush=True)
        self.janitor.stdout.readline()

    @contextlib.contextmanager
    def entered(self) -> Iterator[None]:
        with coming_back():
            call("setns", self.descriptor, CLONE_NEWNET)
            yield

    def close(self) -> None:
        del self.open_ones[os.fstat(self.descriptor).st_ino]
        os.close(self.descriptor)
        self.janitor.communicate("\n")


@contextlib.contextmanager
def isolated() -> Iterator[None]:
    """Runs a block of your own Mininet script in a new network namespace.

    Whatever the block starts is ended with it. Mininet's changes to the machine's kernel limits
    are skipped.
    """
    check_machine()
    skip_mininet_setup()

    with contextlib.closing(Namespace()) as namespace, namespace.entered():
        yield
