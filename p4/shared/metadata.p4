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
    STALE_ROUND = 15,
    TOO_BIG = 16,
    BAD_EXTENSION = 17,
    UNKNOWN_NEIGHBOUR = 18,
    DENIED = 19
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

// Why a packet goes to the controller.
enum bit<8> punt_t {
    NONE = 0,
    PROBE = 1,
    DISCOVERY = 2,
    ARP = 3,
    TTL_EXPIRED = 4,
    PATH_REQUEST = 5,
    UNREACHABLE = 6,
    TOO_BIG = 7,
    // An IPv6 packet for the switch itself.
    LINK_LOCAL = 8,
    // A packet for an address on a LAN that no known host has.
    UNKNOWN_NEIGHBOUR = 9
}

enum bit<3> choice_t {
    SHORTEST = 0,
    A = 1,
    B = 2,
    BOTH = 3,
    // Its low bits are those of SHORTEST, from which it differs only in its tag.
    BALANCED = 4
}
#define TAKES_A_OR_B (hdr.bridged.choice[1:0] != 0)

enum bit<8> verdict_t {
    UNDECIDED = 0,
    SEND = 1,
    // The packet goes to a host of this switch, without the fabric's options.
    DELIVER = 2,
    DUPLICATE = 3,
    PUNT = 4,
    // The frame has done its work, as an echo or an ARP reply has, and is not counted as a drop.
    CONSUME = 5,
    DROP = 6
}

enum bit<8> role_t {
    UNKNOWN = 0,
    HOST = 1,
    FABRIC = 2
}

// Where the destination address is.
enum bit<3> location_t {
    UNKNOWN = 0,
    LOCAL = 1,
    REMOTE = 2,
    // Hosts on several other switches own it.
    SHARED = 3,
    // Several hosts own it, and one of them is on this switch.
    OWNED = 4,
    // The packet is IPv6, and goes no further than its link.
    ON_LINK = 5,
    // It is on one of this switch's LANs, and its MAC address is not known.
    UNRESOLVED = 6
}

// Whom a frame from a host is for.
enum bit<2> addressee_t {
    // This matters only on a LAN. A host with a port to itself can mean nobody but the switch.
    ANOTHER_STATION = 0,
    GATEWAY = 1,
    // It has an address that no router forwards.
    NOBODY = 2
}

// The multicast instance that carries path b.
const bit<16> COPY_B = 2;

// A source route as a switch on it saw it. Words past its end mean nothing.
struct route_digest_t {
    node_t destination;
    bit<16> pointer;
    bit<8> length;
#define FIELD(i) bit<32> hops##i;
    EACH_HOP_WORD(FIELD)
#undef FIELD
}

#define AND_HOP_WORD(i) , hdr.hops[i].value
#define ROUTE_DIGEST_FIELDS { hdr.bridged.destination, hdr.source_route.pointer, \
                              hdr.source_route.length EACH_HOP_WORD(AND_HOP_WORD) }

// Bridged metadata is all that ingress tells egress. It is a header because on Tofino nothing else
// crosses the queues, and it never leaves the switch. Ingress decides, and egress adds and removes
// the options.
header bridged_t {
    verdict_t verdict;
    detour_t detour;
    punt_t punt;

    // The port that the packet came in by, or that a probe is to leave by.
    PORT_FIELD(port)
    role_t role;

    // This switch.
    PORT_FIELD(cpu_port)
    node_t self;
    bit<16> incarnation;

    node_t destination;
    bit<5> pad0;
    // A `choice_t`. It is a key, and as bits it keeps that type out of the P4Info.
    bit<3> choice;
    // Who supplies paths a and b. 0: tags. 1: the shortest pair, on demand. 2: the first two
    // discovered paths, 3: the next two, and so on.
    bit<8> pair;
    // 1 if the packet leaves on an explicit path: a source route or a path ID.
    bit<8> is_explicit;
    // 1 if this switch has picked one of several owners as the destination.
    bit<8> names_owner;

    // The mark that it leaves with, if it came with one or `needs_mark` is 1.
    bit<8> needs_mark;
    epoch_t epoch;
    // REPAIRS and TAG. They are one field because Tofino masks whole containers only.
    bit<16> marking;
    bit<2> pad1;
    tag_t tag_b;
    bit<32> sequence;
}

