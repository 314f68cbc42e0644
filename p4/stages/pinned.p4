// Forwards along an on-demand path: by its source route, or by swapping its residual path ID.
// Where that path is unknown or its next link is dead, the packet is left to `Route`.

control Pinned(inout headers_t hdr, inout metadata_t meta) {
    RateLimit() digest_limit;
    port_set_t next_bit = 0;

    action swap(bit<32> id, port_t port) {
        hdr.path_id.id = id;
        meta.egress_port = port;
    }

    action unknown_id() {
        meta.pinned = 0;
        meta.detour = detour_t.UNKNOWN_PATH_ID;
    }

    // The ID that the next switch expects, and the port to it.
    table path_id {
        key = {
            meta.destination: exact @name("destination");
            hdr.path_id.id: exact @name("id");
        }
        actions = { swap; @defaultonly unknown_id; }
        const default_action = unknown_id;
        size = SWAP_TABLE_SIZE;
    }

    action watch(port_set_t port_bit) { next_bit = port_bit; }

    action unknown_hop() DROP(BAD_SOURCE_ROUTE)

    // The ports that a path may leave by, with their bits in the dead-port vector.
    table hop {
        key = { meta.egress_port: exact @name("port"); }
        actions = { watch; @defaultonly unknown_hop; }
        const default_action = unknown_hop;
        size = MAX_FABRIC_PORTS;
    }

    apply {
        if (hdr.path_id.isValid()) {
            path_id.apply();
        } else if (hdr.source_route.isValid()) {
            meta.route_digest.destination = meta.destination;
            meta.route_digest.pointer = hdr.source_route.pointer;
            meta.route_digest.length = hdr.source_route.length;
            bit<32> word = 0;
#define READ(i) \
            if (hdr.hops[i].isValid()) { meta.route_digest.hops##i = hdr.hops[i].value; } \
            if (hdr.source_route.pointer >> 1 == i) { word = meta.route_digest.hops##i; }
            EACH_HOP_WORD(READ)
#undef READ
            if (hdr.source_route.pointer[0:0] == 0) {
                meta.egress_port = word[31:16];
            } else {
                meta.egress_port = word[15:0];
            }
            if (hdr.source_route.pointer >= (bit<16>)(hdr.source_route.length - 4) >> 1) {
                DROP(BAD_SOURCE_ROUTE)
            }
            hdr.source_route.pointer = hdr.source_route.pointer + 1;
        }

        if (meta.pinned == 1 && UNDECIDED) {
            hop.apply();
        }
        if (meta.pinned == 0 || !UNDECIDED) {
        } else if (meta.dead_ports & next_bit != 0) {
            meta.pinned = 0;
            meta.detour = detour_t.PINNED_LINK_DEAD;
        } else {
            meta.verdict = verdict_t.SEND;
            if (hdr.source_route.isValid()) {
                bool allowed;
                digest_limit.apply(meta.now, meta.punt_budget, allowed);
                meta.send_digest = (bit<1>)allowed;
            }
        }

        // A packet that falls off its path starts afresh from here.
        if (UNDECIDED && meta.from_host == 0) {
            meta.tag = 0;
            hdr.path_id.setInvalid();
            if (hdr.mark.isValid()) {
                hdr.mark.epoch = meta.epoch;
                hdr.mark.repaired = 0;
                hdr.mark.tag = 0;
            }
        }
    }
}
