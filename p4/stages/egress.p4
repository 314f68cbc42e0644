// Egress: finishes each copy of a packet for the port that it leaves by. A packet for a host loses
// its wrapper.

#include "rewrite.p4"

// A marked packet in transit that has taken its rule's first hop.
#define KEEPS_ITS_OPTIONS (hdr.mark.isValid() && !hdr.owner.isValid() && !CAME_ON_A_PATH && \
                           meta.location == location_t.REMOTE && hdr.bridged.detour == detour_t.NONE)

control Finish(inout headers_t hdr, inout metadata_t meta, in bit<16> copy) {
    @name(".rewrite") Rewrite() rewrite;
    @name(".user_egress") USER_EGRESS() user;

    apply {
        if (meta.egress_port == hdr.bridged.cpu_port) {
            hdr.packet_in.setValid();
            hdr.packet_in.port = hdr.bridged.port;
            hdr.packet_in.reason = (bit<8>)hdr.bridged.punt;
            hdr.packet_in.destination = hdr.bridged.destination;
            hdr.packet_in.choice = 5w0 ++ hdr.bridged.choice;
            hdr.packet_in.pair = hdr.bridged.pair;
        } else if (hdr.ipv4.isValid()) {
            if (!(TAKES_SHORT_CUTS && KEEPS_ITS_OPTIONS)) { rewrite.apply(hdr, meta, copy); }
            hdr.ipv4.ttl = hdr.ipv4.ttl - 1;
            if (hdr.ipv6.isValid()) {
                hdr.ipv6.hop_limit = hdr.ipv6.hop_limit - 1;
                hdr.ipv4.protocol = PROTOCOL_IPV6;
                if (hdr.bridged.verdict == verdict_t.DELIVER) {
                    hdr.ethernet.ether_type = ETHERTYPE_IPV6;
                    hdr.ipv4.setInvalid();
                }
            }
            user.apply(hdr, meta);
        } else if (hdr.discovery.isValid() && hdr.bridged.verdict == verdict_t.DUPLICATE) {
            hdr.discovery.sender = hdr.bridged.self;
        }
    }
}
