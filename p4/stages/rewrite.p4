// Gives each copy of an IP packet its own options, and brings the lengths up to date. A packet for a
// host loses the options.

#define STRIP(i) TAKE_FROM_CHECKSUM(hdr.hops[i].value) hdr.hops[i].setInvalid();
#define STRIP_ROUTE \
    TAKE_FROM_CHECKSUM(hdr.source_route.kind) \
    TAKE_FROM_CHECKSUM(hdr.source_route.length) \
    TAKE_FROM_CHECKSUM(hdr.source_route.pointer) \
    hdr.source_route.setInvalid(); \
    EACH_HOP_WORD(STRIP)

control Rewrite(inout headers_t hdr, inout metadata_t meta, in bit<16> copy) {
    bit<1> path_b = 0;
    // The header's new length without a source route, and with it.
    bit<16> bytes = meta.bare_bytes;
    bit<16> bytes_with_route = 0;

    // The duplicated packets that this switch has sent: to each last switch, and in all. The sum
    // tells the controller, with one cell, whether some pair has begun that it does not read yet.
    @name(".copies_sent") PACKET_COUNTER(bit<14>, MAX_SWITCHES) sent;
    @name(".duplicated") PACKET_COUNTER(bit<1>, 2) duplicated;

    @hidden action count_for_pair() { sent.count(hdr.bridged.destination[13:0]); }
    @hidden action count_for_all() { duplicated.count(0); }

    action deliver() DECIDE(DELIVER)

    // The ports of the hosts that own shared prefixes, which the rules lead to like any other.
    table owner_port {
        key = { meta.egress_port: exact @name("port"); }
        actions = { deliver; @defaultonly NoAction; }
        const default_action = NoAction;
        size = MAX_FABRIC_PORTS;
    }

#define SET_MARK(new_tag) \
        hdr.mark.epoch = hdr.bridged.epoch; \
        hdr.mark.repairs = REPAIRS; \
        hdr.mark.tag = new_tag;
#define PUSH_MARK(bytes, new_tag) \
        hdr.mark.setValid(); \
        hdr.mark.kind = OPTION_MARK; \
        hdr.mark.length = bytes; \
        hdr.mark.sequence = hdr.bridged.sequence[23:0]; \
        SET_MARK(new_tag)
#define PUSH_COPY(new_tag, sender) \
        PUSH_MARK(12, new_tag) \
        hdr.flow.setValid(); \
        hdr.flow.first_switch = sender; \
        hdr.flow.incarnation = hdr.bridged.incarnation;

    @hidden action strip_mark() {
        hdr.mark.setInvalid();
        hdr.flow.setInvalid();
        hdr.owner.setInvalid();
    }

    @hidden action mark_explicit_a() { PUSH_COPY(0, hdr.bridged.self) }
    @hidden action mark_explicit_b() { PUSH_COPY(0, hdr.bridged.self | ON_PATH_B) }
    @hidden action mark_copy_a() { PUSH_COPY(TAG, hdr.bridged.self) }
    @hidden action mark_copy_b() { PUSH_COPY(hdr.bridged.tag_b, hdr.bridged.self | ON_PATH_B) }
    @hidden action push_mark() { PUSH_MARK(8, TAG) }
    @hidden action update_mark() { SET_MARK(TAG) }
    @hidden action no_room() { hdr.bridged.detour = detour_t.NO_ROOM; }
    @hidden action leave_mark() {}
#undef SET_MARK
#undef PUSH_MARK
#undef PUSH_COPY

#define FOR_A_HOST                 (verdict_t.DELIVER, _, _, _, _, _)
#define COPY(is_explicit, which)   (verdict_t.DUPLICATE, is_explicit, which, _, _, _)
#define LEAVES_ON_A_PATH           (_, 1, _, _, _, _)
#define CAME_MARKED                (_, _, _, true, _, _)
#define NEEDS_MARK(beside_bytes)   (_, _, _, _, 1, beside_bytes)

    @hidden table marking {
        key = {
            hdr.bridged.verdict: ternary;
            hdr.bridged.is_explicit: ternary;
            copy: ternary;
            hdr.mark.isValid(): ternary;
            hdr.bridged.needs_mark: ternary;
            meta.bare_bytes: ternary;
        }
        actions = {
            strip_mark; mark_explicit_a; mark_explicit_b; mark_copy_a; mark_copy_b; push_mark;
            update_mark; no_room; leave_mark;
        }
        const default_action = leave_mark;
        const entries = {
            FOR_A_HOST: strip_mark();
            COPY(1, COPY_B): mark_explicit_b();
            COPY(1, _): mark_explicit_a();
            COPY(_, COPY_B): mark_copy_b();
            COPY(_, _): mark_copy_a();
            LEAVES_ON_A_PATH: leave_mark();
            CAME_MARKED: update_mark();
            NEEDS_MARK(56): no_room();
            NEEDS_MARK(60): no_room();
            NEEDS_MARK(_): push_mark();
        }
    }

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
    @name("stamp") table encapsulation {
        key = {
            hdr.bridged.destination: exact @name("destination");
            path_b: exact @name("path_b");
            meta.egress_port: exact @name("port");
            hdr.bridged.pair: exact @name("pair");
        }
        actions = { push_path_id; push_source_route; @defaultonly NoAction; }
        const default_action = NoAction;
        size = STAMP_TABLE_SIZE;
    }

#define STRIP_IF_PAST(i) if (i > last) { STRIP(i) }
#define END(i) @hidden action end_in##i() { \
        const int last = i; \
        bytes_with_route = bytes + (8 + 4 * i); \
        EACH_HOP_WORD(STRIP_IF_PAST) }
