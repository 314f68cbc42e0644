//! Follows one unit of traffic between every two switches through failures.
//!
//! Coverage counts only the cases that test a scheme: the failure is on the pair's normal path,
//! and a route is left.

use std::ops::Range;

use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde::Serialize;
use twinpath_model::{LinkId, Network, SwitchId};
use twinpath_pipeline::intact::IntactPlan;
use twinpath_schemes::{Fate, Graph, Hop, Routes, Tag, Tree, Walk};

use super::{Options, mean, ratio, worst};
use crate::{
    engine::{Engine, Failure, Outcome, Traffic},
    failures::{Element, all_sets, elements, sampled_sets, set_count},
};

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
    pub fn new(plan: &'a IntactPlan, destinations: &[SwitchId]) -> Self {
        Self {
            graph: plan.graph(),
            routes: destinations.par_iter().map(|&to| plan.planner().rules(to)).collect(),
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

pub struct Trial<'a> {
    network: &'a Network,
    graph: &'a Graph,
    pub destinations: Vec<SwitchId>,
    pub trees: Vec<Tree>,
    /// Connected pairs: a place in `destinations`, and the source.
    pairs: Vec<(usize, SwitchId)>,
    /// Each pair's demand, or 1 in a network without demands.
    rates: Vec<f64>,
    elements: Vec<Element>,
    /// The failures of each kind, each as places in `elements`.
    links: Vec<Vec<usize>>,
    switches: Vec<Vec<usize>>,
    doubles: Vec<Vec<usize>>,
    risks: Vec<Vec<usize>>,
    pub sampling: Vec<String>,
}

/// One flow for each of a trial's pairs.
struct Pairs<'a, R> {
    trial: &'a Trial<'a>,
    router: &'a R,
}

impl<R: Router> Traffic for Pairs<'_, R> {
    fn ends(&self, flow: usize) -> [SwitchId; 2] {
        let (to, from) = self.trial.pairs[flow];
        [from, self.trial.destinations[to]]
    }

    fn follow(&self, flow: usize, is_up: impl Fn(LinkId) -> bool + Copy) -> Walk {
        let (to, from) = self.trial.pairs[flow];
        self.router.walk(to, from, is_up)
    }
}

