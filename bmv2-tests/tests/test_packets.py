"""The pipeline, packet by packet, on one switch."""

import zlib

import finsy
import pytest
from conftest import ONLY_SOFTWARE
from twinpath_lab.traffic import request_option

from lab import bench as benches
from lab import frames
from lab.bench import (
    A_PORT,
    AGENT,
    B_PORT,
    BOTH_PORT,
    CPU,
    EPOCH,
    INCARNATION,
    ON_DEMAND_PORT,
    WINDOW,
)
from lab.frames import ipv4, mark, path_id, probe, source_route
from lab.runtime import entry

HERE, TAGGED, PINNED = "10.0.1.1", "10.0.2.9", "10.0.3.9"


def record_route(length):
    return bytes([1, 7, length - 1, 4]) + bytes(length - 4)


def onward(dst, options=b"", **fields):
    return frames.on_link(ipv4(dst, options, ttl=63, **fields))


def delivered(options=b""):
    return frames.HOST_MAC + frames.GATEWAY_MAC + onward(HERE, options)[12:]


def kill_port(bench, port, flags=0):
    bench.exchange(*[(CPU, probe(frames.PROBE_REQUEST, flags), port)] * 3)


def dead_ports(bench, flags=0):
    bench.exchange((CPU, probe(frames.PROBE_QUERY, flags), 0))
    vector = int.from_bytes(bench.packet_ins[-1].payload[32:40], "big")
    return [port for port in range(64) if vector >> port & 1]


def test_arp_is_answered_for_any_address_but_the_askers_own(bench):
    asked = [(HERE, "10.0.1.254"), (HERE, HERE), ("0.0.0.0", HERE)]
    [(port, reply)] = bench.exchange(*[(1, frames.arp(*pair)) for pair in asked])
    assert (port, reply[20:22], reply[22:28]) == (1, b"\0\2", frames.GATEWAY_MAC)
    assert reply[28:32] == frames.packed("10.0.1.254")


def test_a_policy_picks_the_tag_and_the_tag_the_port(bench):
    for udp_port, tag, port in [(9, 0, 2), (A_PORT, 1, 2), (B_PORT, 2, 3)]:
        out = bench.exchange((1, ipv4(TAGGED, port=udp_port)))
        assert out == [(port, onward(TAGGED, mark(EPOCH, tag), port=udp_port))]


def test_both_numbers_the_packet_and_tags_each_copy(bench):
    for sequence in range(2):
        marks = frames.copy_marks(EPOCH, (1, 2), INCARNATION, sequence)
        a, b = (onward(TAGGED, option, port=BOTH_PORT) for option in marks)
        assert bench.exchange((1, ipv4(TAGGED, port=BOTH_PORT))) == [(2, a), (3, b)]


def test_dscp_is_the_tag_and_adds_no_bytes(kind):
    with benches.bench(kind) as bench:
        bench.program(benches.entities(tag_in_dscp=True))
        for ingress in (1, 4):
            for dscp, port in [(0, 2), (2, 3), (46, 3)]:
                out = bench.exchange((ingress, ipv4(TAGGED, dscp=dscp)))
                assert out == [(port, onward(TAGGED, dscp=dscp))]


def test_a_hosts_options_survive_and_ours_give_way(bench):
    small, full = record_route(28), record_route(40)
    copies = bench.exchange((1, ipv4(TAGGED, small, port=BOTH_PORT)))
    assert [frame[46:74] for _, frame in copies] == [small, small]
    assert bench.exchange((2, ipv4(HERE, mark(EPOCH, 0) + small))) == [(1, delivered(small))]
    out = bench.exchange((1, ipv4(TAGGED, full, port=BOTH_PORT)))
    assert out == [(2, onward(TAGGED, full, port=BOTH_PORT))]
    assert bench.client.counts("detours") == {"no_room": 1}


def test_the_window_passes_each_number_once(bench):
    top = 2**24 - 1
    # Incarnation, sequence number, and whether it is new.
    arrivals = [(1, 0, True), (1, 0, False), (1, 2, True), (1, 1, True), (1, 2, False)]
    arrivals += [(1, 2 + WINDOW, True), (1, 2, False)]
    arrivals += [(1, top, True), (1, WINDOW - 1, True), (1, top, False)]
    arrivals += [(2, 0, True), (2, 0, False), (2, 2**23 - WINDOW, True), (2, 0, False)]
    # A number is new if it is ahead by less than half of all, across the wrap too.
    arrivals += [(2, top + 1 - 2 * WINDOW, True), (2, WINDOW, True), (2, 2**23 + 2 * WINDOW, False)]
    for incarnation, sequence, is_new in arrivals:
        out = bench.exchange((2, ipv4(HERE, mark(EPOCH, 1, flow=(2, incarnation, sequence)))))
        assert out == [(1, delivered())] * is_new, (incarnation, sequence)


