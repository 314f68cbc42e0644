//! The ARP frames by which the controller learns a host's MAC address.

use std::net::Ipv4Addr;

use etherparse::{ArpEthIpv4Packet, ArpOperation, ArpPacket, EtherType, Ethernet2Header};
use twinpath_model::Mac;

use super::GATEWAY_MAC;

/// Asks with a sender address of zero, which any host answers and none remembers.
pub fn request(target: Ipv4Addr) -> Vec<u8> {
    let ethernet =
        Ethernet2Header { source: GATEWAY_MAC, destination: [0xff; 6], ether_type: EtherType::ARP };
    let request = ArpEthIpv4Packet {
        operation: ArpOperation::REQUEST,
        sender_mac: GATEWAY_MAC,
        sender_ipv4: [0; 4],
        target_mac: [0; 6],
        target_ipv4: target.octets(),
    };
    [&ethernet.to_bytes()[..], &request.to_bytes()].concat()
}

/// The addresses of an ARP frame's sender, unless it claims a group address.
pub fn sender(frame: &[u8]) -> Option<(Ipv4Addr, Mac)> {
    let (ethernet, payload) = Ethernet2Header::from_slice(frame).ok()?;
    let arp = ArpPacket::from_slice(payload).ok()?.try_eth_ipv4().ok()?;
    (ethernet.ether_type == EtherType::ARP && arp.sender_mac[0] & 1 == 0)
        .then(|| (arp.sender_ipv4.into(), Mac(arp.sender_mac)))
}
