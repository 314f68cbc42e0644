//! Follows one unit of traffic between every two switches through failures.
//!
//! Coverage counts only the cases that test a scheme: the failure is on the pair's normal path,
//! and a route is left.

use itertools::Itertools;
use rayon::prelude::*;
use serde::Serialize;
use twinpath_routing::{Fate, Graph, Hop, Planner, Routes, Tag, Tree, Walk};
use twinpath_topology::{LinkId, Network, SwitchId};

use super::{Options, mean, ratio, worst};
use crate::failures::{Kind, all_sets, elements, sampled_sets, set_count};

const MAX_SINGLE_FAILURES: usize = 2000;
/// For up to 100 switches, and for more.
const MAX_DOUBLE_FAILURES: [usize; 2] = [5000, 1000];

/// A way of forwarding. `destination` is a place in the trial's list of them.
pub trait Router: Sync {
    fn walk(&self, destination: usize, source: SwitchId, is_up: impl Fn(LinkId) -> bool) -> Walk;
}

pub struct Planned<'a> {
    pub graph: &'a Graph,
    pub routes: Vec<Routes>,
}

impl<'a> Planned<'a> {
    pub fn new(planner: &'a Planner, destinations: &[SwitchId]) -> Self {
        Self {
            graph: planner.graph(),
            routes: destinations.par_iter().map(|&to| planner.routes(to)).collect(),
        }
    }
}

/// The tag of a pair's ordinary traffic. Where tags are hashed, each pair is one flow.
pub fn default_tag(routes: &Routes, source: SwitchId) -> Tag {
    let hash = (source.0 << 16 | routes.destination.0).wrapping_mul(0x9e37_79b1) >> 17;
    Tag(if routes.hashed { hash as u16 } else { 0 })
}

impl Router for Planned<'_> {
    fn walk(&self, destination: usize, source: SwitchId, is_up: impl Fn(LinkId) -> bool) -> Walk {
        let routes = &self.routes[destination];
        routes.walk(self.graph, source, default_tag(routes, source), is_up)
    }
}

#[derive(Debug, Clone, Default, Serialize)]
pub struct Resilience {
    pub link_coverage: Option<f64>,
    pub switch_coverage: Option<f64>,
    pub double_coverage: Option<f64>,
    /// All links of a shared-risk group fail at once.
    pub risk_coverage: Option<f64>,
    pub protected_pairs: Option<f64>,
    pub protected_pairs_with_plain: Option<f64>,
    /// Cost over that of the shortest path in the intact network.
    pub stretch_mean: Option<f64>,
    pub stretch_worst: Option<f64>,
    /// The same for the paths that a link failure has changed.
    pub repair_stretch_mean: Option<f64>,
    pub repair_stretch_worst: Option<f64>,
    /// Their mean hops over the mean hops of all paths in the intact network.
    pub prolongation: Option<f64>,
    /// Each link's worst load under single link failures, over the loads without.
    pub capacity_total: Option<f64>,
    pub capacity_busiest: Option<f64>,
    /// The link whose failure loses the most pairs that still have a route.
    pub weakest_link: Option<String>,
    /// The repaired stretch at each percentile.
    #[serde(skip)]
    pub repair_stretch_percentiles: Vec<f64>,
}

struct Failure {
    links: Vec<LinkId>,
    switch: Option<SwitchId>,
    components: Vec<SwitchId>,
}

pub struct Trial<'a> {
    network: &'a Network,
    graph: &'a Graph,
    pub destinations: Vec<SwitchId>,
    pub trees: Vec<Tree>,
    /// Connected pairs: a place in `destinations`, and the source.
    pairs: Vec<(usize, SwitchId)>,
    links: Vec<Failure>,
    switches: Vec<Failure>,
    doubles: Vec<Failure>,
    risks: Vec<Failure>,
    pub sampling: Vec<String>,
}

/// The traffic while nothing has failed.
struct Normal {
    paths: Vec<Vec<LinkId>>,
    /// Per link, the pairs that use it.
    users: Vec<Vec<usize>>,
    /// Per link and direction.
    load: Vec<i32>,
}

#[derive(Default)]
struct Outcome {
    /// The stretch and the hops of each repaired path.
    repaired: Vec<(f32, u32)>,
    lost: Vec<usize>,
    /// The loads that have risen.
    risen: Vec<(usize, i32)>,
}

