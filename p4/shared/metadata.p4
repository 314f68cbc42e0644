// What the stages tell each other about a packet.

// Index into the `drops` counter.
enum bit<8> drop_t {
    NONE = 0,
    TRUNCATED = 1,
    BAD_HEADER = 2,
    BAD_CHECKSUM = 3,
    BAD_OPTION = 4,
    UNKNOWN_PORT = 5,
    FORGED = 6,
    NOT_ROUTABLE = 7,
    UNKNOWN_DESTINATION = 8,
    TTL_EXPIRED = 9,
    NO_ROUTE = 10,
    DUPLICATE = 11,
    UNKNOWN_FLOW = 12,
    UNKNOWN_SELECTOR = 13,
    BAD_SOURCE_ROUTE = 14,
    STALE_ROUND = 15
}

// Index into the `detours` counter: why a packet did not take the path meant for it.
enum bit<8> detour_t {
    NONE = 0,
    REPAIRED = 1,
    NO_ROOM = 2,
    UNKNOWN_PATH_ID = 3,
    PINNED_LINK_DEAD = 4,
    RATE_LIMITED = 5,
    NO_LIVE_HOP = 6,
    SECOND_FAILURE = 7
}

enum bit<2> choice_t {
    SHORTEST = 0,
    A = 1,
    B = 2,
    BOTH = 3
}

enum bit<3> verdict_t {
    UNDECIDED = 0,
    SEND = 1,
    DUPLICATE = 2,
    PUNT = 3,
    // An echo or an ARP reply: its work is done.
    CONSUME = 4,
    DROP = 5
}

// The multicast instance that carries path b.
const bit<16> COPY_B = 2;

// A source route as a switch on it saw it. Words past its end are zero.
struct route_digest_t {
    switch_t destination;
    bit<16> pointer;
    bit<8> length;
#define FIELD(i) bit<32> hops##i;
    EACH_HOP_WORD(FIELD)
#undef FIELD
}

struct metadata_t {
    // From the target.
    port_t ingress_port;
    bit<32> now;
    bit<32> frame_length;

    // From the parser: words of options still to read, and in the end the host's own.
    bit<8> host_words;
    bit<8> words_left;

    // This switch.
    switch_t self;
    port_t cpu_port;
    bit<16> incarnation;
    bit<1> tag_in_dscp;
    bit<16> punt_budget;
    port_set_t dead_ports;

    // The port that the packet came in by, or that a probe is to leave by.
    port_t port;
    bit<1> from_host;
    bit<8> port_index;
    port_set_t port_bit;

    switch_t destination;
    epoch_t epoch;
    choice_t choice;
    // Who supplies paths a and b. 0: tags. 1: the shortest pair, on demand. 2: the first two
    // discovered paths, 3: the next two, and so on.
    bit<8> pair;
    bit<16> src_port;
    bit<16> dst_port;
    tag_t tag;
    tag_t tag_b;
    bit<1> needs_mark;
    bit<16> hop_list;

    // The packet is on a source route or path ID, or is about to be.
    bit<1> pinned;
    bit<1> send_digest;
    route_digest_t route_digest;

    // The controller would like to see it, though it goes no further.
    bit<1> notify;

    verdict_t verdict;
    port_t egress_port;
    bit<16> group;
    drop_t drop;
    detour_t detour;
}

#define DROP(reason) { meta.verdict = verdict_t.DROP; meta.drop = drop_t.reason; }
#define SEND(port) { meta.verdict = verdict_t.SEND; meta.egress_port = port; }
#define PUNT(asked_destination, asked_choice) { \
    meta.verdict = verdict_t.PUNT; \
    meta.egress_port = meta.cpu_port; \
    hdr.packet_in.setValid(); \
    hdr.packet_in = { meta.port, asked_destination, asked_choice, meta.pair }; }
#define UNDECIDED (meta.verdict == verdict_t.UNDECIDED)
// Whether this many words of ours fit beside the host's options.
#define FITS(words) (meta.host_words + (words) <= MAX_OPTION_WORDS)
