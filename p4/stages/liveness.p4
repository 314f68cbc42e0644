// Keeps the dead-port vector from echo probes.
//
// Probes are numbered per port, and a port's misses are the probes sent since the one last
// answered. Counting probes instead of time freezes the state when probing stops. Numbering
// them keeps a pause in probing from looking, a round trip later, like a pause in the echoes.
// Only the data plane marks a port dead; only a probe that the controller flagged revives it.

control Liveness(inout headers_t hdr, inout metadata_t meta) {
    ProbeCounter() probe_counter;
    DeadPorts() dead_ports;

    apply {
        bool sending = hdr.probe.isValid() && hdr.packet_out.isValid() &&
                       hdr.probe.kind == PROBE_REQUEST;
        bool returning = hdr.probe.isValid() && !hdr.packet_out.isValid() &&
                         hdr.probe.kind == PROBE_ECHO;
        port_set_t died = 0;
        port_set_t revived = 0;
        if (sending || returning) {
            bit<16> misses;
            probe_counter.apply(meta.port_index, sending, meta.now, hdr.probe.spacing,
                                hdr.probe.number, misses);
            if (sending && misses >= hdr.probe.limit) {
                died = meta.port_bit;
            } else if (returning && hdr.probe.revive == 1) {
                revived = meta.port_bit;
            }
        }
        port_set_t before;
        dead_ports.apply(died, revived, before);
        meta.dead_ports = (before | died) & ~revived;

        if (!hdr.probe.isValid()) {
        } else if (sending) {
            hdr.probe.time = meta.now;
            SEND(meta.port)
            if (meta.dead_ports != before) {
                meta.verdict = verdict_t.PUNT;
            }
        } else if (returning) {
            hdr.probe.time = meta.now - hdr.probe.time;
            meta.verdict = verdict_t.CONSUME;
            if (hdr.probe.report == 1 || before & meta.port_bit != 0) {
                meta.verdict = verdict_t.PUNT;
            }
        } else if (hdr.packet_out.isValid() && hdr.probe.kind == PROBE_QUERY) {
            meta.verdict = verdict_t.PUNT;
        } else if (!hdr.packet_out.isValid() && hdr.probe.kind == PROBE_REQUEST) {
            hdr.probe.kind = PROBE_ECHO;
            hdr.probe.peer = meta.self;
            hdr.probe.peer_port = meta.port;
            SEND(meta.port)
        } else {
            DROP(BAD_HEADER)
        }
        if (meta.verdict == verdict_t.PUNT) {
            hdr.probe.dead_ports = meta.dead_ports;
        }
    }
}
