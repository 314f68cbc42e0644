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

    // The epoch that new packets get. One entry serves every destination, so one write moves the
    // switch to a new plan. Entries above it keep single destinations on an older one.
    table current {
        key = { hdr.bridged.destination: ternary @name("destination"); }
        actions = { set_epoch; @defaultonly NoAction; }
        const default_action = NoAction;
        size = EPOCH_TABLE_SIZE;
    }

    apply {
        switch (prefix.apply().action_run) {
            remote: { current.apply(); }
        }
    }
}
