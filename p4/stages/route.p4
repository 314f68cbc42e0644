// The one rule shape of every scheme: a tag pattern picks an ordered list of next hops, and
// the first live hop is taken. A repair hop sets a new tag, once in a packet's life.
//
// A packet with nowhere left to go is sent into its rule's first link, dead as it seems. If the
// link is really dead, that drops it. If it was only overloaded or is being damped, it arrives.
// Its tag is unchanged, so this cannot make a loop.

enum bit<2> outcome_t {
    NO_RULE = 0,
    FORWARD = 1,
    REPAIR = 2,
    NO_LIVE_HOP = 3
}

control Route(inout headers_t hdr, inout metadata_t meta) {
    RateLimit() digest_limit;
    bit<16> hop_list = 0;
    outcome_t outcome = outcome_t.NO_RULE;
    port_t repair_port = (port_t)0;
    tag_t repair_tag = 0;
    // The link of an explicit path, if it is dead.
    port_set_t blocked;

    action use_list(port_t first_port, bit<16> id) {
        hop_list = id;
        meta.egress_port = first_port;
    }

    // The scheme's rules.
    table rule {
        key = {
            hdr.bridged.destination: exact @name("destination");
            hdr.bridged.epoch: exact @name("epoch");
            TAG: ternary @name("tag");
        }
        actions = { use_list; @defaultonly NoAction; }
        const default_action = NoAction;
        size = ROUTE_TABLE_SIZE;
    }

    action forward(port_t port) {
        outcome = outcome_t.FORWARD;
        meta.egress_port = port;
    }

    action repair(port_t port, tag_t tag) {
        outcome = outcome_t.REPAIR;
        repair_port = port;
        repair_tag = tag;
    }

    action no_live_hop() { outcome = outcome_t.NO_LIVE_HOP; }

    // One entry per hop of a list, matching while that hop's bit is clear.
    // Rules with the same hops share a list.
    table next_hop {
        key = {
            hop_list: exact @name("list");
            meta.dead_ports: ternary @name("dead_ports");
        }
        actions = { forward; repair; @defaultonly no_live_hop; }
        const default_action = no_live_hop;
        size = SELECT_TABLE_SIZE;
    }

    @hidden action watch_link() { blocked = meta.dead_ports & meta.explicit_bit; }

    @hidden action follow_path() {
        SEND(meta.explicit_port)
        hdr.bridged.is_explicit = 1;
    }

    @hidden action send_as_planned() DECIDE(SEND)

    @hidden action send(bit<8> detour) {
        DECIDE(SEND)
        hdr.bridged.detour = (detour_t)detour;
    }

    @hidden action take_repair() {
        SEND(repair_port)
        hdr.bridged.detour = detour_t.REPAIRED;
        hdr.bridged.needs_mark = 1;
        IS_REPAIRED = 1;
        TAG = repair_tag;
    }

    @hidden action no_route() DROP(NO_ROUTE)

#define DETOUR(reason) send((bit<8>)detour_t.reason)
    @hidden table decision {
        key = {
            meta.is_explicit: ternary;
            blocked: ternary;
            outcome: ternary;
            hdr.bridged.marking: ternary;
        }
        actions = { follow_path; send_as_planned; send; take_repair; no_route; }
        const default_action = no_route;
        const entries = {
            (1, 0, _, _): follow_path();
            (1, _, outcome_t.FORWARD, _): DETOUR(PINNED_LINK_DEAD);
            (0, _, outcome_t.FORWARD, _): send_as_planned();
            (_, _, outcome_t.NO_LIVE_HOP, _): DETOUR(NO_LIVE_HOP);
            (_, _, outcome_t.REPAIR, 0 &&& 0x8000): take_repair();
            (_, _, outcome_t.REPAIR, _): DETOUR(SECOND_FAILURE);
        }
    }
#undef DETOUR

    apply {
        // The rules are looked up for a packet on an explicit path too: there is no stage left for
        // them once its link is known to be dead.
        switch (rule.apply().action_run) {
            use_list: { next_hop.apply(); }
        }
        watch_link();
        switch (decision.apply().action_run) {
            follow_path: {
                if (hdr.source_route.isValid()) {
                    digest_limit.apply(meta.now, meta.punt_budget, meta.send_digest);
                }
            }
        }
    }
}
