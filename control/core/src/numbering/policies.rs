//! The entries for the network file's policies, which are the same on every switch.
//!
//! A policy matches IPv6 addresses by their *class*: the number of the longest prefix, among those
//! of all policies, that has the address. So it has an entry for each class within its own prefix.

use std::collections::BTreeSet;

use ipnet::{IpNet, Ipv6Net};
use twinpath_pipeline::tables::{
    Entry, TableKey, destination_class,
    policy::{self, Addresses},
    source_class,
};
use twinpath_topology::{Network, Protocol, Targets};

pub fn entries(network: &Network, targets: &Targets, has_ipv6: bool) -> Vec<Entry> {
    let ipv6 = |net| if let Some(IpNet::V6(net)) = net { Some(Ipv6Net::trunc(&net)) } else { None };
    let prefixes: Vec<_> = (0..network.policies.len())
        .map(|index| targets.policy_addresses(network, index).map(ipv6))
        .collect();
    let classes = [0, 1].map(|end| {
        let distinct: BTreeSet<_> = prefixes.iter().filter_map(|ends| ends[end]).collect();
        distinct.into_iter().zip(1..=u16::MAX).collect::<Vec<_>>()
    });
    let within = |end: usize, prefix: Option<Ipv6Net>| match prefix {
        Some(prefix) => {
            let inside = classes[end].iter().filter(|(net, _)| prefix.contains(net));
            inside.map(|&(_, class)| Some(class)).collect()
        }
        None => vec![None],
    };

    let mut entries = Vec::new();
    entries.extend(
        classes[0]
            .iter()
            .map(|&(net, class)| source_class::key(net).entry(source_class::Action::Set { class })),
    );
    entries.extend(classes[1].iter().map(|&(net, class)| {
        destination_class::key(net).entry(destination_class::Action::Set { class })
    }));
    for ((wanted, &[src, dst]), priority) in network.policies.iter().zip(&prefixes).rev().zip(1..) {
        let mut add = |addresses| entries.push(policy::entry(wanted, addresses, priority));
        if src.or(dst).is_some() {
            for src in within(0, src) {
                within(1, dst).into_iter().for_each(|dst| add(Addresses::Ipv6([src, dst])));
            }
        } else if wanted.matches.src.or(wanted.matches.dst).is_some() {
            add(Addresses::Ipv4);
        } else if has_ipv6 && wanted.matches.protocol == Some(Protocol::ICMP) {
            [Addresses::Ipv4, Addresses::Ipv6([None; 2])].into_iter().for_each(add);
        } else {
            add(Addresses::Any);
        }
    }
    entries
}
