//! What a switch says to its hosts, as a router would.

use std::{net::IpAddr, time::Duration};

use twinpath_model::{End, Host};
use twinpath_pipeline::frames::{
    arp,
    icmp::{Datagram, Problem},
    ipv6, neighbour,
};

use crate::{
    numbering::{LINK_LOCAL, Numbering},
    switches::PacketOut,
};

/// How often a LAN gets a router advertisement that no host has asked for.
pub const ADVERTISEMENT_INTERVAL: Duration = Duration::from_secs(60);

/// Gives `None` unless this is a LAN with IPv6.
pub fn advertisement(lan: &Host) -> Option<Vec<u8>> {
    Some(neighbour::router_advertisement(lan.ip6.filter(|_| lan.is_lan)?, lan.mtu))
}

/// Asks who has an address. ARP asks from an address that the switch answers for and, if it can, that
/// the host has a route to.
pub fn request(numbering: &Numbering, host: &Host, address: IpAddr) -> PacketOut {
    let End { switch, port } = host.at;
    let frame = match address {
        IpAddr::V6(address) => neighbour::solicitation(address),
        IpAddr::V4(address) if host.is_lan => arp::request(host.ip.addr(), address),
        IpAddr::V4(address) => {
            let mut on_link = host.ip.hosts().rev().take(256);
            let gateway = on_link.find(|&other| is_gateway(numbering, host.at, other.into()));
            arp::request(gateway.unwrap_or(numbering.network.switch(switch).ip), address)
        }
    };
    PacketOut { switch, port, frame }
}

/// The reply to a ping of the gateway, or else the error for `problem`.
pub fn answer(
    numbering: &Numbering,
    from: End,
    frame: &[u8],
    problem: Option<Problem>,
) -> Option<PacketOut> {
    let (End { switch, port }, packet) = (from, Datagram::parse(frame)?);
    let reply = packet.echo_reply().filter(|_| is_gateway(numbering, from, packet.addresses()[1]));
    let frame = reply.or_else(|| packet.error(problem?, numbering.network.switch(switch).ip))?;
    Some(PacketOut { switch, port, frame })
}

/// A LAN's gateway has one address of each family, which anyone can reach. A host's gateway may have
/// any address on its link that no other host has. The switch's own address counts too.
fn is_gateway(numbering: &Numbering, from: End, address: IpAddr) -> bool {
    let lans = numbering.hosts_of(from.switch).filter(|(_, host)| host.is_lan);
    if lans.flat_map(|(_, lan)| lan.addresses()).any(|net| net.addr() == address) {
        return true;
    }
    let Some((_, host)) = numbering.host_at(from) else { return false };
    let own = numbering.network.switch(from.switch).ip;
    let route = numbering.destinations.covering(address).map(|(route, _)| route.prefix_len());
    let mut links = host.addresses().chain([LINK_LOCAL]);
    links.any(|net| net.contains(&address) && route < Some(net.prefix_len()))
        || matches!(address, IpAddr::V6(address) if address.is_unicast_link_local())
        || route.is_none() && (address == own || address == ipv6::switch_address(own))
}
