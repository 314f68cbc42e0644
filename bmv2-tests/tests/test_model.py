"""What only Tofino has, on its model: the chip's clock, its packet generator and its blind spot."""

from conftest import ONLY_MODEL
from test_packets import TAGGED, dead_ports, onward

from lab import frames
from lab.bench import CPU, EPOCH
from lab.frames import ipv4, mark, probe

pytestmark = ONLY_MODEL

GENERATOR = 68
# The pipeline's clock has 32 bits, and a tick of 1,024 ns.
WRAP, MINUTE = 2**42, 60 * 10**9


def test_probes_are_paced_across_the_wrap_of_the_clock(bench):
    def counted_at(nanoseconds):
        bench.switch.with_chip(lambda chip: chip.set_clock(nanoseconds))
        request = probe(frames.PROBE_REQUEST, limit=99, spacing=10 * MINUTE // 1024)
        return [
            bool(out[15] & frames.COUNTED) for _, out in bench.exchange(*[(CPU, request, 2)] * 2)
        ]

    assert counted_at(WRAP - 4 * MINUTE) == [True, False]
    assert counted_at(WRAP + MINUTE) == [False, False]
    assert counted_at(WRAP + 9 * MINUTE) == [True, False]
    # More than half a turn of the clock later.
    assert counted_at(WRAP + 60 * MINUTE) == [True, False]


def test_the_packet_generators_probes_make_a_port_suspect(bench):
    def generate(port):
        timer_header = bytes(4) + port.to_bytes(2, "big")
        bench.switch.receive(GENERATOR, timer_header + probe(frames.PROBE_REQUEST, frames.REVIVE))
        return [port for port, _ in bench.exchange()]

    assert [generate(port) for port in (9, 2, 3, 2, 2)] == [[], [2], [3], [2], []]
    assert (dead_ports(bench), bench.client.counts("drops")) == ([2], {})


def test_a_packet_that_is_shorter_than_it_says_is_forwarded(bench):
    whole, sent_on = ipv4(TAGGED, data=bytes(99)), onward(TAGGED, mark(EPOCH, 0), data=bytes(99))
    assert bench.exchange((1, whole[:-9])) == [(2, sent_on[:-9])]
