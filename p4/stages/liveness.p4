// Tells from echo probes when a port dies, and when it is revived.
//
// A port is judged by its silence: the probes that have left by it since any echo came back. So
// late echoes keep it alive, and the state freezes when probing stops.
//
// There are two dead-port vectors, and each probe says which it judges, and with what limit. Most
// packets avoid a port as soon as it is suspect. A copy of a duplicated packet avoids it only once
// the failure is confirmed, since a needless repair could put both copies on one path.

#define IS_RETURNING (hdr.probe.kind == PROBE_ECHO && meta.injected == 0)
// A probe that does not count does not judge either. So a burst of probes that were held up kills
// no port, and two senders can probe one port, each with its own limit.
#define KILLS (meta.counts == 1 && !IS_NEGATIVE(meta.overdue))

control Liveness(inout headers_t hdr, inout metadata_t meta) {
    Pace() pace;
    Tally() sent;
    Tally() echoed;
    Silence() silence;
    RoundTripMemory() round_trip;
    bit<16> unanswered = 0;

    @hidden action compare() { meta.overdue = unanswered - hdr.probe.limit; }

    apply {
        if (hdr.probe.to_agent == 1) {
            meta.egress_port = meta.agent_port;
        } else {
            meta.egress_port = hdr.bridged.cpu_port;
        }
        if (meta.injected == 1) {
            round_trip.apply(meta.port_index, hdr.probe.round_trip);
            if (hdr.probe.kind == PROBE_REQUEST) {
                pace.apply(meta.port_index, NOW, meta.not_since, meta.counts);
            }
        } else if (hdr.probe.kind == PROBE_ECHO && hdr.probe.counted == 1) {
            echoed.apply(meta.port_index, hdr.probe.echoes);
        }
        // A host echoes nothing, so the agent injects the echo that revives its port.
        if (hdr.probe.kind == PROBE_ECHO) { meta.revives = hdr.probe.revive; }
        silence.apply(meta.port_index, meta.counts == 1, IS_RETURNING, unanswered);
        if (meta.counts == 1) {
            sent.apply(meta.port_index, hdr.probe.number);
            hdr.probe.counted = 1;
        }
        compare();
    }
}
