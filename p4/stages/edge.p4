// At the first switch: turns the chosen path into a tag or an explicit path, and for `both`
// numbers the packet and replicates it to the two first links.

control Edge(inout headers_t hdr, inout metadata_t meta) {
    FlowHash() flow_hash;
    SequenceCounter() sequence_counter;
    RateLimit() punt_limit;
    @name("hits") DIRECT_COUNTER hits;
    bit<16> hash_mask = 0;
    bit<16> hashed;

    action pin(port_name_t port) {
        hits.count();
        meta.is_explicit = 1;
        meta.explicit_name = port;
    }

    action pin_both(bit<16> group, port_set_t port_bits) {
        hits.count();
        hdr.bridged.is_explicit = 1;
        meta.explicit_bit = port_bits;
        meta.group = group;
        DECIDE(DUPLICATE)
    }

    // The controller has no path to offer, so the packet goes by tags and is not punted again.
    action decline() { hits.count(); }

    // Holds the on-demand paths in use, which the controller ages by idle timeouts or, where there are
    // none, by the counter. Under pair 0 it holds those that replace a pair of tags, to avoid a shared
    // risk. Egress writes their options.
    @name("pinned") table explicit_path {
        key = {
            hdr.bridged.destination: exact @name("destination");
            hdr.bridged.choice: exact @name("choice");
            hdr.bridged.pair: exact @name("pair");
        }
        actions = { pin; pin_both; decline; @defaultonly NoAction; }
        const default_action = NoAction;
        size = PIN_TABLE_SIZE;
        counters = hits;
        IDLE_TIMEOUT
    }

    action push_tag(tag_t tag, tag_t hashed_bits) {
        TAG = tag;
        hdr.bridged.needs_mark = 1;
        hash_mask = (bit<16>)hashed_bits;
    }

    action push_both(tag_t tag_a, tag_t tag_b, bit<16> group) {
        TAG = tag_a;
        hdr.bridged.tag_b = tag_b;
        meta.group = group;
        DECIDE(DUPLICATE)
    }

    // This hides an entry for any epoch from an epoch that has none.
    action keep_tag() {}

    // The tags of this switch's own paths, and for BALANCED of each bucket of the flows' hashes.
    // A miss leaves the tag as it is.
    table tagged {
        key = {
            hdr.bridged.destination: exact @name("destination");
            hdr.bridged.epoch: ternary @name("epoch");
            hdr.bridged.choice: exact @name("choice");
            (bit<8>)hashed: ternary @name("bucket");
        }
        actions = { push_tag; push_both; keep_tag; @defaultonly NoAction; }
        const default_action = NoAction;
        size = EDGE_TABLE_SIZE;
    }

    action use_shortest() {
        hdr.bridged.choice = choice_t.SHORTEST;
        hdr.bridged.pair = 0;
    }

    action pick_owner(node_t destination) {
        hdr.bridged.destination = destination;
        hdr.bridged.names_owner = 1;
    }

    // Paths a and b to a shared prefix end at one owner, since one switch must see both copies.
    table owner {
        key = { hdr.bridged.destination: exact @name("proxy"); }
        actions = { pick_owner; @defaultonly use_shortest; }
        const default_action = use_shortest;
        size = OWNER_TABLE_SIZE;
    }

    @hidden action keep_choice() {}

    @hidden action fall_back() {
        hdr.bridged.detour = detour_t.NO_ROOM;
        hdr.bridged.choice = choice_t.SHORTEST;
        hdr.bridged.pair = 0;
    }

#define ON_SHORTEST_PATH          (choice_t.SHORTEST &&& 3w3, _, _, _)
#define HEADER_HAS(choice, bytes) (choice, _, _, bytes)
#define NO_OWNER_WAS_PICKED       (_, _, location_t.SHARED, _)
#define DUPLICATED_BY_TAGS        (choice_t.BOTH, 0, _, _)

    // Finds the packets whose own options leave no room for those of their path. A mark has 8 bytes,
    // or 12 with duplication, and a path ID has 8 more.
    @hidden table room {
        key = {
            hdr.bridged.choice: ternary;
            hdr.bridged.pair: ternary;
            meta.location: ternary;
            meta.bare_bytes: ternary;
        }
        actions = { keep_choice; fall_back; }
        const default_action = keep_choice;
        const entries = {
            ON_SHORTEST_PATH: keep_choice();
            NO_OWNER_WAS_PICKED: fall_back();
            HEADER_HAS(_, 56): fall_back();
            HEADER_HAS(_, 60): fall_back();
            HEADER_HAS(choice_t.BOTH, 52): fall_back();
            DUPLICATED_BY_TAGS: keep_choice();
            HEADER_HAS(choice_t.BOTH, 44): fall_back();
            HEADER_HAS(choice_t.BOTH, 48): fall_back();
        }
    }

    action limit_length(bit<16> bytes) { meta.slack = bytes - hdr.ipv4.total_length; }

    // The longest packet that, with the options of its choice, fits every link that it might take.
    table limit {
        key = {
            hdr.bridged.destination: ternary @name("destination");
            hdr.bridged.choice: ternary @name("choice");
            hdr.bridged.pair: ternary @name("pair");
        }
        actions = { limit_length; @defaultonly NoAction; }
        const default_action = NoAction;
        size = LIMIT_TABLE_SIZE;
    }

    apply {
        if (meta.bad_selector == 1) {
            DROP(UNKNOWN_SELECTOR)
        } else {
            if (meta.location == location_t.SHARED && TAKES_A_OR_B &&
                FITS(MARK_BYTES + FLOW_BYTES + OWNER_BYTES + PATH_ID_BYTES)) {
                owner.apply();
            } else {
                room.apply();
            }
            limit.apply();

            flow_hash.apply(hdr, meta, hashed);
            bit<1> asks = 0;
            bit<1> allowed = 0;
            if (hdr.bridged.pair != 0 || (TAKES_A_OR_B && FITS(MARK_BYTES + FLOW_BYTES + PATH_ID_BYTES))) {
                // A packet that the controller has handed back is not punted again.
                if (explicit_path.apply().miss) {
                    if (hdr.bridged.pair != 0 && meta.injected == 0) {
                        asks = 1;
                        punt_limit.apply(meta.now, meta.punt_budget, allowed);
                    }
                }
            }

            if (allowed == 1) {
                PUNT_AS(PATH_REQUEST)
            } else {
                if (asks == 1) { hdr.bridged.detour = detour_t.RATE_LIMITED; }
                if (meta.is_explicit == 0 && hdr.bridged.is_explicit == 0 && FITS(MARK_BYTES)) {
                    tagged.apply();
                    if (hash_mask != 0) { hdr.bridged.marking = hashed & hash_mask; }
                }
                if (hdr.bridged.verdict == verdict_t.DUPLICATE) {
                    sequence_counter.apply(hdr.bridged.destination, hdr.bridged.sequence);
                }
            }
        }
    }
}
