"""What a switch takes from a LAN's port, and what it leaves to the other hosts there."""

from test_packets import TAGGED, onward

from lab import frames
from lab.bench import AGENT, EPOCH, LAN
from lab.frames import ipv4, ipv6, mark, neighbour_message

KNOWN, UNKNOWN, GATEWAY = "10.0.8.7", "10.0.8.9", "10.0.8.1"
PUNT_ARP, PUNT_LINK_LOCAL, PUNT_UNKNOWN_NEIGHBOUR = 3, 8, 9
TO_HOST = frames.HOST_MAC + frames.GATEWAY_MAC


def punts(bench):
    header = bench.client.schema.controller_packet_metadata["packet_in"]
    return [(header.decode(it.metadata)["reason"], it.payload) for it in bench.packet_ins]


def test_only_the_gateways_address_is_answered_and_the_controller_gets_a_copy(bench):
    asked = [frames.arp(KNOWN, target) for target in (UNKNOWN, "10.0.1.254", GATEWAY)]
    for target in ("fd00:8::9", "fd00:8::1"):
        ends = "fd00:8::7", "ff02::1:ff00:1", target
        asked.append(neighbour_message(frames.SOLICITATION, *ends, frames.HOST_MAC))
    [(_, by_arp), (_, advertisement)] = out = bench.exchange(*[(LAN, frame) for frame in asked])
    assert [port for port, _ in out] == [LAN, LAN]
    assert by_arp[28:32] == frames.packed(GATEWAY)
    assert advertisement[62:78] == frames.packed("fd00:8::1")
    assert [(reason, frame[:42]) for reason, frame in punts(bench)] == [
        (PUNT_ARP, by_arp[:42]),
        (PUNT_LINK_LOCAL, advertisement[:42]),
    ]


def test_a_frame_for_another_host_is_not_routed(bench):
    flooded = [
        bytes.fromhex("020000000809") + frame[6:] for frame in (ipv4(TAGGED), ipv6("fd00:2::9"))
    ]
    out = bench.exchange(*[(LAN, frame) for frame in (*flooded, ipv4(TAGGED))])
    assert out == [(2, onward(TAGGED, mark(EPOCH, 0)))]
    assert (bench.client.counts("drops"), bench.packet_ins) == ({"not_routable": 2}, [])


def test_a_packet_for_an_unknown_neighbour_is_punted_as_it_came(bench):
    known, unknown = (frames.on_link(ipv4(dst, mark(EPOCH, 0))) for dst in (KNOWN, UNKNOWN))
    assert bench.exchange((2, known), (2, unknown)) == [(LAN, TO_HOST + onward(KNOWN)[12:])]
    assert punts(bench) == [(PUNT_UNKNOWN_NEIGHBOUR, unknown)]


def test_martians_and_tagged_frames_are_dropped_and_counted(bench):
    sources = [
        ipv4(TAGGED, src=src) for src in ("0.1.2.3", "127.0.0.1", "169.254.1.1", "224.0.0.9")
    ]
    destinations = [ipv4(dst) for dst in ("0.1.2.3", "127.0.0.1", "239.1.1.1")]
    tagged = ipv4(TAGGED)[:12] + b"\x81\x00\x00\x07" + ipv4(TAGGED)[12:]
    assert bench.exchange(*[(1, frame) for frame in (*sources, *destinations, tagged)]) == []
    assert (bench.client.counts("drops"), bench.packet_ins) == ({"not_routable": 8}, [])


def test_an_agent_can_send_to_a_host_and_not_into_the_fabric(bench):
    packet = TO_HOST + ipv4(TAGGED)[12:]
    out = bench.exchange(*[(AGENT, frames.injected(port, packet)) for port in (LAN, 2)])
    assert [port for port, _ in out] == [LAN]
    assert bench.client.counts("drops") == {"forged": 1}
