// Two controls for a program of your own to fill. docs/own-p4.md says how. Both see only IP packets.

#ifndef USER_INGRESS
// This one comes before routing, and before an IPv6 packet is wrapped. It may `DENY` the packet.
control UserIngress(inout headers_t hdr, inout metadata_t meta) { apply {} }
#define USER_INGRESS UserIngress
#endif

#ifndef USER_EGRESS
// This one sees each copy as it leaves, with its port in `meta.egress_port`.
control UserEgress(inout headers_t hdr, inout metadata_t meta) { apply {} }
#define USER_EGRESS UserEgress
#endif
