// What the shared parser and stages need of a target, on v1model.

#define SIZE(bmv2, tofino) bmv2
// Each table, condition and write takes time, so a packet skips those that it does not need.
const bool TAKES_SHORT_CUTS = true;
#define NOW meta.now[31:0]

typedef bit<16> port_t;
// A port in a header, where it takes two bytes.
#define PORT_FIELD(name) port_t name;
#define SHARE_REGISTERS(a, b) true

#define PACKET_COUNTER(index_t, size) counter<index_t>(size, CounterType.packets)
#define DIRECT_COUNTER direct_counter(CounterType.packets)
#define IDLE_TIMEOUT support_timeout = true;

#define PARSER_LOCALS bit<8> words_left;
#define SET_WORDS_LEFT(words) words_left = words;
#define SPEND_WORDS(words) words_left = words_left - words;
// What a `select` tests, and its two cases.
#define WORDS_LEFT words_left
#define NONE_LEFT 0
#define OVERSPENT 0x80 &&& 0x80
// The checksum has a control of its own.
#define ADD_TO_CHECKSUM(part)
#define VERIFY_CHECKSUM
#define TAKE_FROM_CHECKSUM(field)
// A checksum covers only fields here. This one is zero in every valid solicitation.
#define ZERO_BYTE hdr.solicitation.code
