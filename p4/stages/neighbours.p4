// Handles the IPv6 packets that are not routed. Solicitations are answered here, so that hosts keep
// their gateway while there is no controller. On a host's own port, any target is the gateway.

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
        ANSWER(LINK_LOCAL)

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

#define ON_HOST_LINK(injected, is_solicitation, has_address, is_group, from_lan, addressee) \
    (role_t.HOST, location_t.ON_LINK, injected, is_solicitation, has_address, is_group, from_lan, addressee)
#define INJECTED_ON_LINK         ON_HOST_LINK(1, _, _, _, _, _)
#define TO_ALL_NODES_OR_ROUTERS  ON_HOST_LINK(_, false, _, 1, _, _)
#define ON_LINK_FOR_ANOTHER      ON_HOST_LINK(_, _, _, _, 1, addressee_t.ANOTHER_STATION)
#define SOLICITS_WITH_ADDRESS    ON_HOST_LINK(_, true, true, _, _, _)
#define SOLICITS_BY_UNICAST      ON_HOST_LINK(_, true, _, 0, _, _)
#define TO_THE_SWITCH            ON_HOST_LINK(_, false, _, _, _, _)
    @hidden table decision {
        key = {
            hdr.bridged.role: ternary;
            meta.location: ternary;
            meta.injected: ternary;
            hdr.solicitation.isValid(): ternary;
            hdr.link_address.isValid(): ternary;
            meta.is_group: ternary;
            meta.from_lan: ternary;
            meta.addressee: ternary;
        }
        actions = { send_to_host; confirm; advertise; punt; refuse; }
        const default_action = refuse;
        const entries = {
            INJECTED_ON_LINK: send_to_host();
            TO_ALL_NODES_OR_ROUTERS: punt();
            ON_LINK_FOR_ANOTHER: refuse();
            SOLICITS_WITH_ADDRESS: advertise();
            SOLICITS_BY_UNICAST: confirm();
            TO_THE_SWITCH: punt();
        }
    }

    apply { decision.apply(); }
}
