//! Picks a packet's path at its first switch, by the network file's policies.

use twinpath_topology::{Choice, Paths, Policy};

use super::{Entry, TableKey, Ternary};
use crate::ids::PairId;

table! {
    Policy = "classify.policy";
    key {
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

pub fn entry(policy: &Policy, priority: i32) -> Entry {
    let wanted = policy.matches;
    let key = Key {
        src: wanted.src.map_or(Ternary::ANY, |prefix| Ternary::within(prefix.0)),
        dst: wanted.dst.map_or(Ternary::ANY, |prefix| Ternary::within(prefix.0)),
        protocol: wanted.protocol.map_or(Ternary::ANY, |protocol| Ternary::exactly(protocol.0)),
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
