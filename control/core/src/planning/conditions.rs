//! What a plan is made for: which links it may use, and which switches can be given rules.
//!
//! Damping never lowers protection. A link that is suspect, held or lossy is left out if its two ends
//! have two disjoint paths without it, since then no pair loses one. Otherwise it stays in, at a cost
//! that keeps every path off it that can go another way.
//!
//! Only one suspect link is kept for second paths. With two, a pair could have one on each path, and
//! so leave a way that is known to work.

use std::collections::BTreeSet;

use twinpath_model::{LinkId, Network, SwitchId};
use twinpath_pipeline::destinations::HostIndex;
use twinpath_schemes::{Graph, disjoint_paths};

use crate::links::Trust;

/// All costs together, penalties included, stay below this.
const MAX_TOTAL_COST: u64 = 1 << 61;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Usage {
    Free,
    LastResort,
    Never,
}

/// A way in which a link, a switch or an owner differs from the intact network's.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    Dead,
    Doubtful,
    Offline,
    Unplugged,
}

impl Fault {
    pub const ALL: [Self; 4] = [Self::Dead, Self::Doubtful, Self::Offline, Self::Unplugged];
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Conditions {
    links: Vec<Usage>,
    /// Per switch, whether the controller can write to it.
    pub online: Vec<bool>,
    /// The owners of shared prefixes whose own links are down.
    pub unplugged: BTreeSet<HostIndex>,
}

impl Conditions {
    /// The conditions of a network in which nothing has failed.
    pub fn intact(network: &Network) -> Self {
        Self::with(network, |_| true, vec![true; network.switches.len()])
    }

    /// Conditions without any doubt.
    pub fn with(network: &Network, works: impl Fn(LinkId) -> bool, online: Vec<bool>) -> Self {
        let usage = |link| if works(link) { Usage::Free } else { Usage::Never };
        Self { links: network.link_ids().map(usage).collect(), online, unplugged: BTreeSet::new() }
    }

    pub fn new(network: &Network, trust: &[Trust], online: Vec<bool>) -> Self {
        let mut this = Self::with(network, |link| trust[link.index()] == Trust::Full, online);
        // The links that are known to work come first, so that none gives way to a suspect one.
        for level in [Trust::Impaired, Trust::Suspect] {
            let mut unsuspected: Option<Self> = None;
            for link in network.link_ids().filter(|link| trust[link.index()] == level) {
                let ends = network.link(link).switches();
                // A switch that is both silent and out of reach is gone.
                if level == Trust::Suspect && ends.iter().any(|end| !this.online[end.index()]) {
                    continue;
                }
                let offline = ends.into_iter().find(|end| !this.online[end.index()]);
                let graph = this.graph(network, offline.as_slice());
                let paths = |graph: &Graph, most| {
                    disjoint_paths(&graph.between(&ends), ends, most, network.routing.disjoint)
                        .len()
                };
                let has_sure_way = |sure: &Self| paths(&sure.graph(network, &[]), 1) == 1;
                if paths(&graph, 2) < 2 && !unsuspected.as_ref().is_some_and(has_sure_way) {
                    if level == Trust::Suspect {
                        unsuspected.get_or_insert_with(|| this.clone());
                    }
                    this.links[link.index()] = Usage::LastResort;
                }
            }
        }
        this
    }

    /// Each fault, with the index of its link, switch or host.
    pub(super) fn faults(&self) -> Vec<(Fault, usize)> {
        let links = self.links.iter().enumerate().filter_map(|(link, usage)| match usage {
            Usage::Free => None,
            Usage::LastResort => Some((Fault::Doubtful, link)),
            Usage::Never => Some((Fault::Dead, link)),
        });
        let offline = (0..self.online.len()).filter(|&switch| !self.online[switch]);
        let unplugged = self.unplugged.iter().map(|&host| (Fault::Unplugged, host));
        links.chain(offline.map(|switch| (Fault::Offline, switch))).chain(unplugged).collect()
    }

