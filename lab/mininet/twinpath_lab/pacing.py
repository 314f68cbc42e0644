"""When each packet of several steady streams is sent, on a machine that may stall."""

import heapq
import math
from collections.abc import Callable, Generator, Sequence

# The most overdue packets of a stream that are made up for. BMv2's queues hold a few dozen, so
# after a stall they would drop a longer burst, and that would be counted as the network's loss.
BACKLOG = 4
# The shortest sleep of a thread that waits for stalled streams.
POLL = 0.001


class Pacer:
    """Each stream is a rate, and a number of packets or None. `clock` gives seconds.

    The streams share a time of their own, which begins now and stands still while one is stalled.
    """

    def __init__(
        self,
        streams: Sequence[tuple[float, int | None]],
        clock: Callable[[], float],
        sleep: Callable[[float], None],
    ) -> None:
        self.streams, self.clock, self.sleep = streams, clock, sleep
        self.began = clock()
        # For how long the streams' time has stood still.
        self.delay = 0.0
        # Where it will stand, unless the next packet is sent by then.
        self.limit = 0.0

    def elapsed(self) -> float:
        return self.clock() - self.began - self.delay

    def packets(self) -> Generator[int, None, None]:
        """Gives a stream's index whenever its next packet is due."""
        # Streams of one rate take turns. All at once would make a burst that no real hosts make.
        rates = [rate for rate, _ in self.streams]
        turns = [rates[:index].count(rate) / rates.count(rate) for index, rate in enumerate(rates)]
        due = sorted((turns[index] / rate, index, 0) for index, rate in enumerate(rates))
        slack = min((BACKLOG / rate for rate, _ in self.streams), default=0.0)
        try:
            while due:
                at, index, sent = heapq.heappop(due)
                rate, packets = self.streams[index]
                self.limit = at + slack
                self.sleep(max(0.0, at - self.elapsed()))
                self.delay += max(0.0, self.elapsed() - self.limit)
                yield index
                sent += 1
                if sent != packets:
                    heapq.heappush(due, ((sent + turns[index]) / rate, index, sent))
        finally:
            self.limit = math.inf

    def wait_until(self, at: float) -> None:
        """Keeps another thread in step with the streams."""
        while (left := at - min(self.elapsed(), self.limit)) > 0:
            self.sleep(max(left, POLL))
