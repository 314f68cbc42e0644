// The order of the ingress stages. Each runs only while the packet's fate is open.

control Stages(inout headers_t hdr, inout metadata_t meta) {
    @name(".port") Port() port;
    @name(".liveness") Liveness() liveness;
    @name(".discovery") Discovery() discovery;
    @name(".locate") Locate() locate;
    @name(".classify") Classify() classify;
    @name(".edge") Edge() edge;
    @name(".pinned") Pinned() pinned;
    @name(".route") Route() route;
    @name(".exit") Exit() last;
    @name(".notify") Notify() notify;

    // Nested, so that probes and transit packets meet few tests: BMv2 pays for each.
    apply {
        port.apply(hdr, meta);
        if (UNDECIDED) { liveness.apply(hdr, meta); }
        if (!UNDECIDED) {
        } else if (hdr.discovery.isValid()) {
            discovery.apply(hdr, meta);
        } else {
            locate.apply(hdr, meta);
            if (meta.verdict == verdict_t.SEND) {
                last.apply(hdr, meta);
            } else if (UNDECIDED) {
                if (meta.tag_in_dscp == 1) { meta.tag = (tag_t)hdr.ipv4.dscp; }
                if (meta.from_host == 1) {
                    classify.apply(hdr, meta);
                    if (UNDECIDED) { edge.apply(hdr, meta); }
                }
                if (UNDECIDED && meta.pinned == 1) { pinned.apply(hdr, meta); }
                if (UNDECIDED) { route.apply(hdr, meta); }
            }
        }
        if (meta.notify == 1) { notify.apply(hdr, meta); }
    }
}