def test_three_misses_kill_a_port_and_only_a_flagged_echo_revives_it(bench):
    request = (CPU, probe(frames.PROBE_REQUEST), 2)
    bench.exchange(request, request, (2, probe(frames.PROBE_ECHO, number=2)), request, request)
    assert dead_ports(bench) == []
    bench.exchange(request)
    assert dead_ports(bench) == [2]
    bench.exchange((2, probe(frames.PROBE_ECHO, number=5)))
    assert dead_ports(bench) == [2]
    bench.exchange((2, probe(frames.PROBE_ECHO, flags=3, number=5)))
    assert dead_ports(bench) == []


def test_echoes_keep_a_port_alive_however_late_they_are(bench):
    request = (CPU, probe(frames.PROBE_REQUEST), 2)
    for number in range(1, 11):
        bench.exchange(request, request, (2, probe(frames.PROBE_ECHO, number=number)))
    assert dead_ports(bench) == []


def test_a_reported_echo_says_how_many_probes_have_come_back(bench):
    out = bench.exchange(*[(CPU, probe(frames.PROBE_REQUEST, frames.REPORT, limit=9), 2)] * 4)
    echoes = [(2, frame[:14] + bytes([frames.PROBE_ECHO]) + frame[15:]) for _, frame in out]
    bench.exchange(echoes[0], echoes[3])
    counts = [(packet.payload[21], packet.payload[45]) for packet in bench.packet_ins]
    assert counts == [(1, 1), (4, 2)]


def test_a_duplicated_packet_is_repaired_only_for_a_confirmed_failure(bench):
    copy = mark(EPOCH, 0, flow=(7, 1, 0))
    kill_port(bench, 2)
    assert (dead_ports(bench), dead_ports(bench, frames.CONFIRMED)) == ([2], [])
    assert bench.exchange((4, ipv4(TAGGED, copy))) == [(2, onward(TAGGED, copy))]
    kill_port(bench, 2, frames.CONFIRMED)
    repaired = mark(EPOCH, 2, repairs=1, flow=(7, 1, 0))
    assert bench.exchange((4, ipv4(TAGGED, copy))) == [(3, onward(TAGGED, repaired))]


def test_an_agent_probes_and_is_answered_on_its_own_port(bench):
    def send(kind, port, **fields):
        frame = frames.injected(port, probe(kind, frames.TO_AGENT, **fields))
        return bench.exchange((AGENT, frame))

    assert [port for port, _ in send(frames.PROBE_REQUEST, 3, round_trip=250)] == [3]
    [(port, report)] = send(frames.PROBE_REQUEST, 3, limit=0)
    assert (port, report[39]) == (AGENT, 1 << 3)
    [(port, answer)] = send(frames.PROBE_QUERY, 3)
    # The round trip that it was given, and the port's place and role.
    assert (port, answer[40:44], answer[46:48]) == (AGENT, (250).to_bytes(4, "big"), b"\3\2")
    assert bench.packet_ins == []


def test_a_burst_of_probes_is_not_a_run_of_misses(bench):
    bench.exchange(*[(CPU, probe(frames.PROBE_REQUEST, spacing=60_000_000), 2)] * 10)
    assert dead_ports(bench) == []


def test_a_packet_is_repaired_twice_at_most(bench):
    kill_port(bench, 2)
    for repairs in (0, 1):
        repaired = onward(TAGGED, mark(EPOCH, 2, repairs + 1))
        assert bench.exchange((4, ipv4(TAGGED, mark(EPOCH, 0, repairs)))) == [(3, repaired)]
    # With nowhere left to go, a packet keeps its tag and takes its chance on the first link.
    again = mark(EPOCH, 0, repairs=2)
    assert bench.exchange((4, ipv4(TAGGED, again))) == [(2, onward(TAGGED, again))]
    kill_port(bench, 3)
    plain = mark(EPOCH, 0)
    assert bench.exchange((4, ipv4(TAGGED, plain))) == [(2, onward(TAGGED, plain))]
    assert bench.client.counts("detours") == {"repaired": 2, "second_failure": 1, "no_live_hop": 1}


