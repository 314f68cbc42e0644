// At the first switch: turns the chosen path into a tag or an explicit path, and for `both`
// numbers the packet and replicates it to the two first links.

control Edge(inout headers_t hdr, inout metadata_t meta) {
    FlowHash() flow_hash;
    SequenceCounter() sequence_counter;
    RateLimit() punt_limit;
    @name("hits") DIRECT_COUNTER hits;
    bit<16> hash_mask = 0;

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

    // Holds the on-demand paths in use. Egress writes their options. The controller ages the entries
    // by idle timeouts or, where there are none, by the counter.
    @name("pinned") table explicit_path {
        key = {
            hdr.bridged.destination: exact @name("destination");
            (bit<2>)hdr.bridged.choice: exact @name("choice");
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

    // The tags of this switch's own paths. A miss leaves the tag as it is.
    table tagged {
        key = {
            hdr.bridged.destination: exact @name("destination");
            hdr.bridged.epoch: ternary @name("epoch");
            (bit<2>)hdr.bridged.choice: exact @name("choice");
        }
        actions = { push_tag; push_both; keep_tag; @defaultonly NoAction; }
        const default_action = NoAction;
        size = EDGE_TABLE_SIZE;
    }

    action fall_back() {
        hdr.bridged.detour = detour_t.NO_ROOM;
        hdr.bridged.choice = choice_t.SHORTEST;
        hdr.bridged.pair = 0;
    }

    apply {
        if (meta.bad_selector == 1) {
            DROP(UNKNOWN_SELECTOR)
        } else {
            if (hdr.bridged.choice == choice_t.SHORTEST || FITS(MARK_BYTES + FLOW_BYTES + PATH_ID_BYTES)) {
            } else if (!FITS(MARK_BYTES) || (hdr.bridged.choice == choice_t.BOTH &&
                       (hdr.bridged.pair != 0 || !FITS(MARK_BYTES + FLOW_BYTES)))) {
                fall_back();
            }

            bit<16> hashed;
            flow_hash.apply(hdr, meta, hashed);
            bit<1> asks = 0;
            bit<1> allowed = 0;
            if (hdr.bridged.pair != 0) {
                // A packet that the controller has handed back is not punted again.
                if (explicit_path.apply().miss) {
                    if (meta.injected == 0) {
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
