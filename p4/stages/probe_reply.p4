// Sends a probe on its way, echoes it, or returns it to its sender with the dead-port vector.
// `meta.dead_ports` is the vector as it was before this probe, and `meta.egress_port` leads to the
// sender, which is the agent or the controller.

#define TO_SENDER { DECIDE(SEND) hdr.bridged.punt = punt_t.PROBE; }

control ProbeReply(inout headers_t hdr, inout metadata_t meta) {
    port_set_t newly_dead = 0;

    @hidden action send() {
        hdr.probe.time = NOW;
        SEND(hdr.bridged.port)
    }

    // The probe that marks a port dead goes back to report that, instead of leaving by the port.
    @hidden action report_down() {
        hdr.probe.time = NOW;
        hdr.probe.dead_ports = meta.dead_ports | meta.port_bit;
        TO_SENDER
    }

    @hidden action echo() {
        hdr.probe.kind = PROBE_ECHO;
        hdr.probe.peer = hdr.bridged.self;
        hdr.probe.peer_port = meta.port_name;
        SEND(hdr.bridged.port)
    }

    @hidden action consume() DECIDE(CONSUME)

    @hidden action report() {
        hdr.probe.time = NOW - hdr.probe.time;
        hdr.probe.dead_ports = meta.dead_ports;
        TO_SENDER
    }

    @hidden action report_revived() {
        hdr.probe.time = NOW - hdr.probe.time;
        hdr.probe.dead_ports = meta.dead_ports & ~meta.port_bit;
        TO_SENDER
    }

    @hidden action answer_query() {
        hdr.probe.port_index = meta.port_index;
        hdr.probe.role = (bit<8>)hdr.bridged.role;
        hdr.probe.dead_ports = meta.dead_ports;
        TO_SENDER
    }

    @hidden action refuse() DROP(BAD_HEADER)

#define INJECTED(kind, newly_dead)    (kind, 1, newly_dead, _, _)
#define ARRIVED(kind, report, revive) (kind, 0, _, report, revive)

    @hidden table decision {
        key = {
            hdr.probe.kind: ternary;
            meta.injected: ternary;
            newly_dead: ternary;
            hdr.probe.report: ternary;
            hdr.probe.revive: ternary;
        }
        actions = { send; report_down; echo; consume; report; report_revived; answer_query; refuse; }
        const default_action = refuse;
        const entries = {
            INJECTED(PROBE_REQUEST, 0): send();
            INJECTED(PROBE_REQUEST, _): report_down();
            ARRIVED(PROBE_REQUEST, _, _): echo();
            ARRIVED(PROBE_ECHO, 0, _): consume();
            ARRIVED(PROBE_ECHO, 1, 0): report();
            ARRIVED(PROBE_ECHO, 1, 1): report_revived();
            INJECTED(PROBE_ECHO, _): consume();
            INJECTED(PROBE_QUERY, _): answer_query();
            INJECTED(PROBE_SIZE, _): send();
            ARRIVED(PROBE_SIZE, _, _): answer_query();
        }
    }

    apply {
        if (KILLS) { newly_dead = meta.port_bit & ~meta.dead_ports; }
        decision.apply();
    }
}
