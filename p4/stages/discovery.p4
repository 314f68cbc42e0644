// Carries the frames of one-shot discovery. Explorations are flooded here, first copies only,
// and the controller gets every copy with its time of arrival. Selections are only relayed.

control Discovery(inout headers_t hdr, inout metadata_t meta) {
    FloodMemory() flood_memory;
    bool is_current = false;

    action take_part(bit<16> round, bit<16> group) {
        is_current = hdr.discovery.round == round;
        meta.group = group;
    }

    // One entry: the present round, and the group of the usable fabric ports and the CPU port.
    // Frames of any other round go no further, so two rounds cannot keep each other flooding.
    table round {
        key = { hdr.discovery.isValid(): exact @name("valid"); }
        actions = { take_part; @defaultonly NoAction; }
        const default_action = NoAction;
        size = 1;
    }

    apply {
        round.apply();
        if (hdr.discovery.kind > DISCOVERY_BACK || (bit<32>)hdr.discovery.source >= MAX_SWITCHES) {
            DROP(BAD_HEADER)
        } else if ((bit<32>)hdr.discovery.length + DISCOVERY_HEADERS > meta.frame_length) {
            DROP(TRUNCATED)
        } else if (!is_current) {
            DROP(STALE_ROUND)
        } else if (hdr.discovery.kind == DISCOVERY_EXPLORE) {
            bool is_first;
            flood_memory.apply(hdr.discovery.source, hdr.discovery.round, is_first);
            hdr.discovery.time = meta.now;
            PUNT(0, 0)
            if (is_first) {
                meta.verdict = verdict_t.DUPLICATE;
            }
        } else if (hdr.packet_out.isValid()) {
            SEND(meta.port)
        } else {
            PUNT(0, 0)
        }
    }
}

// Egress: only the controller's copy of a flood keeps the packet-in header.
control FloodCopy(inout headers_t hdr, in metadata_t meta) {
    apply {
        if (meta.egress_port != meta.cpu_port) {
            hdr.packet_in.setInvalid();
            hdr.discovery.sender = meta.self;
        }
    }
}