impl<'a> Trial<'a> {
    pub fn new(
        network: &'a Network,
        graph: &'a Graph,
        destinations: Vec<SwitchId>,
        options: &Options,
    ) -> Self {
        let mut sampling = Vec::new();
        if destinations.len() < graph.switch_count() {
            sampling.push(format!(
                "paths to {} of {} destinations",
                destinations.len(),
                graph.switch_count()
            ));
        }
        let mut sets = |count: usize, size: usize, most: usize, what: &str| -> Vec<Vec<usize>> {
            let total = set_count(count, size);
            if total <= most as f64 {
                return all_sets(count, size).collect();
            }
            let drawn: Vec<_> = sampled_sets(count, size..=size, most, options.seed)
                .into_iter()
                .sorted()
                .dedup()
                .collect();
            sampling.push(format!("{} of {total} {what} failures", drawn.len()));
            drawn
        };
        let failure = |links: Vec<LinkId>, switch| Failure {
            components: graph.components(|link| !links.contains(&link)),
            links,
            switch,
        };
        let of_links = |set: Vec<usize>| failure(set.into_iter().map(LinkId::new).collect(), None);
        let of_switch = |set: Vec<usize>| {
            let switch = SwitchId::new(set[0]);
            failure(graph.steps(switch).iter().map(|step| step.link).collect(), Some(switch))
        };
        let mut risks = elements(network, graph);
        risks.retain(|element| matches!(element.kind, Kind::Risk(_)));
        let trees: Vec<_> = destinations.iter().map(|&to| Tree::new(graph, to)).collect();
        let pairs = (0..trees.len())
            .cartesian_product(graph.switches())
            .filter(|&(to, from)| trees[to].next(from).is_some())
            .collect();
        Self {
            links: sets(graph.link_count(), 1, MAX_SINGLE_FAILURES, "link")
                .into_par_iter()
                .map(of_links)
                .collect(),
            switches: sets(graph.switch_count(), 1, MAX_SINGLE_FAILURES, "switch")
                .into_par_iter()
                .map(of_switch)
                .collect(),
            doubles: sets(
                graph.link_count(),
                2,
                MAX_DOUBLE_FAILURES[usize::from(graph.switch_count() > 100)],
                "double",
            )
            .into_par_iter()
            .map(of_links)
            .collect(),
            risks: sets(risks.len(), 1, MAX_SINGLE_FAILURES, "risk-group")
                .into_par_iter()
                .map(|set| failure(risks[set[0]].links.clone(), None))
                .collect(),
            network,
            graph,
            destinations,
            trees,
            pairs,
            sampling,
        }
    }

    fn stretch(&self, pair: usize, links: &[LinkId]) -> f64 {
        let (to, from) = self.pairs[pair];
        self.graph.cost_of(links) as f64 / self.trees[to].distance(from).unwrap_or(1) as f64
    }

    fn add_load(&self, load: &mut [i32], pair: usize, links: &[LinkId], amount: i32) {
        let mut here = self.pairs[pair].1;
        for &link in links {
            let next = self.graph.across(link, here);
            load[2 * link.index() + usize::from(here < next)] += amount;
            here = next;
        }
    }

    fn normal(&self, router: &impl Router) -> Normal {
        let paths: Vec<_> = self
            .pairs
            .par_iter()
            .map(|&(to, from)| router.walk(to, from, |_| true).links)
            .collect();
        let (mut users, mut load) =
            (vec![Vec::new(); self.graph.link_count()], vec![0; 2 * self.graph.link_count()]);
        for (pair, path) in paths.iter().enumerate() {
            path.iter().for_each(|link| users[link.index()].push(pair));
            self.add_load(&mut load, pair, path, 1);
        }
        Normal { paths, users, load }
    }

    fn under(&self, router: &impl Router, normal: &Normal, failure: &Failure) -> Outcome {
        let (mut outcome, mut load) = (Outcome::default(), normal.load.clone());
        let is_up = |link: LinkId| match failure.switch {
            Some(switch) => !self.graph.ends(link).contains(&switch),
            None => !failure.links.contains(&link),
        };
        for &pair in failure
            .links
            .iter()
            .flat_map(|link| &normal.users[link.index()])
            .sorted_unstable()
            .dedup()
        {
            let (to, from) = self.pairs[pair];
            self.add_load(&mut load, pair, &normal.paths[pair], -1);
            if failure.components[from.index()] != failure.components[self.destinations[to].index()]
            {
                continue;
            }
            let walk = router.walk(to, from, is_up);
            if walk.fate == Fate::Delivered {
                self.add_load(&mut load, pair, &walk.links, 1);
                outcome
                    .repaired
                    .push((self.stretch(pair, &walk.links) as f32, walk.links.len() as u32));
            } else {
                outcome.lost.push(pair);
            }
        }
        outcome
            .risen
            .extend(load.into_iter().enumerate().filter(|&(arc, load)| load > normal.load[arc]));
        outcome
    }

