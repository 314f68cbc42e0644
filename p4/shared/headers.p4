// Everything that appears on a wire or on the CPU port. docs/pipeline.md draws the layouts.

typedef bit<48> mac_t;
// A port as the network file numbers it, and as source routes and probes name it. The target's
// own number for it is a `port_t`.
typedef bit<16> port_name_t;
// A switch's node ID, by which packets and tables name it.
typedef bit<16> node_t;
typedef bit<8> epoch_t;
typedef bit<14> tag_t;
typedef bit<64> port_set_t;

const bit<16> ETHERTYPE_IPV4 = 0x0800;
const bit<16> ETHERTYPE_ARP = 0x0806;
const bit<16> ETHERTYPE_IPV6 = 0x86dd;
// IEEE 802's two local experimental types.
const bit<16> ETHERTYPE_PROBE = 0x88b5;
const bit<16> ETHERTYPE_PACKET_OUT = 0x88b6;

// The address that every switch answers ARP and neighbour solicitations with.
const mac_t GATEWAY_MAC = 0x027477000001;
// Every frame between two switches has these addresses. No frame comes from the destination, so a
// learning bridge on the wire passes them all.
const mac_t LINK_DESTINATION = 0x027477000002;
const mac_t LINK_SOURCE = 0x027477000003;

const bit<8> OPTION_NOP = 1;
const bit<8> OPTION_PATH_ID = 154;
const bit<8> OPTION_REQUEST = 155;
const bit<8> OPTION_SOURCE_ROUTE = 156;
const bit<8> OPTION_OWNER = 157;
const bit<8> OPTION_MARK = 158;

const bit<16> MAX_IPV4_HEADER_BYTES = 60;
const bit<16> MARK_BYTES = 8;
const bit<16> FLOW_BYTES = 4;
const bit<16> OWNER_BYTES = 4;
const bit<16> PATH_ID_BYTES = 8;

// This is shaped like an Ethernet header, so the parser knows it without knowing the CPU port.
@controller_header("packet_out")
header packet_out_t {
    // For a probe, the port to probe. For any other frame, the port it first came in by.
    PORT_FIELD(port)
    bit<32> pad0;
    bit<48> pad1;
    bit<16> ether_type;
}

@controller_header("packet_in")
header packet_in_t {
    PORT_FIELD(port)
    // A `punt_t`.
    bit<8> reason;
    // The remaining fields name the path that the packet asks for, or is too big for. For
    // an agent, `destination` is the length that would have fitted.
    node_t destination;
    bit<8> choice;
    bit<8> pair;
}

header ethernet_t {
    mac_t dst;
    mac_t src;
    bit<16> ether_type;
}

header arp_t {
    bit<16> hardware;
    bit<16> protocol;
    bit<8> hardware_length;
    bit<8> protocol_length;
    bit<16> operation;
    mac_t sender_mac;
    bit<32> sender_ip;
    mac_t target_mac;
    bit<32> target_ip;
}

const bit<8> PROBE_REQUEST = 1;
const bit<8> PROBE_ECHO = 2;
// A query turns round inside the switch, and brings back a dead-port vector.
const bit<8> PROBE_QUERY = 3;
// This one is padded to test the link's MTU, and the neighbour passes it to the controller.
const bit<8> PROBE_SIZE = 4;

header probe_t {
    bit<8> kind;
    bit<3> reserved;
    // The switch sets this if the probe has a number of its own.
    bit<1> counted;
    // What comes of it goes to the switch's agent, and not to the controller.
    bit<1> to_agent;
    // It reads or changes the vector of confirmed failures, and not that of suspicions.
    bit<1> confirmed;
    // Its echo puts a dead port back in service. The controller's query renews the credit with it.
    bit<1> revive;
    // Its echo is passed on to its sender.
    bit<1> report;
    // These name the switch and the port that echoed it.
    node_t peer;
    port_name_t peer_port;
    bit<16> number;
    // The port is dead if this many probes have left since the last echo, this one included.
    bit<16> limit;
    // A probe that follows the last one by fewer microseconds is not counted. A renewal's credit
    // lasts this long.
    bit<32> spacing;
    // This says in microseconds when it left and, once it is back, how long it took.
    bit<32> time;
    port_set_t dead_ports;
    // The switch keeps a round trip that is not 0 for the port, and answers with the one it has.
    bit<32> round_trip;
    // An echo is given the number of counted probes that have come back.
    bit<16> echoes;
    // A query is given its port's place in the vectors, and its `role_t`.
    bit<8> port_index;
    bit<8> role;
}