def test_a_hop_may_allow_a_third_repair(bench):
    hop = entry("next_hop", {"list": 1}, "repair_thrice", 3, port=4, tag=2)
    bench.client.insert([hop])
    for repairs in (0, 1, 2):
        repaired = onward(TAGGED, mark(EPOCH, 2, repairs + 1))
        assert bench.exchange((4, ipv4(TAGGED, mark(EPOCH, 0, repairs)))) == [(4, repaired)]
    again = mark(EPOCH, 0, repairs=3)
    assert bench.exchange((4, ipv4(TAGGED, again))) == [(2, onward(TAGGED, again))]


def test_copies_are_counted_for_their_pair_and_a_group_of_one_sends_one(bench):
    def cells(counter, *indexes):
        found = [bench.client.read(finsy.P4CounterEntry(counter, index=n))[0] for n in indexes]
        return [cell.counter_entry.data.packet_count for cell in found]

    key = {"destination": 2, "choice": 3, "epoch": f"{EPOCH}/&255"}
    assert [port for port, _ in bench.exchange((1, ipv4(TAGGED, port=BOTH_PORT)))] == [2, 3]
    one = entry("tagged", key, "push_both", 2, tag_a=1, tag_b=1, group=9)
    bench.client.insert([finsy.P4MulticastGroupEntry(9, replicas=[(4, 1)]), one])
    assert [port for port, _ in bench.exchange((1, ipv4(TAGGED, port=BOTH_PORT)))] == [4]
    assert (cells("copies_sent", 2, 3), cells("duplicated", 0)) == ([2, 0], [2])


def test_a_balanced_flow_gets_the_tag_of_its_bucket(bench):
    key, match = {"destination": 2, "choice": 4}, {"dscp": "7/&63"}
    halves = [
        entry("tagged", key | {"bucket": f"{half}/&1"}, "push_tag", 1, tag=2 * half, hashed_bits=0)
        for half in (0, 1)
    ]
    bench.client.insert([entry("policy", match, "choose", 9, choice=4, pair=0), *halves])
    ports = set()
    for frame in (ipv4(TAGGED, port=port, dscp=7) for port in range(6000, 6012)):
        half = zlib.crc32(frame[26:34] + frame[23:24] + frame[34:38]) & 1
        assert [port for port, _ in bench.exchange((1, frame))] == [2 + half]
        ports.add(2 + half)
    assert ports == {2, 3}


def test_rules_for_one_epoch_hide_those_for_any(bench):
    for epoch, port in [(EPOCH, 2), (EPOCH + 1, 3), (EPOCH + 2, 2)]:
        marked = mark(epoch, 0)
        assert bench.exchange((4, ipv4(PINNED, marked))) == [(port, onward(PINNED, marked))]


def test_a_duplicated_packet_whose_first_links_are_both_dead_goes_by_the_rules(bench):
    # The paths leave by ports 3 and 4, and the rules by port 2.
    key = {"destination": 2, "choice": 3, "pair": 1}
    pinned = entry("edge.pinned", key, "pin_both", group=2, port_bits=1 << 3 | 1 << 4)
    bench.client.insert([pinned])
    packet = (1, ipv4(TAGGED, port=ON_DEMAND_PORT))
    kill_port(bench, 3)
    assert len(bench.exchange(packet)) == 2
    kill_port(bench, 4)
    # It has been numbered, but without the first switch in its mark no one reads the number.
    single = mark(EPOCH, 0)[:-1] + b"\1"
    assert bench.exchange(packet) == [(2, onward(TAGGED, single, port=ON_DEMAND_PORT))]


def test_a_standing_pair_takes_the_place_of_the_tags_where_its_options_fit(bench):
    key = {"destination": 2, "pair": 0}
    updates = [entry("edge.pinned", key | {"choice": 3}, "pin_both", group=1, port_bits=0b1100)]
    for path_b, port in enumerate((2, 3)):
        option = key | {"path_b": path_b, "port": port}
        updates.append(entry("rewrite.stamp", option, "push_path_id", id=port))
    bench.client.insert(updates)
    both = frames.copy_marks(EPOCH, (0, 0), INCARNATION, 0)
    copies = [
        (port, onward(TAGGED, both[port - 2] + path_id(port), port=BOTH_PORT)) for port in (2, 3)
    ]
    assert bench.exchange((1, ipv4(TAGGED, port=BOTH_PORT))) == copies
    crowded = bench.exchange((1, ipv4(TAGGED, record_route(24), port=BOTH_PORT)))
    assert [frame[38] for _, frame in crowded] == [1, 2]


