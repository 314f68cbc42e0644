// Says whom a frame from a host is for. On a LAN the switch is one station among many, and takes only
// what is for its gateway. It comes before `Locate`, which overwrites the addresses.

control Screen(inout headers_t hdr, inout metadata_t meta) {
    action for_gateway() { meta.addressee = addressee_t.GATEWAY; }

    // The addresses that the switch answers for on its LANs.
    table gateway {
        key = { hdr.arp.target_ip: exact @name("address"); }
        actions = { for_gateway; @defaultonly NoAction; }
        const default_action = NoAction;
        size = MAX_PORTS;
    }

    table gateway6 {
        key = {
            hdr.solicitation.target_high: exact @name("high");
            hdr.solicitation.target_low: exact @name("low");
        }
        actions = { for_gateway; @defaultonly NoAction; }
        const default_action = NoAction;
        size = MAX_PORTS;
    }

    @hidden action take() { meta.addressee = addressee_t.GATEWAY; }
    @hidden action martian() { meta.addressee = addressee_t.NOBODY; }

// These match the first 16 bits of an address.
#define THIS_NETWORK 0x0000 &&& 0xff00
#define LOOPBACK 0x7f00 &&& 0xff00
#define LINK_LOCAL 0xa9fe
#define MULTICAST 0xe000 &&& 0xf000
#define FROM(source) (0, true, source, _, _)
#define TO(destination) (0, true, _, destination, _)
#define FROM_CONTROLLER (1, _, _, _, _)
#define TO_GATEWAY_MAC (_, _, _, _, GATEWAY_MAC)
    // A link-local destination passes, since the controller answers a ping of it.
    @hidden table addresses {
        key = {
            meta.injected: ternary;
            hdr.ipv4.isValid(): ternary;
            hdr.ipv4.src[31:16]: ternary;
            hdr.ipv4.dst[31:16]: ternary;
            hdr.ethernet.dst: ternary;
        }
        actions = { take; martian; NoAction; }
        const default_action = NoAction;
        const entries = {
            FROM_CONTROLLER: take();
            FROM(THIS_NETWORK): martian();
            FROM(LOOPBACK): martian();
            FROM(LINK_LOCAL): martian();
            FROM(MULTICAST): martian();
            TO(THIS_NETWORK): martian();
            TO(LOOPBACK): martian();
            TO(MULTICAST): martian();
            TO_GATEWAY_MAC: take();
        }
    }
#undef LINK_LOCAL
#undef FROM
#undef TO

    apply {
        if (hdr.arp.isValid()) {
            gateway.apply();
        } else if (hdr.solicitation.isValid()) {
            gateway6.apply();
        } else {
            addresses.apply();
        }
    }
}
