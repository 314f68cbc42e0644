// Punts a packet that validation has stopped: an expired one, for the controller to answer, or an
// ARP reply, for it to learn from. Hosts can send these at will, so they are rate-limited.

control Punt(inout headers_t hdr, inout metadata_t meta) {
    RateLimit() limit;

    apply {
        bit<1> allowed;
        bit<16> budget = meta.punt_budget >> 3;
        limit.apply(meta.now, budget, allowed);
        if (allowed == 1) DECIDE(PUNT)
    }
}
