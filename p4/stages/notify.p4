// Lets the controller see a packet that is otherwise dropped: an expired one, to answer it, or
// an ARP reply, to learn from it. Hosts can send these at will, so they are rate-limited.

control Notify(inout headers_t hdr, inout metadata_t meta) {
    RateLimit() limit;

    apply {
        bool allowed;
        limit.apply(meta.now, meta.punt_budget >> 3, allowed);
        if (allowed) PUNT(0, 0)
    }
}
