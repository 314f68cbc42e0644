// The IPv4 header checksum, over the options too. BMv2 skips the fields of invalid headers.

#define HOP_WORD(i) hdr.hops[i].value,
#define HOST_WORD(i) hdr.host_options[i].value,
#define IPV4_HEADER { \
    hdr.ipv4.version, hdr.ipv4.ihl, hdr.ipv4.dscp, hdr.ipv4.ecn, hdr.ipv4.total_length, \
    hdr.ipv4.identification, hdr.ipv4.flags, hdr.ipv4.more_fragments, \
    hdr.ipv4.fragment_offset, hdr.ipv4.ttl, hdr.ipv4.protocol, hdr.ipv4.src, hdr.ipv4.dst, \
    hdr.request.kind, hdr.request.length, hdr.request.selector, hdr.request.pad, \
    hdr.mark.kind, hdr.mark.length, hdr.mark.epoch, hdr.mark.repaired, hdr.mark.tag, \
    hdr.mark.sequence, hdr.flow.first_switch, hdr.flow.incarnation, \
    hdr.path_id.kind, hdr.path_id.length, hdr.path_id.id, hdr.path_id.pad, \
    hdr.source_route.kind, hdr.source_route.length, hdr.source_route.pointer, \
    EACH_HOP_WORD(HOP_WORD) EACH_HOP_WORD(HOST_WORD) hdr.host_options[9].value }

control VerifyIpv4(inout headers_t hdr, inout metadata_t meta) {
    apply {
        verify_checksum(hdr.ipv4.isValid(), IPV4_HEADER, hdr.ipv4.checksum, HashAlgorithm.csum16);
    }
}

control UpdateIpv4(inout headers_t hdr, inout metadata_t meta) {
    apply {
        update_checksum(hdr.ipv4.isValid(), IPV4_HEADER, hdr.ipv4.checksum, HashAlgorithm.csum16);
    }
}
