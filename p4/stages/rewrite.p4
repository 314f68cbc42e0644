// Egress: gives each copy its own options, and brings the lengths and the TTL up to date.

control Rewrite(inout headers_t hdr, inout metadata_t meta, in bit<16> copy) {
    bit<1> path_b = 0;
    bit<8> route_words = 0;

    action push_path_id(bit<32> id) {
        hdr.path_id.setValid();
        hdr.path_id = { OPTION_PATH_ID, 6, id, OPTION_NOP ++ OPTION_NOP };
    }

#define PARAMETER(i) , bit<32> hops##i
#define WRITE(i) hdr.hops[i].setValid(); hdr.hops[i].value = hops##i;
    action push_source_route(bit<8> length EACH_HOP_WORD(PARAMETER)) {
        hdr.source_route.setValid();
        hdr.source_route = { OPTION_SOURCE_ROUTE, length, 1 };
        EACH_HOP_WORD(WRITE)
    }
#undef PARAMETER
#undef WRITE

    // The option of each on-demand path that starts here. With the port in the key, an
    // option can never go out on another path's first link while the paths change.
    table stamp {
        key = {
            meta.destination: exact @name("destination");
            path_b: exact @name("path_b");
            meta.egress_port: exact @name("port");
            meta.pair: exact @name("pair");
        }
        actions = { push_path_id; push_source_route; @defaultonly NoAction; }
        const default_action = NoAction;
        size = STAMP_TABLE_SIZE;
    }

    apply {
        if (meta.from_host == 1) {
            hdr.request.setInvalid();
            if (copy == COPY_B) {
                hdr.mark.tag = meta.tag_b;
            }
            if (meta.pinned == 1) {
                path_b = (bit<1>)(copy == COPY_B || meta.choice == choice_t.B);
                stamp.apply();
            }
        }

        bit<8> words = 0;
        if (hdr.mark.isValid()) { words = hdr.mark.length >> 2; }
        if (hdr.path_id.isValid()) { words = words + PATH_ID_WORDS; }
        if (hdr.source_route.isValid()) {
            route_words = (hdr.source_route.length + 3) >> 2;
            if (meta.pinned == 1 && !FITS(words + route_words)) {
                meta.pinned = 0;
                meta.detour = detour_t.NO_ROOM;
            }
            if (meta.pinned == 0) {
                hdr.source_route.setInvalid();
                route_words = 0;
            }
#define TRIM(i) if (route_words <= i + 1) { hdr.hops[i].setInvalid(); }
            EACH_HOP_WORD(TRIM)
#undef TRIM
        }

        bit<8> ihl = 5 + words + route_words + meta.host_words;
        hdr.ipv4.total_length = hdr.ipv4.total_length + ((bit<16>)ihl << 2) -
                                ((bit<16>)hdr.ipv4.ihl << 2);
        hdr.ipv4.ihl = (bit<4>)ihl;
        hdr.ipv4.ttl = hdr.ipv4.ttl - 1;
    }
}
