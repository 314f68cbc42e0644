//! IPv6 neighbour discovery: solicitations, and the advertisements of hosts and of the gateway.

use std::net::Ipv6Addr;

use etherparse::{EtherType, Ethernet2Header, Icmpv6Type, IpNumber, Ipv6Header, PacketBuilder};
use ipnet::Ipv6Net;
use twinpath_model::Mac;

use super::{Claim, GATEWAY_MAC};

/// The link-local address that [`GATEWAY_MAC`] gives.
pub const GATEWAY: Ipv6Addr = Ipv6Addr::new(0xfe80, 0, 0, 0, 0x74, 0x77ff, 0xfe00, 1);
const ALL_NODES: Ipv6Addr = Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 1);

const ROUTER_SOLICITATION: u8 = 133;
const ROUTER_ADVERTISEMENT: u8 = 134;
const SOLICITATION: u8 = twinpath_p4::wire::NEIGHBOUR_SOLICITATION;
const ADVERTISEMENT: u8 = 136;
const SOLICITED: u8 = 0x40;

// Each is an option's type, and its length in units of eight bytes.
const SOURCE_ADDRESS: [u8; 2] = [1, 1];
const TARGET_ADDRESS: [u8; 2] = [2, 1];
const PREFIX: [u8; 2] = [3, 4];
const MTU: [u8; 2] = [5, 1];

/// The longest that RFC 4861 allows, so that hosts keep their gateway while nobody advertises it.
const ROUTER_LIFETIME_SECONDS: u16 = 9000;
/// These are that RFC's defaults for a prefix: valid for 30 days, and preferred for 7.
const PREFIX_LIFETIMES_SECONDS: [u32; 2] = [2_592_000, 604_800];
const ON_LINK: u8 = 0x80;
const AUTONOMOUS: u8 = 0x40;

fn message(
    from: (Mac, Ipv6Addr),
    to: (Mac, Ipv6Addr),
    kind: u8,
    head: [u8; 4],
    body: &[u8],
) -> Vec<u8> {
    let mut frame = Vec::new();
    PacketBuilder::ethernet2(from.0.0, to.0.0)
        .ipv6(from.1.octets(), to.1.octets(), u8::MAX)
        .icmpv6(Icmpv6Type::Unknown { type_u8: kind, code_u8: 0, bytes5to8: head })
        .write(&mut frame, body)
        .expect("the message fits a packet");
    frame
}

fn to_group(group: Ipv6Addr, kind: u8, head: [u8; 4], body: &[u8]) -> Vec<u8> {
    let [.., a, b, c, d] = group.octets();
    message((Mac(GATEWAY_MAC), GATEWAY), (Mac([0x33, 0x33, a, b, c, d]), group), kind, head, body)
}

pub fn solicitation(target: Ipv6Addr) -> Vec<u8> {
    let [.., a, b, c] = target.octets();
    let group = [0xff, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0xff, a, b, c];
    let body = [&target.octets()[..], &SOURCE_ADDRESS, &GATEWAY_MAC].concat();
    to_group(group.into(), SOLICITATION, [0; 4], &body)
}

/// Tells all hosts of a LAN their gateway and their subnet. In a /64 they make their own addresses.
pub fn router_advertisement(subnet: Ipv6Net, mtu: Option<u16>) -> Vec<u8> {
    let flags = ON_LINK | if subnet.prefix_len() == 64 { AUTONOMOUS } else { 0 };
    let mut body =
        [&[0; 8][..], &SOURCE_ADDRESS, &GATEWAY_MAC, &PREFIX, &[subnet.prefix_len(), flags]]
            .concat();
    body.extend(PREFIX_LIFETIMES_SECONDS.into_iter().chain([0]).flat_map(u32::to_be_bytes));
    body.extend(subnet.network().octets());
    if let Some(mtu) = mtu {
        body.extend([&MTU[..], &[0; 4], &mtu.to_be_bytes()].concat());
    }
    let [high, low] = ROUTER_LIFETIME_SECONDS.to_be_bytes();
    to_group(ALL_NODES, ROUTER_ADVERTISEMENT, [0, 0, high, low], &body)
}

/// The headers and the message, if that is of this kind and has crossed no router.
fn parse(frame: &[u8], kind: u8) -> Option<(Ethernet2Header, Ipv6Header, &[u8])> {
    let (ethernet, packet) = Ethernet2Header::from_slice(frame).ok()?;
    let (header, message) = Ipv6Header::from_slice(packet).ok()?;
    let is_wanted = ethernet.ether_type == EtherType::IPV6
        && (header.next_header, header.hop_limit) == (IpNumber::IPV6_ICMP, u8::MAX)
        && message.starts_with(&[kind, 0]);
    is_wanted.then_some((ethernet, header, message))
}

fn target(message: &[u8]) -> Option<Ipv6Addr> {
    Some(Ipv6Addr::from(*message.get(8..)?.first_chunk::<16>()?))
}

pub fn is_router_solicitation(frame: &[u8]) -> bool {
    parse(frame, ROUTER_SOLICITATION).is_some()
}

/// What a host with these addresses answers, if `frame` asks for it.
pub fn reply(frame: &[u8], address: Ipv6Addr, mac: Mac) -> Option<Vec<u8>> {
    let (ethernet, header, asked) = parse(frame, SOLICITATION)?;
    let body = [&address.octets()[..], &TARGET_ADDRESS, &mac.0].concat();
    let to = (Mac(ethernet.source), header.source_addr());
    (target(asked)? == address)
        .then(|| message((mac, address), to, ADVERTISEMENT, [SOLICITED, 0, 0, 0], &body))
}

/// What a host's own advertisement says of it, or the switch's answer to its solicitation.
pub(super) fn claim(frame: &[u8]) -> Option<Claim> {
    let (ethernet, header, message) = parse(frame, ADVERTISEMENT)?;
    let (address, mac) = match ethernet.source {
        GATEWAY_MAC => (header.destination_addr(), ethernet.destination),
        mac => (target(message)?, mac),
    };
    let is_announcement = header.destination_addr() == ALL_NODES;
    Some(Claim { address: address.into(), mac: Mac(mac), is_announcement })
}
