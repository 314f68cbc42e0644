// Learns which switch this is, and tells the host side from the fabric side.

control Port(inout headers_t hdr, inout metadata_t meta) {
    action identify(switch_t number, port_t cpu_port, bit<16> incarnation,
                    bit<1> tag_in_dscp, bit<16> punt_budget) {
        hdr.plan.self = number;
        hdr.plan.cpu_port = cpu_port;
        hdr.plan.incarnation = incarnation;
        meta.tag_in_dscp = tag_in_dscp;
        meta.punt_budget = punt_budget;
    }

    // One entry: who this switch is. A miss leaves number 0, which no switch has.
    table identity {
        key = { hdr.ethernet.isValid(): exact @name("valid"); }
        actions = { identify; @defaultonly NoAction; }
        const default_action = NoAction;
        size = 1;
    }

    action host_port() { hdr.plan.side = side_t.HOST; }

    action fabric_port(bit<8> index, port_set_t port_bit, port_name_t name) {
        hdr.plan.side = side_t.FABRIC;
        meta.port_index = index;
        meta.port_bit = port_bit;
        meta.port_name = name;
    }

    // Which side a port is on and, for a fabric port, its place in the dead-port vector.
    table side {
        key = { hdr.plan.port: exact @name("port"); }
        actions = { host_port; fabric_port; @defaultonly NoAction; }
        const default_action = NoAction;
        size = MAX_PORTS;
    }

    apply {
        identity.apply();
        side.apply();
    }
}
