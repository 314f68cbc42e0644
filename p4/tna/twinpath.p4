// twinpath for Tofino: binds the shared stages to TNA's metadata, counters and replication.

#include "types.p4"
#include "../shared/parser.p4"
#include "state.p4"
#include "../stages/user.p4"
#include "../stages/ingress.p4"
#include "../stages/egress.p4"

// The packet generator has this port within each pipe.
const bit<9> GENERATOR_PORT = 68;
const DigestType_t ROUTE_DIGEST = 1;

// The tables that wrap a packet share a stage, so each needs containers of its own.
@pa_container_size("ingress", "hdr.ethernet.ether_type", 16)
@pa_container_size("ingress", "hdr.ipv4.ttl", 8)
@pa_container_size("ingress", "hdr.ipv4.protocol", 8)
@pa_container_size("ingress", "hdr.ipv4.src", 16, 16)
@pa_container_size("ingress", "hdr.ipv4.dst", 16, 16)
// The chip writes its errors to the low bits of a container, wherever p4c has put the field.
@pa_container_size("ingress", "ig_intr_md_from_prsr.parser_err", 16)
// Metadata starts as zero.
@pa_auto_init_metadata
parser ParseIngress(packet_in packet, out headers_t hdr, out metadata_t meta,
                    out ingress_intrinsic_metadata_t intrinsic) {
    Frame(true) rest;

    state start {
        packet.extract(intrinsic);
        packet.advance(PORT_METADATA_SIZE);
        meta.ingress_port = (port_t)intrinsic.ingress_port;
        // A ternary match on a field that nothing has written sees that of the packet before.
        hdr.bridged.setValid();
        hdr.bridged.verdict = verdict_t.UNDECIDED;
        hdr.bridged.detour = detour_t.NONE;
        hdr.bridged.punt = punt_t.NONE;
        hdr.bridged.role = role_t.UNKNOWN;
        hdr.bridged.self = 0;
        hdr.bridged.destination = 0;
        hdr.bridged.choice = choice_t.SHORTEST;
        hdr.bridged.pair = 0;
        hdr.bridged.is_explicit = 0;
        hdr.bridged.names_owner = 0;
        hdr.bridged.needs_mark = 0;
        hdr.bridged.epoch = 0;
        hdr.bridged.marking = 0;
        hdr.bridged.sequence = 0;
        transition select(intrinsic.ingress_port) {
            GENERATOR_PORT &&& 0x7f: from_generator;
            default: from_port;
        }
    }

    // The generator numbers the packets of a batch, and each probes the port of its number.
    state from_generator {
        pktgen_timer_header_t timer = packet.lookahead<pktgen_timer_header_t>();
        hdr.bridged.port = (port_t)timer.packet_id[8:0];
        meta.injected = 1;
        packet.advance(48);
        transition frame;
    }

    state from_port {
        transition select(packet.lookahead<ethernet_t>().ether_type) {
            ETHERTYPE_PACKET_OUT: from_controller;
            default: from_wire;
        }
    }

    state from_controller {
        packet.extract(hdr.packet_out);
        hdr.bridged.port = hdr.packet_out.port;
        meta.injected = 1;
        transition frame;
    }

    state from_wire {
        hdr.bridged.port = (port_t)intrinsic.ingress_port;
        transition frame;
    }

    state frame {
        packet.extract(hdr.ethernet);
        rest.apply(packet, hdr, meta);
        transition accept;
    }
}

