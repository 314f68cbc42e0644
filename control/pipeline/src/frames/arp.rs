//! The ARP frames by which the controller learns a host's MAC address.

use std::net::Ipv4Addr;

use etherparse::{ArpEthIpv4Packet, ArpOperation, ArpPacket, EtherType, Ethernet2Header};
use twinpath_model::Mac;

use super::{Claim, GATEWAY_MAC};

pub fn request(sender: Ipv4Addr, target: Ipv4Addr) -> Vec<u8> {
    let ethernet =
        Ethernet2Header { source: GATEWAY_MAC, destination: [0xff; 6], ether_type: EtherType::ARP };
    let request = ArpEthIpv4Packet {
        operation: ArpOperation::REQUEST,
        sender_mac: GATEWAY_MAC,
        sender_ipv4: sender.octets(),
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

/// What a host's own frame says of it, or the switch's answer to its request.
pub(super) fn claim(frame: &[u8]) -> Option<Claim> {
    let arp = parse(frame)?;
    let (address, mac) = match arp.sender_mac {
        GATEWAY_MAC => (arp.target_ipv4, arp.target_mac),
        mac => (arp.sender_ipv4, mac),
    };
    let is_announcement = arp.sender_ipv4 == arp.target_ipv4;
    Some(Claim { address: address.into(), mac: Mac(mac), is_announcement })
}

fn parse(frame: &[u8]) -> Option<ArpEthIpv4Packet> {
    let (ethernet, payload) = Ethernet2Header::from_slice(frame).ok()?;
    let arp = ArpPacket::from_slice(payload).ok().filter(|_| ethernet.ether_type == EtherType::ARP);
    arp?.try_eth_ipv4().ok()
}
