// Finds the next hop of an explicit path: by its source route, or by swapping its residual path
// ID. Where that path is unknown or its next link is dead, the packet is left to `Route`.

control ExplicitPath(inout headers_t hdr, inout metadata_t meta) {
    // The route's bytes after the port that is read. Negative if that port lies past its end.
    bit<8> bytes_left = 0;

    action swap(bit<32> id, port_name_t port) {
        hdr.path_id.id = id;
        meta.is_explicit = 1;
        meta.explicit_name = port;
    }

    action unknown_id() { hdr.bridged.detour = detour_t.UNKNOWN_PATH_ID; }

    // The ID that the next switch expects, and the port to it.
    table path_id {
        key = {
            hdr.bridged.destination: exact @name("destination");
            hdr.path_id.id: exact @name("id");
        }
        actions = { swap; @defaultonly unknown_id; }
        const default_action = unknown_id;
        size = SWAP_TABLE_SIZE;
    }

#define READ(name, half, end) @hidden action name() { \
        meta.is_explicit = 1; \
        meta.explicit_name = half; \
        bytes_left = hdr.source_route.length - (end); }
#define ACTIONS(i) READ(first##i, hdr.hops[i].value[31:16], 6 + 4 * i) \
                   READ(second##i, hdr.hops[i].value[15:0], 8 + 4 * i)
#define NAMES(i) first##i; second##i;
#define ENTRIES(i) 2 * i: first##i(); 2 * i + 1: second##i();
    EACH_HOP_WORD(ACTIONS)

    @hidden action past_any_route() { bytes_left = 0xff; }

    // Reads the port that a source route points at.
    @hidden table pointer {
        key = { hdr.source_route.pointer: exact; }
        actions = { EACH_HOP_WORD(NAMES) @defaultonly past_any_route; }
        const default_action = past_any_route;
        const entries = { EACH_HOP_WORD(ENTRIES) }
    }
#undef READ
#undef ACTIONS
#undef NAMES
#undef ENTRIES

    apply {
        if (hdr.path_id.isValid()) {
            path_id.apply();
        } else if (hdr.source_route.isValid()) {
            pointer.apply();
            if (bytes_left[7:7] == 1) {
                meta.is_explicit = 0;
                DROP(BAD_SOURCE_ROUTE)
            }
        }
    }
}

// Finds the port that a path names, at its first switch or a later one.
control ExplicitHop(inout headers_t hdr, inout metadata_t meta) {
    @name(".pinned.watch") action watch(port_set_t port_bit, port_t port) {
        meta.explicit_bit = port_bit;
        meta.explicit_port = port;
    }

    @name(".pinned.unknown_hop") action unknown_hop() DROP(BAD_SOURCE_ROUTE)

    // The ports that a path may name, with their bits in the dead-port vector.
    @name(".pinned.hop") table hop {
        key = { meta.explicit_name: exact @name("port"); }
        actions = { watch; @defaultonly unknown_hop; }
        const default_action = unknown_hop;
        size = MAX_FABRIC_PORTS;
    }

    apply { hop.apply(); }
}
