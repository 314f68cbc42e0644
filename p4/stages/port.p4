// Learns which switch this is, and whether a port leads to a host, a LAN or the fabric.

control Port(inout headers_t hdr, inout metadata_t meta) {
    action identify(node_t node_id, port_t cpu_port, port_t agent_port, bit<16> incarnation,
                    bit<1> tag_in_dscp, bit<16> punt_budget, bit<16> error_budget) {
        hdr.bridged.self = node_id;
        hdr.bridged.cpu_port = cpu_port;
        meta.agent_port = agent_port;
        hdr.bridged.incarnation = incarnation;
        meta.tag_in_dscp = tag_in_dscp;
        meta.punt_budget = punt_budget;
        meta.error_budget = error_budget;
    }

    // The only entry says which switch this is. A miss leaves node ID 0, which no switch has.
    table identity {
        key = { hdr.ethernet.isValid(): exact @name("valid"); }
        actions = { identify; @defaultonly NoAction; }
        const default_action = NoAction;
        size = 1;
    }

    // `group` has the port and the CPU port.
#define HOST_PORT hdr.bridged.role = role_t.HOST; meta.group = group;
    action host_port(bit<16> group) { HOST_PORT }

    action lan_port(bit<16> group) {
        HOST_PORT
        meta.from_lan = 1;
    }

    // The host owns a shared prefix, so its port has a place in the dead-port vector.
    action owner_port(bit<8> index, port_set_t port_bit, bit<16> group) {
        HOST_PORT
        meta.port_index = index;
        meta.port_bit = port_bit;
    }

    action fabric_port(bit<8> index, port_set_t port_bit, port_name_t name) {
        hdr.bridged.role = role_t.FABRIC;
        meta.port_index = index;
        meta.port_bit = port_bit;
        meta.port_name = name;
    }

    // Gives a port's role and, for a fabric port, its place in the dead-port vector.
    @name("side") table role {
        key = { hdr.bridged.port: exact @name("port"); }
        actions = { host_port; lan_port; owner_port; fabric_port; @defaultonly NoAction; }
        const default_action = NoAction;
        size = MAX_PORTS;
    }

    apply {
        identity.apply();
        role.apply();
    }
}
