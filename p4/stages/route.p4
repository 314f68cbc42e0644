// The one rule shape of every scheme: a tag pattern picks an ordered list of next hops, and
// the first live hop is taken. A repair hop sets a new tag, once in a packet's life.
//
// A packet with nowhere left to go is sent into its rule's first link, dead as it seems. If the
// link is really dead, that drops it. If it was only overloaded or is being damped, it arrives.
// Its tag is unchanged, so this cannot make a loop.

control Route(inout headers_t hdr, inout metadata_t meta) {
    bit<1> repairing = 0;
    port_t repair_port = 0;
    tag_t repair_tag = 0;

    action use_list(port_t first_port, bit<16> id) {
        meta.hop_list = id;
        SEND(first_port)
    }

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

    action forward(port_t port) { meta.egress_port = port; }

    action repair(port_t port, tag_t tag) {
        repairing = 1;
        repair_port = port;
        repair_tag = tag;
    }

    action no_live_hop() { meta.detour = detour_t.NO_LIVE_HOP; }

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
        switch (rule.apply().action_run) {
            use_list: { next_hop.apply(); }
        }

        if (repairing == 0) {
        } else if (hdr.mark.isValid() && hdr.mark.repaired == 1) {
            meta.detour = detour_t.SECOND_FAILURE;
        } else {
            meta.detour = detour_t.REPAIRED;
            meta.egress_port = repair_port;
            meta.tag = repair_tag;
            meta.needs_mark = 1;
            if (hdr.mark.isValid()) {
                hdr.mark.repaired = 1;
                hdr.mark.tag = repair_tag;
            }
        }

        if (!hdr.mark.isValid() && (meta.tag_in_dscp == 0 || meta.needs_mark == 1)) {
            if (FITS(MARK_WORDS)) {
                hdr.mark.setValid();
                hdr.mark = { OPTION_MARK, 8, meta.epoch, repairing, meta.tag, 0 };
            } else {
                meta.detour = detour_t.NO_ROOM;
            }
        }
    }
}
