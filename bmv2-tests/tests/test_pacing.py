"""The lab's sender, on a clock of its own."""

from collections import Counter

import pytest

from lab.pacing import BACKLOG, Pacer


def send_times(streams, stall_at=None, stall=0.0):
    now = 0.0

    def sleep(seconds):
        nonlocal now
        now += seconds

    pacer = Pacer(streams, lambda: now, sleep)
    times = [[] for _ in streams]
    for count, index in enumerate(pacer):
        times[index].append(round(now, 6))
        if count == stall_at:
            now += stall
    return times, pacer.delays


def test_each_stream_keeps_its_rate():
    times, delays = send_times([(100, 3), (40, 2)])
    assert times == [[0, 0.01, 0.02], [0, 0.025]]
    assert delays == [0, 0]


def test_a_short_stall_is_made_up_for():
    [times], delays = send_times([(100, 6)], stall_at=0, stall=0.025)
    assert times == [0, 0.025, 0.025, 0.03, 0.04, 0.05]
    assert delays == [0]


def test_a_long_stall_delays_the_streams_without_a_burst():
    times, delays = send_times([(200, 400), (50, 100)], stall_at=10, stall=1.0)
    assert [len(stream) for stream in times] == [400, 100]
    assert [max(Counter(stream).values()) for stream in times] == [BACKLOG + 1] * 2
    # The stall is from 0.04 s to 1.04 s, and the next packets were due at 0.045 s and 0.04 s.
    assert delays == pytest.approx([0.995 - BACKLOG / 200, 1.0 - BACKLOG / 50])
