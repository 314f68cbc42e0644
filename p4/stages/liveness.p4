// Tells from echo probes when a port dies, and when it is revived.
//
// Probes are numbered per port, and a port's misses are the probes sent since the one last
// answered. Counting probes instead of time freezes the state when probing stops. Numbering
// them keeps a pause in probing from looking, a round trip later, like a pause in the echoes.
// Only the data plane marks a port dead; only a probe that the controller flagged revives it.

#define IS_LEAVING (hdr.probe.kind == PROBE_REQUEST && meta.injected == 1)
#define IS_RETURNING (hdr.probe.kind == PROBE_ECHO && meta.injected == 0)
// A probe that does not count does not judge either. So the packet generator and the controller
// can probe at different rates, each with its own limit.
#define KILLS (meta.counts == 1 && !IS_NEGATIVE(meta.overdue))

control Liveness(inout headers_t hdr, inout metadata_t meta) {
    Pace() pace;
    ProbeCounter() sent;
    EchoMemory() answered;
    bit<16> last_sent;
    // For a probe, the one that must have been answered by now. For an echo, its age in probes.
    bit<16> distance;

    @hidden action number_probe() {
        hdr.probe.number = last_sent;
        distance = last_sent - hdr.probe.limit;
    }

    @hidden action date_echo() { distance = last_sent - hdr.probe.number; }

    apply {
        if (IS_LEAVING) {
            pace.apply(meta.port_index, meta.now, meta.not_since, meta.counts);
        } else if (IS_RETURNING && hdr.probe.report == 1 && hdr.probe.revive == 1) {
            meta.revives = 1;
        }
        sent.apply(meta.port_index, meta.counts == 1, last_sent);
        if (IS_LEAVING) { number_probe(); } else { date_echo(); }
        // An echo from before this switch restarted can carry a number not yet sent.
        answered.apply(meta.port_index, hdr.probe.number, IS_RETURNING && !IS_NEGATIVE(distance),
                       distance, meta.overdue);
    }
}
