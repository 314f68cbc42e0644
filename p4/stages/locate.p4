// Finds the destination switch, so that routing state grows with switches, not prefixes.

control Locate(inout headers_t hdr, inout metadata_t meta) {
    action remote(switch_t destination) { meta.destination = destination; }

    action local(port_t port, mac_t mac) {
        meta.pinned = 0;
        hdr.ethernet.src = GATEWAY_MAC;
        hdr.ethernet.dst = mac;
        SEND(port)
    }

    action unknown_destination() DROP(UNKNOWN_DESTINATION)

    // The switch, or the host on this one, that owns an address.
    table prefix {
        key = { hdr.ipv4.dst: lpm @name("address"); }
        actions = { remote; local; @defaultonly unknown_destination; }
        const default_action = unknown_destination;
        size = LOCATE_TABLE_SIZE;
    }

    action set_epoch(epoch_t epoch) { meta.epoch = epoch; }

    // The epoch that new packets get. One write moves all of a destination's prefixes.
    // No rules exist for epoch 0, which a miss leaves.
    table current {
        key = { meta.destination: exact @name("destination"); }
        actions = { set_epoch; @defaultonly NoAction; }
        const default_action = NoAction;
        size = MAX_SWITCHES;
    }

    apply {
        if (hdr.ipv4.ttl <= 1) {
            DROP(TTL_EXPIRED)
            meta.notify = 1;
        } else {
            switch (prefix.apply().action_run) {
                remote: { current.apply(); }
            }
        }
    }
}
