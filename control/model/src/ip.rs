//! What IP asks of the fabric: the sizes that links must carry, and the addresses that are routed.

use std::net::{IpAddr, Ipv6Addr};

/// The most that the fabric adds to an IPv4 packet.
pub const MAX_OPTION_BYTES: u16 = 40;
/// What it adds to an IPv6 packet besides.
pub const WRAPPER_BYTES: u16 = 20;
/// Every IPv6 path must carry packets of this size.
pub const IPV6_MIN_MTU: u16 = 1280;
/// The least that a link must carry for that.
pub const MIN_MTU: u16 = IPV6_MIN_MTU + WRAPPER_BYTES + MAX_OPTION_BYTES;
pub const MAX_MTU: u16 = 16_000;

/// Whether the fabric routes an IPv6 address. This rules out `::/16`, and `fe00::/7` with the
/// link-local and multicast addresses.
pub fn is_routable(address: Ipv6Addr) -> bool {
    (1..0xfe00).contains(&address.segments()[0])
}

/// Whether the fabric carries packets from and to an address. In IPv4 this rules out 0/8, 127/8,
/// 169.254/16 and 224/4.
pub fn is_forwarded(address: IpAddr) -> bool {
    match address {
        IpAddr::V4(address) => {
            !matches!(address.octets(), [0 | 127 | 224..240, ..] | [169, 254, ..])
        }
        IpAddr::V6(address) => is_routable(address),
    }
}
