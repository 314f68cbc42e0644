// At the last switch: drops the second copy of a duplicated packet.
//
// A flow owns a ring of slots, and a sequence number belongs in the slot that its low bits
// name. So a late copy that fills a gap is delivered, with one access to the slot per packet.
// A copy is new only if it is ahead of its slot, by less than half of all the numbers.

control Eliminate(inout headers_t hdr, inout metadata_t meta) {
    DuplicateWindow() duplicate_window;
    // The copies that have come, and those that came second, for each first switch and path.
    @name(".copies_received") PACKET_COUNTER(bit<15>, 2 * MAX_SWITCHES) received;
    @name(".eliminated") PACKET_COUNTER(bit<15>, 2 * MAX_SWITCHES) eliminated;
    bit<32> slot = 0;
    bit<16> offset = 0;

    action use_slots(bit<32> base, bit<24> mask) {
        slot = base;
        offset = hdr.mark.sequence[15:0] & mask[15:0];
    }

    action unknown_flow() DROP(UNKNOWN_FLOW)

    // Tofino cannot index a counter by a field in an action that also writes constants.
    @hidden action count_copy() { received.count(hdr.flow.first_switch[14:0]); }
    @hidden action count_second() { eliminated.count(hdr.flow.first_switch[14:0]); }

    // The slots for the flow from each first switch.
    table window {
        key = { hdr.flow.first_switch[13:0]: exact @name("first_switch"); }
        actions = { use_slots; @defaultonly unknown_flow; }
        const default_action = unknown_flow;
        size = MAX_SWITCHES;
    }

    apply {
        if (!hdr.flow.isValid()) {
            DECIDE(DELIVER)
        } else {
            count_copy();
            if (window.apply().hit) {
                bit<1> seen;
                slot[15:0] = slot[15:0] | offset;
                duplicate_window.apply(slot, hdr.flow.incarnation, hdr.mark.sequence, meta.now, seen);
                if (seen == 1) {
                    DROP(DUPLICATE)
                    count_second();
                } else {
                    DECIDE(DELIVER)
                }
            }
        }
    }
}
