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

/// What a host with these addresses answers, if `frame` asks for it.
pub fn reply(frame: &[u8], address: Ipv4Addr, Mac(mac): Mac) -> Option<Vec<u8>> {
    let asked = parse(frame).filter(|arp| {
        arp.operation == ArpOperation::REQUEST && arp.target_ipv4 == address.octets()
    })?;
    let ethernet =
        Ethernet2Header { source: mac, destination: asked.sender_mac, ether_type: EtherType::ARP };
    let reply = ArpEthIpv4Packet {
        operation: ArpOperation::REPLY,
        sender_mac: mac,
        sender_ipv4: asked.target_ipv4,
        target_mac: asked.sender_mac,
        target_ipv4: asked.sender_ipv4,
    };
    Some([&ethernet.to_bytes()[..], &reply.to_bytes()].concat())
}

/// The addresses of an ARP frame's sender, unless it claims a group address.
pub fn sender(frame: &[u8]) -> Option<(Ipv4Addr, Mac)> {
    let arp = parse(frame).filter(|arp| arp.sender_mac[0] & 1 == 0)?;
    Some((arp.sender_ipv4.into(), Mac(arp.sender_mac)))
}

fn parse(frame: &[u8]) -> Option<ArpEthIpv4Packet> {
    let (ethernet, payload) = Ethernet2Header::from_slice(frame).ok()?;
    let arp = ArpPacket::from_slice(payload).ok().filter(|_| ethernet.ether_type == EtherType::ARP);
    arp?.try_eth_ipv4().ok()
}
