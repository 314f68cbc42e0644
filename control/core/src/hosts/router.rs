//! Answers a packet that a switch has dropped, as a router would.

use std::net::IpAddr;

use twinpath_model::End;
use twinpath_pipeline::frames::{
    icmp::{Datagram, Problem},
    ipv6,
};

use crate::numbering::{LINK_LOCAL, Numbering};

/// The reply to a ping of the gateway, or else the error for `problem`.
pub fn answer(
    numbering: &Numbering,
    from: End,
    frame: &[u8],
    problem: Option<Problem>,
) -> Option<Vec<u8>> {
    let packet = Datagram::parse(frame)?;
    let reply = packet.echo_reply().filter(|_| is_gateway(numbering, from, packet.addresses()[1]));
    reply.or_else(|| packet.error(problem?, numbering.network.switches[from.switch.index()].ip))
}

/// A host's gateway may have any address on its link that no other host has. The switch's own
/// address counts too.
fn is_gateway(numbering: &Numbering, from: End, address: IpAddr) -> bool {
    let Some((_, host)) = numbering.hosts_of(from.switch).find(|(_, host)| host.at == from) else {
        return false;
    };
    let own = numbering.network.switches[from.switch.index()].ip;
    let route = numbering.destinations.covering(address).map(|(route, _)| route.prefix_len());
    let mut links = host.addresses().chain([LINK_LOCAL]);
    links.any(|net| net.contains(&address) && route < Some(net.prefix_len()))
        || matches!(address, IpAddr::V6(address) if address.is_unicast_link_local())
        || route.is_none() && (address == own || address == ipv6::switch_address(own))
}
