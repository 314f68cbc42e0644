"""The commonest passes through a switch, as frames for the bench."""

from . import frames
from .bench import AGENT, EPOCH

REMOTE, LOCAL = "10.0.3.9", "10.0.1.1"


def marked(dst: str) -> bytes:
    return frames.ipv4(dst, frames.mark(EPOCH, 0))


# The port that each comes in by, the frame, and the port that it leaves by.
PACKETS = {
    "first switch": (1, frames.ipv4(REMOTE), 2),
    "transit": (4, marked(REMOTE), 2),
    "last switch": (2, marked(LOCAL), 1),
}
# An agent's probe passes its own switch, the neighbour, and its own switch again.
FLAGS = frames.TO_AGENT | frames.REPORT
PROBES = {
    "probe leaves": (
        AGENT,
        frames.injected(3, frames.probe(frames.PROBE_REQUEST, FLAGS, 0, 2**15)),
        3,
    ),
    "probe is echoed": (3, frames.probe(frames.PROBE_REQUEST, FLAGS | frames.COUNTED), 3),
    "echo returns": (3, frames.probe(frames.PROBE_ECHO, FLAGS | frames.COUNTED), AGENT),
}
