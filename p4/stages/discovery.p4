// Carries the frames of one-shot discovery. Explorations are flooded here, first copies only,
// and the controller gets every copy with its time of arrival. Selections are only relayed.

control Discovery(inout headers_t hdr, inout metadata_t meta) {
    FloodMemory() flood_memory;
    bit<16> present_round = 0;

    action take_part(bit<16> round, bit<16> group) {
        present_round = round;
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
        // A flood has a copy for the CPU port too, so every frame gets the reason.
        hdr.bridged.punt = punt_t.DISCOVERY;
        if (hdr.discovery.kind > DISCOVERY_BACK || hdr.discovery.source >= (node_t)MAX_SWITCHES) {
            DROP(BAD_HEADER)
        } else if (meta.is_truncated == 1) {
            DROP(TRUNCATED)
        } else if (present_round == 0) {
            DROP(STALE_ROUND)
        } else if (hdr.discovery.round != present_round) {
            DROP(STALE_ROUND)
        } else if (hdr.discovery.kind == DISCOVERY_EXPLORE) {
            bit<1> is_first;
            flood_memory.apply(hdr.discovery.source, hdr.discovery.round, is_first);
            hdr.discovery.time = NOW;
            if (is_first == 1) DECIDE(DUPLICATE) else DECIDE(PUNT)
        } else if (meta.injected == 1) {
            SEND(hdr.bridged.port)
        } else {
            DECIDE(PUNT)
        }
    }
}
