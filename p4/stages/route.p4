// The one rule shape of every scheme: a tag pattern picks an ordered list of next hops, and
// the first live hop is taken. A repair hop sets a new tag, once in a packet's life.

control Route(inout headers_t hdr, inout metadata_t meta) {
    bit<1> repairing = 0;

    action use_list(bit<16> id) { meta.hop_list = id; }

    action no_route() DROP(NO_ROUTE)

    // The scheme's rules.
    table rule {
        key = {
            meta.destination: exact @name("destination");
            meta.epoch: exact @name("epoch");
            meta.tag: ternary @name("tag");
        }
        actions = { use_list; @defaultonly no_route; }
        const default_action = no_route;
        size = ROUTE_TABLE_SIZE;
    }

    action forward(port_t port) SEND(port)

    action repair(port_t port, tag_t tag) {
        repairing = 1;
        meta.tag = tag;
        SEND(port)
    }

    action no_live_hop() DROP(NO_LIVE_HOP)

    // One entry per hop of a list, matching while that hop's bit is clear.
    // Rules with the same hops share a list.
    table next_hop {
        key = {
            meta.hop_list: exact @name("list");
            meta.dead_ports: ternary @name("dead_ports");
        }
        actions = { forward; repair; @defaultonly no_live_hop; }
        const default_action = no_live_hop;
        size = SELECT_TABLE_SIZE;
    }

    apply {
        if (hdr.mark.isValid()) {
            meta.epoch = hdr.mark.epoch;
            meta.tag = hdr.mark.tag;
        }
        if (rule.apply().hit) {
            next_hop.apply();
        }

        if (meta.verdict == verdict_t.SEND && !hdr.mark.isValid() &&
            (meta.tag_in_dscp == 0 || meta.needs_mark == 1 || repairing == 1)) {
            if (FITS(MARK_WORDS)) {
                hdr.mark.setValid();
                hdr.mark = { OPTION_MARK, 8, meta.epoch, 0, meta.tag, 0 };
            } else {
                meta.detour = detour_t.NO_ROOM;
            }
        }
        if (repairing == 0 || !hdr.mark.isValid()) {
        } else if (hdr.mark.repaired == 1) {
            DROP(SECOND_FAILURE)
        } else {
            hdr.mark.repaired = 1;
            hdr.mark.tag = meta.tag;
            meta.detour = detour_t.REPAIRED;
        }
    }
}