def test_a_request_becomes_a_source_route_or_an_id(bench):
    route = source_route([2, 7, 8], 1)
    assert bench.exchange((1, ipv4(PINNED, request_option(0)))) == [(2, onward(PINNED, route))]
    by_id = [(3, onward(PINNED, path_id(0xB)))]
    assert bench.exchange((1, ipv4(PINNED, request_option(1)))) == by_id
    both = frames.copy_marks(EPOCH, (0, 0), INCARNATION, 0)
    a, b = (
        onward(PINNED, o, port=ON_DEMAND_PORT) for o in (both[0] + route, both[1] + path_id(0xB))
    )
    assert bench.exchange((1, ipv4(PINNED, port=ON_DEMAND_PORT))) == [(2, a), (3, b)]


def test_a_source_route_that_finds_no_room_leaves_a_sound_header(bench):
    key = {"destination": 2, "pair": 1}
    hops = {f"hops{i}": 0x20002 for i in range(9)}
    stamp = entry("stamp", key | {"path_b": 0, "port": 2}, "push_source_route", length=40, **hops)
    bench.client.insert([entry("edge.pinned", key | {"choice": 1}, "pin", port=2), stamp])
    out = bench.exchange((1, ipv4(TAGGED, request_option(0) + record_route(8))))
    assert out == [(2, onward(TAGGED, record_route(8)))]
    assert bench.client.counts("detours") == {"no_room": 1}


def test_a_packet_inherits_nothing_from_the_one_before(bench):
    plain, expected = (1, ipv4(TAGGED)), [(2, onward(TAGGED, mark(EPOCH, 0)))]
    for before in [
        *((1, ipv4(TAGGED, port=port)) for port in (BOTH_PORT, B_PORT, ON_DEMAND_PORT)),
        (1, ipv4(PINNED, port=ON_DEMAND_PORT)),
        (4, ipv4(PINNED, mark(EPOCH + 1, 2, repairs=2))),
        (2, ipv4(PINNED, source_route([9, 4], 1))),
    ]:
        # No barrier comes between the two.
        bench.inject(before)
        bench.inject((before[0], plain[1]))
        assert bench.exchange().count(*expected) == 1


def test_paths_are_followed_and_stripped(bench):
    ports = [9] * 17 + [4]
    out = bench.exchange((2, ipv4(PINNED, source_route(ports, 17))), (2, ipv4(PINNED, path_id(0))))
    assert out == [
        (4, onward(PINNED, source_route(ports, 18))),
        (4, onward(PINNED, path_id(0xCAFE))),
    ]
    for option in (source_route(ports, 18), path_id(0)):
        assert bench.exchange((2, ipv4(HERE, option))) == [(1, delivered())]


def test_an_unknown_id_or_a_dead_link_falls_to_the_routes(bench):
    shortest = [(2, onward(PINNED, mark(EPOCH, 0)))]
    assert bench.exchange((3, ipv4(PINNED, path_id(99)))) == shortest
    kill_port(bench, 4)
    for option in (path_id(0), source_route([9, 4], 1)):
        assert bench.exchange((3, ipv4(PINNED, option))) == shortest
    assert bench.client.counts("detours") == {"unknown_path_id": 1, "pinned_link_dead": 2}


def test_a_first_request_is_punted_whole_and_only_once(bench):
    request = ipv4(TAGGED, request_option(1))
    assert bench.exchange((1, request)) == []
    assert [packet.payload for packet in bench.packet_ins] == [request]
    assert bench.exchange((CPU, request, 1)) == [(3, onward(TAGGED, mark(EPOCH, 2)))]


def test_requests_over_the_budget_go_by_tags(kind):
    with benches.bench(kind) as bench:
        bench.program(benches.entities(punt_budget=1))
        out = bench.exchange(*[(1, ipv4(TAGGED, request_option(1)))] * 200)
        assert len(out) + len(bench.packet_ins) == 200
        assert bench.client.counts("detours") == {"rate_limited": len(out)}
        assert out and bench.packet_ins


def test_only_an_explorations_first_copy_is_flooded_and_all_are_reported(bench):
    copies = [(port, frames.discovery(frames.EXPLORE, benches.ROUND, 7, port)) for port in (4, 2)]
    out = bench.exchange(*copies)
    assert [(port, frame[20:22]) for port, frame in out] == [(2, b"\0\1"), (3, b"\0\1")]
    first, second = (packet.payload for packet in bench.packet_ins)
    assert (first[20:22], second[20:22]) == (b"\0\4", b"\0\2")
    assert first[22:26] < second[22:26]


