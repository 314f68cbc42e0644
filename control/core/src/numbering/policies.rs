//! The entries for the network file's policies, which are the same on every switch.
//!
//! A policy matches IPv6 addresses by their *class*: the number of the longest prefix, among those
//! of all policies, that has the address. The prefixes are numbered in order, so the classes within
//! one prefix are a range, which a few ternary blocks cover.

use ipnet::{IpNet, Ipv6Net};
use twinpath_model::{Network, Policy, Protocol};
use twinpath_pipeline::tables::{
    Entry, Table, TableKey, destination_class,
    policy::{Addresses, Entries},
    source_class,
};

use super::fragments::for_fragments;

pub struct Policies {
    /// The IPv6 prefixes of the sources and of the destinations. The first has class 1.
    classes: [Vec<Ipv6Net>; 2],
    entries: Vec<Entries>,
    /// Whether the entries for fragments were left out, for lack of room.
    pub omits_fragments: bool,
}

fn ends(policy: &Policy) -> [Option<IpNet>; 2] {
    [policy.matches.src, policy.matches.dst]
}

fn ipv6(net: Option<IpNet>) -> Option<Ipv6Net> {
    if let IpNet::V6(net) = net? { Some(net.trunc()) } else { None }
}

impl Policies {
    /// `room` is the size of the smallest switch's table.
    pub fn new(network: &Network, has_ipv6: bool, room: usize) -> Self {
        let classes = [0, 1].map(|end| {
            let mut nets: Vec<_> =
                network.policies.iter().filter_map(|policy| ipv6(ends(policy)[end])).collect();
            nets.sort_unstable_by_key(|net| (net.network(), net.prefix_len()));
            nets.dedup();
            nets
        });
        let within = |end: usize, prefix: Ipv6Net| {
            let place = |net: &Ipv6Net| (net.network(), net.prefix_len());
            let before = classes[end].partition_point(|net| place(net) < place(&prefix));
            let last = classes[end].partition_point(|net| net.network() <= prefix.broadcast());
            (before + 1) as u16..=last as u16
        };
        let entries_of = |policy: &Policy, priority| {
            let ipv4 = |net| if let Some(IpNet::V4(net)) = net { Some(net) } else { None };
            let families = match ends(policy) {
                [None, None] if has_ipv6 && policy.matches.protocol == Some(Protocol::ICMP) => {
                    vec![Addresses::Ipv4([None; 2]), Addresses::Ipv6([None, None])]
                }
                [None, None] => vec![Addresses::Any],
                nets if nets.map(ipv6) == [None; 2] => vec![Addresses::Ipv4(nets.map(ipv4))],
                nets => {
                    vec![Addresses::Ipv6([0, 1].map(|end| Some(within(end, ipv6(nets[end])?))))]
                }
            };
            Vec::from_iter(families.into_iter().map(|it| Entries::new(policy, it, priority)))
        };
        // The odd priorities are left for those that overrule.
        let priority = |place: usize| 2 * (network.policies.len() - place) as i32;
        let own = network.policies.iter().enumerate().rev();
        let mut entries: Vec<_> =
            own.flat_map(|(place, it)| entries_of(it, priority(place))).collect();
        let more = for_fragments(&network.policies)
            .take(room + 1)
            .flat_map(|it| entries_of(&it.policy, priority(it.place) + i32::from(it.overrules)));
        let more: Vec<_> = more.map(Entries::without_ports).collect();
        let omits_fragments = entries.iter().chain(&more).map(Entries::count).sum::<usize>() > room;
        entries.extend(more.into_iter().filter(|_| !omits_fragments));
        Self { classes, entries, omits_fragments }
    }

    pub fn counts(&self) -> [(Table, usize); 3] {
        [
            (Table::Policy, self.entries.iter().map(Entries::count).sum()),
            (Table::SourceClass, self.classes[0].len()),
            (Table::DestinationClass, self.classes[1].len()),
        ]
    }

    pub fn entries(&self) -> impl Iterator<Item = Entry> {
        let [sources, destinations] =
            self.classes.each_ref().map(|nets| nets.iter().zip(1..=u16::MAX));
        let sources = sources
            .map(|(&net, class)| source_class::key(net).entry(source_class::Action::Set { class }));
        let destinations = destinations.map(|(&net, class)| {
            destination_class::key(net).entry(destination_class::Action::Set { class })
        });
        sources.chain(destinations).chain(self.entries.iter().flat_map(Entries::iter))
    }
}

#[cfg(test)]
mod tests {
    use std::net::Ipv6Addr;

    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use twinpath_pipeline::tables::policy;

    use super::*;

    fn policies(ends: impl IntoIterator<Item = [Ipv6Net; 2]>) -> (Network, Policies) {
        let mut network = Network::default();
        for [src, dst] in ends {
            let mut policy = Policy::default();
            (policy.matches.src, policy.matches.dst) = (Some(src.into()), Some(dst.into()));
            network.policies.push(policy);
        }
        let policies = Policies::new(&network, true, 4096);
        (network, policies)
    }

    fn net(bits: u16, length: u8) -> Ipv6Net {
        Ipv6Net::new_assert(Ipv6Addr::new(0xfd00, bits, 0, 0, 0, 0, 0, 0), 16 + length).trunc()
    }

    #[test]
    fn a_policy_that_covers_a_hundred_others_needs_few_entries() {
        let (_, policies) = policies((0..100).map(|n| [net(n, 16); 2]).chain([[net(0, 0); 2]]));
        assert_eq!(policies.counts()[0], (Table::Policy, 100 + 9 * 9));
    }

    #[test]
    fn the_entries_of_a_policy_match_the_addresses_within_its_prefixes() {
        for seed in 0..50 {
            let mut rng = ChaCha8Rng::seed_from_u64(seed);
            let mut draw = || net(rng.random(), rng.random_range(0..=4));
            let (network, policies) = policies((0..12).map(|_| [draw(), draw()]));
            let class = |end: usize, address: Ipv6Net| {
                let around = policies.classes[end]
                    .iter()
                    .zip(1u32..)
                    .filter(|(net, _)| net.contains(&address));
                around.max_by_key(|(net, _)| net.prefix_len()).map_or(0, |(_, class)| class << 16)
            };
            for (policy, entries) in network.policies.iter().rev().zip(&policies.entries) {
                let keys: Vec<_> =
                    entries.iter().map(|(key, _)| policy::Key::unpack(&key).unwrap()).collect();
                for [src, dst] in (0..256).map(|n| [n / 16, n % 16].map(|n| net(n << 12, 16))) {
                    let is_hit = |key: &policy::Key| {
                        key.src.matches(class(0, src)) && key.dst.matches(class(1, dst))
                    };
                    let [from, to] = ends(policy).map(|net| ipv6(net).unwrap());
                    assert_eq!(
                        keys.iter().any(is_hit),
                        from.contains(&src) && to.contains(&dst),
                        "seed {seed}"
                    );
                }
            }
        }
    }
}
