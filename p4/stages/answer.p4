// Sends a probe on its way, echoes it, or takes it to the controller with the dead-port vector.
// `meta.dead_ports` is the vector as it was before this probe.

control AnswerProbe(inout headers_t hdr, inout metadata_t meta) {
    port_set_t newly_dead = 0;

    @hidden action send() {
        hdr.probe.time = meta.now;
        SEND(hdr.plan.port)
    }

    // The probe that kills a port brings the news instead of leaving by it.
    @hidden action bring_news() {
        hdr.probe.time = meta.now;
        hdr.probe.dead_ports = meta.dead_ports | meta.port_bit;
        DECIDE(PUNT)
    }

    @hidden action echo() {
        hdr.probe.kind = PROBE_ECHO;
        hdr.probe.peer = hdr.plan.self;
        hdr.probe.peer_port = meta.port_name;
        SEND(hdr.plan.port)
    }

    @hidden action consume() DECIDE(CONSUME)

    @hidden action report() {
        hdr.probe.time = meta.now - hdr.probe.time;
        hdr.probe.dead_ports = meta.dead_ports;
        DECIDE(PUNT)
    }

    @hidden action report_revived() {
        hdr.probe.time = meta.now - hdr.probe.time;
        hdr.probe.dead_ports = meta.dead_ports & ~meta.port_bit;
        DECIDE(PUNT)
    }

    @hidden action tell() {
        hdr.probe.dead_ports = meta.dead_ports;
        DECIDE(PUNT)
    }

    @hidden action refuse() DROP(BAD_HEADER)

    @hidden table fate {
        key = {
            hdr.probe.kind: ternary;
            meta.injected: ternary;
            newly_dead: ternary;
            hdr.probe.report: ternary;
            hdr.probe.revive: ternary;
        }
        actions = { send; bring_news; echo; consume; report; report_revived; tell; refuse; }
        const default_action = refuse;
        const entries = {
            (PROBE_REQUEST, 1, 0, _, _): send();
            (PROBE_REQUEST, 1, _, _, _): bring_news();
            (PROBE_REQUEST, 0, _, _, _): echo();
            (PROBE_ECHO,    0, _, 0, _): consume();
            (PROBE_ECHO,    0, _, 1, 0): report();
            (PROBE_ECHO,    0, _, 1, 1): report_revived();
            (PROBE_QUERY,   1, _, _, _): tell();
        }
    }

    apply {
        if (KILLS) { newly_dead = meta.port_bit & ~meta.dead_ports; }
        fate.apply();
    }
}