/// What one link's failure does.
#[derive(Default)]
struct Effect {
    /// The stretch and the hops of each repaired path.
    repaired: Vec<(f32, u32)>,
    lost: Vec<usize>,
    /// The loads that have risen.
    risen: Vec<(usize, f64)>,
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
        let mut sets = |among: Range<usize>, size: usize, most: usize, what: &str| {
            let (count, total) = (among.len(), set_count(among.len(), size));
            let mut sets: Vec<_> = if total <= most as f64 {
                all_sets(count, size).collect()
            } else {
                let drawn = sampled_sets(count, size..=size, most, options.seed);
                let drawn: Vec<_> = drawn.into_iter().sorted().dedup().collect();
                sampling.push(format!("{} of {total} {what} failures", drawn.len()));
                drawn
            };
            sets.iter_mut().flatten().for_each(|element| *element += among.start);
            sets
        };
        let elements = elements(network, graph);
        let (first_switch, first_risk) =
            (graph.link_count(), graph.link_count() + graph.switch_count());
        let most_doubles = MAX_DOUBLE_FAILURES[usize::from(graph.switch_count() > 100)];
        let trees: Vec<_> = destinations.iter().map(|&to| Tree::new(graph, to)).collect();
        let pairs: Vec<_> = (0..trees.len())
            .cartesian_product(graph.switches())
            .filter(|&(to, from)| trees[to].next(from).is_some())
            .collect();
        let mut demands = FxHashMap::default();
        network
            .demands
            .list
            .iter()
            .for_each(|it| *demands.entry((it.to, it.from)).or_insert(0.0) += it.rate);
        let absent = if demands.is_empty() { 1.0 } else { 0.0 };
        let rate = |&(to, from): &(usize, _)| {
            demands.get(&(destinations[to], from)).copied().unwrap_or(absent)
        };
        Self {
            rates: pairs.iter().map(rate).collect(),
            links: sets(0..first_switch, 1, MAX_SINGLE_FAILURES, "link"),
            switches: sets(first_switch..first_risk, 1, MAX_SINGLE_FAILURES, "switch"),
            doubles: sets(0..first_switch, 2, most_doubles, "double"),
            risks: sets(first_risk..elements.len(), 1, MAX_SINGLE_FAILURES, "risk-group"),
            elements,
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

    fn add_load(&self, load: &mut [f64], pair: usize, links: &[LinkId], sign: f64) {
        self.graph
            .arcs(self.pairs[pair].1, links)
            .for_each(|arc| load[arc] += sign * self.rates[pair]);
    }

    /// What `judge` makes of each of these failures, on all cores.
    fn each<T: Send>(
        &self,
        sets: &[Vec<usize>],
        judge: impl Fn(&Failure<'_>) -> T + Sync,
    ) -> Vec<T> {
        let one = |failure: &mut Failure<'_>, set: &Vec<usize>| {
            failure.set(set.iter().map(|&element| &self.elements[element]));
            judge(failure)
        };
        sets.par_iter().map_init(|| Failure::none(self.graph), one).collect()
    }

    pub fn run(&self, router: &impl Router) -> Resilience {
        let (traffic, all) = (Pairs { trial: self, router }, 0..self.pairs.len());
        let engine = Engine::new(self.graph, &traffic, all.clone());
        let paths: Vec<_> =
            all.into_par_iter().map(|pair| traffic.follow(pair, |_| true).links).collect();
        // Per link and direction.
        let mut normal = vec![0.0; 2 * self.graph.link_count()];
        paths
            .iter()
            .enumerate()
            .for_each(|(pair, path)| self.add_load(&mut normal, pair, path, 1.0));

        let is_lost = |failure: &Failure<'_>, pair, outcome| {
            outcome != Outcome::Delivered && !failure.splits(traffic.ends(pair))
        };
        let coverage = |counts: Vec<[usize; 2]>| {
            let repaired: usize = counts.iter().map(|[repaired, _]| repaired).sum();
            ratio(repaired as f64, counts.iter().flatten().sum::<usize>() as f64)
        };
        let coverage_of = |sets| {
            coverage(self.each(sets, |failure| {
                engine.under(failure).fold([0; 2], |[repaired, lost], (pair, outcome, _)| {
                    [
                        repaired + usize::from(outcome == Outcome::Delivered),
                        lost + usize::from(is_lost(failure, pair, outcome)),
                    ]
                })
            }))
        };
        let effects = self.each(&self.links, |failure| {
            let (mut effect, mut load) = (Effect::default(), normal.clone());
            for (pair, outcome, Walk { links, .. }) in engine.under(failure) {
                self.add_load(&mut load, pair, &paths[pair], -1.0);
                if outcome == Outcome::Delivered {
                    self.add_load(&mut load, pair, &links, 1.0);
                    effect.repaired.push((self.stretch(pair, &links) as f32, links.len() as u32));
                }
                effect.lost.extend(is_lost(failure, pair, outcome).then_some(pair));
            }
            effect
                .risen
                .extend(load.into_iter().enumerate().filter(|&(arc, load)| load > normal[arc]));
            effect
        });
        let count = |effect: &Effect| [effect.repaired.len(), effect.lost.len()];

        let stretches = || paths.iter().enumerate().map(|(pair, path)| self.stretch(pair, path));
        let repaired = || effects.iter().flat_map(|effect| &effect.repaired);
        let mut repair_stretches: Vec<_> =
            repaired().map(|&(stretch, _)| f64::from(stretch)).collect();
        repair_stretches.par_sort_unstable_by(f64::total_cmp);
        let hops = mean(repaired().map(|&(_, hops)| hops.into()))
            .zip(mean(paths.iter().map(|path| path.len() as f64)));
        let mut needed = normal.clone();
        effects
            .iter()
            .flat_map(|effect| &effect.risen)
            .for_each(|&(arc, load)| needed[arc] = needed[arc].max(load));
        let [needed, carried] = [&needed, &normal].map(|loads| loads.iter().copied());
        let exposed = effects.iter().flat_map(|effect| &effect.lost).unique().count();
        let weakest = self
            .links
            .iter()
            .zip(&effects)
            .filter(|(_, effect)| !effect.lost.is_empty())
            .max_by_key(|(_, effect)| effect.lost.len());
        let percentile = |percent: usize| {
            repair_stretches.get(repair_stretches.len().checked_sub(1)? * percent / 100).copied()
        };
        Resilience {
            link_coverage: coverage(effects.iter().map(count).collect()),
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
            weakest_link: weakest.map(|(set, _)| self.network.link_name(LinkId::new(set[0]))),
            repair_stretch_percentiles: (0..=100).filter_map(percentile).collect(),
        }
    }

    /// The share of pairs that survive every link failure that leaves a route, by local repair
    /// or by sending on both paths, when the `plain` switches know only shortest paths.
    pub fn with_plain(&self, planned: &Planned<'_>, plain: &[SwitchId]) -> Option<f64> {
        if plain.is_empty() {
            return None;
        }
        let (bridges, _) = self.graph.single_points_of_failure();
        let is_protected = |&&(to, from): &&(usize, SwitchId)| {
            let (routes, destination) = (&planned.routes[to], self.destinations[to]);
            let walk = |tag: Tag, failed: Option<LinkId>| {
                Walk::follow_up_to(
                    routes.repairs,
                    self.graph,
                    [from, destination],
                    tag,
                    |switch, tag| match plain.contains(&switch) {
                        true => self.trees[to]
                            .next(switch)
                            .filter(|step| Some(step.link) != failed)
                            .map(|step| Hop { link: step.link, set_tag: None })
                            .ok_or(Fate::NoLiveHop),
                        false => routes.hop(switch, tag, |link| Some(link) != failed),
                    },
                )
            };
            let survives = |tags: &[Tag]| {
                let arrives =
                    |failed| tags.iter().any(|&tag| walk(tag, failed).fate == Fate::Delivered);
                // A link that is not among the sampled failures is not held against the pair.
                let leaves_route = |link: LinkId| {
                    self.links.binary_search_by_key(&link.index(), |set| set[0]).is_ok()
                        && (bridges.binary_search(&link).is_err()
                            || !self.trees[to].steps(from).any(|step| step.link == link))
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
