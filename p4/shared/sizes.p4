// Table and register sizes: on BMv2, and on Tofino. The controller reads them from P4Info.

const bit<32> MAX_SWITCHES = 16384;
// One bit of the dead-port vector each.
const bit<32> MAX_FABRIC_PORTS = 64;
const bit<32> MAX_PORTS = 512;

const bit<32> LOCATE_TABLE_SIZE = SIZE(32768, 12288);
const bit<32> LOCATE6_TABLE_SIZE = SIZE(32768, 2048);
// The different IPv6 prefixes that policies have as sources, and as destinations.
const bit<32> CLASS_TABLE_SIZE = SIZE(4096, 512);
const bit<32> OWNER_TABLE_SIZE = 1024;
const bit<32> LIMIT_TABLE_SIZE = SIZE(4096, 1024);
const bit<32> CLASSIFY_TABLE_SIZE = SIZE(4096, 2048);
const bit<32> REQUEST_TABLE_SIZE = 256;
const bit<32> EPOCH_TABLE_SIZE = SIZE(16384, 1024);
// During a change, the edge and route entries that differ exist once more for each epoch.
const bit<32> EDGE_TABLE_SIZE = SIZE(32768, 8192);
const bit<32> ROUTE_TABLE_SIZE = SIZE(32768, 12288);
const bit<32> SELECT_TABLE_SIZE = SIZE(16384, 4096);
const bit<32> PIN_TABLE_SIZE = 4096;
const bit<32> STAMP_TABLE_SIZE = SIZE(8192, 8192);
const bit<32> SWAP_TABLE_SIZE = 16384;

// Slots for recent sequence numbers, which the controller divides among the flows.
const bit<32> WINDOW_SLOTS = SIZE(262144, 131072);
