//! What the papers compare themselves with. These are for analysis, and no switch runs them.

use std::cell::Cell;

use itertools::Itertools;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use twinpath_model::{LinkId, Network, SwitchId};
use twinpath_schemes::{Fate, Graph, Hop, Step, Tag, Tree, Walk};

use super::{
    mean,
    pairs::Router,
    state::{NextHops, State},
};

/// The switch that repairs, the link that it avoids, and where the bypass ends.
type Bypass = (SwitchId, LinkId, SwitchId);

/// MPLS facility backup: a tunnel round the failed link to the next hop, or round the next
/// switch to the one after it.
pub struct Facility<'a> {
    graph: &'a Graph,
    trees: &'a [Tree],
    around_switches: bool,
    tunnels: FxHashMap<Bypass, Vec<LinkId>>,
}

impl<'a> Facility<'a> {
    pub fn new(graph: &'a Graph, trees: &'a [Tree], around_switches: bool) -> Self {
        let mut this = Self { graph, trees, around_switches, tunnels: FxHashMap::default() };
        let tunnel = |bypass @ (from, avoided, to): Bypass| {
            let next = graph.across(avoided, from);
            let is_usable =
                |link| link != avoided && (to == next || !graph.ends(link).contains(&next));
            Some((bypass, Tree::over(graph, to, is_usable).path(from)))
                .filter(|(_, path)| !path.is_empty())
        };
        let wanted: Vec<_> = this
            .hops()
            .flat_map(|(tree, from, step)| this.candidates(tree, from, step))
            .unique()
            .collect();
        this.tunnels = wanted.into_par_iter().filter_map(tunnel).collect();
        this
    }

    fn hops(&self) -> impl Iterator<Item = (&'a Tree, SwitchId, Step)> + use<'a> {
        let graph = self.graph;
        self.trees.iter().flat_map(move |tree| {
            graph.switches().filter_map(move |from| Some((tree, from, tree.next(from)?)))
        })
    }

    /// In order of preference.
    fn candidates(
        &self,
        tree: &Tree,
        from: SwitchId,
        step: Step,
    ) -> impl Iterator<Item = Bypass> + use<> {
        let after_next =
            tree.next(step.to).filter(|_| self.around_switches).map(|onward| onward.to);
        after_next.into_iter().chain([step.to]).map(move |to| (from, step.link, to))
    }

    fn bypass(&self, tree: &Tree, from: SwitchId, step: Step) -> Option<(&Bypass, &Vec<LinkId>)> {
        self.candidates(tree, from, step).find_map(|bypass| self.tunnels.get_key_value(&bypass))
    }

    /// An entry for each destination, and one at every switch of each tunnel but its last.
    pub fn state(&self) -> State {
        let graph = self.graph;
        let mut rules = vec![graph.switch_count() as f64 - 1.0; graph.switch_count()];
        for (&(from, ..), links) in
            self.hops().filter_map(|(tree, from, step)| self.bypass(tree, from, step)).unique()
        {
            links.iter().fold(from, |here, &link| {
                rules[here.index()] += 1.0;
                graph.across(link, here)
            });
        }
        let next_hops = self.trees.iter().map(|tree| {
            NextHops::of(graph, |from| match tree.next(from) {
                Some(step) => self
                    .bypass(tree, from, step)
                    .map(|(_, links)| links[0])
                    .into_iter()
                    .chain([step.link])
                    .collect(),
                None => Vec::new(),
            })
        });
        let labels = (!self.tunnels.is_empty()).then_some(1.0);
        // The header has the path's label and the tunnel's.
        State {
            paths_per_pair: Some(1.0),
            repair_labels_mean: labels,
            repair_labels_most: labels,
            ..State::new(&rules, 64, next_hops.fold(NextHops::default(), NextHops::plus))
        }
    }
}

impl Router for Facility<'_> {
    fn walk(&self, destination: usize, mut here: SwitchId, is_up: impl Fn(LinkId) -> bool) -> Walk {
        let (tree, mut links) = (&self.trees[destination], Vec::new());
        while let Some(step) = tree.next(here) {
            if is_up(step.link) {
                links.push(step.link);
                here = step.to;
            } else if let Some((&(.., end), tunnel)) = self
                .bypass(tree, here, step)
                .filter(|(_, tunnel)| tunnel.iter().all(|&link| is_up(link)))
            {
                links.extend(tunnel);
                here = end;
            } else {
                return Walk { links, fate: Fate::NoLiveHop };
            }
        }
        Walk { links, fate: Fate::Delivered }
    }
}

