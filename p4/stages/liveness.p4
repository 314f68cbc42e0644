// Keeps the dead-port vector from echo probes.
//
// Probes are numbered per port, and a port's misses are the probes sent since the one last
// answered. Counting probes instead of time freezes the state when probing stops. Numbering
// them keeps a pause in probing from looking, a round trip later, like a pause in the echoes.
// Only the data plane marks a port dead; only a probe that the controller flagged revives it.

control Liveness(inout headers_t hdr, inout metadata_t meta) {
    ProbeCounter() probe_counter;
    DeadPorts() dead_ports;

    action report() {
        hdr.probe.dead_ports = meta.dead_ports;
        PUNT(0, 0)
    }

    apply {
        bit<16> misses;
        if (!hdr.probe.isValid()) {
            dead_ports.apply(0, 0, meta.dead_ports);
        } else if (hdr.probe.kind == PROBE_REQUEST && !hdr.packet_out.isValid()) {
            hdr.probe.kind = PROBE_ECHO;
            hdr.probe.peer = meta.self;
            hdr.probe.peer_port = meta.port;
            SEND(meta.port)
        } else if (hdr.probe.kind == PROBE_REQUEST) {
            probe_counter.apply(meta.port_index, true, meta.now, hdr.probe.spacing,
                                hdr.probe.number, misses);
            hdr.probe.time = meta.now;
            SEND(meta.port)
            if (misses >= hdr.probe.limit) {
                dead_ports.apply(meta.port_bit, 0, meta.dead_ports);
                // The probe that kills a port brings the news instead of leaving by it.
                if (meta.dead_ports & meta.port_bit == 0) {
                    meta.dead_ports = meta.dead_ports | meta.port_bit;
                    report();
                }
            }
        } else if (hdr.probe.kind == PROBE_ECHO && !hdr.packet_out.isValid()) {
            probe_counter.apply(meta.port_index, false, meta.now, 0, hdr.probe.number, misses);
            meta.verdict = verdict_t.CONSUME;
            if (hdr.probe.report == 1) {
                port_set_t revived = hdr.probe.revive == 1 ? meta.port_bit : 0;
                dead_ports.apply(0, revived, meta.dead_ports);
                meta.dead_ports = meta.dead_ports & ~revived;
                hdr.probe.time = meta.now - hdr.probe.time;
                report();
            }
        } else if (hdr.probe.kind == PROBE_QUERY && hdr.packet_out.isValid()) {
            dead_ports.apply(0, 0, meta.dead_ports);
            report();
        } else {
            DROP(BAD_HEADER)
        }
    }
}
