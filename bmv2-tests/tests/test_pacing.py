"""The lab's sender, on a clock of its own."""

import itertools
import threading
import time
from collections import Counter

import pytest
from twinpath_lab.pacing import BACKLOG, Pacer


class Clock:
    def __init__(self):
        self.now = 0.0

    def __call__(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


def send_times(streams, stall_at=None, stall=0.0):
    clock = Clock()
    pacer = Pacer(streams, clock, clock.sleep)
    times = [[] for _ in streams]
    for count, index in enumerate(pacer.packets()):
        times[index].append(round(clock.now, 6))
        if count == stall_at:
            clock.sleep(stall)
    return times, pacer.delay


def test_each_stream_keeps_its_rate():
    times, delay = send_times([(100, 3), (40, 2)])
    assert times == [[0, 0.01, 0.02], [0, 0.025]]
    assert delay == 0


def test_streams_of_one_rate_take_turns():
    assert send_times([(100, 2), (40, 1), (100, 2)])[0] == [[0, 0.01], [0], [0.005, 0.015]]


def test_a_short_stall_is_made_up_for():
    [times], delay = send_times([(100, 6)], stall_at=0, stall=0.025)
    assert times == [0, 0.025, 0.025, 0.03, 0.04, 0.05]
    assert delay == 0


def test_a_long_stall_delays_the_streams_without_a_burst():
    times, delay = send_times([(200, 400), (50, 100)], stall_at=10, stall=1.0)
    assert [len(stream) for stream in times] == [400, 100]
    # The stall is from 0.04 s to 1.04 s, with the slower stream's packet of 0.04 s unsent.
    assert delay == pytest.approx(1.0 - BACKLOG / 200)
    assert [max(Counter(stream).values()) for stream in times] == [BACKLOG, 2]
    assert [stream[-1] for stream in times] == pytest.approx([1.995 + delay, 1.98 + delay])


def test_an_event_waits_for_the_packets_before_it():
    clock = Clock()
    pacer = Pacer([(100, 200)], clock, clock.sleep)
    packets = pacer.packets()
    next(packets)
    event = threading.Thread(target=pacer.wait_until, args=[1.0], daemon=True)
    event.start()
    # The clock passes the event's time while no packet is sent.
    while clock.now < 5 and event.is_alive():
        time.sleep(0)
    assert event.is_alive()
    for _ in itertools.islice(packets, 100):
        pass
    event.join(timeout=10)
    assert not event.is_alive()


@pytest.mark.parametrize("streams", [[], [(100, 3)]])
def test_an_event_after_the_last_packet_comes_on_time(streams):
    clock = Clock()
    pacer = Pacer(streams, clock, clock.sleep)
    list(pacer.packets())
    pacer.wait_until(2.0)
    assert clock.now == pytest.approx(2.0)
