//! The IPv6 neighbour discovery by which the controller learns a host's MAC address.

use std::net::Ipv6Addr;

use etherparse::{EtherType, Ethernet2Header, Icmpv6Type, IpNumber, Ipv6Header, PacketBuilder};
use twinpath_model::Mac;

use super::GATEWAY_MAC;

/// The link-local address that [`GATEWAY_MAC`] gives.
const GATEWAY: Ipv6Addr = Ipv6Addr::new(0xfe80, 0, 0, 0, 0x74, 0x77ff, 0xfe00, 1);
const SOLICITATION: u8 = twinpath_p4::wire::NEIGHBOUR_SOLICITATION;
const ADVERTISEMENT: u8 = 136;
/// The type and the length of the option that has the sender's MAC address.
const SOURCE_ADDRESS_OPTION: [u8; 2] = [1, 1];

pub fn solicitation(target: Ipv6Addr) -> Vec<u8> {
    let [.., a, b, c] = target.octets();
    let group = [0xff, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0xff, a, b, c];
    let body = [&target.octets()[..], &SOURCE_ADDRESS_OPTION, &GATEWAY_MAC].concat();
    let mut frame = Vec::new();
    PacketBuilder::ethernet2(GATEWAY_MAC, [0x33, 0x33, 0xff, a, b, c])
        .ipv6(GATEWAY.octets(), group, u8::MAX)
        .icmpv6(Icmpv6Type::Unknown { type_u8: SOLICITATION, code_u8: 0, bytes5to8: [0; 4] })
        .write(&mut frame, &body)
        .expect("a solicitation fits a packet");
    frame
}

/// The address that an advertisement is for, and its sender's MAC address unless that is a group's.
pub fn advertised(frame: &[u8]) -> Option<(Ipv6Addr, Mac)> {
    let (ethernet, packet) = Ethernet2Header::from_slice(frame).ok()?;
    let (header, message) = Ipv6Header::from_slice(packet).ok()?;
    let target: [u8; 16] = *message.get(8..)?.first_chunk()?;
    let is_advertisement = ethernet.ether_type == EtherType::IPV6
        && (header.next_header, header.hop_limit) == (IpNumber::IPV6_ICMP, u8::MAX)
        && message[..2] == [ADVERTISEMENT, 0];
    (is_advertisement && ethernet.source[0] & 1 == 0).then(|| (target.into(), Mac(ethernet.source)))
}
