"""Runs the lab in network, mount and PID namespaces of its own.

Its loopback is private, so it reaches no switch but its own. When its first process ends, however
that happens, the kernel removes every process and interface in it.
"""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .programs import shell

CLONE_NEWNET = 0x40000000


def is_inside() -> bool:
    return os.getpid() == 1 and "LAB_SANDBOX" in os.environ


def run(arguments: list[str], interactive: bool) -> int:
    """Runs this program again, inside. At Mininet's prompt, Ctrl-C ends only a command."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    signal.signal(signal.SIGINT, (lambda *_: None) if interactive else (lambda *_: sys.exit(130)))
    isolate = ["unshare", "--net", "--pid", "--mount-proc", "--kill-child"]
    command = ["setpriv", "--pdeathsig", "KILL", *isolate, sys.executable, "-m", "lab", *arguments]
    with tempfile.TemporaryDirectory(prefix="twinpath-", ignore_cleanup_errors=True) as scratch:
        child = subprocess.Popen(command, env=os.environ | {"LAB_SANDBOX": "1", "TMPDIR": scratch})
        try:
            return child.wait()
        finally:
            child.kill()
            child.wait()


def furnish() -> None:
    """Sets the fresh network namespace up."""
    shell("mount -t sysfs sysfs /sys")
    shell("ip link set lo up")
    # The kernel would send frames of its own into the switches, and filter those on the wires.
    settings = {"ipv6/conf/default/disable_ipv6": "1", "bridge/bridge-nf-call-iptables": "0"}
    for name, value in settings.items():
        with contextlib.suppress(FileNotFoundError):
            Path("/proc/sys/net", name).write_text(value)


@contextlib.contextmanager
def network_of(pid: int) -> Iterator[None]:
    """Moves this thread into a process's network namespace. Sockets made there stay there."""
    libc = ctypes.CDLL(None, use_errno=True)

    def enter(descriptor: int) -> None:
        if libc.setns(descriptor, CLONE_NEWNET) != 0:
            raise OSError(ctypes.get_errno(), "setns")

    with open("/proc/thread-self/ns/net") as own, open(f"/proc/{pid}/ns/net") as other:
        enter(other.fileno())
        try:
            yield
        finally:
            enter(own.fileno())
