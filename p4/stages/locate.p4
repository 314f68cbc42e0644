// Finds the destination switch, so that routing state grows with switches, not prefixes.

control Locate(inout headers_t hdr, inout metadata_t meta) {
    action remote(node_t destination) {
        meta.location = location_t.REMOTE;
        hdr.bridged.destination = destination;
    }

    action local(port_t port, mac_t mac) {
        meta.location = location_t.LOCAL;
        meta.egress_port = port;
        hdr.ethernet.src = GATEWAY_MAC;
        hdr.ethernet.dst = mac;
    }

    // The switch, or the host on this one, that owns an address.
    table prefix {
        key = { hdr.ipv4.dst: lpm @name("address"); }
        actions = { remote; local; @defaultonly NoAction; }
        const default_action = NoAction;
        size = LOCATE_TABLE_SIZE;
    }

    action set_epoch(epoch_t epoch) { hdr.bridged.epoch = epoch; }

    // The epoch that new packets get. One write moves all of a destination's prefixes.
    // No rules exist for epoch 0, which a miss leaves.
    table current {
        key = { hdr.bridged.destination: exact @name("destination"); }
        actions = { set_epoch; @defaultonly NoAction; }
        const default_action = NoAction;
        size = MAX_SWITCHES;
    }

    apply {
        switch (prefix.apply().action_run) {
            remote: { current.apply(); }
        }
    }
}
