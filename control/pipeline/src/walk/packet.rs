//! What a first switch makes of a packet's header: its policy and its hash.

use std::net::IpAddr;

use ipnet::Ipv6Net;
use twinpath_model::{Choice, Protocol};

use crate::{
    ids::PairId,
    tables::{Lookup, Tables, destination_class, policy, source_class},
};

pub struct Packet {
    /// The two addresses are of one family.
    pub src: IpAddr,
    pub dst: IpAddr,
    pub protocol: u8,
    /// The source port and the destination port. Only TCP, UDP and SCTP have them.
    pub ports: [u16; 2],
    pub dscp: u8,
}

/// An address in the IPv4 header, which for IPv6 is the wrapper.
fn in_header(address: IpAddr, class_of: impl Fn(Ipv6Net) -> Option<u16>) -> u32 {
    match address {
        IpAddr::V4(address) => address.to_bits(),
        IpAddr::V6(address) => {
            let around = std::iter::successors(Some(Ipv6Net::from(address)), Ipv6Net::supernet);
            let class = around.into_iter().find_map(class_of).unwrap_or(0);
            u32::from(class) << 16 | u32::from(address.segments()[7])
        }
    }
}

impl Packet {
    fn ports(&self) -> Option<[u16; 2]> {
        Protocol(self.protocol).has_ports().then_some(self.ports)
    }

    fn addresses(&self, tables: &Tables) -> [u32; 2] {
        let source = |net| {
            tables.action(source_class::key(net)).map(|source_class::Action::Set { class }| class)
        };
        let destination = |net| {
            let action = tables.action(destination_class::key(net));
            action.map(|destination_class::Action::Set { class }| class)
        };
        [in_header(self.src, source), in_header(self.dst, destination)]
    }

    /// What the policies of its first switch choose.
    pub(super) fn choice(&self, tables: &Tables) -> (Choice, PairId) {
        let ([src, dst], [src_port, dst_port]) =
            (self.addresses(tables), self.ports().unwrap_or_default());
        let policies = tables.entries::<policy::Key>().filter(|(key, _)| {
            key.is_ipv6.matches(self.dst.is_ipv6())
                && key.src.matches(src)
                && key.dst.matches(dst)
                && key.protocol.matches(self.protocol)
                && key.dscp.matches(self.dscp)
                && key.has_ports.matches(self.ports().is_some())
                && key.src_port.matches(src_port)
                && key.dst_port.matches(dst_port)
        });
        match policies.max_by_key(|(key, _)| key.priority) {
            Some((_, policy::Action::Choose { choice, pair })) => (choice, pair),
            None => (Choice::Shortest, PairId::TAGS),
        }
    }

    /// This gives what the pipeline's `FlowHash` does.
    pub(super) fn hash(&self, tables: &Tables) -> u16 {
        let addresses = self.addresses(tables).map(u32::to_be_bytes).concat();
        let ports = self.ports().unwrap_or_default().map(u16::to_be_bytes).concat();
        crc32fast::hash(&[addresses, vec![self.protocol], ports].concat()) as u16
    }
}
