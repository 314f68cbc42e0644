//! Weights that spread balanced demands over the paths that the tags already encode.
//!
//! A first switch hashes each flow into one of 256 buckets, and each bucket has a tag. So a flow keeps one
//! path, transit switches need nothing new, and local repair works as for any tag. `descent` picks how many
//! buckets each path gets. After a failure it starts from the intact plan's, and a bucket keeps its path unless
//! that is gone, or near the busiest link's use.

mod descent;

use std::{collections::BTreeMap, ops::RangeInclusive, sync::Arc};

use rayon::prelude::*;
use twinpath_model::{Choice, LinkId, Network, SwitchId};

use self::descent::{Split, descend};
use crate::{Fate, Graph, Routes, Tag};

pub const BUCKETS: usize = 256;
/// So many classes of a pair's tags are tried.
const MOST_CLASSES: usize = 64;

/// Buckets that have one tag.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Run {
    pub buckets: RangeInclusive<u8>,
    pub tag: Tag,
}

/// The paths that one pair's tags give. The first is that of tag 0.
struct Choices {
    ends: [SwitchId; 2],
    paths: Vec<(Tag, Vec<LinkId>)>,
    /// The runs to start from, each as its length and its place in `paths`.
    start: Vec<(usize, usize)>,
}

/// Gives the routes to the switches their weights, for the links of `graph`. `intact` has the routes,
/// with their weights, of the network in which nothing has failed.
pub fn balance(
    network: &Network,
    graph: &Graph,
    routes: &mut [Arc<Routes>],
    intact: Option<&[Arc<Routes>]>,
) {
    let (mut loads, mut balanced) = (vec![0.0; 2 * graph.link_count()], BTreeMap::new());
    let usual = network.usual_choice();
    for demand in network.demands_or_uniform() {
        match demand.choice.unwrap_or(usual) {
            Choice::Balanced => {
                *balanced.entry([demand.from, demand.to]).or_insert(0.0) += demand.rate
            }
            choice => {
                let spread = routes[demand.to.index()]
                    .spread(graph, demand.from, choice, |link| graph.has(link));
                for (share, walk) in spread.walks {
                    graph
                        .arcs(demand.from, &walk.links)
                        .for_each(|arc| loads[arc] += share * demand.rate);
                }
            }
        }
    }
    let (choices, mut splits): (Vec<_>, Vec<_>) = Vec::from_iter(balanced)
        .into_par_iter()
        .filter_map(|(ends @ [_, to], rate)| {
            let choices = Choices::new(
                network,
                graph,
                ends,
                &routes[to.index()],
                intact.map(|all| &*all[to.index()]),
            )?;
            let split = choices.split(graph, rate);
            Some((choices, split))
        })
        .unzip();
    // A link without a bandwidth is taken to be as wide as the widest.
    let widest = network.link_ids().filter_map(|link| network.capacity(link)).reduce(f64::max);
    let capacities =
        network.link_ids().flat_map(|link| [network.capacity(link).or(widest).unwrap_or(1.0); 2]);
    descend(&mut splits, loads, &capacities.collect::<Vec<_>>());

    let mut weights = vec![BTreeMap::new(); network.switches.len()];
    for (choices, split) in choices.iter().zip(&splits) {
        let ([from, to], runs) = (choices.ends, choices.runs(split));
        if runs.iter().any(|run| run.tag != Tag(0)) {
            weights[to.index()].insert(from, runs);
        }
    }
    for (routes, weights) in routes.iter_mut().zip(weights).filter(|(old, new)| old.weights != *new)
    {
        Arc::make_mut(routes).weights = weights;
    }
}

impl Choices {
    /// Gives `None` for a pair that is cut off.
    fn new(
        network: &Network,
        graph: &Graph,
        ends @ [from, _]: [SwitchId; 2],
        routes: &Routes,
        intact: Option<&Routes>,
    ) -> Option<Self> {
        // A link that costs more than the file says is there only as a last resort.
        let is_sound =
            |link: &LinkId| graph.cost_of(&[*link]) <= network.link(*link).cost.millionths();
        let mut paths = Vec::<(Tag, Vec<LinkId>)>::new();
        for class in routes
            .classes(graph, from, routes.tag_mask(), |link| graph.has(link))
            .take(MOST_CLASSES)
        {
            let links = class.walk.links;
            match (class.walk.fate == Fate::Delivered, paths.is_empty()) {
                (false, true) => return None,
                (true, is_first)
                    if is_first
                        || links.iter().all(is_sound)
                            && paths.iter().all(|(_, known)| *known != links) =>
                {
                    paths.push((class.tag, links))
                }
                _ => {}
            }
        }
        let place_of = |intact: &Routes, tag| {
            let before = intact.path(graph, from, tag);
            paths.iter().position(|(_, links)| *links == before).unwrap_or(0)
        };
        let start = match intact.map(|intact| (intact, intact.weights.get(&from))) {
            Some((intact, Some(runs))) => {
                runs.iter().map(|run| (run.buckets.len(), place_of(intact, run.tag))).collect()
            }
            Some((intact, None)) => vec![(BUCKETS, place_of(intact, Tag(0)))],
            None => vec![(BUCKETS, 0)],
        };
        Some(Self { ends, paths, start })
    }

    fn counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.paths.len()];
        self.start.iter().for_each(|&(length, path)| counts[path] += length);
        counts
    }

    fn split(&self, graph: &Graph, rate: f64) -> Split {
        let arcs = self.paths.iter().map(|(_, links)| graph.arcs(self.ends[0], links).collect());
        Split { bucket_rate: rate / BUCKETS as f64, paths: arcs.collect(), counts: self.counts() }
    }

    /// The runs that give each path its count, and move no more buckets than that takes.
    fn runs(&self, split: &Split) -> Vec<Run> {
        let mut kept: Vec<_> =
            self.counts().into_iter().zip(&split.counts).map(|(old, &new)| old.min(new)).collect();
        let gains = split.counts.iter().zip(kept.clone()).map(|(new, kept)| new - kept);
        let mut gained = gains.enumerate().flat_map(|(path, gain)| std::iter::repeat_n(path, gain));
        let before =
            self.start.iter().flat_map(|&(length, path)| std::iter::repeat_n(path, length));
        let mut runs = Vec::<Run>::new();
        for (bucket, old) in (0..=u8::MAX).zip(before) {
            let path = if kept[old] > 0 { old } else { gained.next().unwrap_or(old) };
            kept[old] = kept[old].saturating_sub(1);
            match (runs.last_mut(), self.paths[path].0) {
                (Some(last), tag) if last.tag == tag => {
                    last.buckets = *last.buckets.start()..=bucket
                }
                (_, tag) => runs.push(Run { buckets: bucket..=bucket, tag }),
            }
        }
        runs
    }
}