    /// The faults may be another file's, and then need not all apply.
    pub(super) fn with_faults(network: &Network, faults: &[(Fault, usize)]) -> Self {
        let mut this = Self::intact(network);
        for &(fault, index) in faults {
            match (fault, this.links.get_mut(index), this.online.get_mut(index)) {
                (Fault::Dead, Some(usage), _) => *usage = Usage::Never,
                (Fault::Doubtful, Some(usage), _) => *usage = Usage::LastResort,
                (Fault::Offline, _, Some(is_online)) => *is_online = false,
                (Fault::Unplugged, ..) => drop(this.unplugged.insert(index)),
                _ => {}
            }
        }
        this
    }

    pub fn is_usable(&self, link: LinkId) -> bool {
        self.links[link.index()] != Usage::Never
    }

    /// Whether a path that is already installed can rely on a link. Nothing is heard of a link
    /// between two offline switches, so a path that gets there over usable links is trusted.
    pub fn carries(&self, network: &Network, id: LinkId) -> bool {
        let link = network.link(id);
        let is_unheard = link.switches().iter().all(|end| !self.online[end.index()]);
        !link.drained && (self.is_usable(id) || is_unheard)
    }

    /// Whether a link is known to work, and is not there only for those who have no other way.
    pub fn is_sound(&self, network: &Network, link: LinkId) -> bool {
        !network.link(link).drained && self.links[link.index()] == Usage::Free
    }

    /// The offline switches that still answer their neighbours' probes.
    pub fn absent(&self, network: &Network) -> Vec<SwitchId> {
        let usable = network.link_ids().filter(|&link| self.is_usable(link));
        let ends = usable.flat_map(|link| network.link(link).switches());
        let absent: BTreeSet<_> = ends.filter(|end| !self.online[end.index()]).collect();
        absent.into_iter().collect()
    }

    /// The usable links among the online switches and those in `also`.
    pub fn graph(&self, network: &Network, also: &[SwitchId]) -> Graph {
        let takes_part = |switch: SwitchId| self.online[switch.index()] || also.contains(&switch);
        let total: u64 = network.links.iter().map(|link| link.cost.millionths()).sum();
        let penalised = self.links.iter().filter(|&&usage| usage == Usage::LastResort).count();
        let penalty = total.min((MAX_TOTAL_COST - total) / penalised.max(1) as u64);
        Graph::with_costs(network, |id| {
            let link = network.link(id);
            let penalty = match self.links[id.index()] {
                Usage::Free => 0,
                Usage::LastResort => penalty,
                Usage::Never => return None,
            };
            let is_in = !link.drained && link.switches().into_iter().all(takes_part);
            is_in.then(|| link.cost.millionths() + penalty)
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use twinpath_formats::generate;
    use twinpath_model::Disjoint;

    use super::*;

    #[test]
    fn no_pair_loses_a_path_to_doubt() {
        for seed in 0..300 {
            let (mut network, mut rng) =
                (generate::awkward(seed, 9), ChaCha8Rng::seed_from_u64(seed));
            let disjoint = [Disjoint::Link, Disjoint::Node][seed as usize % 2];
            network.routing.disjoint = disjoint;
            let levels = [Trust::Full, Trust::Full, Trust::Impaired, Trust::Suspect, Trust::None];
            let trust: Vec<_> =
                network.link_ids().map(|_| levels[rng.random_range(0..5)]).collect();
            let conditions = Conditions::new(&network, &trust, vec![true; network.switches.len()]);
            let suspects = trust.iter().filter(|&&level| level == Trust::Suspect).count();
            // The suspect links may turn out to work, or to be dead. Several that work keep only a route.
            for worst in [Trust::Suspect, Trust::Impaired] {
                let most = if worst == Trust::Suspect && suspects > 1 { 1 } else { 2 };
                let works = |link: LinkId| trust[link.index()] <= worst;
                let all = Graph::with_links(&network, works);
                let kept =
                    Graph::with_links(&network, |link| works(link) && conditions.is_usable(link));
                for (a, b) in network.switch_ids().flat_map(|a| (0..a.index()).map(move |b| (a, b)))
                {
                    let paths =
                        |graph| disjoint_paths(graph, [a, SwitchId::new(b)], most, disjoint).len();
                    assert_eq!(paths(&kept), paths(&all), "seed {seed}");
                }
            }
        }
    }
}
