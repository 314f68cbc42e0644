//! The policies for fragments, which show no ports.
//!
//! A fragment gets the strongest `use` of the policies that its datagram could match: `both`, or else
//! the first `a` or `b`. So each policy with ports, unless it is `shortest` or `balanced`, also takes the fragments that
//! match the rest of it. Where an `a` or `b` overlaps a later `both`, that overrules it. So does a `both` without
//! ports, which they match by themselves: another supplier's paths may have less room than their sender has learned.

use std::collections::HashSet;

use ipnet::IpNet;
use twinpath_model::{Choice, Match, Policy, Protocol};

pub struct ForFragments {
    /// It has a protocol, and no ports.
    pub policy: Policy,
    /// The place of the policy that it stands in for, or overrules.
    pub place: usize,
    pub overrules: bool,
}

/// What both match of a packet without ports, if anything.
fn overlap(one: &Match, other: &Match) -> Option<Match> {
    fn both<T: Copy>(a: Option<T>, b: Option<T>, meet: fn(T, T) -> Option<T>) -> Option<Option<T>> {
        a.zip(b).map_or(Some(a.or(b)), |(a, b)| meet(a, b).map(Some))
    }
    let inner = |a: IpNet, b: IpNet| {
        [(a, b), (b, a)].into_iter().find(|(a, b)| b.contains(a)).map(|(a, _)| a)
    };
    let mut shared = Match::default();
    (shared.src, shared.dst) = (both(one.src, other.src, inner)?, both(one.dst, other.dst, inner)?);
    shared.protocol = both(one.protocol, other.protocol, |a, b| (a == b).then_some(a))?;
    shared.dscp = both(one.dscp, other.dscp, |a, b| (a == b).then_some(a))?;
    let is_mixed =
        shared.src.zip(shared.dst).is_some_and(|(a, b)| a.addr().is_ipv6() != b.addr().is_ipv6());
    (!is_mixed).then_some(shared)
}

pub fn for_fragments(policies: &[Policy]) -> impl Iterator<Item = ForFragments> {
    let with_ports = policies.iter().enumerate();
    let with_ports =
        with_ports.filter(|(_, it)| it.matches.has_ports() && it.choice.takes_a_or_b());
    let all = with_ports.flat_map(move |(place, policy)| {
        let is_stronger = |later: &&Policy| {
            let is_their_own = !later.matches.has_ports() && later.paths != policy.paths;
            later.choice == Choice::Both && (policy.choice != Choice::Both || is_their_own)
        };
        let stronger = policies[place..].iter().filter(is_stronger).map(|later| (later, true));
        stronger.chain([(policy, false)]).flat_map(move |(winner, overrules)| {
            Protocol::WITH_PORTS.into_iter().filter_map(move |protocol| {
                let mut only = Match::default();
                only.protocol = Some(protocol);
                let matches = overlap(&overlap(&only, &policy.matches)?, &winner.matches)?;
                Some(ForFragments {
                    policy: Policy::new(matches, winner.choice, winner.paths),
                    place,
                    overrules,
                })
            })
        })
    });
    // They come by falling priority, so one that repeats a match would never be reached.
    let mut seen = HashSet::new();
    all.filter(move |ForFragments { policy: Policy { matches, .. }, .. }| {
        seen.insert((matches.src, matches.dst, matches.protocol.map(|it| it.0), matches.dscp))
    })
}

#[cfg(test)]
mod tests {
    use itertools::iproduct;
    use rand::{RngExt, SeedableRng, seq::IndexedRandom};
    use rand_chacha::ChaCha8Rng;
    use twinpath_model::{Choice::*, Paths};
    use twinpath_pipeline::tables::{Lookup, Tables, policy};

    use super::{super::Policies, *};

    #[test]
    fn a_fragment_is_duplicated_if_its_datagram_could_be_and_kept_off_the_shortest_path_likewise() {
        let nets = [None, "10.0.0.0/8".parse().ok(), "10.1.0.0/16".parse().ok()];
        let protocols = [None, Some(Protocol::UDP), Some(Protocol(6))];
        for seed in 0..300 {
            let (rng, mut network) =
                (&mut ChaCha8Rng::seed_from_u64(seed), twinpath_model::Network::default());
            // Each has a port of its own, so none hides another that has ports.
            for port in 1..=4 {
                let mut matches = Match::default();
                (matches.dst, matches.protocol) =
                    (*nets.choose(rng).unwrap(), *protocols.choose(rng).unwrap());
                matches.dst_port = (port < 4 || rng.random()).then(|| port.into());
                let choice = *[Shortest, A, B, Both].choose(rng).unwrap();
                network.policies.push(Policy::new(matches, choice, Paths::Tags));
            }
            let tables: Tables = Policies::new(&network, false, 4096).entries().collect();
            for (dst, protocol) in
                iproduct!([0x0a01_0001u32, 0x0a02_0001, 0x0b00_0001], [1u8, 6, 17])
            {
                let choice_for = |port: Option<u16>| {
                    let hits = tables.entries::<policy::Key>().filter(|(key, _)| {
                        key.dst.matches(dst)
                            && key.protocol.matches(protocol)
                            && key.has_ports.matches(port.is_some())
                            && key.dst_port.matches(port.unwrap_or(0))
                    });
                    let best = hits.max_by_key(|(key, _)| key.priority);
                    best.map_or(Shortest, |(_, policy::Action::Choose { choice, .. })| choice)
                };
                let whole: Vec<_> =
                    (1..=5).map(|port| choice_for((protocol != 1).then_some(port))).collect();
                let strength = |choice| [choice != Shortest, choice == Both];
                let fragment = choice_for(None);
                assert!(whole.contains(&fragment), "seed {seed}");
                assert_eq!(
                    Some(strength(fragment)),
                    whole.into_iter().map(strength).max(),
                    "seed {seed}"
                );
            }
        }
    }
}
