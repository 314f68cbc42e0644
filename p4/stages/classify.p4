// Picks a packet's path (shortest, a, b, both or balanced) and who supplies it.

control Classify(inout headers_t hdr, inout metadata_t meta) {
    action choose(bit<3> choice, bit<8> pair) {
        hdr.bridged.choice = choice;
        hdr.bridged.pair = pair;
    }

    // The network file's policies. A miss means the shortest path. For IPv6 they match the wrapper.
    table policy {
        key = {
            hdr.ipv6.isValid(): ternary @name("is_ipv6");
            hdr.ipv4.src: ternary @name("src");
            hdr.ipv4.dst: ternary @name("dst");
            hdr.ipv4.protocol: ternary @name("protocol");
            hdr.ipv4.dscp: ternary @name("dscp");
            hdr.ports.isValid(): ternary @name("has_ports");
            meta.src_port: ternary @name("src_port");
            meta.dst_port: ternary @name("dst_port");
        }
        actions = { choose; @defaultonly NoAction; }
        const default_action = NoAction;
        size = CLASSIFY_TABLE_SIZE;
    }

    action unknown_selector() { meta.bad_selector = 1; }

    // What the selector of a host's request option means. A request overrides the policies.
    table request {
        key = { hdr.request.selector: exact @name("selector"); }
        actions = { choose; @defaultonly unknown_selector; }
        const default_action = unknown_selector;
        size = REQUEST_TABLE_SIZE;
    }

    apply {
        if (hdr.request.isValid()) {
            request.apply();
        } else {
            policy.apply();
        }
    }
}
