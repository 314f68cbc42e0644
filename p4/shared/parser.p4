// Reads and writes the headers. Options are read a word at a time, so no header is variable.
//
// Tofino's parser has no arithmetic but one counter, and writes a field only once. So the counter
// holds the words of options still to read, and each length has a state that names it.

// Extracts a part of the IPv4 header.
#define TAKE(part) packet.extract(part); ADD_TO_CHECKSUM(part)
// Goes on to `next`, unless the options have ended or have run past the header's end.
#define MORE_OPTIONS(next) transition select(WORDS_LEFT) { \
    NONE_LEFT: host_words0; \
    OVERSPENT: bad_option; \
    default: next; }

// Starts after the Ethernet header.
parser Frame(packet_in packet, inout headers_t hdr, inout metadata_t meta) {
    PARSER_LOCALS

    state start {
        transition select(hdr.ethernet.ether_type) {
            ETHERTYPE_IPV4: ipv4;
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
            default: path_option;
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

    state after_mark { MORE_OPTIONS(path_option) }

    state path_option {
        transition select(packet.lookahead<bit<8>>()) {
            OPTION_PATH_ID: path_id;
            OPTION_SOURCE_ROUTE: source_route;
            OPTION_REQUEST: bad_option;
            OPTION_MARK: bad_option;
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
        TAKE(hdr.hops[i]) \
        SPEND_WORDS(1) \
        transition select(hdr.source_route.length) { ENDS_IN(i) default: next; } }
    STATE(0, hop_word1) STATE(1, hop_word2) STATE(2, hop_word3)
    STATE(3, hop_word4) STATE(4, hop_word5) STATE(5, hop_word6)
    STATE(6, hop_word7) STATE(7, hop_word8) STATE(8, bad_option)
#undef STATE
#undef ENDS_IN

    state after_path { MORE_OPTIONS(host_word0) }

#define STATE(i, words, next) state host_word##i { \
        TAKE(hdr.host_options[i]) \
        SPEND_WORDS(1) \
        transition select(WORDS_LEFT) { NONE_LEFT: host_words##words; default: next; } }
    STATE(0, 1, host_word1) STATE(1, 2, host_word2) STATE(2, 3, host_word3)
    STATE(3, 4, host_word4) STATE(4, 5, host_word5) STATE(5, 6, host_word6)
    STATE(6, 7, host_word7) STATE(7, 8, host_word8) STATE(8, 9, host_word9)
    STATE(9, 10, bad_option)
#undef STATE

#define STATE(words) state host_words##words { \
        meta.bare_bytes = 20 + 4 * words; \
        transition transport; }
    STATE(0) EACH_OPTION_LENGTH(STATE)
#undef STATE

    // TCP, UDP and SCTP. Only a first fragment has the ports.
    state transport {
        VERIFY_CHECKSUM
        transition select(hdr.ipv4.fragment_offset, hdr.ipv4.protocol) {
            (0, 6): ports;
            (0, 17): ports;
            (0, 132): ports;
            default: accept;
        }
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
        packet.emit(hdr.path_id);
        packet.emit(hdr.source_route);
        packet.emit(hdr.hops);
        packet.emit(hdr.host_options);
        packet.emit(hdr.ports);
    }
}

// What the IPv4 checksum covers. The fields of invalid headers are skipped.
#define HOP_WORD(i) hdr.hops[i].value,
#define HOST_WORD(i) hdr.host_options[i].value,
#define IPV4_HEADER { \
    hdr.ipv4.version, hdr.ipv4.ihl, hdr.ipv4.dscp, hdr.ipv4.ecn, hdr.ipv4.total_length, \
    hdr.ipv4.identification, hdr.ipv4.flags, hdr.ipv4.more_fragments, \
    hdr.ipv4.fragment_offset, hdr.ipv4.ttl, hdr.ipv4.protocol, hdr.ipv4.src, hdr.ipv4.dst, \
    hdr.request.kind, hdr.request.length, hdr.request.selector, hdr.request.pad, \
    hdr.mark.kind, hdr.mark.length, hdr.mark.epoch, hdr.mark.repaired, hdr.mark.tag, \
    hdr.mark.sequence, hdr.flow.first_switch, hdr.flow.incarnation, \
    hdr.path_id.kind, hdr.path_id.length, hdr.path_id.id, hdr.path_id.pad, \
    hdr.source_route.kind, hdr.source_route.length, hdr.source_route.pointer, \
    EACH_HOP_WORD(HOP_WORD) EACH_HOP_WORD(HOST_WORD) hdr.host_options[9].value }
