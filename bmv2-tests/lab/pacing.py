"""When each packet of several steady streams is sent, on a machine that may stall."""

import heapq
from collections.abc import Callable, Iterator, Sequence

# The most overdue packets of a stream that are made up for. BMv2's queues hold a few dozen, so
# after a stall they would drop a longer burst, and that would be counted as the network's loss.
BACKLOG = 4


class Pacer:
    """Each stream is a rate, and a number of packets or None. `clock` gives seconds."""

    def __init__(
        self,
        streams: Sequence[tuple[float, int | None]],
        clock: Callable[[], float],
        sleep: Callable[[float], None],
    ) -> None:
        self.streams, self.clock, self.sleep = streams, clock, sleep
        # The time that each stream has not made up for.
        self.delays = [0.0] * len(streams)

    def __iter__(self) -> Iterator[int]:
        """Gives a stream's index whenever its next packet is due."""
        began = self.clock()
        due = [(began, index, 0) for index in range(len(self.streams))]
        while due:
            at, index, sent = heapq.heappop(due)
            rate, packets = self.streams[index]
            self.sleep(max(0.0, at - self.clock()))
            self.delays[index] += max(0.0, self.clock() - at - BACKLOG / rate)
            yield index
            sent += 1
            if sent != packets:
                heapq.heappush(due, (began + self.delays[index] + sent / rate, index, sent))
