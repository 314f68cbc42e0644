"""Runs the lab in network, mount and PID namespaces of its own.

Its loopback is private, so it reaches no switch but its own. When its first process ends, however
that happens, the kernel removes every process and interface in it.
"""

import os
import signal
import subprocess
import sys
import tempfile

from twinpath_lab import namespaces
from twinpath_lab.programs import shell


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
    namespaces.furnish()
