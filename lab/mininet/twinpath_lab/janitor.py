"""Cleans up after one lab, even if the lab's script is killed.

It runs as a process of its own. Each line of its input names a network namespace that the lab has
made. At an empty line, or when the input ends, it kills the processes in those by their IDs, and
removes the lab's folder.
"""

import contextlib
import os
import shutil
import signal
import sys
import time
from pathlib import Path

ROUNDS = 200


def members(namespaces: set[int], spared: int) -> list[int]:
    found = []
    for link in Path("/proc").glob("[0-9]*/ns/net"):
        with contextlib.suppress(OSError):
            if link.stat().st_ino in namespaces:
                found.append(int(link.parts[2]))
    return [pid for pid in found if pid != spared]


def main(folder: str) -> None:
    script, namespaces = os.getppid(), set()
    while path := sys.stdin.readline().strip():
        # While it is open, no other namespace can be given its number.
        with contextlib.suppress(OSError):
            namespaces.add(os.fstat(os.open(path, os.O_RDONLY)).st_ino)
        with contextlib.suppress(OSError):
            os.write(1, b"\n")
    namespaces.discard(os.stat("/proc/self/ns/net").st_ino)
    for _ in range(ROUNDS):
        if not (left := members(namespaces, script)):
            break
        for pid in left:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        time.sleep(0.01)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main(sys.argv[1])
