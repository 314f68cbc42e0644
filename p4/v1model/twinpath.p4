// twinpath for v1model: binds the shared stages to BMv2's metadata, counters and replication.

#include <core.p4>
#include <v1model.p4>

#include "../shared/sizes.p4"
#include "../shared/headers.p4"
#include "../shared/metadata.p4"
#include "../shared/parser.p4"
#include "state.p4"
#include "checksum.p4"
#include "../stages/port.p4"
#include "../stages/liveness.p4"
#include "../stages/discovery.p4"
#include "../stages/locate.p4"
#include "../stages/classify.p4"
#include "../stages/edge.p4"
#include "../stages/pinned.p4"
#include "../stages/route.p4"
#include "../stages/exit.p4"
#include "../stages/notify.p4"
#include "../stages/ingress.p4"
#include "../stages/rewrite.p4"

// Every header starts out invalid, which is all the initialisation that `Frame` needs.
@noWarn("uninitialized_use")
parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta,
             inout standard_metadata_t std) {
    state start {
        Frame.apply(packet, hdr, meta);
        transition accept;
    }
}

control TwinpathIngress(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    @name(".received") counter(MAX_PORTS, CounterType.packets_and_bytes) received;
    @name(".drops") counter(32, CounterType.packets_and_bytes) drops;

    apply {
        received.count((bit<32>)std.ingress_port);
        meta.ingress_port = (port_t)std.ingress_port;
        meta.now = (bit<32>)std.ingress_global_timestamp;
        meta.frame_length = std.packet_length;
        meta.port = meta.ingress_port;
        if (hdr.packet_out.isValid()) {
            meta.port = hdr.packet_out.port;
            meta.frame_length = meta.frame_length - 14;
        }

        if (std.parser_error == error.NoError && std.checksum_error == 0) {
            Stages.apply(hdr, meta);
        } else if (std.parser_error == error.NoError) {
            DROP(BAD_CHECKSUM)
        } else if (std.parser_error == error.BadHeader) {
            DROP(BAD_HEADER)
        } else if (std.parser_error == error.BadOption) {
            DROP(BAD_OPTION)
        } else {
            DROP(TRUNCATED)
        }

        if (meta.verdict == verdict_t.SEND || meta.verdict == verdict_t.PUNT) {
            std.egress_spec = (bit<9>)meta.egress_port;
            if (meta.send_digest == 1) {
                digest(1, meta.route_digest);
            }
        } else if (meta.verdict == verdict_t.DUPLICATE) {
            std.mcast_grp = meta.group;
        } else {
            mark_to_drop(std);
        }
        if (meta.drop != drop_t.NONE) {
            drops.count((bit<32>)(bit<8>)meta.drop);
        }
    }
}

control TwinpathEgress(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    @name(".sent") counter(MAX_PORTS, CounterType.packets_and_bytes) sent;
    @name(".detours") counter(8, CounterType.packets_and_bytes) detours;
    @name(".rewrite") Rewrite() rewrite;

    apply {
        sent.count((bit<32>)std.egress_port);
        meta.egress_port = (port_t)std.egress_port;
        if (hdr.discovery.isValid()) {
            FloodCopy.apply(hdr, meta);
        } else if (hdr.ipv4.isValid() && meta.verdict != verdict_t.PUNT) {
            rewrite.apply(hdr, meta, std.egress_rid);
            if (meta.detour != detour_t.NONE) {
                detours.count((bit<32>)(bit<8>)meta.detour);
            }
        }
    }
}

control Deparse(packet_out packet, in headers_t hdr) {
    apply { Emit.apply(packet, hdr); }
}

V1Switch(Parse(), VerifyIpv4(), TwinpathIngress(), TwinpathEgress(), UpdateIpv4(),
         Deparse()) main;
