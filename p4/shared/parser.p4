// Reads and writes the headers. Options are read a word at a time, so no header is variable.
//
// Tofino's parser has no arithmetic but one counter, and writes a field only once. So the counter
// holds the words of options still to read, and each length has a state that names it.

// Extracts a part of the IPv4 header.
#define TAKE(part) packet.extract(part); ADD_TO_CHECKSUM(part)
// For a word of a stack, p4c silently adds nothing to Tofino's checksum unless it is given the field.
#define TAKE_WORD(word) packet.extract(word); ADD_TO_CHECKSUM(word.value)
// Goes on to `next`, unless the options have ended or have run past the header's end.
#define MORE_OPTIONS(next) transition select(WORDS_LEFT) { \
    NONE_LEFT: host_words0; \
    OVERSPENT: bad_option; \
    default: next; }

// Starts after the Ethernet header. Egress needs nothing of IPv6 but a wrapped packet's hop limit.
// p4c warns of the cases that `is_ingress` rules out.
@noWarn("parser-transition")
parser Frame(packet_in packet, inout headers_t hdr, inout metadata_t meta)(bool is_ingress) {
    PARSER_LOCALS

    state start {
        transition select(hdr.ethernet.ether_type) {
            ETHERTYPE_IPV4: ipv4;
            ETHERTYPE_IPV6: bare_ipv6;
            ETHERTYPE_ARP: arp;
            ETHERTYPE_PROBE: control_frame;
            default: accept;
        }
    }

    state arp {
        packet.extract(hdr.arp);
        transition accept;
    }

    state control_frame {
        transition select(packet.lookahead<bit<8>>()) {
            0 &&& 0xf0: probe;
            default: discovery;
        }
    }

    state discovery {
        packet.extract(hdr.discovery);
        transition accept;
    }

    state probe {
        packet.extract(hdr.probe);
        transition accept;
    }

#define EACH_OPTION_LENGTH(f) f(1) f(2) f(3) f(4) f(5) f(6) f(7) f(8) f(9) f(10)
#define CASE(words) (4, 5 + words): option_words##words;
    state ipv4 {
        TAKE(hdr.ipv4)
        transition select(hdr.ipv4.version, hdr.ipv4.ihl) {
            (4, 5): no_options;
            EACH_OPTION_LENGTH(CASE)
            default: bad_header;
        }
    }
#undef CASE

    state no_options {
        meta.header_bytes = 20;
        transition host_words0;
    }

#define STATE(words) state option_words##words { \
        meta.header_bytes = 20 + 4 * words; \
        SET_WORDS_LEFT(words) \
        transition first_option; }
    EACH_OPTION_LENGTH(STATE)
#undef STATE

    state first_option {
        transition select(packet.lookahead<bit<8>>()) {
            OPTION_MARK: mark;
            OPTION_REQUEST: request_length;
            default: fabric_option;
        }
    }

    // Tofino can test only one byte at a time here, while it holds on to what `transport` tests.
    state request_length {
        transition select(packet.lookahead<bit<16>>()[7:0]) {
            3: request;
            default: bad_option;
        }
    }

    // What follows a request becomes the first option once the request is gone. It goes
    // through the same states as a first option, so a forgery cannot hide there.
    state request {
        TAKE(hdr.request)
        SPEND_WORDS(1)
        transition select(hdr.request.pad) {
            0: after_request;
            OPTION_NOP: after_request;
            default: bad_option;
        }
    }

    state after_request { MORE_OPTIONS(fabric_option) }

    state fabric_option {
        transition select(packet.lookahead<bit<8>>()) {
            OPTION_MARK: mark;
            default: owner_option;
        }
    }

    state mark {
        TAKE(hdr.mark)
        SPEND_WORDS(2)
        transition select(hdr.mark.length) {
            8: after_mark;
            12: flow;
            default: bad_option;
        }
    }

    state flow {
        TAKE(hdr.flow)
        SPEND_WORDS(1)
        transition after_mark;
    }

    state after_mark { MORE_OPTIONS(owner_option) }

    state owner_option {
        transition select(packet.lookahead<bit<8>>()) {
            OPTION_OWNER: owner;
            default: path_option;
        }
    }

    state owner {
        TAKE(hdr.owner)
        SPEND_WORDS(1)
        transition select(hdr.owner.length) {
            4: after_owner;
            default: bad_option;
        }
    }

    state after_owner { MORE_OPTIONS(path_option) }

    state path_option {
        transition select(packet.lookahead<bit<8>>()) {
            OPTION_PATH_ID: path_id;
            OPTION_SOURCE_ROUTE: source_route;
            OPTION_REQUEST: bad_option;
            OPTION_MARK: bad_option;
            OPTION_OWNER: bad_option;
            default: host_word0;
        }
    }

    state path_id {
        TAKE(hdr.path_id)
        SPEND_WORDS(2)
        transition select(hdr.path_id.length) {
            6: after_path;
            default: bad_option;
        }
    }

    // A route may end in either half of its word `i`.
