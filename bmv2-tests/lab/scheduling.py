"""Who gets the processor first: the switches and the controller, then the flows, then the rest.

Real-time priority stands in for hardware: hosts cannot take the processor from a switch, and
BMv2's threads stop preempting each other, which otherwise costs more than its forwarding does.
"""

import contextlib
import functools
import itertools
import os
import subprocess
from collections.abc import Iterable, Iterator

FABRIC_PRIORITY = 2
# At normal priority the flows would overtake busy switches, in the time that Linux keeps free
# for ordinary processes.
SENDER_PRIORITY = 1
# Half of what an egress queue of BMv2 holds.
IN_FLIGHT = 32


@functools.cache
def urgently() -> list[str]:
    """The words that run a command at the fabric's priority, where the system allows that."""
    words = ["chrt", "--fifo", str(FABRIC_PRIORITY)]
    wanted = os.environ.get("LAB_PRIORITY") != "normal"
    allowed = wanted and subprocess.run([*words, "true"], capture_output=True).returncode == 0
    return words if allowed else []


@contextlib.contextmanager
def real_time(priority: int) -> Iterator[None]:
    """For this thread and what it starts, if the switches have real-time priority too."""
    before = os.sched_getscheduler(0), os.sched_getparam(0)
    if urgently():
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))
    try:
        yield
    finally:
        os.sched_setscheduler(0, *before)


def behind_the_switches(packets: Iterable[int]) -> Iterator[int]:
    """Holds this thread's packets back while switches wait for the processor.

    The thread visits each core in turn, and gets to run there only when no switch wants to. So
    switches on a core that is busy, or that a hypervisor has taken away, are sent few packets.
    """
    cores = os.sched_getaffinity(0)
    turns, stay = itertools.cycle(cores), max(1, IN_FLIGHT // len(cores))
    with real_time(SENDER_PRIORITY):
        for count, packet in enumerate(packets):
            if count % stay == 0:
                os.sched_setaffinity(0, {next(turns)})
                os.sched_setaffinity(0, cores)
            yield packet
