// Tells the host side from the fabric side, keeps the fabric's headers out of hosts' reach,
// checks lengths and answers ARP.

control Port(inout headers_t hdr, inout metadata_t meta) {
    action identify(switch_t number, port_t cpu_port, bit<16> incarnation,
                    bit<1> tag_in_dscp, bit<16> punt_budget) {
        meta.self = number;
        meta.cpu_port = cpu_port;
        meta.incarnation = incarnation;
        meta.tag_in_dscp = tag_in_dscp;
        meta.punt_budget = punt_budget;
    }

    action unknown_port() DROP(UNKNOWN_PORT)

    // One entry: who this switch is.
    table identity {
        key = { hdr.ethernet.isValid(): exact @name("valid"); }
        actions = { identify; @defaultonly unknown_port; }
        const default_action = unknown_port;
        size = 1;
    }

    action host_port() { meta.from_host = 1; }

    action fabric_port(bit<8> index, port_set_t port_bit) {
        meta.port_index = index;
        meta.port_bit = port_bit;
    }

    // Which side a port is on and, for a fabric port, its place in the dead-port vector.
    table side {
        key = { meta.port: exact @name("port"); }
        actions = { host_port; fabric_port; @defaultonly unknown_port; }
        const default_action = unknown_port;
        size = MAX_PORTS;
    }

    action answer_arp() {
        bit<32> asked_for = hdr.arp.target_ip;
        hdr.ethernet.dst = hdr.arp.sender_mac;
        hdr.ethernet.src = GATEWAY_MAC;
        hdr.arp.operation = 2;
        hdr.arp.target_mac = hdr.arp.sender_mac;
        hdr.arp.target_ip = hdr.arp.sender_ip;
        hdr.arp.sender_mac = GATEWAY_MAC;
        hdr.arp.sender_ip = asked_for;
        SEND(meta.port)
    }

    apply {
        identity.apply();
        if (hdr.packet_out.isValid() && meta.ingress_port != meta.cpu_port) {
            DROP(FORGED)
        } else if (!(hdr.packet_out.isValid() && hdr.probe.isValid() &&
                     hdr.probe.kind == PROBE_QUERY)) {
            // A query concerns no one port.
            side.apply();
        }

        if (!UNDECIDED ||
            (meta.from_host == 0 && hdr.ethernet.ether_type == ETHERTYPE_PROBE)) {
        } else if (meta.from_host == 1 &&
                   (hdr.ethernet.ether_type == ETHERTYPE_PROBE || hdr.mark.isValid() ||
                    meta.pinned == 1)) {
            DROP(FORGED)
        } else if (hdr.ipv4.isValid()) {
            if (hdr.ipv4.total_length < (bit<16>)hdr.ipv4.ihl << 2) {
                DROP(BAD_HEADER)
            } else if ((bit<32>)hdr.ipv4.total_length + 14 > meta.frame_length) {
                DROP(TRUNCATED)
            } else if (meta.from_host == 0 && hdr.request.isValid()) {
                DROP(BAD_OPTION)
            } else if (hdr.ethernet.dst[40:40] == 1 || hdr.ipv4.total_length > 65535 - 40) {
                // Broadcast and multicast, and a length that our options would overflow.
                DROP(NOT_ROUTABLE)
            }
        } else if (!(hdr.arp.isValid() && meta.from_host == 1 &&
                     hdr.arp.hardware == 1 && hdr.arp.protocol == ETHERTYPE_IPV4 &&
                     hdr.arp.hardware_length == 6 && hdr.arp.protocol_length == 4)) {
            DROP(NOT_ROUTABLE)
        } else if (hdr.packet_out.isValid()) {
            // The controller asks a host for its MAC address.
            SEND(meta.port)
        } else if (hdr.arp.sender_ip == 0) {
            // A host checks that its address is free. An answer would tell it that it is not.
            DROP(NOT_ROUTABLE)
        } else if (hdr.arp.operation == 1 && hdr.arp.sender_ip != hdr.arp.target_ip) {
            answer_arp();
        } else {
            meta.verdict = verdict_t.CONSUME;
            meta.notify = 1;
        }
    }
}