#define NAME(i) end_in##i;
#define ENTRIES(i) 6 + 4 * i: end_in##i(); 8 + 4 * i: end_in##i();
    END(0) END(1) END(2) END(3) END(4) END(5) END(6) END(7) END(8)

    // Cuts a source route to its length.
    @hidden table trim {
        key = { hdr.source_route.length: exact; }
        actions = { EACH_HOP_WORD(NAME) }
        const default_action = end_in8;
        const entries = { EACH_HOP_WORD(ENTRIES) }
    }
#undef END
#undef NAME
#undef ENTRIES

    bit<16> growth;

    // Tofino cannot add to a field of four bits, but can assign to it.
    @hidden action set_header_length() {
        hdr.ipv4.ihl = bytes[5:2];
        growth = bytes - meta.header_bytes;
    }

    apply {
        hdr.request.setInvalid();
        if (hdr.bridged.verdict == verdict_t.DUPLICATE && copy != COPY_B) {
            count_for_pair();
            count_for_all();
        }
        owner_port.apply();
        if (hdr.bridged.verdict != verdict_t.DELIVER) {
            hdr.ethernet.dst = LINK_DESTINATION;
            hdr.ethernet.src = LINK_SOURCE;
        }
        if (hdr.bridged.names_owner == 1) {
            hdr.owner.setValid();
            hdr.owner = { OPTION_OWNER, 4, hdr.bridged.destination };
        }
        marking.apply();

        if (hdr.bridged.is_explicit == 0) {
            if (CAME_ON_A_PATH) {
                hdr.path_id.setInvalid();
                STRIP_ROUTE
            }
        } else if (FROM_HOST) {
            if (copy == COPY_B || hdr.bridged.choice == choice_t.B) { path_b = 1; }
            encapsulation.apply();
        } else if (hdr.source_route.isValid()) {
            hdr.source_route.pointer = hdr.source_route.pointer + 1;
        }

        if (hdr.owner.isValid()) { bytes = bytes + OWNER_BYTES; }
        if (hdr.flow.isValid()) {
            bytes = bytes + (MARK_BYTES + FLOW_BYTES);
        } else if (hdr.mark.isValid()) {
            bytes = bytes + MARK_BYTES;
        }
        if (hdr.path_id.isValid()) {
            bytes = bytes + PATH_ID_BYTES;
        } else if (hdr.source_route.isValid()) {
            trim.apply();
            if (bytes_with_route[7:0] <= (bit<8>)MAX_IPV4_HEADER_BYTES) {
                bytes = bytes_with_route;
            } else {
                hdr.bridged.detour = detour_t.NO_ROOM;
                STRIP_ROUTE
            }
        }

        set_header_length();
        hdr.ipv4.total_length = hdr.ipv4.total_length + growth;
    }
}
