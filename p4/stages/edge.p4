// At the first switch: turns the chosen path into a tag or a pinned path, and for `both`
// numbers the packet and replicates it to the two first links.

control Edge(inout headers_t hdr, inout metadata_t meta) {
    FlowHash() flow_hash;
    SequenceCounter() sequence_counter;
    RateLimit() punt_limit;
    tag_t hash_mask = 0;

    action pin(port_t port) {
        meta.pinned = 1;
        meta.egress_port = port;
    }

    action pin_both(bit<16> group) {
        meta.pinned = 1;
        meta.group = group;
        meta.verdict = verdict_t.DUPLICATE;
    }

    // No path could be pinned: the packet goes by tags, and asks no more.
    action decline() {}

    // On-demand paths in use. Egress writes their options.
    table pinned {
        key = {
            meta.destination: exact @name("destination");
            (bit<2>)meta.choice: exact @name("choice");
            meta.pair: exact @name("pair");
        }
        actions = { pin; pin_both; decline; @defaultonly NoAction; }
        const default_action = NoAction;
        size = PIN_TABLE_SIZE;
        support_timeout = true;
    }

    action push_tag(tag_t tag, tag_t hashed_bits) {
        meta.tag = tag;
        meta.needs_mark = 1;
        hash_mask = hashed_bits;
    }

    action push_both(tag_t tag_a, tag_t tag_b, bit<16> group) {
        meta.tag = tag_a;
        meta.tag_b = tag_b;
        meta.group = group;
        meta.verdict = verdict_t.DUPLICATE;
    }

    // The tags of this switch's own paths. A miss leaves the tag as it is.
    table tagged {
        key = {
            meta.destination: exact @name("destination");
            meta.epoch: exact @name("epoch");
            (bit<2>)meta.choice: exact @name("choice");
        }
        actions = { push_tag; push_both; @defaultonly NoAction; }
        const default_action = NoAction;
        size = EDGE_TABLE_SIZE;
    }

    apply {
        bit<8> words = MARK_WORDS;
        if (meta.choice == choice_t.BOTH) {
            words = MARK_WORDS + FLOW_WORDS;
        }
        if (meta.pair != 0 && meta.choice == choice_t.BOTH) {
            words = words + PATH_ID_WORDS;
        }
        if (meta.choice != choice_t.SHORTEST && !FITS(words)) {
            meta.detour = detour_t.NO_ROOM;
            meta.choice = choice_t.SHORTEST;
            meta.pair = 0;
        }

        if (meta.pair != 0) {
            // A packet that the controller has handed back is not punted again.
            if (pinned.apply().miss && !hdr.packet_out.isValid()) {
                bool allowed;
                punt_limit.apply(meta.now, meta.punt_budget, allowed);
                if (allowed) {
                    PUNT(meta.destination, (bit<8>)(bit<2>)meta.choice)
                } else {
                    meta.detour = detour_t.RATE_LIMITED;
                }
            }
        }

        if (UNDECIDED && meta.pinned == 0 && FITS(MARK_WORDS)) {
            tagged.apply();
            if (hash_mask != 0) {
                tag_t hashed;
                flow_hash.apply(hdr, meta, hashed);
                meta.tag = hashed & hash_mask;
            }
        }

        if (meta.verdict == verdict_t.DUPLICATE) {
            hdr.mark.setValid();
            hdr.mark = { OPTION_MARK, 12, meta.epoch, 0, 0, 0 };
            if (meta.pinned == 0) {
                hdr.mark.tag = meta.tag;
            }
            sequence_counter.apply(meta.destination, hdr.mark.sequence);
            hdr.flow.setValid();
            hdr.flow = { meta.self, meta.incarnation };
        }
    }
}
