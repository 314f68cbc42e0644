// The tag and the epoch that a packet is routed by, unless its first switch chooses another tag.

control ReadTag(inout headers_t hdr, inout metadata_t meta) {
    @hidden action take_mark() {
        hdr.bridged.epoch = hdr.mark.epoch;
        hdr.bridged.marking = hdr.mark.repairs ++ hdr.mark.tag;
    }

    apply {
        if (CAME_ON_A_PATH) {
            // If it falls off its path, it starts afresh from here.
        } else if (hdr.mark.isValid()) {
            take_mark();
        } else if (meta.tag_in_dscp == 1) {
            hdr.bridged.marking[5:0] = hdr.ipv4.dscp;
        }
        if (meta.tag_in_dscp == 0) { hdr.bridged.needs_mark = 1; }
    }
}
