// What the shared parser and stages need of a target, on Tofino.

#define SIZE(bmv2, tofino) tofino
// Work that a packet does not need is free, and a test that would skip it can cost a stage.
const bool TAKES_SHORT_CUTS = false;
#define NOW meta.now

#ifdef TRANSLATE_PORTS
// Stratum turns the IDs of its chassis configuration into device ports.
@p4runtime_translation("tna/PortId_t", 32)
type bit<9> port_t;
#else
typedef bit<9> port_t;
#endif
// A port in a header, where it takes two bytes.
#define PORT_FIELD(name) @padding bit<7> name##_pad; port_t name;
// Each pipe has its own registers, and probes reach only those of the CPU port's pipe.
#define SHARE_REGISTERS(a, b) (((bit<9>)a)[8:7] == ((bit<9>)b)[8:7])

#define PACKET_COUNTER(index_t, size) Counter<bit<32>, index_t>(size, CounterType_t.PACKETS)
#define DIRECT_COUNTER DirectCounter<bit<32>>(CounterType_t.PACKETS)
#define IDLE_TIMEOUT

#define PARSER_LOCALS ParserCounter() words_left; Checksum() checksum;
#define SET_WORDS_LEFT(words) words_left.set((bit<8>)words);
#define SPEND_WORDS(words) words_left.decrement(words);
// What a `select` tests, and its two cases.
#define WORDS_LEFT words_left.is_zero(), words_left.is_negative()
#define NONE_LEFT (true, _)
#define OVERSPENT (_, true)
#define ADD_TO_CHECKSUM(part) checksum.add(part);
#define VERIFY_CHECKSUM meta.bad_checksum = checksum.verify();
#define ZERO_BYTE 8w0
// The deparser's checksum covers a header that is no longer valid. p4c zeroes one that the parser
// has read, but not one that egress has added and then removed.
#define TAKE_FROM_CHECKSUM(field) field = 0;