def with_byte(frame, at, value):
    return frames.with_checksum(frame[:at] + bytes([value]) + frame[at + 1 :])


PLAIN = ipv4(TAGGED)
BAD = {
    # These end among their options, at least a CRC's length before the end of the ports.
    "truncated": [
        (port, ipv4(TAGGED, options)[:length])
        for port, options in [(1, record_route(40)), (2, source_route([3] * 18, 0))]
        for length in range(60, 74)
    ],
    "bad_header": [(1, with_byte(PLAIN, *change)) for change in [(14, 0x65), (14, 0x44), (17, 19)]]
    + [(2, frames.discovery(*fields)) for fields in [(19, 9, 7), (16, 9, 60000)]],
    "bad_checksum": [(1, PLAIN[:22] + b"\x01" + PLAIN[23:])],
    "bad_option": [
        (1, ipv4(TAGGED, bytes([155, 4, 0, 1]))),
        (1, ipv4(TAGGED, request_option(0) * 2)),
        (2, ipv4(TAGGED, request_option(0))),
        (2, ipv4(TAGGED, bytes([158, 8, 0, 0]))),
        (2, ipv4(TAGGED, bytes([154, 7]) + bytes(6))),
        (2, ipv4(TAGGED, bytes([156, 7]) + bytes(6))),
        (2, ipv4(TAGGED, bytes([156, 12]) + bytes(6))),
    ],
    "forged": [
        *((1, ipv4(TAGGED, o)) for o in (mark(EPOCH, 2), path_id(0), source_route([2], 0))),
        (1, ipv4(TAGGED, frames.owner(2))),
        (1, ipv4(TAGGED, request_option(0) + mark(EPOCH, 2))),
        (1, probe(frames.PROBE_ECHO)),
        (1, frames.discovery(frames.EXPLORE, benches.ROUND, 7)),
        *((port, frames.injected(3, probe(frames.PROBE_REQUEST, limit=0))) for port in (1, 2)),
        (1, frames.injected(3, probe(frames.PROBE_QUERY))),
        (1, probe(frames.PROBE_REQUEST)),
        (AGENT, frames.injected(2, PLAIN)),
        (1, b"\0\2" + bytes(10) + b"\x88\xb6" + ipv4(TAGGED, mark(EPOCH, 2))),
    ],
    "not_routable": [(1, PLAIN[:12] + b"\x88\x47" + PLAIN[14:]), (1, b"\xff" * 6 + PLAIN[6:])],
    "stale_round": [(2, frames.discovery(frames.EXPLORE, benches.ROUND - 1, 7))],
    "unknown_port": [(CPU, PLAIN, 9), (AGENT, PLAIN)],
    "unknown_destination": [(1, ipv4("192.0.2.1"))],
    "ttl_expired": [(1, ipv4(TAGGED, ttl=1)), (2, ipv4(HERE, ttl=0))],
    "no_route": [(1, ipv4("10.0.5.9")), (2, ipv4(TAGGED, mark(EPOCH + 1, 0)))],
    "unknown_flow": [(2, ipv4(HERE, mark(EPOCH, 0, flow=(9, 1, 0))))],
    "unknown_selector": [(1, ipv4(TAGGED, request_option(200)))],
    "bad_source_route": [
        (2, ipv4(PINNED, source_route(ports, pointer)))
        for ports, pointer in [([3, 3], 2), ([3, 3], 999), ([3, 1], 1), ([3, 77], 1)]
    ],
}


@pytest.mark.parametrize("reason", BAD)
def test_a_bad_packet_is_dropped_and_counted(bench, reason):
    assert bench.exchange(*BAD[reason]) == []
    assert bench.client.counts("drops") == {reason: len(BAD[reason])}


@ONLY_SOFTWARE
def test_a_frame_that_is_shorter_than_it_says_is_dropped(bench):
    selection = frames.discovery(frames.SELECT, benches.ROUND, 7, body=bytes(10))
    short = [(1, PLAIN[:20]), (1, PLAIN[:36]), (1, PLAIN[:-1])]
    short += [(2, probe(1)[:30]), (2, selection[:-1])]
    assert bench.exchange(*short) == []
    assert bench.client.counts("drops") == {"truncated": len(short)}