/// Path splicing: the shortest-path tree, and further trees on randomly raised costs. A switch
/// whose next hop is dead moves the packet to the next slice that has a live one.
pub struct Splicing<'a> {
    graph: &'a Graph,
    destinations: &'a [SwitchId],
    /// Per destination, a tree for each slice.
    slices: Vec<Vec<Tree>>,
}

/// As in the comparison of "Routing on the Shortest Pairs of Disjoint Paths".
const MAX_PERTURBATION: f64 = 20.0;
const SPLICED_HOPS: u32 = 20;
const HEADERS_TRIED: usize = 16;

impl<'a> Splicing<'a> {
    pub fn new(
        network: &Network,
        graph: &'a Graph,
        destinations: &'a [SwitchId],
        count: usize,
        seed: u64,
    ) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let degrees: Vec<_> = network
            .link_ids()
            .map(|link| {
                graph.ends(link).map(|end| graph.steps(end).len() as f64).iter().sum::<f64>()
            })
            .collect();
        let (least, most) = degrees.iter().copied().minmax().into_option().unwrap_or_default();
        let graphs: Vec<_> = (0..count).map(|slice| {
            let raise = |degree: &f64| if most > least { (degree - least) / (most - least) } else { 1.0 } * MAX_PERTURBATION * rng.random::<f64>();
            let factors: Vec<_> = degrees.iter().map(raise).collect();
            // Scaled down, so that the sums stay in range.
            let factor = |link: LinkId| if slice == 0 { 1.0 } else { (1.0 + factors[link.index()]) / (1.0 + MAX_PERTURBATION) };
            Graph::with_costs(network, |link| Some((graph.cost_of(&[link]) as f64 * factor(link)).ceil() as u64).filter(|&cost| cost > 0))
        }).collect();
        let slices = destinations
            .par_iter()
            .map(|&to| graphs.iter().map(|graph| Tree::new(graph, to)).collect())
            .collect();
        Self { graph, destinations, slices }
    }

    pub fn state(&self, seed: u64) -> State {
        let (graph, count) = (self.graph, self.slices.first().map_or(1, Vec::len));
        let next_hops = self.slices.iter().map(|trees| {
            NextHops::of(graph, |from| {
                trees.iter().filter_map(|tree| Some(tree.next(from)?.link)).collect()
            })
        });
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut counts = Vec::new();
        for (trees, source) in self
            .slices
            .iter()
            .cartesian_product(graph.switches())
            .filter(|(trees, source)| trees[0].next(*source).is_some())
        {
            let spliced = (0..HEADERS_TRIED).filter_map(|header| {
                let (mut here, mut links) = (source, Vec::new());
                let mut slice = |hop| {
                    if header == 0 || hop >= SPLICED_HOPS as usize {
                        0
                    } else {
                        rng.random_range(0..count)
                    }
                };
                while let Some(step) = trees[slice(links.len())].next(here) {
                    // A path that doubles back is no new one.
                    (!links.contains(&step.link)).then(|| links.push(step.link))?;
                    here = step.to;
                }
                Some(links)
            });
            counts.push(spliced.sorted_unstable().dedup().count() as f64);
        }
        let rules = [(count * (graph.switch_count() - 1)) as f64];
        let bits = SPLICED_HOPS * count.next_power_of_two().ilog2();
        State {
            paths_per_pair: mean(counts),
            ..State::new(&rules, bits, next_hops.fold(NextHops::default(), NextHops::plus))
        }
    }
}

impl Router for Splicing<'_> {
    fn walk(&self, destination: usize, source: SwitchId, is_up: impl Fn(LinkId) -> bool) -> Walk {
        let trees = &self.slices[destination];
        let (slice, changes) = (Cell::new(0), Cell::new(0));
        Walk::follow(self.graph, [source, self.destinations[destination]], Tag(0), |switch, _| {
            let in_turn = (0..trees.len()).map(|step| (slice.get() + step) % trees.len());
            let mut hops = in_turn.filter_map(|next| Some((next, trees[next].next(switch)?.link)));
            let (next, link) = hops.find(|&(_, link)| is_up(link)).ok_or(Fate::NoLiveHop)?;
            changes.set(changes.get() + usize::from(slice.replace(next) != next));
            if changes.get() > 2 * trees.len() {
                Err(Fate::Loop)
            } else {
                Ok(Hop { link, set_tag: None })
            }
        })
    }
}
