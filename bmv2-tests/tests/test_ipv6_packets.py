"""IPv6 in the pipeline, packet by packet, on one switch."""

import pytest
from conftest import ONLY_SOFTWARE

from lab import frames
from lab.bench import BOTH_PORT, CPU, EPOCH, INCARNATION, LIMIT, ON_DEMAND_PORT
from lab.frames import extension, ipv4, ipv6, mark, neighbour_message, wrapped

HERE, TAGGED, PINNED = "fd00:1::1", "fd00:2::9", "fd00:3::9"
FRAGMENT = bytes([17, 0, 0, 1, 1, 2, 3, 4])
TO_HOST = frames.HOST_MAC + frames.GATEWAY_MAC


def onward(frame):
    return frame[:21] + bytes([frame[21] - 1]) + frame[22:]


def copies(frame, sequence, classes=(0, 0)):
    marks = frames.copy_marks(EPOCH, (1, 2), INCARNATION, sequence)
    return [(2 + b, wrapped(onward(frame), marks[b], classes)) for b in (0, 1)]


# The first next header, and the headers themselves.
CHAINS = [
    (17, b""),
    (0, extension(17)),
    (0, extension(60) + extension(43) + extension(60) + extension(17)),
    (60, extension(43) + extension(17, 40)),
    (44, FRAGMENT),
    (0, extension(44) + FRAGMENT),
]


def test_a_packet_is_wrapped_carried_and_unwrapped_whatever_its_extension_headers(bench):
    for first, chain in CHAINS:
        far, near = (ipv6(dst, chain, next_header=first, dscp=46) for dst in (TAGGED, HERE))
        carried = [(2, wrapped(onward(far), mark(EPOCH, 0)))]
        assert bench.exchange((1, far)) == carried
        assert bench.exchange((4, wrapped(far, mark(EPOCH, 0)))) == carried
        for arrival in [(2, wrapped(near, mark(EPOCH, 0))), (1, near)]:
            assert bench.exchange(arrival) == [(1, TO_HOST + onward(near)[12:])]


def test_policies_see_ports_behind_short_extension_headers(bench):
    for sequence, (first, chain) in enumerate(CHAINS[:3]):
        frame = ipv6(TAGGED, chain, next_header=first, port=BOTH_PORT)
        assert bench.exchange((1, frame)) == copies(frame, sequence)


def test_policies_see_addresses_by_their_class(bench):
    frame = ipv6(TAGGED, src="fd00:1::b01")
    assert bench.exchange((1, frame)) == copies(frame, 0, (1, 0))
    frame = ipv6("fd00:2::b01")
    assert bench.exchange((1, frame)) == [(3, wrapped(onward(frame), mark(EPOCH, 2), (0, 1)))]
    # This IPv4 address has the same bits as that class. Only the controller may send from it.
    assert len(bench.exchange((CPU, ipv4("10.0.2.9", src="0.1.0.1"), 1))) == 1


def test_on_demand_paths_and_elimination_work_on_the_wrapper(bench):
    frame = ipv6(PINNED, port=ON_DEMAND_PORT)
    a, b = frames.copy_marks(EPOCH, (0, 0), INCARNATION, 0)
    paths = [(2, a + frames.source_route([2, 7, 8], 1)), (3, b + frames.path_id(0xB))]
    assert bench.exchange((1, frame)) == [(p, wrapped(onward(frame), o)) for p, o in paths]
    copy = wrapped(ipv6(HERE), mark(EPOCH, 1, flow=(2, 1, 0)))
    assert bench.exchange((2, copy), (3, copy)) == [(1, TO_HOST + onward(ipv6(HERE))[12:])]


def test_a_hosts_own_tunnel_is_not_unwrapped(bench):
    tunnel = {"protocol": 41, "data": ipv6(HERE)[14:]}
    out = bench.exchange((2, ipv4("10.0.1.1", mark(EPOCH, 0), **tunnel)))
    assert out == [(1, TO_HOST + ipv4("10.0.1.1", ttl=63, **tunnel)[12:])]


