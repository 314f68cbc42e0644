// Drops what is malformed or has nowhere to go, keeps the fabric's headers out of hosts' reach,
// and answers ARP. Only good probes, discovery frames and IP packets are left undecided.

#include "neighbours.p4"

// The arithmetic that validation needs. It comes before `Locate`, so that it waits for no wrapper.
control Measure(inout headers_t hdr, inout metadata_t meta) {
    @hidden action measure() {
        meta.is_group = hdr.ethernet.dst[40:40];
        meta.payload_bytes = hdr.ipv4.total_length - meta.header_bytes;
        meta.arp_difference = hdr.arp.sender_ip ^ hdr.arp.target_ip;
    }

    apply { measure(); }
}

control Validate(inout headers_t hdr, inout metadata_t meta) {
    Neighbours() neighbours;

    @hidden action refuse(bit<8> reason) {
        DECIDE(DROP)
        meta.drop = (drop_t)reason;
    }

    @hidden action expire() DROP_OR_PUNT(TTL_EXPIRED, TTL_EXPIRED)

    @hidden action unreachable() DROP_OR_PUNT(UNKNOWN_DESTINATION, UNREACHABLE)

    @hidden action resolve() DROP_OR_PUNT(UNKNOWN_NEIGHBOUR, UNKNOWN_NEIGHBOUR)

    @hidden action pass() {}

#define REFUSE(reason) refuse((bit<8>)drop_t.reason)

// The key has the port's role and four groups of columns. A condition ignores the other groups.
#define HEADERS(role, request, mark, path_id, source_route, owner, wrapper) \
    (role_t.role, request, mark, path_id, source_route, owner, wrapper, _, _, _, _, _, _, _, _, _)
#define LENGTHS(is_ipv6, total, payload, is_truncated) \
    (_, _, _, _, _, _, _, is_ipv6, total, payload, is_truncated, _, _, _, _, _)
#define ADDRESSING(role, is_group, ttl, location) \
    (role, _, _, _, _, _, _, _, _, _, _, is_group, ttl, location, _, _)
#define SCREENED(from_lan, addressee) \
    (role_t.HOST, _, _, _, _, _, _, _, _, _, _, _, _, _, from_lan, addressee_t.addressee)

#define BELOW_2 0 &&& 0xfe
#define BELOW_64 0 &&& 0xffc0
#define FROM_65496_TO_65503 0xffd8 &&& 0xfff8
#define FROM_65504_UP 0xffe0 &&& 0xffe0

#define HOST_SENT_MARK             HEADERS(HOST, _, true, _, _, _, _)
#define HOST_SENT_PATH_ID          HEADERS(HOST, _, _, true, _, _, _)
#define HOST_SENT_SOURCE_ROUTE     HEADERS(HOST, _, _, _, true, _, _)
#define HOST_SENT_OWNER            HEADERS(HOST, _, _, _, _, true, _)
#define HOST_SENT_WRAPPER          HEADERS(HOST, _, _, _, _, _, 1)
#define FABRIC_SENT_REQUEST        HEADERS(FABRIC, true, _, _, _, _, _)
#define SHORTER_THAN_ITS_HEADER    LENGTHS(false, BELOW_64, NEGATIVE, _)
#define LONGER_THAN_ITS_FRAME      LENGTHS(_, _, _, 1)
#define TOTAL_LENGTH(range)        LENGTHS(_, range, _, _)
#define SENT_TO_GROUP              ADDRESSING(_, 1, _, _)
#define TTL_RUNS_OUT               ADDRESSING(_, _, BELOW_2, _)
#define NO_HOST_HAS_ADDRESS(role)  ADDRESSING(role, _, _, location_t.UNKNOWN)
#define NO_NEIGHBOUR_HAS_ADDRESS   ADDRESSING(_, _, _, location_t.UNRESOLVED)
#define MARTIAN                    SCREENED(_, NOBODY)
#define FOR_ANOTHER_STATION        SCREENED(1, ANOTHER_STATION)

    // Finds the first fault of an IP packet. This is a table because on Tofino each `if` would
    // take one of a stage's 16 tables, and the chain would not fit one stage.
    @hidden table packet {
        key = {
            hdr.bridged.role: ternary;
            hdr.request.isValid(): ternary;
            hdr.mark.isValid(): ternary;
            hdr.path_id.isValid(): ternary;
            hdr.source_route.isValid(): ternary;
            hdr.owner.isValid(): ternary;
            meta.came_wrapped: ternary;
            hdr.ipv6.isValid(): ternary;
            hdr.ipv4.total_length: ternary;
            meta.payload_bytes: ternary;
            meta.is_truncated: ternary;
            meta.is_group: ternary;
            hdr.ipv4.ttl: ternary;
            meta.location: ternary;
            meta.from_lan: ternary;
            meta.addressee: ternary;
        }
        actions = { refuse; expire; unreachable; resolve; pass; }
        const default_action = pass;
        const entries = {
            HOST_SENT_MARK: REFUSE(FORGED);
            HOST_SENT_PATH_ID: REFUSE(FORGED);
            HOST_SENT_SOURCE_ROUTE: REFUSE(FORGED);
            HOST_SENT_OWNER: REFUSE(FORGED);
            HOST_SENT_WRAPPER: REFUSE(FORGED);
            SHORTER_THAN_ITS_HEADER: REFUSE(BAD_HEADER);
            LONGER_THAN_ITS_FRAME: REFUSE(TRUNCATED);
            FABRIC_SENT_REQUEST: REFUSE(BAD_OPTION);
            // Forty bytes of options would overflow these lengths.
            TOTAL_LENGTH(FROM_65496_TO_65503): REFUSE(NOT_ROUTABLE);
            TOTAL_LENGTH(FROM_65504_UP): REFUSE(NOT_ROUTABLE);
            SENT_TO_GROUP: REFUSE(NOT_ROUTABLE);
            MARTIAN: REFUSE(NOT_ROUTABLE);
            FOR_ANOTHER_STATION: REFUSE(NOT_ROUTABLE);
            TTL_RUNS_OUT: expire();
            NO_NEIGHBOUR_HAS_ADDRESS: resolve();
            NO_HOST_HAS_ADDRESS(role_t.HOST): unreachable();
            NO_HOST_HAS_ADDRESS(_): REFUSE(UNKNOWN_DESTINATION);
        }
    }

    @hidden action send_to_host() SEND(hdr.bridged.port)

    @hidden action answer_arp() {
        bit<32> asked_for = hdr.arp.target_ip;
        hdr.ethernet.dst = hdr.arp.sender_mac;
        hdr.ethernet.src = GATEWAY_MAC;
        hdr.arp.operation = 2;
        hdr.arp.target_mac = hdr.arp.sender_mac;
        hdr.arp.target_ip = hdr.arp.sender_ip;
        hdr.arp.sender_mac = GATEWAY_MAC;
        hdr.arp.sender_ip = asked_for;
        ANSWER(ARP)
    }

    @hidden action learn() {
        DECIDE(CONSUME)
        hdr.bridged.punt = punt_t.ARP;
    }

// ARP for IPv4 over Ethernet, on a host's port.
#define HOST_ARP(injected, sender_ip, sender_xor_target, operation, from_lan, addressee) \
    (true, role_t.HOST, 1, ETHERTYPE_IPV4, 6, 4, injected, sender_ip, sender_xor_target, operation, \
     from_lan, addressee)
#define ARP_FROM_CONTROLLER HOST_ARP(1, _, _, _, _, _)
#define ARP_ADDRESS_PROBE   HOST_ARP(_, 0, _, _, _, _)
#define ARP_ANNOUNCEMENT    HOST_ARP(_, _, 0, _, _, _)
#define ARP_FOR_ANOTHER     HOST_ARP(_, _, _, _, 1, addressee_t.ANOTHER_STATION)
#define ARP_REQUEST         HOST_ARP(_, _, _, 1, _, _)
#define ARP_REPLY           HOST_ARP(_, _, _, _, _, _)

    // Sorts every frame that is neither IP nor the fabric's own. It is a table for the same reason.
    @hidden table arp {
        key = {
            hdr.arp.isValid(): ternary;
            hdr.bridged.role: ternary;
            hdr.arp.hardware: ternary;
            hdr.arp.protocol: ternary;
            hdr.arp.hardware_length: ternary;
            hdr.arp.protocol_length: ternary;
            meta.injected: ternary;
            hdr.arp.sender_ip: ternary;
            meta.arp_difference: ternary;
            hdr.arp.operation: ternary;
            meta.from_lan: ternary;
            meta.addressee: ternary;
        }
        actions = { send_to_host; answer_arp; learn; refuse; }
        const default_action = REFUSE(NOT_ROUTABLE);
        const entries = {
            ARP_FROM_CONTROLLER: send_to_host();
            // An answer would tell the host that its own address is taken.
            ARP_ADDRESS_PROBE: REFUSE(NOT_ROUTABLE);
            ARP_ANNOUNCEMENT: learn();
            ARP_FOR_ANOTHER: REFUSE(NOT_ROUTABLE);
            ARP_REQUEST: answer_arp();
            ARP_REPLY: learn();
        }
    }
#undef REFUSE

    apply {
        if (meta.fault != drop_t.NONE) {
            DECIDE(DROP)
            meta.drop = meta.fault;
        } else if (hdr.bridged.self == 0 || !SHARE_REGISTERS(meta.ingress_port, hdr.bridged.cpu_port)) {
            DROP(UNKNOWN_PORT)
        } else if (hdr.packet_out.isValid() && meta.ingress_port != hdr.bridged.cpu_port &&
                   !(hdr.probe.isValid() && meta.ingress_port == meta.agent_port)) {
            // The controller may inject any frame. The agent may probe, and answer a host directly.
            if (meta.ingress_port == meta.agent_port && FROM_HOST) {
                DECIDE(DELIVER)
                meta.egress_port = hdr.bridged.port;
            } else {
                DROP(FORGED)
            }
        } else if (hdr.bridged.role == role_t.UNKNOWN) {
            // A query may name any port, and is told what kind that is.
            if (meta.injected == 0 || !hdr.probe.isValid() || hdr.probe.kind != PROBE_QUERY) {
                DROP(UNKNOWN_PORT)
            }
        } else if (hdr.ipv4.isValid()) {
            packet.apply();
        } else if (hdr.ipv6.isValid()) {
            neighbours.apply(hdr, meta);
        } else if (!hdr.probe.isValid() && !hdr.discovery.isValid()) {
            arp.apply();
        } else if (FROM_HOST && !hdr.packet_out.isValid()) {
            DROP(FORGED)
        }
    }
}
