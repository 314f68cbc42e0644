//! Picks a packet's path at its first switch, by the network file's policies.

use twinpath_topology::{Choice, Paths, Policy, Protocol};

use super::{Entry, TableKey, Ternary};
use crate::ids::PairId;

table! {
    Policy = "classify.policy";
    key {
        is_ipv6: Ternary = 1 Ternary,
        /// For IPv6, the high half of each address is its class.
        src: Ternary = 32 Ternary,
        dst: Ternary = 32 Ternary,
        protocol: Ternary = 8 Ternary,
        dscp: Ternary = 6 Ternary,
        /// Only TCP, UDP and SCTP have ports, and only in a first fragment.
        has_ports: Ternary = 1 Ternary,
        src_port: Ternary = 16 Ternary,
        dst_port: Ternary = 16 Ternary,
    } priority;
    action Choose = "classify.choose" {
        choice: Choice = 2,
        pair: PairId = 8,
    }
}

/// What an entry matches of a packet's addresses.
#[derive(Debug, Clone, Copy)]
pub enum Addresses {
    /// The policy has none, and one entry serves both families.
    Any,
    /// The policy's own.
    Ipv4,
    /// The classes of the source and of the destination.
    Ipv6([Option<u16>; 2]),
}

pub fn entry(policy: &Policy, addresses: Addresses, priority: i32) -> Entry {
    let wanted = policy.matches;
    let (is_ipv6, [src, dst]) = match addresses {
        Addresses::Any => (None, [None; 2]),
        Addresses::Ipv4 => {
            (Some(false), [wanted.src, wanted.dst].map(|net| Some(Ternary::within(net?.0))))
        }
        Addresses::Ipv6(classes) => {
            let high_half = |class| Ternary { value: u64::from(class) << 16, mask: 0xffff_0000 };
            (Some(true), classes.map(|class| class.map(high_half)))
        }
    };
    let protocol = match (wanted.protocol, addresses) {
        (Some(Protocol::ICMP), Addresses::Ipv6(_)) => Some(Protocol::ICMPV6),
        (protocol, _) => protocol,
    };
    let key = Key {
        is_ipv6: is_ipv6.map_or(Ternary::ANY, Ternary::exactly),
        src: src.unwrap_or(Ternary::ANY),
        dst: dst.unwrap_or(Ternary::ANY),
        protocol: protocol.map_or(Ternary::ANY, |protocol| Ternary::exactly(protocol.0)),
        dscp: wanted.dscp.map_or(Ternary::ANY, Ternary::exactly),
        has_ports: wanted
            .src_port
            .or(wanted.dst_port)
            .map_or(Ternary::ANY, |_| Ternary::exactly(true)),
        src_port: wanted.src_port.map_or(Ternary::ANY, Ternary::exactly),
        dst_port: wanted.dst_port.map_or(Ternary::ANY, Ternary::exactly),
        priority,
    };
    let pair = match (policy.choice, policy.paths) {
        (Choice::Shortest, _) | (_, Paths::Tags) => PairId::TAGS,
        (_, Paths::OnDemand) => PairId::SHORTEST,
        (_, Paths::Discovered) => PairId::discovered(0),
    };
    key.entry(Action::Choose { choice: policy.choice, pair })
}