#define ENDS_IN(i) 6 + 4 * i: after_path; 8 + 4 * i: after_path;
#define CASE(i) 6 + 4 * i: hop_word0; 8 + 4 * i: hop_word0;
    state source_route {
        TAKE(hdr.source_route)
        SPEND_WORDS(1)
        transition select(hdr.source_route.length) {
            EACH_HOP_WORD(CASE)
            default: bad_option;
        }
    }
#undef CASE

#define STATE(i, next) state hop_word##i { \
        TAKE_WORD(hdr.hops[i]) \
        SPEND_WORDS(1) \
        transition select(hdr.source_route.length) { ENDS_IN(i) default: next; } }
    STATE(0, hop_word1) STATE(1, hop_word2) STATE(2, hop_word3)
    STATE(3, hop_word4) STATE(4, hop_word5) STATE(5, hop_word6)
    STATE(6, hop_word7) STATE(7, hop_word8) STATE(8, bad_option)
#undef STATE
#undef ENDS_IN

    state after_path { MORE_OPTIONS(host_word0) }

    // These lead from `host_word0` to `after_host_options`, and set `bare_bytes`.
    HOST_OPTION_STATES

    state host_words0 {
        meta.bare_bytes = 20;
        transition transport;
    }

    // A wrapper has only the fabric's options.
    state after_host_options {
        transition select(hdr.ipv4.fragment) {
            WRAPPER_FLAG &&& WRAPPER_FLAG: bad_option;
            default: transport;
        }
    }

    // TCP, UDP and SCTP. Only a first fragment has the ports.
#define WITH_PORTS(first) (first, 6): ports; (first, 17): ports; (first, 132): ports;
    state transport {
        VERIFY_CHECKSUM
        transition select(hdr.ipv4.fragment, hdr.ipv4.protocol) {
            (WRAPPER_FLAG &&& WRAPPER_FLAG, _): wrapped_ipv6;
            WITH_PORTS(0 &&& FRAGMENT_OFFSET)
            default: accept;
        }
    }

    state wrapped_ipv6 {
        packet.extract(hdr.ipv6);
        transition select(is_ingress) {
            true: wrapped_addresses;
            default: accept;
        }
    }

    state wrapped_addresses {
        packet.extract(hdr.addresses);
        meta.came_wrapped = 1;
        transition accept;
    }

    state bare_ipv6 {
        transition select(is_ingress) {
            true: ipv6_version;
            default: accept;
        }
    }

    state ipv6_version {
        transition select(packet.lookahead<bit<8>>()) {
            0x60 &&& 0xf0: ipv6;
            default: bad_header;
        }
    }

    // The cases for the next header, after one whose `length` says that all of it has been read.
    // The hop-by-hop, routing and destination options headers have one form.
#define NEXT_HEADER(length, extension) \
    (length, 0): extension; (length, 43): extension; (length, 60): extension; \
    (length, 44): fragment; WITH_PORTS(length)

    // The lengths are those of the wrapper that the packet will get.
    state ipv6 {
        packet.extract(hdr.ipv6);
        meta.header_bytes = 20;
        meta.bare_bytes = 20;
        transition select(hdr.ipv6.payload_length, hdr.ipv6.next_header, hdr.ipv6.hop_limit) {
            (24, PROTOCOL_ICMPV6, 255): short_icmp;
            (32, PROTOCOL_ICMPV6, 255): short_icmp;
            default: addresses;
        }
    }

    state addresses {
        packet.extract(hdr.addresses);
        transition select(hdr.ipv6.next_header) {
            0: extension0;
            43: extension0;
            60: extension0;
            44: fragment;
            6: ports;
            17: ports;
            132: ports;
            default: accept;
        }
    }

    // RFC 8200 has at most four of these in a packet.
