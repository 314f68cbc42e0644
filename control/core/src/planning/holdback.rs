//! Finds the traffic that stays on an older plan, because it needs an absent switch.
//!
//! A new plan leads nothing through a switch that cannot be given its rules. The plans that this
//! switch does have stay installed. A source keeps a destination on one of those if it is better
//! protected there, given the links that work now. Nor does it swap its only path for another.

use std::{cmp::Reverse, collections::BTreeMap, sync::Arc};

use rayon::prelude::*;
use twinpath_model::{Disjoint, LinkId, Network, SwitchId};
use twinpath_pipeline::Epoch;
use twinpath_schemes::{Fate, Graph, Routes, Tag};

use super::{Conditions, Plan};
use crate::numbering::Numbering;

/// An installed plan. A destination's routes are unknown if an earlier controller made them.
pub type OlderPlan<'a> = (Epoch, &'a [Option<Arc<Routes>>]);
/// By source and destination, the epoch that is kept and its routes.
pub type Holdbacks = BTreeMap<[SwitchId; 2], (Epoch, Option<Arc<Routes>>)>;

/// What a source has of a destination's routes. The better compares as the greater.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Protection {
    Unreachable,
    Reachable,
    /// Paths a and b both work, and share this many links and, where that counts, switches.
    Pair(Reverse<[usize; 2]>),
}

impl Protection {
    pub fn of_pair(network: &Network, source: SwitchId, [a, b]: &[Vec<LinkId>; 2]) -> Self {
        let links = a.iter().filter(|link| b.contains(link)).count();
        let switches = if network.routing.disjoint == Disjoint::Node {
            let [a, b] = [a, b].map(|path| network.switches_along(source, path));
            a.iter().filter(|switch| b.contains(switch)).count()
        } else {
            0
        };
        Self::Pair(Reverse([links, switches]))
    }

    fn of(
        network: &Network,
        graph: &Graph,
        routes: &Routes,
        source: SwitchId,
        works: &[bool],
    ) -> Self {
        let works = |link: LinkId| works[link.index()];
        let pair = routes.pair(source).map(|tags| tags.map(|tag| routes.path(graph, source, tag)));
        let is_whole = |path: &Vec<LinkId>| path.iter().all(|&link| works(link));
        match pair {
            Some(paths) if paths.iter().all(is_whole) => Self::of_pair(network, source, &paths),
            Some(paths) if paths.iter().any(is_whole) => Self::Reachable,
            _ if routes.walk(graph, source, Tag(0), works).fate == Fate::Delivered => {
                Self::Reachable
            }
            _ => Self::Unreachable,
        }
    }
}

/// The path of a source whose copies have only one that works.
fn only_path(
    graph: &Graph,
    routes: &Routes,
    source: SwitchId,
    works: &[bool],
) -> Option<Vec<LinkId>> {
    let paths = routes.pair(source)?.map(|tag| routes.path(graph, source, tag));
    let mut whole = paths.into_iter().filter(|path| path.iter().all(|link| works[link.index()]));
    whole.next().filter(|first| whole.all(|other| other == *first))
}

/// `present` gives the epoch that a source uses now for a destination.
pub fn holdbacks(
    numbering: &Numbering,
    plan: &Plan,
    older: &[OlderPlan<'_>],
    present: impl Fn([SwitchId; 2]) -> Option<Epoch> + Sync,
) -> Holdbacks {
    let Some(reachable) = plan.through_absent.as_ref().map(|planner| planner.graph()) else {
        return Holdbacks::new();
    };
    let (network, destinations) = (&*numbering.network, &numbering.destinations);
    let [works, sound] = [Conditions::carries, Conditions::is_sound].map(|holds| {
        let of_link = |link| match destinations.owner_behind(link) {
            Some(owner) => !plan.conditions.unplugged.contains(&owner),
            None => holds(&plan.conditions, network, link),
        };
        destinations.extended.link_ids().map(of_link).collect::<Vec<_>>()
    });
    let (graph, parts) = (&destinations.whole_graph(), reachable.components(|_| true));
    let choose = |new: &Routes, source: SwitchId| {
        let ends = [source, new.destination];
        let is_proxy = new.destination.index() >= parts.len();
        let network = if is_proxy { &destinations.extended } else { network };
        // Having some way that is free of doubtful links comes first.
        let protection = |routes: &Routes| {
            let [surely, hopefully] =
                [&sound, &works].map(|works| Protection::of(network, graph, routes, source, works));
            (surely > Protection::Unreachable, hopefully)
        };
        let reaches = |last: SwitchId| parts[source.index()] == parts[last.index()];
        let is_connected = match is_proxy {
            true => graph.steps(new.destination).iter().any(|owner| reaches(owner.to)),
            false => reaches(new.destination),
        };
        let rated = older.iter().map(|&(epoch, all)| {
            let routes = &all[new.destination.index()];
            let rating = match routes {
                Some(routes) => protection(routes),
                None if is_connected && present(ends) == Some(epoch) => {
                    (false, Protection::Reachable)
                }
                None => (false, Protection::Unreachable),
            };
            (rating, epoch, routes)
        });
        let (best, epoch, routes) =
            rated.max_by_key(|&(rating, epoch, _)| (rating, present(ends) == Some(epoch)))?;
        // A swap gains nothing, and the new path may have failed a moment ago.
        let would_swap_paths = || {
            let old = routes.as_ref().and_then(|old| only_path(graph, old, source, &sound));
            let both = old.zip(only_path(graph, new, source, &works));
            present(ends) == Some(epoch) && both.is_some_and(|(old, new)| old != new)
        };
        (best > protection(new) || would_swap_paths()).then(|| (ends, (epoch, routes.clone())))
    };
    let of_destination = |new: &Arc<Routes>| {
        let is_source = |&source: &SwitchId| {
            source != new.destination && plan.conditions.online[source.index()]
        };
        network
            .switch_ids()
            .filter(is_source)
            .filter_map(|source| choose(new, source))
            .collect::<Vec<_>>()
    };
    plan.routes.par_iter().flat_map_iter(of_destination).collect()
}
