"""Generated from the P4 source by p4/wire.py."""

ETHERTYPE_IPV4 = 0x0800
ETHERTYPE_ARP = 0x0806
ETHERTYPE_IPV6 = 0x86DD
ETHERTYPE_PROBE = 0x88B5
ETHERTYPE_PACKET_OUT = 0x88B6
GATEWAY_MAC = 0x027477000001
LINK_DESTINATION = 0x027477000002
LINK_SOURCE = 0x027477000003
OPTION_NOP = 1
OPTION_PATH_ID = 154
OPTION_REQUEST = 155
OPTION_SOURCE_ROUTE = 156
OPTION_OWNER = 157
OPTION_MARK = 158
MAX_IPV4_HEADER_BYTES = 60
MARK_BYTES = 8
FLOW_BYTES = 4
OWNER_BYTES = 4
PATH_ID_BYTES = 8
PROBE_REQUEST = 1
PROBE_ECHO = 2
PROBE_QUERY = 3
PROBE_SIZE = 4
DISCOVERY_EXPLORE = 16
DISCOVERY_BACK = 18
WRAPPER_FLAG = 0x8000
DONT_FRAGMENT = 0x4000
FRAGMENT_OFFSET = 0x1FFF
ON_PATH_B = 0x4000
PROTOCOL_IPV6 = 41
PROTOCOL_ICMPV6 = 58
NEIGHBOUR_SOLICITATION = 135
NEIGHBOUR_ADVERTISEMENT = 136
COPY_B = 2
CREDIT_BYTES = 16384
CREDIT_RESERVE = 8192
MESSAGE_BYTES = 80
AGENT_PUNT_BYTES = 1400
PROBE_FLAG_COUNTED = 16
PROBE_FLAG_TO_AGENT = 8
PROBE_FLAG_CONFIRMED = 4
PROBE_FLAG_REVIVE = 2
PROBE_FLAG_REPORT = 1
DROP_REASONS = (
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
)
DETOUR_REASONS = (
    "none",
    "repaired",
    "no_room",
    "unknown_path_id",
    "pinned_link_dead",
    "rate_limited",
    "no_live_hop",
    "second_failure",
)
