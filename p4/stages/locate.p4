// Finds the destination switch, so that routing state grows with switches, not prefixes.

#include "wrap.p4"

control Locate(inout headers_t hdr, inout metadata_t meta) {
    @name(".wrap") Wrap() wrap;

    action remote(node_t destination) {
        meta.location = location_t.REMOTE;
        hdr.bridged.destination = destination;
    }

#define TO_HOST meta.egress_port = port; hdr.ethernet.src = GATEWAY_MAC; hdr.ethernet.dst = mac;
    action local(port_t port, mac_t mac) {
        meta.location = location_t.LOCAL;
        TO_HOST
    }

    // The owners of a shared prefix are one destination, a proxy node behind them all.
    action shared(node_t proxy) {
        meta.location = location_t.SHARED;
        hdr.bridged.destination = proxy;
    }

    // The rules for the proxy say whether the packet goes to this owner or on to another.
    action owned(node_t proxy, port_t port, mac_t mac) {
        meta.location = location_t.OWNED;
        hdr.bridged.destination = proxy;
        TO_HOST
    }
#undef TO_HOST

    // The address is on a host's own link, and no host has it. This hides any shorter prefix.
    action connected() {}

    // Each host that is known on the LAN has an entry of its own.
    action lan() { meta.location = location_t.UNRESOLVED; }

    // The switch, or the host on this one, that owns an address.
    table prefix {
        key = { hdr.ipv4.dst: lpm @name("address"); }
        actions = { remote; local; shared; owned; connected; lan; @defaultonly NoAction; }
        const default_action = NoAction;
        size = LOCATE_TABLE_SIZE;
    }

    // The same for IPv6. A longer prefix has a higher priority.
    table prefix6 {
        key = {
            hdr.addresses.dst_high: ternary @name("high");
            hdr.addresses.dst_low: ternary @name("low");
        }
        actions = { remote; local; shared; owned; connected; lan; @defaultonly NoAction; }
        const default_action = NoAction;
        size = LOCATE6_TABLE_SIZE;
    }

    action set_epoch(epoch_t epoch) { hdr.bridged.epoch = epoch; }

    // The epoch that new packets get. One entry serves every destination, so one write moves the
    // switch to a new plan. Entries above it keep single destinations on an older one.
    table current {
        key = { hdr.bridged.destination: ternary @name("destination"); }
        actions = { set_epoch; @defaultonly NoAction; }
        const default_action = NoAction;
        size = EPOCH_TABLE_SIZE;
    }

    @hidden action routed() {}
    @hidden action on_link() {}
    @hidden action nowhere() {}

// These match the first 16 bits of an address. fe00::/7 has the link-local and multicast addresses.
#define UNSPECIFIED 0
#define LINK_SCOPED 0xfe00 &&& 0xfe00
#define LINK_LOCAL 0xfe80 &&& 0xffc0
#define IS_SOLICITATION (true, _, _, _, _)
#define FROM(source, injected) (_, injected, source, _, _)
#define TO(destination, injected) (_, injected, _, destination, _)
#define TO_ALL_NODES (_, _, _, 0xff02, 1)
#define TO_ALL_ROUTERS (_, _, _, 0xff02, 2)
    // Says how far an IPv6 packet goes. It is a table because Tofino has few conditions to a stage.
    @hidden table scope {
        key = {
            hdr.solicitation.isValid(): ternary;
            meta.injected: ternary;
            hdr.addresses.src_high[63:48]: ternary;
            hdr.addresses.dst_high[63:48]: ternary;
            hdr.addresses.dst_low[31:0]: ternary;
        }
        actions = { routed; on_link; nowhere; }
        const default_action = routed;
        const entries = {
            // This is duplicate address detection. An answer would say that the address is taken.
            FROM(UNSPECIFIED, _): nowhere();
            IS_SOLICITATION: on_link();
            TO(LINK_LOCAL, _): on_link();
            TO_ALL_NODES: on_link();
            TO_ALL_ROUTERS: on_link();
            FROM(LINK_SCOPED, 1): on_link();
            TO(LINK_SCOPED, 1): on_link();
            TO(UNSPECIFIED, 1): on_link();
            FROM(LINK_SCOPED, _): nowhere();
            TO(LINK_SCOPED, _): nowhere();
            TO(UNSPECIFIED, _): nowhere();
        }
    }
#undef UNSPECIFIED
#undef LINK_SCOPED
#undef LINK_LOCAL
#undef FROM
#undef TO

    apply {
        if (hdr.ipv6.isValid()) {
            switch (scope.apply().action_run) {
                routed: {
                    prefix6.apply();
                    if (meta.came_wrapped == 0) { wrap.apply(hdr); }
                }
                on_link: { meta.location = location_t.ON_LINK; }
            }
        } else if (hdr.ipv4.isValid() && hdr.ipv4.ttl > 1) {
            prefix.apply();
        }
        if (TAKES_SHORT_CUTS && hdr.mark.isValid() && !CAME_ON_A_PATH) {
            // The packet keeps the epoch in its mark.
        } else if (meta.location != location_t.UNKNOWN && meta.location != location_t.LOCAL) {
            current.apply();
        }
    }
}

// A packet whose first switch has picked one of several owners goes to that one.
control FollowOwner(inout headers_t hdr, inout metadata_t meta) {
    apply {
        if (hdr.owner.isValid()) { hdr.bridged.destination = hdr.owner.node; }
        if (hdr.owner.isValid() && hdr.owner.node == hdr.bridged.self &&
            meta.location == location_t.OWNED) {
            meta.location = location_t.LOCAL;
        }
    }
}
