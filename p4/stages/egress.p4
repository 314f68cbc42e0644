// Egress: finishes each copy of a packet for the port that it leaves by.

#include "rewrite.p4"

control Finish(inout headers_t hdr, inout metadata_t meta, in bit<16> copy) {
    @name(".rewrite") Rewrite() rewrite;

    apply {
        if (meta.egress_port == hdr.bridged.cpu_port) {
            hdr.packet_in.setValid();
            hdr.packet_in.port = hdr.bridged.port;
            hdr.packet_in.reason = (bit<8>)hdr.bridged.punt;
            hdr.packet_in.destination = hdr.bridged.destination;
            hdr.packet_in.choice = 6w0 ++ (bit<2>)hdr.bridged.choice;
            hdr.packet_in.pair = hdr.bridged.pair;
        } else if (hdr.ipv4.isValid()) {
            rewrite.apply(hdr, meta, copy);
        } else if (hdr.bridged.verdict == verdict_t.DUPLICATE) {
            hdr.discovery.sender = hdr.bridged.self;
        }
    }
}