// The fabric's options always come first. The host's own follow, and are never interpreted.
struct headers_t {
    bridged_t bridged;
    packet_in_t packet_in;
    packet_out_t packet_out;
    ethernet_t ethernet;
    arp_t arp;
    probe_t probe;
    discovery_t discovery;
    ipv4_t ipv4;
    request_t request;
    mark_t mark;
    flow_t flow;
    owner_t owner;
    path_id_t path_id;
    source_route_t source_route;
    word_t[9] hops;
    host_options_t host_options;
    ipv6_t ipv6;
    addresses_t addresses;
    extension_t[4] extensions;
    extension_t fragment;
    solicitation_t solicitation;
    link_address_t link_address;
    ports_t ports;
}

// Every field starts as zero.
struct metadata_t {
    // From the target.
    port_t ingress_port;
    // In microseconds. `NOW` is its low 32 bits, which probes and discovery use.
    bit<SIZE(48, 32)> now;
    // It comes from the controller or the packet generator, not from a wire.
    bit<1> injected;
    // The frame is shorter than its headers say.
    bit<1> is_truncated;
    bool bad_checksum;

    // From the parser, or from the target: what makes the frame unreadable.
    drop_t fault;
    // The IPv4 header's length as it came, and without the fabric's options.
    bit<16> header_bytes;
    bit<16> bare_bytes;
    bit<1> came_wrapped;
    bit<16> src_port;
    bit<16> dst_port;

    // It was sent to a broadcast or multicast MAC address.
    bit<1> is_group;
    bit<1> from_lan;
    addressee_t addressee;
    bit<16> payload_bytes;
    // This is 0 if an ARP frame asks for its sender's own address.
    bit<32> arp_difference;

    // This switch.
    bit<1> tag_in_dscp;
    bit<16> punt_budget;
    // The smaller budget for the punts that any host can cause at will.
    bit<16> error_budget;
    port_t agent_port;
    // Which of the two dead-port vectors the packet reads, and what that holds.
    bit<1> confirmed_only;
    port_set_t dead_ports;

    // The fabric port in `bridged.port`.
    bit<8> port_index;
    port_set_t port_bit;
    port_name_t port_name;

    // A probe counts if none has since this time.
    bit<32> not_since;
    bit<1> counts;
    // This is not negative if the port has been silent for the probe's limit.
    bit<16> overdue;
    bit<1> revives;

    location_t location;
    bit<1> bad_selector;
    // The bytes by which the packet could be longer. It is negative if the packet is too big.
    bit<16> slack;

    // The packet is on a source route or path ID, or is about to be. These are for its next hop.
    bit<1> is_explicit;
    port_name_t explicit_name;
    port_t explicit_port;
    // A packet that is being duplicated has the bits of both its first links here.
    port_set_t explicit_bit;
    bit<1> send_digest;

    port_t egress_port;
    bit<16> group;
    drop_t drop;
}

#define REPAIRS hdr.bridged.marking[15:14]
#define TAG hdr.bridged.marking[13:0]
#define DECIDE(name) { hdr.bridged.verdict = verdict_t.name; }
#define PUNT_AS(reason) { hdr.bridged.verdict = verdict_t.PUNT; hdr.bridged.punt = punt_t.reason; }
#define DROP(reason) { hdr.bridged.verdict = verdict_t.DROP; meta.drop = drop_t.reason; }
#define SEND(port) { hdr.bridged.verdict = verdict_t.SEND; meta.egress_port = port; }
// Answers a host. If the budget allows, the controller gets a copy, and learns the host's MAC address.
#define ANSWER(reason) { SEND(hdr.bridged.port) hdr.bridged.punt = punt_t.reason; }
// Drops a packet, unless the budget lets it go to the controller.
#define DROP_OR_PUNT(reason, as) { DROP(reason) hdr.bridged.punt = punt_t.as; }
// For a user's own ingress control, which comes before any verdict.
#define DENY { meta.fault = drop_t.DENIED; }
#define IS_UNDECIDED (hdr.bridged.verdict == verdict_t.UNDECIDED)
#define CAME_ON_A_PATH (hdr.path_id.isValid() || hdr.source_route.isValid())
#define FROM_HOST (hdr.bridged.role == role_t.HOST)
// Whether this many bytes of ours fit beside the host's options.
#define FITS(bytes) (meta.bare_bytes[7:0] <= (bit<8>)(MAX_IPV4_HEADER_BYTES - (bytes)))
// A condition on Tofino takes 32 bits at a time, and compares two fields only for equality. So
// one field is subtracted from the other first, and the sign is tested. Such a step is an action
// of its own, or the compiler would fold it into the next and find that too much for one stage.
#define IS_NEGATIVE(difference) (difference[15:15] == 1)
// The same, in a table.
#define NEGATIVE 0x8000 &&& 0x8000
