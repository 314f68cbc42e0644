//! Picks a packet's path at its first switch, by the network file's policies.

use std::ops::RangeInclusive;

use ipnet::Ipv4Net;
use itertools::iproduct;
use twinpath_model::{Choice, Paths, Policy, Protocol};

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
        /// Only TCP, UDP and SCTP have ports, and of fragments only the first of IPv4.
        has_ports: Ternary = 1 Ternary,
        src_port: Ternary = 16 Ternary,
        dst_port: Ternary = 16 Ternary,
    } priority;
    action Choose = "classify.choose" {
        choice: Choice = 3,
        pair: PairId = 8,
    }
}

/// What a policy's entries match of a packet's addresses.
#[derive(Debug, Clone)]
pub enum Addresses {
    /// The policy has none, and the same entries serve both families.
    Any,
    Ipv4([Option<Ipv4Net>; 2]),
    /// The classes of the source and of the destination.
    Ipv6([Option<RangeInclusive<u16>>; 2]),
}

/// The entries of one policy: one for each combination of its blocks of addresses and of ports.
pub struct Entries {
    /// It has all fields but those of `blocks`.
    key: Key,
    /// For the source, the destination and their ports.
    blocks: [Vec<Ternary>; 4],
    action: Action,
}

impl Entries {
    pub fn new(policy: &Policy, addresses: Addresses, priority: i32) -> Self {
        let wanted = &policy.matches;
        let protocol = match (wanted.protocol, &addresses) {
            (Some(Protocol::ICMP), Addresses::Ipv6(_)) => Some(Protocol::ICMPV6),
            (protocol, _) => protocol,
        };
        let (is_ipv6, [src, dst]) = match addresses {
            Addresses::Any => (None, [None, None]),
            Addresses::Ipv4(nets) => {
                (Some(false), nets.map(|net| Some(vec![Ternary::within(net?)])))
            }
            Addresses::Ipv6(classes) => {
                let high_half =
                    |Ternary { value, mask }| Ternary { value: value << 16, mask: mask << 16 };
                (
                    Some(true),
                    classes.map(|range| Some(Ternary::blocks(range?).map(high_half).collect())),
                )
            }
        };
        let [src_port, dst_port] = [&wanted.src_port, &wanted.dst_port].map(|ports| {
            Some(ports.as_ref()?.ranges().iter().cloned().flat_map(Ternary::blocks).collect())
        });
        let key = Key {
            is_ipv6: is_ipv6.map_or(Ternary::ANY, Ternary::exactly),
            src: Ternary::ANY,
            dst: Ternary::ANY,
            protocol: protocol.map_or(Ternary::ANY, |protocol| Ternary::exactly(protocol.0)),
            dscp: wanted.dscp.map_or(Ternary::ANY, Ternary::exactly),
            has_ports: if wanted.has_ports() { Ternary::exactly(true) } else { Ternary::ANY },
            src_port: Ternary::ANY,
            dst_port: Ternary::ANY,
            priority,
        };
        let pair = match (policy.choice, policy.paths) {
            (Choice::Shortest | Choice::Balanced, _) | (_, Paths::Tags) => PairId::TAGS,
            (_, Paths::Discovered) => PairId::discovered(0),
            _ => PairId::SHORTEST,
        };
        let blocks =
            [src, dst, src_port, dst_port].map(|all| all.unwrap_or_else(|| vec![Ternary::ANY]));
        Self { key, blocks, action: Action::Choose { choice: policy.choice, pair } }
    }

    /// The same for the packets that show no ports.
    pub fn without_ports(self) -> Self {
        Self { key: Key { has_ports: Ternary::exactly(false), ..self.key }, ..self }
    }

    /// This is quick, however many there are.
    pub fn count(&self) -> usize {
        self.blocks.iter().map(Vec::len).product()
    }

    pub fn iter(&self) -> impl Iterator<Item = Entry> {
        let [src, dst, src_port, dst_port] = &self.blocks;
        iproduct!(src, dst, src_port, dst_port).map(|(&src, &dst, &src_port, &dst_port)| {
            Key { src, dst, src_port, dst_port, ..self.key }.entry(self.action)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_blocks_of_a_range_match_each_of_its_ports_once_and_no_other() {
        let ends = [0, 1, 2, 79, 80, 1023, 1024, 5000, 5010, 32767, 32768, 65534, 65535];
        for range in iproduct!(ends, ends).map(|(first, last)| first..=last) {
            let blocks: Vec<_> = Ternary::blocks(range.clone()).collect();
            assert!(blocks.len() <= 30, "{range:?}");
            for port in 0..=u16::MAX {
                let matching = blocks.iter().filter(|block| block.matches(port)).count();
                assert_eq!(matching, usize::from(range.contains(&port)), "{port} in {range:?}");
            }
        }
    }
}
