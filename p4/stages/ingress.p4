// The order of the ingress stages.
//
// On Tofino, a test of a field comes one of the chip's twelve stages after the last write to it,
// and one `if` ends before the next begins. So the lookups without side effects come first, before
// the packet is known to be good, and the branches that decide its fate exclude each other.

#include "port.p4"
#include "screen.p4"
#include "locate.p4"
#include "classify.p4"
#include "validate.p4"
#include "punt.p4"
#include "liveness.p4"
#include "probe_reply.p4"
#include "discovery.p4"
#include "eliminate.p4"
#include "tag.p4"
#include "edge.p4"
#include "explicit_path.p4"
#include "route.p4"

// `@name` gives the names that the P4Info, and so every P4Runtime tool and error message, shows.
control Stages(inout headers_t hdr, inout metadata_t meta) {
    @name(".port") Port() port;
    @name(".user_ingress") USER_INGRESS() user;
    @name(".screen") Screen() screen;
    @name(".locate") Locate() locate;
    @name(".classify") Classify() classify;
    @name(".validate") Validate() validate;
    @name(".owner") FollowOwner() follow_owner;
    @name(".punt") Punt() punt;
    @name(".liveness") Liveness() liveness;
    @name(".vector") DeadPorts() dead_ports;
    @name(".reply") ProbeReply() probe_reply;
    @name(".discovery") Discovery() discovery;
    @name(".exit") Eliminate() eliminate;
    @name(".tag") ReadTag() read_tag;
    @name(".edge") Edge() edge;
    @name(".pinned") ExplicitPath() explicit_path;
    @name(".hop") ExplicitHop() explicit_hop;
    @name(".route") Route() route;

    apply {
        port.apply(hdr, meta);
        if (!TAKES_SHORT_CUTS || !hdr.probe.isValid()) {
            if (hdr.ipv4.isValid() || hdr.ipv6.isValid()) { user.apply(hdr, meta); }
            Measure.apply(hdr, meta);
            if (!TAKES_SHORT_CUTS || FROM_HOST) { screen.apply(hdr, meta); }
            locate.apply(hdr, meta);
            if (FROM_HOST && (meta.location == location_t.REMOTE ||
                              meta.location == location_t.SHARED)) {
                classify.apply(hdr, meta);
            }
        }
        if (hdr.probe.isValid()) {
            meta.not_since = NOW - hdr.probe.spacing;
            meta.confirmed_only = hdr.probe.confirmed;
        } else if (hdr.flow.isValid()) {
            meta.confirmed_only = 1;
        }
        validate.apply(hdr, meta);
        follow_owner.apply(hdr, meta);

        if (!IS_UNDECIDED) {
            if (hdr.bridged.punt != punt_t.NONE) { punt.apply(hdr, meta); }
        } else if (meta.location == location_t.LOCAL) {
            eliminate.apply(hdr, meta);
        } else if (hdr.discovery.isValid()) {
            discovery.apply(hdr, meta);
        } else {
            if (hdr.probe.isValid()) {
                liveness.apply(hdr, meta);
            } else {
                read_tag.apply(hdr, meta);
                if (FROM_HOST) { edge.apply(hdr, meta); } else { explicit_path.apply(hdr, meta); }
                if (meta.is_explicit == 1) { explicit_hop.apply(hdr, meta); }
            }
            // Probes and packets meet here, since a register is in one stage.
            dead_ports.apply(meta.confirmed_only, KILLS, meta.revives == 1, meta.port_bit,
                             meta.dead_ports);
            if (hdr.probe.isValid()) {
                probe_reply.apply(hdr, meta);
            } else if (IS_UNDECIDED || hdr.bridged.is_explicit == 1 || IS_NEGATIVE(meta.slack)) {
                route.apply(hdr, meta);
            }
        }
    }
}