control TwinpathIngress(inout headers_t hdr, inout metadata_t meta,
                        in ingress_intrinsic_metadata_t intrinsic,
                        in ingress_intrinsic_metadata_from_parser_t from_parser,
                        inout ingress_intrinsic_metadata_for_deparser_t for_deparser,
                        inout ingress_intrinsic_metadata_for_tm_t for_tm) {
    @name(".received") Counter<bit<64>, PortId_t>(MAX_PORTS, CounterType_t.PACKETS_AND_BYTES) received;
    @name(".drops") Counter<bit<64>, bit<8>>(32, CounterType_t.PACKETS_AND_BYTES) drops;
    Hash<bit<32>>(HashAlgorithm_t.IDENTITY) clock;

    apply {
        received.count(intrinsic.ingress_port);
        // The chip cannot divide, so its microsecond has 1,024 nanoseconds.
        meta.now = clock.get(from_parser.global_tstamp[41:10]);
        if (from_parser.parser_err != PARSER_ERROR_OK) {
            meta.fault = drop_t.TRUNCATED;
        } else if (meta.bad_checksum) {
            meta.fault = drop_t.BAD_CHECKSUM;
        }

        Stages.apply(hdr, meta);

        if (hdr.bridged.verdict == verdict_t.SEND || hdr.bridged.verdict == verdict_t.DELIVER) {
            for_tm.ucast_egress_port = (PortId_t)meta.egress_port;
        } else if (hdr.bridged.verdict == verdict_t.PUNT) {
            for_tm.ucast_egress_port = (PortId_t)hdr.bridged.cpu_port;
        } else if (hdr.bridged.verdict == verdict_t.DUPLICATE) {
            for_tm.mcast_grp_a = meta.group;
        } else {
            for_deparser.drop_ctl = 1;
        }
        if (meta.send_digest == 1) { for_deparser.digest_type = ROUTE_DIGEST; }
        // Most of the generator's probes are for ports without a link.
        if (meta.drop != drop_t.NONE && (meta.injected == 0 || hdr.packet_out.isValid())) {
            drops.count((bit<8>)meta.drop);
        }
    }
}

control DeparseIngress(packet_out packet, inout headers_t hdr, in metadata_t meta,
                       in ingress_intrinsic_metadata_for_deparser_t for_deparser) {
    @name(".route_digest_t") Digest<route_digest_t>() digest;
    Checksum() checksum;

    apply {
        if (for_deparser.digest_type == ROUTE_DIGEST) { digest.pack(ROUTE_DIGEST_FIELDS); }
        if (hdr.solicitation.isValid()) { hdr.solicitation.checksum = checksum.update(SOLICITATION); }
        packet.emit(hdr.bridged);
        Emit.apply(packet, hdr);
    }
}

// Egress reads at most 160 bytes. The compiler counts every option at its longest at once, but
// all of them together have 40 bytes, which the parser's counter enforces: 137 bytes at most.
@command_line("--disable-parse-max-depth-limit")
parser ParseEgress(packet_in packet, out headers_t hdr, out metadata_t meta,
                   out egress_intrinsic_metadata_t intrinsic) {
    Frame(false) rest;

    state start {
        packet.extract(intrinsic);
        meta.egress_port = (port_t)intrinsic.egress_port;
        packet.extract(hdr.bridged);
        packet.extract(hdr.ethernet);
        rest.apply(packet, hdr, meta);
        transition accept;
    }
}

control TwinpathEgress(inout headers_t hdr, inout metadata_t meta,
                       in egress_intrinsic_metadata_t intrinsic,
                       in egress_intrinsic_metadata_from_parser_t from_parser,
                       inout egress_intrinsic_metadata_for_deparser_t for_deparser,
                       inout egress_intrinsic_metadata_for_output_port_t for_port) {
    @name(".sent") Counter<bit<64>, PortId_t>(MAX_PORTS, CounterType_t.PACKETS_AND_BYTES) sent;
    @name(".detours") Counter<bit<64>, bit<8>>(8, CounterType_t.PACKETS_AND_BYTES) detours;

    apply {
        sent.count(intrinsic.egress_port);
        Finish.apply(hdr, meta, intrinsic.egress_rid);
        if (hdr.bridged.detour != detour_t.NONE) { detours.count((bit<8>)hdr.bridged.detour); }
    }
}

control DeparseEgress(packet_out packet, inout headers_t hdr, in metadata_t meta,
                      in egress_intrinsic_metadata_for_deparser_t for_deparser) {
    Checksum() checksum;

    apply {
        if (hdr.ipv4.isValid()) { hdr.ipv4.checksum = checksum.update(IPV4_HEADER); }
        Emit.apply(packet, hdr);
    }
}

Pipeline(ParseIngress(), TwinpathIngress(), DeparseIngress(),
         ParseEgress(), TwinpathEgress(), DeparseEgress()) pipe;
Switch(pipe) main;