#define STATE(i, next) state extension##i { \
        packet.extract(hdr.extensions[i]); \
        transition select(hdr.extensions[i].length, hdr.extensions[i].next_header) { \
            NEXT_HEADER(0, next) \
            default: accept; } }
    STATE(0, extension1) STATE(1, extension2) STATE(2, extension3) STATE(3, bad_extension)
#undef STATE

    // No fragment is matched by its ports, so that those of one datagram stay together.
    state fragment {
        packet.extract(hdr.fragment);
        transition accept;
    }

    state short_icmp {
        packet.extract(hdr.addresses);
        transition select(packet.lookahead<bit<8>>()) {
            NEIGHBOUR_SOLICITATION: solicitation;
            default: accept;
        }
    }

    state solicitation {
        packet.extract(hdr.solicitation);
        transition select(hdr.solicitation.code, hdr.ipv6.payload_length) {
            (0, 32): link_address;
            (0, _): accept;
            default: bad_header;
        }
    }

    state link_address {
        packet.extract(hdr.link_address);
        transition accept;
    }

    state ports {
        packet.extract(hdr.ports);
        meta.src_port = hdr.ports.src;
        meta.dst_port = hdr.ports.dst;
        transition accept;
    }

    state bad_header {
        meta.fault = drop_t.BAD_HEADER;
        transition accept;
    }

    state bad_option {
        meta.fault = drop_t.BAD_OPTION;
        transition accept;
    }

    state bad_extension {
        meta.fault = drop_t.BAD_EXTENSION;
        transition accept;
    }
}

control Emit(packet_out packet, in headers_t hdr) {
    apply {
        packet.emit(hdr.packet_in);
        packet.emit(hdr.ethernet);
        packet.emit(hdr.arp);
        packet.emit(hdr.probe);
        packet.emit(hdr.discovery);
        packet.emit(hdr.ipv4);
        packet.emit(hdr.request);
        packet.emit(hdr.mark);
        packet.emit(hdr.flow);
        packet.emit(hdr.owner);
        packet.emit(hdr.path_id);
        packet.emit(hdr.source_route);
        packet.emit(hdr.hops);
        packet.emit(hdr.host_options);
        packet.emit(hdr.ipv6);
        packet.emit(hdr.addresses);
        packet.emit(hdr.extensions);
        packet.emit(hdr.fragment);
        packet.emit(hdr.solicitation);
        packet.emit(hdr.link_address);
        packet.emit(hdr.ports);
    }
}

// What the IPv4 checksum covers. The fields of invalid headers are skipped.
#define IPV4_HEADER { \
    hdr.ipv4.version, hdr.ipv4.ihl, hdr.ipv4.dscp, hdr.ipv4.ecn, hdr.ipv4.total_length, \
    hdr.ipv4.identification, hdr.ipv4.fragment, \
    hdr.ipv4.ttl, hdr.ipv4.protocol, hdr.ipv4.src, hdr.ipv4.dst, \
    hdr.request.kind, hdr.request.length, hdr.request.selector, hdr.request.pad, \
    hdr.mark.kind, hdr.mark.length, hdr.mark.epoch, hdr.mark.repairs, hdr.mark.tag, \
    hdr.mark.sequence, hdr.flow.first_switch, hdr.flow.incarnation, \
    hdr.owner.kind, hdr.owner.length, hdr.owner.node, \
    hdr.path_id.kind, hdr.path_id.length, hdr.path_id.id, hdr.path_id.pad, \
    hdr.source_route.kind, hdr.source_route.length, hdr.source_route.pointer \
    EACH_HOP_WORD(AND_HOP_WORD), HOST_OPTION_FIELDS }

// What the checksum of a solicitation covers, and of the advertisement that is made of it.
#define SOLICITATION { \
    hdr.addresses.src_high, hdr.addresses.src_low, hdr.addresses.dst_high, hdr.addresses.dst_low, \
    hdr.ipv6.payload_length, ZERO_BYTE, hdr.ipv6.next_header, \
    hdr.solicitation.kind, hdr.solicitation.code, hdr.solicitation.flags, \
    hdr.solicitation.target_high, hdr.solicitation.target_low, \
    hdr.link_address.kind_and_length, hdr.link_address.mac }