// Discovery shares the probes' EtherType, and is told from them by its first byte.
const bit<8> DISCOVERY_EXPLORE = 16;
const bit<8> DISCOVERY_BACK = 18;

header discovery_t {
    bit<8> kind;
    bit<8> reserved;
    bit<16> round;
    node_t source;
    node_t sender;
    // Microseconds: when an exploration arrived.
    bit<32> time;
    // The bytes of the selection that follows, which only the controller reads.
    bit<16> length;
}

header ipv4_t {
    bit<4> version;
    bit<4> ihl;
    bit<6> dscp;
    bit<2> ecn;
    bit<16> total_length;
    bit<16> identification;
    // The flags and the offset. They are one field so that Tofino's parser can test them together.
    bit<16> fragment;
    bit<8> ttl;
    bit<8> protocol;
    bit<16> checksum;
    bit<32> src;
    bit<32> dst;
}

// IPv4's reserved flag marks the header that an IPv6 packet is wrapped in.
const bit<16> WRAPPER_FLAG = 0x8000;
const bit<16> DONT_FRAGMENT = 0x4000;
const bit<16> FRAGMENT_OFFSET = 0x1fff;
#define MORE_FRAGMENTS hdr.ipv4.fragment[13:13]

header request_t {
    bit<8> kind;
    bit<8> length;
    bit<8> selector;
    bit<8> pad;
}

header mark_t {
    bit<8> kind;
    bit<8> length;
    epoch_t epoch;
    // How often a switch has given it a new tag.
    bit<2> repairs;
    tag_t tag;
    bit<24> sequence;
}

// The last word of a duplicated packet's mark.
header flow_t {
    // The node ID, with ON_PATH_B added in that copy.
    node_t first_switch;
    bit<16> incarnation;
}

const node_t ON_PATH_B = 0x4000;

// The switch that a packet is for, where several have an owner of its address.
header owner_t {
    bit<8> kind;
    bit<8> length;
    node_t node;
}

header path_id_t {
    bit<8> kind;
    bit<8> length;
    bit<32> id;
    bit<16> pad;
}

// The egress ports follow this header, with 16 bits each and two to a word.
header source_route_t {
    bit<8> kind;
    bit<8> length;
    // Index of the port to leave by next.
    bit<16> pointer;
}

header word_t {
    bit<32> value;
}

// The addresses are a header of their own, since egress does not read them.
header ipv6_t {
    bit<4> version;
    bit<6> dscp;
    bit<22> ecn_and_flow;
    bit<16> payload_length;
    bit<8> next_header;
    bit<8> hop_limit;
}

header addresses_t {
    bit<64> src_high;
    bit<64> src_low;
    bit<64> dst_high;
    bit<64> dst_low;
}

// The first eight bytes of an extension header.
header extension_t {
    bit<8> next_header;
    // The further bytes, in eights.
    bit<8> length;
    bit<48> rest;
}

const bit<8> PROTOCOL_IPV6 = 41;
const bit<8> PROTOCOL_ICMPV6 = 58;
const bit<8> NEIGHBOUR_SOLICITATION = 135;
const bit<8> NEIGHBOUR_ADVERTISEMENT = 136;

header solicitation_t {
    bit<8> kind;
    bit<8> code;
    bit<16> checksum;
    bit<32> flags;
    bit<64> target_high;
    bit<64> target_low;
}

// A solicitation's one option.
header link_address_t {
    bit<16> kind_and_length;
    mac_t mac;
}

header ports_t {
    bit<16> src;
    bit<16> dst;
}

// Applies a macro to the index of each word of a source route.
#define EACH_HOP_WORD(f) f(0) f(1) f(2) f(3) f(4) f(5) f(6) f(7) f(8)
