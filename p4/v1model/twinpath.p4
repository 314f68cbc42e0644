// twinpath for v1model: binds the shared stages to BMv2's metadata, counters and replication.

#include "types.p4"
#include "../shared/parser.p4"
#include "credit.p4"
#include "state.p4"
#include "../stages/user.p4"
#include "../stages/ingress.p4"
#include "../stages/egress.p4"

const bit<32> ETHERNET_BYTES = 14;
const bit<32> DISCOVERY_BYTES = 14;
const bit<32> IPV6_BYTES = 40;
// 1 if fewer bytes than these follow the Ethernet header, and the packet-out header if it has one.
#define LACKS(bytes) \
    (bit<1>)((bytes) + ETHERNET_BYTES * (1 + (bit<32>)meta.injected) > std.packet_length)
// Whether extension header `i` runs past the packet's end. Those before it have eight bytes each.
#define OVERRUNS(i) (hdr.extensions[i].isValid() && \
    8 * (i + 1 + (bit<16>)hdr.extensions[i].length) > hdr.ipv6.payload_length)

// Every header starts out invalid, which is all the initialisation that `Frame` needs.
@noWarn("uninitialized-use")
parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta,
             inout standard_metadata_t std) {
    Frame(true) rest;

    state start {
        // BMv2 zeroes a header that is made valid.
        hdr.bridged.setValid();
        hdr.bridged.port = (port_t)std.ingress_port;
        packet.extract(hdr.ethernet);
        transition select(hdr.ethernet.ether_type) {
            ETHERTYPE_PACKET_OUT: from_controller;
            default: frame;
        }
    }

    // That was the packet-out header. The frame itself follows.
    state from_controller {
        hdr.packet_out.setValid();
        hdr.bridged.port = hdr.ethernet.dst[47:32];
        meta.injected = 1;
        packet.extract(hdr.ethernet);
        transition frame;
    }

    state frame {
        rest.apply(packet, hdr, meta);
        transition accept;
    }
}

control VerifyIpv4(inout headers_t hdr, inout metadata_t meta) {
    apply {
        verify_checksum(hdr.ipv4.isValid(), IPV4_HEADER, hdr.ipv4.checksum, HashAlgorithm.csum16);
    }
}

@noWarn("invalid_header") @noWarn("uninitialized-use")
control TwinpathIngress(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    @name(".received") counter<PortId_t>(MAX_PORTS, CounterType.packets_and_bytes) received;
    @name(".drops") counter<bit<8>>(32, CounterType.packets_and_bytes) drops;

    apply {
        received.count(std.ingress_port);
        meta.ingress_port = (port_t)std.ingress_port;
        meta.now = std.ingress_global_timestamp;
        if (hdr.ipv4.isValid()) {
            meta.is_truncated = LACKS((bit<32>)hdr.ipv4.total_length);
        } else if (hdr.ipv6.isValid()) {
            meta.is_truncated = LACKS((bit<32>)hdr.ipv6.payload_length + IPV6_BYTES);
            if (OVERRUNS(0) || OVERRUNS(1) || OVERRUNS(2) || OVERRUNS(3) ||
                (hdr.fragment.isValid() && hdr.ipv6.payload_length < 8)) {
                meta.is_truncated = 1;
            }
        } else if (hdr.discovery.isValid()) {
            meta.is_truncated = LACKS((bit<32>)hdr.discovery.length + DISCOVERY_BYTES);
        }
        if (std.parser_error != error.NoError) {
            meta.fault = drop_t.TRUNCATED;
        } else if (std.checksum_error == 1 && meta.fault == drop_t.NONE) {
            meta.fault = drop_t.BAD_CHECKSUM;
        }

        Stages.apply(hdr, meta);

        if (hdr.bridged.punt != punt_t.NONE || meta.send_digest == 1) {
            ToController.apply(hdr, meta, std.packet_length);
        }
        if (hdr.bridged.verdict == verdict_t.SEND || hdr.bridged.verdict == verdict_t.DELIVER) {
            std.egress_spec = (bit<9>)meta.egress_port;
        } else if (hdr.bridged.verdict == verdict_t.DUPLICATE) {
            std.mcast_grp = meta.group;
        } else {
            if (hdr.bridged.verdict == verdict_t.PUNT) {
                std.egress_spec = (bit<9>)hdr.bridged.cpu_port;
            } else {
                mark_to_drop(std);
            }
            if (meta.drop != drop_t.NONE) { drops.count((bit<8>)meta.drop); }
        }
    }
}

control TwinpathEgress(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    @name(".sent") counter<PortId_t>(MAX_PORTS, CounterType.packets_and_bytes) sent;
    @name(".detours") counter<bit<8>>(8, CounterType.packets_and_bytes) detours;

    apply {
        sent.count(std.egress_port);
        meta.egress_port = (port_t)std.egress_port;
        Finish.apply(hdr, meta, std.egress_rid);
        if (hdr.bridged.detour != detour_t.NONE) { detours.count((bit<8>)hdr.bridged.detour); }
    }
}

control UpdateChecksums(inout headers_t hdr, inout metadata_t meta) {
    apply {
        update_checksum(hdr.ipv4.isValid(), IPV4_HEADER, hdr.ipv4.checksum, HashAlgorithm.csum16);
        update_checksum(hdr.solicitation.isValid(), SOLICITATION, hdr.solicitation.checksum,
                        HashAlgorithm.csum16);
    }
}

control Deparse(packet_out packet, in headers_t hdr) {
    apply { Emit.apply(packet, hdr); }
}

V1Switch(Parse(), VerifyIpv4(), TwinpathIngress(), TwinpathEgress(), UpdateChecksums(),
         Deparse()) main;
