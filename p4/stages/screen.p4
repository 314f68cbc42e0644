// Drops what is malformed or has nowhere to go, keeps the fabric's headers out of hosts' reach,
// and answers ARP. Only good probes, discovery frames and IPv4 packets are left undecided.

control Screen(inout headers_t hdr, inout metadata_t meta) {
    bit<16> payload_bytes;
    bit<32> arp_difference;

    @hidden action measure() {
        payload_bytes = hdr.ipv4.total_length - meta.header_bytes;
        arp_difference = hdr.arp.sender_ip ^ hdr.arp.target_ip;
    }

    @hidden action refuse(bit<8> reason) {
        DECIDE(DROP)
        meta.drop = (drop_t)reason;
    }

    @hidden action expire() {
        DROP(TTL_EXPIRED)
        meta.notify = 1;
    }

    @hidden action pass() {}

#define REFUSE(reason) refuse((bit<8>)drop_t.reason)
#define OPTIONS(side, request, mark, path_id, source_route) \
    (side_t.side, request, mark, path_id, source_route, _, _, _, _, _, _)
#define LENGTHS(total, payload, cut_short) (_, _, _, _, _, total, payload, cut_short, _, _, _)
#define BOUND_FOR(is_group, ttl, place) (_, _, _, _, _, _, _, _, is_group, ttl, place)
    // The first fault of an IPv4 packet.
    @hidden table packet {
        key = {
            hdr.plan.side: ternary;
            hdr.request.isValid(): ternary;
            hdr.mark.isValid(): ternary;
            hdr.path_id.isValid(): ternary;
            hdr.source_route.isValid(): ternary;
            hdr.ipv4.total_length: ternary;
            payload_bytes: ternary;
            meta.cut_short: ternary;
            meta.is_group: ternary;
            hdr.ipv4.ttl: ternary;
            meta.place: ternary;
        }
        actions = { refuse; expire; pass; }
        const default_action = pass;
        const entries = {
            OPTIONS(HOST, _, true, _, _): REFUSE(FORGED);
            OPTIONS(HOST, _, _, true, _): REFUSE(FORGED);
            OPTIONS(HOST, _, _, _, true): REFUSE(FORGED);
            // Shorter than its own header.
            LENGTHS(0 &&& 0xffc0, 0x8000 &&& 0x8000, _): REFUSE(BAD_HEADER);
            LENGTHS(_, _, 1): REFUSE(TRUNCATED);
            OPTIONS(FABRIC, true, _, _, _): REFUSE(BAD_OPTION);
            // So long that 40 bytes of options would overflow its length.
            LENGTHS(0xffd8 &&& 0xfff8, _, _): REFUSE(NOT_ROUTABLE);
            LENGTHS(0xffe0 &&& 0xffe0, _, _): REFUSE(NOT_ROUTABLE);
            BOUND_FOR(1, _, _): REFUSE(NOT_ROUTABLE);
            BOUND_FOR(_, 0 &&& 0xfe, _): expire();
            BOUND_FOR(_, _, place_t.UNKNOWN): REFUSE(UNKNOWN_DESTINATION);
        }
    }
#undef OPTIONS
#undef LENGTHS
#undef BOUND_FOR

    @hidden action ask_host() SEND(hdr.plan.port)

    @hidden action answer_arp() {
        bit<32> asked_for = hdr.arp.target_ip;
        hdr.ethernet.dst = hdr.arp.sender_mac;
        hdr.ethernet.src = GATEWAY_MAC;
        hdr.arp.operation = 2;
        hdr.arp.target_mac = hdr.arp.sender_mac;
        hdr.arp.target_ip = hdr.arp.sender_ip;
        hdr.arp.sender_mac = GATEWAY_MAC;
        hdr.arp.sender_ip = asked_for;
        SEND(hdr.plan.port)
    }

    @hidden action learn() {
        DECIDE(CONSUME)
        meta.notify = 1;
    }

#define FROM_IPV4_HOST true, side_t.HOST, 1, ETHERTYPE_IPV4, 6, 4
    @hidden table arp {
        key = {
            hdr.arp.isValid(): ternary;
            hdr.plan.side: ternary;
            hdr.arp.hardware: ternary;
            hdr.arp.protocol: ternary;
            hdr.arp.hardware_length: ternary;
            hdr.arp.protocol_length: ternary;
            meta.injected: ternary;
            hdr.arp.sender_ip: ternary;
            arp_difference: ternary;
            hdr.arp.operation: ternary;
        }
        actions = { ask_host; answer_arp; learn; refuse; }
        const default_action = REFUSE(NOT_ROUTABLE);
        const entries = {
            (FROM_IPV4_HOST, 1, _, _, _): ask_host();
            // A host checks that its address is free. An answer would tell it that it is not.
            (FROM_IPV4_HOST, _, 0, _, _): REFUSE(NOT_ROUTABLE);
            // It announces its address.
            (FROM_IPV4_HOST, _, _, 0, _): learn();
            (FROM_IPV4_HOST, _, _, _, 1): answer_arp();
            (FROM_IPV4_HOST, _, _, _, _): learn();
        }
    }
#undef FROM_IPV4_HOST
#undef REFUSE

    apply {
        measure();
        if (meta.fault != drop_t.NONE) {
            DECIDE(DROP)
            meta.drop = meta.fault;
        } else if (hdr.packet_out.isValid() && meta.ingress_port != hdr.plan.cpu_port) {
            DROP(FORGED)
        } else if (hdr.plan.self == 0 || !SHARE_REGISTERS(meta.ingress_port, hdr.plan.cpu_port)) {
            DROP(UNKNOWN_PORT)
        } else if (meta.injected == 1 && hdr.probe.isValid() && hdr.probe.kind == PROBE_QUERY) {
            // A query concerns no one port.
        } else if (hdr.plan.side == side_t.UNKNOWN) {
            DROP(UNKNOWN_PORT)
        } else if (hdr.ipv4.isValid()) {
            packet.apply();
        } else if (!hdr.probe.isValid() && !hdr.discovery.isValid()) {
            arp.apply();
        } else if (FROM_HOST) {
            DROP(FORGED)
        }
    }
}