    pub fn run(&self, router: &impl Router) -> Resilience {
        let normal = self.normal(router);
        let count = |outcome: &Outcome| [outcome.repaired.len() as f64, outcome.lost.len() as f64];
        let coverage = |counts: Vec<[f64; 2]>| {
            ratio(
                counts.iter().map(|[repaired, _]| repaired).sum::<f64>(),
                counts.iter().flatten().sum::<f64>(),
            )
        };
        let coverage_of = |failures: &[Failure]| {
            coverage(
                failures
                    .par_iter()
                    .map(|failure| count(&self.under(router, &normal, failure)))
                    .collect(),
            )
        };
        let outcomes: Vec<_> =
            self.links.par_iter().map(|failure| self.under(router, &normal, failure)).collect();

        let stretches =
            || normal.paths.iter().enumerate().map(|(pair, path)| self.stretch(pair, path));
        let repaired = || outcomes.iter().flat_map(|outcome| &outcome.repaired);
        let mut repair_stretches: Vec<_> =
            repaired().map(|&(stretch, _)| f64::from(stretch)).collect();
        repair_stretches.par_sort_unstable_by(f64::total_cmp);
        let hops = mean(repaired().map(|&(_, hops)| hops.into()))
            .zip(mean(normal.paths.iter().map(|path| path.len() as f64)));
        let mut needed = normal.load.clone();
        outcomes
            .iter()
            .flat_map(|outcome| &outcome.risen)
            .for_each(|&(arc, load)| needed[arc] = needed[arc].max(load));
        let [needed, carried] =
            [&needed, &normal.load].map(|loads| loads.iter().map(|&load| f64::from(load)));
        let exposed = outcomes.iter().flat_map(|outcome| &outcome.lost).unique().count();
        let weakest = self
            .links
            .iter()
            .zip(&outcomes)
            .filter(|(_, outcome)| !outcome.lost.is_empty())
            .max_by_key(|(_, outcome)| outcome.lost.len());
        let percentile = |percent: usize| {
            repair_stretches.get(repair_stretches.len().checked_sub(1)? * percent / 100).copied()
        };
        Resilience {
            link_coverage: coverage(outcomes.iter().map(count).collect()),
            switch_coverage: coverage_of(&self.switches),
            double_coverage: coverage_of(&self.doubles),
            risk_coverage: coverage_of(&self.risks),
            protected_pairs: ratio((self.pairs.len() - exposed) as f64, self.pairs.len() as f64),
            protected_pairs_with_plain: None,
            stretch_mean: mean(stretches()),
            stretch_worst: worst(stretches()),
            repair_stretch_mean: mean(repair_stretches.iter().copied()),
            repair_stretch_worst: repair_stretches.last().copied(),
            prolongation: hops.and_then(|(repaired, normal)| ratio(repaired, normal)),
            capacity_total: ratio(needed.clone().sum::<f64>(), carried.clone().sum::<f64>()),
            capacity_busiest: worst(needed)
                .zip(worst(carried))
                .and_then(|(needed, carried)| ratio(needed, carried)),
            weakest_link: weakest.map(|(failure, _)| self.network.link_name(failure.links[0])),
            repair_stretch_percentiles: (0..=100).filter_map(percentile).collect(),
        }
    }

    /// The share of pairs that survive every link failure that leaves a route, by local repair
    /// or by sending on both paths, when the `plain` switches know only shortest paths.
    pub fn with_plain(&self, planned: &Planned<'_>, plain: &[SwitchId]) -> Option<f64> {
        if plain.is_empty() {
            return None;
        }
        let is_protected = |&&(to, from): &&(usize, SwitchId)| {
            let (routes, destination) = (&planned.routes[to], self.destinations[to]);
            let walk = |tag: Tag, failed: Option<LinkId>| {
                Walk::follow(self.graph, [from, destination], tag, |switch, tag| {
                    match plain.contains(&switch) {
                        true => self.trees[to]
                            .next(switch)
                            .filter(|step| Some(step.link) != failed)
                            .map(|step| Hop { link: step.link, set_tag: None })
                            .ok_or(Fate::NoLiveHop),
                        false => routes.hop(switch, tag, |link| Some(link) != failed),
                    }
                })
            };
            let survives = |tags: &[Tag]| {
                let arrives =
                    |failed| tags.iter().any(|&tag| walk(tag, failed).fate == Fate::Delivered);
                // A link that is not among the sampled failures is not held against the pair.
                let leaves_route = |link: LinkId| {
                    let failure = self
                        .links
                        .binary_search_by_key(&link, |failure| failure.links[0])
                        .map(|place| &self.links[place]);
                    failure.is_ok_and(|failure| {
                        failure.components[from.index()] == failure.components[destination.index()]
                    })
                };
                arrives(None)
                    && tags
                        .iter()
                        .flat_map(|&tag| walk(tag, None).links)
                        .all(|link| !leaves_route(link) || arrives(Some(link)))
            };
            survives(&[default_tag(routes, from)])
                || routes.pair(from).is_some_and(|both| !plain.contains(&from) && survives(&both))
        };
        ratio(self.pairs.par_iter().filter(is_protected).count() as f64, self.pairs.len() as f64)
    }
}
