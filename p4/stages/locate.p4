// Finds the destination switch, so that routing state grows with switches, not prefixes.

#include "wrap.p4"

// This rules out ::/16, and fe00::/7 with the link-local and multicast addresses.
#define IS_ROUTABLE(high) (high[63:48] != 0 && high[63:57] != 0x7f)
#define IS_LINK_LOCAL(high) (high[63:54] == 0x3fa)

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

    // The switch, or the host on this one, that owns an address.
    table prefix {
        key = { hdr.ipv4.dst: lpm @name("address"); }
        actions = { remote; local; shared; owned; connected; @defaultonly NoAction; }
        const default_action = NoAction;
        size = LOCATE_TABLE_SIZE;
    }

    // The same for IPv6. A longer prefix has a higher priority.
    table prefix6 {
        key = {
            hdr.addresses.dst_high: ternary @name("high");
            hdr.addresses.dst_low: ternary @name("low");
        }
        actions = { remote; local; shared; owned; connected; @defaultonly NoAction; }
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

    apply {
        if (hdr.ipv6.isValid()) {
            if (!hdr.solicitation.isValid() && IS_ROUTABLE(hdr.addresses.src_high) &&
                IS_ROUTABLE(hdr.addresses.dst_high)) {
                prefix6.apply();
                if (meta.came_wrapped == 0) { wrap.apply(hdr); }
            } else if (hdr.addresses.src_high[63:48] == 0) {
                // This is duplicate address detection. An answer would say that the address is taken.
            } else if (hdr.solicitation.isValid() || meta.injected == 1 ||
                       IS_LINK_LOCAL(hdr.addresses.dst_high)) {
                meta.location = location_t.ON_LINK;
            }
        } else if (hdr.ipv4.isValid() && hdr.ipv4.ttl > 1) {
            prefix.apply();
        }
        if (meta.location != location_t.UNKNOWN && meta.location != location_t.LOCAL) {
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
