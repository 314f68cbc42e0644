//! The IPv4 header in which an IPv6 packet crosses the fabric.

use std::net::{Ipv4Addr, Ipv6Addr};

use etherparse::EtherType;

/// IPv4's reserved flag marks a wrapper.
const WRAPPER_FLAG: u8 = twinpath_p4::wire::WRAPPER_FLAG.to_be_bytes()[0];

/// The length of a frame's wrapper with its options, if it has one.
pub fn wrapper_length(frame: &[u8]) -> Option<usize> {
    match *frame.get(12..)? {
        [8, 0, version_and_length, _, _, _, _, _, flags, ..] if flags & WRAPPER_FLAG != 0 => {
            Some(4 * usize::from(version_and_length & 15))
        }
        _ => None,
    }
}

/// Takes the wrapper off a frame that has one.
pub fn unwrapped(mut frame: Vec<u8>) -> Vec<u8> {
    if let Some(length) = wrapper_length(&frame).filter(|length| 14 + length <= frame.len()) {
        frame.splice(12..14 + length, EtherType::IPV6.0.to_be_bytes());
    }
    frame
}

/// The address that traceroute shows for a switch: its IPv4 address, in `fd74:7770::/96`.
pub fn switch_address(ipv4: Ipv4Addr) -> Ipv6Addr {
    Ipv6Addr::from_bits(0xfd74_7770 << 96 | u128::from(ipv4.to_bits()))
}
