// Lets the controller see a packet that is otherwise dropped: an expired one, to answer it, or
// an ARP reply, to learn from it. Hosts can send these at will, so they are rate-limited.

control Notify(inout headers_t hdr, inout metadata_t meta) {
    RateLimit() limit;

    apply {
        bit<1> allowed;
        bit<16> budget = meta.punt_budget >> 3;
        limit.apply(meta.now, budget, allowed);
        if (allowed == 1) DECIDE(PUNT)
    }
}