def test_solicitations_are_answered_for_any_target_but_not_for_address_detection(bench):
    group = "ff02::1:ff00:1"
    for dst, mac in [(group, frames.HOST_MAC), ("fe80::1", frames.HOST_MAC), ("fe80::1", b"")]:
        asked = neighbour_message(frames.SOLICITATION, HERE, dst, "fe80::1", mac)
        own = mac and frames.GATEWAY_MAC
        answer = neighbour_message(frames.ADVERTISEMENT, "fe80::1", HERE, "fe80::1", own)
        assert bench.exchange((1, asked)) == [(1, TO_HOST + answer[12:])]
        assert bench.packet_ins.pop().payload == TO_HOST + answer[12:]
    for nonce in (b"", b"nonce!"):
        detection = neighbour_message(frames.SOLICITATION, "::", group, HERE, nonce)
        assert bench.exchange((1, detection)) == []
    assert bench.packet_ins == []


def test_the_controller_solicits_and_hears_the_answer(bench):
    mac = frames.GATEWAY_MAC
    asked = neighbour_message(frames.SOLICITATION, "fe80::1", "ff02::1:ff00:1", HERE, mac)
    assert bench.exchange((CPU, asked, 1)) == [(1, asked)]
    answer = neighbour_message(frames.ADVERTISEMENT, HERE, "fe80::1", HERE, frames.HOST_MAC)
    assert bench.exchange((1, answer)) == []
    assert [packet.payload for packet in bench.packet_ins] == [answer]
    assert bench.client.counts("drops") == {}


PLAIN = ipv6(TAGGED)
SOLICITATION = neighbour_message(frames.SOLICITATION, HERE, "fe80::1", "fe80::1")
BAD = {
    "truncated": [
        (1, ipv6(TAGGED, extension(60) + extension(17), next_header=0)[:64]),
        (2, wrapped(PLAIN, mark(EPOCH, 0))[:70]),
    ],
    "bad_header": [
        (1, PLAIN[:14] + b"\x40" + PLAIN[15:]),
        # A solicitation's code must be 0.
        (1, SOLICITATION[:55] + b"\1" + SOLICITATION[56:]),
    ],
    "bad_extension": [
        (1, ipv6(TAGGED, extension(60) * count + extension(17), next_header=60))
        for count in (4, 100)
    ],
    "bad_option": [(2, wrapped(ipv6(HERE), mark(EPOCH, 0) + bytes([1] * 4)))],
    "forged": [(1, wrapped(ipv6(dst), o)) for dst in (HERE, TAGGED) for o in (b"", mark(EPOCH, 0))],
    "not_routable": [
        *((1, ipv6(dst)) for dst in ("ff02::16", "ff0e::1", "::1")),
        *((1, ipv6(TAGGED, src=src)) for src in ("::", "fe80::9", "ff02::1")),
        (2, ipv6("fe80::1")),
        (2, SOLICITATION),
    ],
    "unknown_destination": [(1, ipv6("2001:db8::1")), (1, ipv6("fd00:2::dead:1"))],
    "no_route": [(1, ipv6("fd00:5::9"))],
    "ttl_expired": [(1, ipv6(TAGGED, hop_limit=1)), (2, wrapped(ipv6(HERE, hop_limit=1)))],
    "too_big": [(1, ipv6(TAGGED, data=bytes(LIMIT - 67)))],
}


@pytest.mark.parametrize("reason", BAD)
def test_a_bad_ipv6_packet_is_dropped_and_counted(bench, reason):
    assert bench.exchange(*BAD[reason]) == []
    assert bench.client.counts("drops") == {reason: len(BAD[reason])}


@ONLY_SOFTWARE
def test_an_ipv6_packet_that_is_shorter_than_it_says_is_dropped(bench):
    short = [
        PLAIN[:30],
        PLAIN[:-1],
        ipv6(TAGGED, extension(17)[:4], next_header=0, body=b""),
        ipv6(TAGGED, extension(17, 80)[:16], next_header=60, body=b""),
        ipv6(TAGGED, extension(43) + extension(17, 24)[:16], next_header=60, body=b""),
    ]
    assert bench.exchange(*[(1, frame) for frame in short]) == []
    assert bench.client.counts("drops") == {"truncated": len(short)}
