// Punts a packet that validation has stopped, or a copy of the switch's answer to it: for the controller
// to answer with ICMP, or to learn a MAC address from. Hosts can send these at will, so they are
// rate-limited.

control Punt(inout headers_t hdr, inout metadata_t meta) {
    RateLimit() limit;

    apply {
        bit<1> allowed;
        limit.apply(meta.now, meta.error_budget, allowed);
        if (allowed == 1) {
            if (hdr.bridged.verdict == verdict_t.SEND) DECIDE(DUPLICATE) else DECIDE(PUNT)
        }
    }
}
