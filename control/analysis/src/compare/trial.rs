//! Follows one unit of traffic between every two switches through failures.
//!
//! Coverage counts only the cases that test a scheme: the failure is on the pair's normal path,
//! and a route is left.

use std::{cmp::Reverse, ops::Range};

use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde::Serialize;
use twinpath_model::{LinkId, Network, SwitchId};
use twinpath_pipeline::intact::IntactPlan;
use twinpath_schemes::{Fate, Graph, Hop, Routes, Tag, Tree, Walk};

use super::{
    Options, mean,
    pairs::{Pairs, Router},
    ratio, worst,
};
use crate::{
    engine::{Engine, Failure, Outcome, Traffic},
    failures::{Element, all_sets, elements, sampled_sets, set_count},
};

const MAX_SINGLE_FAILURES: usize = 2000;
/// For up to 100 switches, and for more.
const MAX_DOUBLE_FAILURES: [usize; 2] = [5000, 1000];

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
fn default_tag(routes: &Routes, source: SwitchId) -> Tag {
    let hash = (source.0 << 16 | routes.destination.0).wrapping_mul(0x9e37_79b1) >> 17;
    Tag(if routes.hashed { hash as u16 } else { 0 })
}

impl Router for Planned<'_> {
    fn walk(&self, destination: usize, source: SwitchId, is_up: impl Fn(LinkId) -> bool) -> Walk {
        let routes = &self.routes[destination];
        routes.walk(self.graph, source, default_tag(routes, source), is_up)
    }

    fn is_memoryless(&self, destination: usize, source: SwitchId) -> bool {
        let routes = &self.routes[destination];
        !routes.hashed
            && routes.hop(source, Tag(0), |_| true).is_ok_and(|hop| hop.set_tag.is_none())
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
    /// The worst first.
    #[serde(skip)]
    pub losses: Vec<Loss>,
}

/// A single failure that loses pairs which still have a route.
#[derive(Debug, Clone)]
pub struct Loss {
    /// A place in [`elements`].
    pub element: usize,
    pub pairs: usize,
    pub example: [SwitchId; 2],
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

/// What a failure does to the pairs whose path it breaks, and that still have a route.
#[derive(Default)]
struct Toll {
    repaired: usize,
    lost: usize,
    /// One of the lost pairs.
    example: Option<usize>,
}

impl Toll {
    fn coverage(all: &[Self]) -> Option<f64> {
        let repaired: usize = all.iter().map(|toll| toll.repaired).sum();
        let lost: usize = all.iter().map(|toll| toll.lost).sum();
        ratio(repaired as f64, (repaired + lost) as f64)
    }
}

/// What else one link's failure does.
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

    fn stretch(&self, pair: usize, cost: u64) -> f64 {
        let (to, from) = self.pairs[pair];
        cost as f64 / self.trees[to].distance(from).unwrap_or(1) as f64
    }

    fn arcs<'l>(&'l self, pair: usize, links: &'l [LinkId]) -> impl Iterator<Item = usize> + 'l {
        self.graph.arcs(self.pairs[pair].1, links)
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
        let traffic = Pairs::new(self.graph, router, &self.destinations, &self.pairs);
        let engine = Engine::new(self.graph, &traffic, 0..self.pairs.len());
        let paths: Vec<_> = traffic.ways.iter().map(|way| &way.links[..]).collect();
        let costs: Vec<_> = paths.iter().map(|path| self.graph.cost_of(path)).collect();
        // Per link and direction.
        let mut normal = vec![0.0; 2 * self.graph.link_count()];
        for (pair, path) in paths.iter().enumerate() {
            self.arcs(pair, path).for_each(|arc| normal[arc] += self.rates[pair]);
        }

        let toll_of = |failure: &Failure<'_>| {
            let mut toll = Toll::default();
            for (pair, outcome, _) in engine.under(failure) {
                if outcome == Outcome::Delivered {
                    toll.repaired += traffic.alike(pair, failure).count();
                } else if !failure.splits(traffic.ends(pair)) {
                    toll.lost += traffic.alike(pair, failure).count();
                    toll.example.get_or_insert(pair);
                }
            }
            toll
        };
        let [links, switches, doubles, risks] =
            [&self.links, &self.switches, &self.doubles, &self.risks]
                .map(|sets| self.each(sets, toll_of));
        let effects = self.each(&self.links, |failure| {
            let (mut effect, mut changed) = (Effect::default(), FxHashMap::default());
            let mut add = |pair, links, rate| {
                self.arcs(pair, links)
                    .for_each(|arc| *changed.entry(arc).or_insert(normal[arc]) += rate)
            };
            let followed: Vec<_> = engine.under(failure).collect();
            for &(pair, outcome, Walk { ref links, .. }) in &followed {
                let alike: Vec<_> = traffic.alike(pair, failure).collect();
                if outcome != Outcome::Delivered {
                    alike.iter().for_each(|&it| add(it, paths[it], -self.rates[it]));
                    effect
                        .lost
                        .extend(alike.iter().filter(|_| !failure.splits(traffic.ends(pair))));
                    continue;
                }
                let (rate, cost) = (
                    alike.iter().map(|&it| self.rates[it]).sum::<f64>(),
                    self.graph.cost_of(links),
                );
                add(pair, paths[pair], -rate);
                add(pair, links, rate);
                effect.repaired.extend(alike.iter().map(|&it| {
                    let hops = paths[it].len() - paths[pair].len() + links.len();
                    (self.stretch(it, costs[it] - costs[pair] + cost) as f32, hops as u32)
                }));
            }
            effect.risen.extend(changed.into_iter().filter(|&(arc, load)| load > normal[arc]));
            effect
        });
        let singles = [(&self.links, &links), (&self.switches, &switches), (&self.risks, &risks)];
        let singles = singles.into_iter().flat_map(|(sets, tolls)| sets.iter().zip(tolls));
        let losses = singles.filter_map(|(set, toll)| {
            Some(Loss { element: set[0], pairs: toll.lost, example: traffic.ends(toll.example?) })
        });

        let stretches = || costs.iter().enumerate().map(|(pair, &cost)| self.stretch(pair, cost));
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
        let weakest = losses
            .clone()
            .filter(|loss| loss.element < self.graph.link_count())
            .max_by_key(|loss| loss.pairs);
        let percentile = |percent: usize| {
            repair_stretches.get(repair_stretches.len().checked_sub(1)? * percent / 100).copied()
        };
        Resilience {
            link_coverage: Toll::coverage(&links),
            switch_coverage: Toll::coverage(&switches),
            double_coverage: Toll::coverage(&doubles),
            risk_coverage: Toll::coverage(&risks),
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
            weakest_link: weakest.map(|loss| self.network.link_name(LinkId::new(loss.element))),
            losses: losses.sorted_by_key(|loss| Reverse(loss.pairs)).collect(),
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
