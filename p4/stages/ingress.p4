// The order of the ingress stages. Each runs only while the packet's fate is open.

control Stages(inout headers_t hdr, inout metadata_t meta) {
    @name(".port") Port() port;
    @name(".liveness") Liveness() liveness;
    @name(".locate") Locate() locate;
    @name(".classify") Classify() classify;
    @name(".edge") Edge() edge;
    @name(".pinned") Pinned() pinned;
    @name(".route") Route() route;
    @name(".exit") Exit() last;

    apply {
        if (UNDECIDED) { port.apply(hdr, meta); }
        if (UNDECIDED) { liveness.apply(hdr, meta); }
        if (UNDECIDED) {
            locate.apply(hdr, meta);
            if (meta.verdict == verdict_t.SEND) { last.apply(hdr, meta); }
        }
        if (meta.tag_in_dscp == 1 && UNDECIDED) { meta.tag = (tag_t)hdr.ipv4.dscp; }
        if (meta.from_host == 1 && UNDECIDED) { classify.apply(hdr, meta); }
        if (meta.from_host == 1 && UNDECIDED) { edge.apply(hdr, meta); }
        if (UNDECIDED) { pinned.apply(hdr, meta); }
        if (UNDECIDED) { route.apply(hdr, meta); }

        if (meta.verdict == verdict_t.PUNT) {
            if (hdr.probe.isValid()) {
                hdr.packet_in.setValid();
                hdr.packet_in = { 0, 0, 0 };
            }
            hdr.packet_in.port = meta.port;
            meta.egress_port = meta.cpu_port;
        }
    }
}
