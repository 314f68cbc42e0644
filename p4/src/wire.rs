//! Generated from the P4 source by p4/wire.py.
//!
//! A header's field is the range of its bytes. A flag is its byte and its mask.

pub const ETHERTYPE_IPV4: u16 = 0x0800;
pub const ETHERTYPE_ARP: u16 = 0x0806;
pub const ETHERTYPE_IPV6: u16 = 0x86dd;
pub const ETHERTYPE_PROBE: u16 = 0x88b5;
pub const ETHERTYPE_PACKET_OUT: u16 = 0x88b6;
pub const GATEWAY_MAC: u64 = 0x027477000001;
pub const LINK_DESTINATION: u64 = 0x027477000002;
pub const LINK_SOURCE: u64 = 0x027477000003;
pub const OPTION_NOP: u8 = 1;
pub const OPTION_PATH_ID: u8 = 154;
pub const OPTION_REQUEST: u8 = 155;
pub const OPTION_SOURCE_ROUTE: u8 = 156;
pub const OPTION_OWNER: u8 = 157;
pub const OPTION_MARK: u8 = 158;
pub const MAX_IPV4_HEADER_BYTES: u16 = 60;
pub const MARK_BYTES: u16 = 8;
pub const FLOW_BYTES: u16 = 4;
pub const OWNER_BYTES: u16 = 4;
pub const PATH_ID_BYTES: u16 = 8;
pub const PROBE_REQUEST: u8 = 1;
pub const PROBE_ECHO: u8 = 2;
pub const PROBE_QUERY: u8 = 3;
pub const PROBE_SIZE: u8 = 4;
pub const DISCOVERY_EXPLORE: u8 = 16;
pub const DISCOVERY_BACK: u8 = 18;
pub const WRAPPER_FLAG: u16 = 0x8000;
pub const DONT_FRAGMENT: u16 = 0x4000;
pub const FRAGMENT_OFFSET: u16 = 0x1fff;
pub const ON_PATH_B: u16 = 0x4000;
pub const PROTOCOL_IPV6: u8 = 41;
pub const PROTOCOL_ICMPV6: u8 = 58;
pub const NEIGHBOUR_SOLICITATION: u8 = 135;
pub const NEIGHBOUR_ADVERTISEMENT: u8 = 136;
pub const COPY_B: u16 = 2;
pub const CREDIT_BYTES: u16 = 16384;
pub const CREDIT_RESERVE: u16 = 8192;
pub const MESSAGE_BYTES: u16 = 80;
pub const AGENT_PUNT_BYTES: u32 = 1400;

/// The meaning of each index of the `drops` counter.
pub const DROP_REASONS: &[&str] = &[
    "none",
    "truncated",
    "bad_header",
    "bad_checksum",
    "bad_option",
    "unknown_port",
    "forged",
    "not_routable",
    "unknown_destination",
    "ttl_expired",
    "no_route",
    "duplicate",
    "unknown_flow",
    "unknown_selector",
    "bad_source_route",
    "stale_round",
    "too_big",
    "bad_extension",
    "unknown_neighbour",
    "denied",
];

/// The meaning of each index of the `detours` counter.
pub const DETOUR_REASONS: &[&str] = &[
    "none",
    "repaired",
    "no_room",
    "unknown_path_id",
    "pinned_link_dead",
    "rate_limited",
    "no_live_hop",
    "second_failure",
];

pub mod punt {
    pub const NONE: u8 = 0;
    pub const PROBE: u8 = 1;
    pub const DISCOVERY: u8 = 2;
    pub const ARP: u8 = 3;
    pub const TTL_EXPIRED: u8 = 4;
    pub const PATH_REQUEST: u8 = 5;
    pub const UNREACHABLE: u8 = 6;
    pub const TOO_BIG: u8 = 7;
    pub const LINK_LOCAL: u8 = 8;
    pub const UNKNOWN_NEIGHBOUR: u8 = 9;
}

pub mod role {
    pub const UNKNOWN: u8 = 0;
    pub const HOST: u8 = 1;
    pub const FABRIC: u8 = 2;
}

pub mod probe {
    use std::ops::Range;

    pub const BYTES: usize = 34;
    pub const KIND: Range<usize> = 0..1;
    pub const RESERVED: (usize, u8) = (1, 0xe0);
    pub const COUNTED: (usize, u8) = (1, 0x10);
    pub const TO_AGENT: (usize, u8) = (1, 0x8);
    pub const CONFIRMED: (usize, u8) = (1, 0x4);
    pub const REVIVE: (usize, u8) = (1, 0x2);
    pub const REPORT: (usize, u8) = (1, 0x1);
    pub const PEER: Range<usize> = 2..4;
    pub const PEER_PORT: Range<usize> = 4..6;
    pub const NUMBER: Range<usize> = 6..8;
    pub const LIMIT: Range<usize> = 8..10;
    pub const SPACING: Range<usize> = 10..14;
    pub const TIME: Range<usize> = 14..18;
    pub const DEAD_PORTS: Range<usize> = 18..26;
    pub const ROUND_TRIP: Range<usize> = 26..30;
    pub const ECHOES: Range<usize> = 30..32;
    pub const PORT_INDEX: Range<usize> = 32..33;
    pub const ROLE: Range<usize> = 33..34;
}

pub mod discovery {
    use std::ops::Range;

    pub const BYTES: usize = 14;
    pub const KIND: Range<usize> = 0..1;
    pub const RESERVED: Range<usize> = 1..2;
    pub const ROUND: Range<usize> = 2..4;
    pub const SOURCE: Range<usize> = 4..6;
    pub const SENDER: Range<usize> = 6..8;
    pub const TIME: Range<usize> = 8..12;
    pub const LENGTH: Range<usize> = 12..14;
}
