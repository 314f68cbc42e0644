// Handles the IPv6 packets that are not routed. Solicitations are answered here, for any target, so
// that hosts keep their gateway while there is no controller.

control Neighbours(inout headers_t hdr, inout metadata_t meta) {
    @hidden action send_to_host() SEND(hdr.bridged.port)

    // The flags say router, solicited and override.
#define ADVERTISE \
        hdr.ethernet.dst = hdr.ethernet.src; \
        hdr.ethernet.src = GATEWAY_MAC; \
        hdr.addresses.dst_high = hdr.addresses.src_high; \
        hdr.addresses.dst_low = hdr.addresses.src_low; \
        hdr.addresses.src_high = hdr.solicitation.target_high; \
        hdr.addresses.src_low = hdr.solicitation.target_low; \
        hdr.solicitation.kind = NEIGHBOUR_ADVERTISEMENT; \
        hdr.solicitation.flags = 0xe0000000; \
        SEND(hdr.bridged.port)

    @hidden action confirm() { ADVERTISE }

    @hidden action advertise() {
        ADVERTISE
        hdr.link_address.kind_and_length = 0x0201;
        hdr.link_address.mac = GATEWAY_MAC;
    }
#undef ADVERTISE

    @hidden action punt() {
        DECIDE(CONSUME)
        hdr.bridged.punt = punt_t.LINK_LOCAL;
    }

    @hidden action refuse() DROP(NOT_ROUTABLE)

#define ON_HOST_LINK role_t.HOST, location_t.ON_LINK
    @hidden table decision {
        key = {
            hdr.bridged.role: exact;
            meta.location: exact;
            meta.injected: exact;
            hdr.solicitation.isValid(): exact;
            hdr.link_address.isValid(): exact;
            meta.is_group: exact;
        }
        actions = { send_to_host; confirm; advertise; punt; refuse; }
        const default_action = refuse;
        const entries = {
            // The controller's own solicitations, and its replies.
            (ON_HOST_LINK, 1, true, true, 1): send_to_host();
            (ON_HOST_LINK, 1, false, false, 0): send_to_host();
            (ON_HOST_LINK, 0, true, true, 1): advertise();
            (ON_HOST_LINK, 0, true, true, 0): advertise();
            (ON_HOST_LINK, 0, true, false, 0): confirm();
            (ON_HOST_LINK, 0, false, false, 0): punt();
        }
    }

    apply { decision.apply(); }
}
