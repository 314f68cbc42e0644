// The one rule shape of every scheme: a tag pattern picks an ordered list of next hops, and
// the first live hop is taken. A repair hop sets a new tag, twice in a packet's life or, if the
// hop says so, three times.
//
// A packet with nowhere left to go is sent into its rule's first link, dead as it seems. If the
// link is really dead, that drops it. If it was only overloaded or is being damped, it arrives.
// Its tag is unchanged, so this cannot make a loop.

enum bit<3> outcome_t {
    NO_RULE = 0,
    FORWARD = 1,
    REPAIR = 2,
    NO_LIVE_HOP = 3,
    // This is REPAIR with one more bit, so a row can match both.
    REPAIR_THRICE = 6
}

control Route(inout headers_t hdr, inout metadata_t meta) {
    RateLimit() digest_limit;
    RateLimit() error_limit;
    bit<1> may_punt = 0;
    bit<16> hop_list = 0;
    outcome_t outcome = outcome_t.NO_RULE;
    port_t repair_port = (port_t)0;
    tag_t repair_tag = 0;
    // The next links of an explicit path that are alive.
    port_set_t open;

    action use_list(port_t first_port, bit<16> id) {
        outcome = outcome_t.NO_LIVE_HOP;
        hop_list = id;
        meta.egress_port = first_port;
    }

    // This hides the rules for any epoch from an epoch in which the destination is out of reach.
    action cut_off() {}

    // The scheme's rules. Most match any epoch. During a change, those that differ lie above them,
    // each for one epoch.
    table rule {
        key = {
            hdr.bridged.destination: exact @name("destination");
            hdr.bridged.epoch: ternary @name("epoch");
            TAG: ternary @name("tag");
        }
        actions = { use_list; cut_off; @defaultonly NoAction; }
        const default_action = NoAction;
        size = ROUTE_TABLE_SIZE;
    }

    action forward(port_t port) {
        outcome = outcome_t.FORWARD;
        meta.egress_port = port;
    }

#define REPAIR_HOP(name, kind) action name(port_t port, tag_t tag) { \
        outcome = outcome_t.kind; \
        repair_port = port; \
        repair_tag = tag; }
    REPAIR_HOP(repair, REPAIR)
    REPAIR_HOP(repair_thrice, REPAIR_THRICE)
#undef REPAIR_HOP

    // One entry per hop of a list, matching while that hop's bit is clear.
    // Rules with the same hops share a list.
    table next_hop {
        key = {
            hop_list: exact @name("list");
            meta.dead_ports: ternary @name("dead_ports");
        }
        actions = { forward; repair; repair_thrice; @defaultonly NoAction; }
        const default_action = NoAction;
        size = SELECT_TABLE_SIZE;
    }

    @hidden action watch_link() { open = meta.explicit_bit & ~meta.dead_ports; }

    @hidden action follow_path() {
        SEND(meta.explicit_port)
        hdr.bridged.is_explicit = 1;
    }

    @hidden action duplicate() {}

    @hidden action send_as_planned() DECIDE(SEND)

    @hidden action send(bit<8> detour) {
        DECIDE(SEND)
        hdr.bridged.is_explicit = 0;
        hdr.bridged.detour = (detour_t)detour;
    }

#define TAKE_REPAIR(name, repairs) @hidden action name() { \
        SEND(repair_port) \
        hdr.bridged.is_explicit = 0; \
        hdr.bridged.detour = detour_t.REPAIRED; \
        hdr.bridged.needs_mark = 1; \
        REPAIRS = repairs; \
        TAG = repair_tag; }
    TAKE_REPAIR(first_repair, 1)
    TAKE_REPAIR(second_repair, 2)
    TAKE_REPAIR(third_repair, 3)
#undef TAKE_REPAIR

    @hidden action no_route() DROP(NO_ROUTE)

    @hidden action too_big() DROP_OR_PUNT(TOO_BIG, TOO_BIG)

    // These two are counted as drops too, and the controller answers them with ICMP.
    @hidden action report_no_route() { meta.drop = drop_t.NO_ROUTE; PUNT_AS(UNREACHABLE) }

    @hidden action report_too_big() { meta.drop = drop_t.TOO_BIG; PUNT_AS(TOO_BIG) }

#define ANY_REPAIR outcome_t.REPAIR &&& (outcome_t)3
#define DETOUR(reason) send((bit<8>)detour_t.reason)

// The key has three groups of columns: the explicit path, the rules, and the errors.
#define OVER_ITS_LIMIT(may_punt)  (_, _, _, _, _, NEGATIVE, may_punt)
#define NEVER_ON_A_PATH(outcome)  (0, 0, _, outcome, _, _, _)
#define LEFT_TO_RULES(outcome)    (_, _, 0, outcome, _, _, _)
#define REPAIRABLE(kind, after)   (_, _, 0, kind, (after << 14) &&& 0xc000, _, _)
#define WITHOUT_A_WAY(may_punt)   (_, _, 0, _, _, _, may_punt)
#define DUPLICATED_ONTO_PATHS     (1, _, _, _, _, _, _)
#define ON_A_LIVE_PATH            (_, 1, _, _, _, _, _)

    // A packet that is being duplicated onto explicit paths goes by the rules, as one copy, if both
    // its first links are dead and the rules have a live one.
    @hidden table decision {
        key = {
            hdr.bridged.is_explicit: ternary;
            meta.is_explicit: ternary;
            open: ternary;
            outcome: ternary;
            hdr.bridged.marking: ternary;
            meta.slack: ternary;
            may_punt: ternary;
        }
        actions = {
            follow_path; duplicate; send_as_planned; send; first_repair; second_repair;
            third_repair; no_route; too_big; report_no_route; report_too_big;
        }
        const default_action = no_route;
        const entries = {
            OVER_ITS_LIMIT(1): report_too_big();
            OVER_ITS_LIMIT(_): too_big();
            NEVER_ON_A_PATH(outcome_t.FORWARD): send_as_planned();
            LEFT_TO_RULES(outcome_t.FORWARD): DETOUR(PINNED_LINK_DEAD);
            REPAIRABLE(ANY_REPAIR, 0): first_repair();
            REPAIRABLE(ANY_REPAIR, 1): second_repair();
            REPAIRABLE(outcome_t.REPAIR_THRICE, 2): third_repair();
            DUPLICATED_ONTO_PATHS: duplicate();
            LEFT_TO_RULES(ANY_REPAIR): DETOUR(SECOND_FAILURE);
            LEFT_TO_RULES(outcome_t.NO_LIVE_HOP): DETOUR(NO_LIVE_HOP);
            WITHOUT_A_WAY(1): report_no_route();
            WITHOUT_A_WAY(_): no_route();
            ON_A_LIVE_PATH: follow_path();
        }
    }
#undef DETOUR

    apply {
        // The rules are looked up for a packet on an explicit path too: there is no stage left for
        // them once its link is known to be dead.
        rule.apply();
        if (FROM_HOST && (outcome == outcome_t.NO_RULE || IS_NEGATIVE(meta.slack))) {
            error_limit.apply(meta.now, meta.error_budget, may_punt);
        }
        if (outcome != outcome_t.NO_RULE) { next_hop.apply(); }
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
