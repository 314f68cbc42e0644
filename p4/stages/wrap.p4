// At the first switch: puts an IPv4 header before an IPv6 packet, which from here on is treated like
// any IPv4 packet. The wrapper has what the policies and the flow hash read.
//
// Its addresses stand for the packet's own. The high half is the *class*, which names the longest of
// the policies' prefixes that has the address. The low half is the address's last 16 bits.

control Wrap(inout headers_t hdr) {
    // The protocol is the upper layer's, for the policies. Egress replaces it.
#define WRAP(name, last) @hidden action name() { \
        hdr.ethernet.ether_type = ETHERTYPE_IPV4; \
        hdr.ipv4.setValid(); \
        hdr.ipv4.total_length = hdr.ipv6.payload_length + 60; \
        hdr.ipv4.identification = 0; \
        hdr.ipv4.fragment = WRAPPER_FLAG | DONT_FRAGMENT; \
        hdr.ipv4.ttl = hdr.ipv6.hop_limit; \
        hdr.ipv4.protocol = last.next_header; \
        hdr.ipv4.src[15:0] = hdr.addresses.src_low[15:0]; \
        hdr.ipv4.dst[15:0] = hdr.addresses.dst_low[15:0]; }
    WRAP(plain, hdr.ipv6)
    WRAP(behind_one, hdr.extensions[0])
    WRAP(behind_two, hdr.extensions[1])
    WRAP(behind_three, hdr.extensions[2])
    WRAP(behind_four, hdr.extensions[3])
    WRAP(behind_fragment, hdr.fragment)
#undef WRAP

    // Finds the last header that the parser has read.
    @hidden table last_header {
        key = {
            hdr.extensions[0].isValid(): exact;
            hdr.extensions[1].isValid(): exact;
            hdr.extensions[2].isValid(): exact;
            hdr.extensions[3].isValid(): exact;
            hdr.fragment.isValid(): exact;
        }
        actions = { plain; behind_one; behind_two; behind_three; behind_four; behind_fragment; }
        const default_action = behind_fragment;
        const entries = {
            (false, false, false, false, false): plain();
            (true, false, false, false, false): behind_one();
            (true, true, false, false, false): behind_two();
            (true, true, true, false, false): behind_three();
            (true, true, true, true, false): behind_four();
        }
    }

    @hidden action begin_header(bit<6> dscp) {
        hdr.ipv4.version = 4;
        hdr.ipv4.ihl = 5;
        hdr.ipv4.dscp = dscp;
        hdr.ipv4.ecn = 0;
    }

#define ONE(dscp) dscp: begin_header(dscp);
#define FOUR(from) ONE(from) ONE(from + 1) ONE(from + 2) ONE(from + 3)
#define SIXTEEN(from) FOUR(from) FOUR(from + 4) FOUR(from + 8) FOUR(from + 12)
    // Copies the DSCP. It is a table because Tofino cannot shift a field in beside constants.
    @hidden table traffic_class {
        key = { hdr.ipv6.dscp: exact; }
        actions = { begin_header; }
        const default_action = begin_header(0);
        const entries = { SIXTEEN(0) SIXTEEN(16) SIXTEEN(32) SIXTEEN(48) }
    }
#undef ONE
#undef FOUR
#undef SIXTEEN

    action set_source(bit<16> class) { hdr.ipv4.src[31:16] = class; }

    table source {
        key = {
            hdr.addresses.src_high: ternary @name("high");
            hdr.addresses.src_low: ternary @name("low");
        }
        actions = { set_source; }
        const default_action = set_source(0);
        size = CLASS_TABLE_SIZE;
    }

    action set_destination(bit<16> class) { hdr.ipv4.dst[31:16] = class; }

    table destination {
        key = {
            hdr.addresses.dst_high: ternary @name("high");
            hdr.addresses.dst_low: ternary @name("low");
        }
        actions = { set_destination; }
        const default_action = set_destination(0);
        size = CLASS_TABLE_SIZE;
    }

    apply {
        last_header.apply();
        traffic_class.apply();
        source.apply();
        destination.apply();
    }
}
