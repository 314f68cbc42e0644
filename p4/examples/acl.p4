// twinpath with an access list. docs/own-p4.md says how to run it.

#include "v1model/types.p4"

control AccessList(inout headers_t hdr, inout metadata_t meta) {
    direct_counter(CounterType.packets_and_bytes) hits;

    action permit() {}
    action deny() DENY

    table acl {
        key = {
            hdr.ipv4.src: ternary @name("src");
            hdr.ipv4.dst: ternary @name("dst");
            meta.dst_port: range @name("dst_port");
        }
        actions = { permit; deny; }
        default_action = permit;
        counters = hits;
        size = 1024;
    }

    apply {
        if (FROM_HOST && hdr.ipv4.isValid()) { acl.apply(); }
    }
}

#define USER_INGRESS AccessList
#include "v1model/twinpath.p4"
