// Keeps what goes to the controller within the credit that the controller has given.
//
// BMv2 stops forwarding once its stream is full, which can take as little as 60 KB. A renewal sets
// the credit, and the controller sends the next only when that one has come back. So at most twice
// the credit is unread.
// Credit also expires, since the server's own idle notifications fill a stream that nobody reads.
//
// Tofino needs none: its server takes packets from a queue of the chip, which drops when it is full.

const bit<16> CREDIT_BYTES = 16384;
// Hosts cannot spend this part, which is for probes and discovery.
const bit<16> CREDIT_RESERVE = 8192;
// What P4Runtime, gRPC and TLS add to a frame. A digest costs twice this.
const bit<16> MESSAGE_BYTES = 80;
// The controller gets only the head of a size probe, with the length that it had in `limit`.
const bit<32> SIZE_PROBE_HEAD = 7 + 60;
// This fits the agent's interface, and has all that an ICMP error quotes.
const bit<32> AGENT_PUNT_BYTES = 1400;

register<bit<16>, bit<1>>(1) credit;
register<bit<48>, bit<1>>(1) credit_ends;

control Balance(in bit<48> now, out bit<16> bytes) {
    apply {
        bit<48> ends;
        credit_ends.read(ends, 0);
        credit.read(bytes, 0);
        if (now >= ends) { bytes = 0; }
    }
}

// Allows `budget` packets in each period of 2^16 microseconds, as long as they are `wanted`.
control Budget(in bit<48> now, in bit<16> budget, in bool wanted, out bit<1> allowed) {
    register<bit<32>, bit<1>>(1) period_and_count;

    apply {
        bit<32> used;
        period_and_count.read(used, 0);
        if (used[31:16] != now[31:16]) { used = now[31:16] ++ 16w0; }
        allowed = (bit<1>)(used[15:0] < budget && wanted);
        if (allowed == 1) {
            used = used + 1;
            period_and_count.write(0, used);
        }
    }
}

// The stages' limit on the punts that hosts cause.
control RateLimit(in bit<48> now, in bit<16> budget, out bit<1> allowed) {
    Budget() limit;

    apply {
        bit<16> left;
        Balance.apply(now, left);
        limit.apply(now, budget, left > CREDIT_RESERVE, allowed);
    }
}

// While hosts have no credit, the agent answers what they need in order to go on. It gets the packet
// as the controller would.
control ToAgent(inout headers_t hdr, inout metadata_t meta) {
    Budget() limit;

    apply {
        bit<16> left;
        bit<1> allowed;
        Balance.apply(meta.now, left);
        limit.apply(meta.now, meta.error_budget, left <= CREDIT_RESERVE, allowed);
        if (allowed == 1) {
            DECIDE(PUNT)
            hdr.bridged.cpu_port = meta.agent_port;
            if (hdr.ipv4.isValid()) { hdr.bridged.destination = hdr.ipv4.total_length + meta.slack; }
            truncate(AGENT_PUNT_BYTES);
        }
    }
}

// Pays for a message, which may cost more than is left. Without credit the frame goes nowhere.
control Spend(inout headers_t hdr, inout metadata_t meta, in bit<32> bytes) {
    apply {
        bit<16> left;
        Balance.apply(meta.now, left);
        bit<32> cost = bytes + (bit<32>)MESSAGE_BYTES;
        if (left != 0) {
            credit.write(0, cost < (bit<32>)left ? left - (bit<16>)cost : 0);
        } else if (hdr.discovery.isValid()) {
            DROP(STALE_ROUND)
        } else {
            DECIDE(CONSUME)
        }
    }
}

// For a packet with a reason to be punted, or a digest to send. `RateLimit` has already checked the
// credit for what a host can cause.
@noWarn("invalid_header") @noWarn("uninitialized-use")
control ToController(inout headers_t hdr, inout metadata_t meta, in bit<32> frame_bytes) {
    Spend() spend;
    ToAgent() to_agent;

    apply {
        if (hdr.probe.isValid() && meta.egress_port != hdr.bridged.cpu_port) {
            // It goes to the agent.
        } else if (hdr.probe.isValid() && meta.ingress_port == hdr.bridged.cpu_port) {
            // An answer to the controller's own probe is free, or no renewal could come back.
            if (hdr.probe.kind == PROBE_QUERY && hdr.probe.revive == 1) {
                credit.write(0, CREDIT_BYTES);
                credit_ends.write(0, meta.now + (bit<48>)hdr.probe.spacing);
            }
        } else if (hdr.probe.isValid() || meta.send_digest == 1 ||
                   hdr.bridged.verdict == verdict_t.PUNT || hdr.bridged.verdict == verdict_t.DUPLICATE) {
            bit<32> bytes = frame_bytes;
            if (meta.send_digest == 1) {
                bytes = (bit<32>)MESSAGE_BYTES;
                // A word past the route's end would otherwise be that of an earlier packet.
#define CLEAR(i) if (!hdr.hops[i].isValid()) { hdr.hops[i].value = 0; }
                EACH_HOP_WORD(CLEAR)
                digest<route_digest_t>(1, ROUTE_DIGEST_FIELDS);
            } else if (hdr.probe.isValid() && hdr.probe.kind == PROBE_SIZE) {
                bytes = SIZE_PROBE_HEAD;
                hdr.probe.limit = (bit<16>)frame_bytes;
                truncate(SIZE_PROBE_HEAD);
            }
            spend.apply(hdr, meta, bytes);
        } else if (meta.agent_port != hdr.bridged.cpu_port && hdr.bridged.verdict != verdict_t.SEND &&
                   (hdr.bridged.punt == punt_t.TOO_BIG || hdr.bridged.punt == punt_t.LINK_LOCAL)) {
            to_agent.apply(hdr, meta);
        }
    }
}
