//! What a scheme costs in tables and headers, and how much choice it gives.

use itertools::Itertools;
use rayon::prelude::*;
use serde::Serialize;
use twinpath_model::{LinkId, SwitchId};
use twinpath_schemes::{Graph, Planner, Routes, Tag};

use super::{mean, ratio, trial::Planned, worst};

/// Wider tags are tried at this many bits' worth of values.
const MAX_EXPLORED_BITS: u32 = 7;

#[derive(Debug, Clone, Default, Serialize)]
pub struct State {
    pub rules_mean: Option<f64>,
    pub rules_most: Option<f64>,
    pub header_bits: Option<f64>,
    /// The labels that a repair pushes, besides the packet's own.
    pub repair_labels_mean: Option<f64>,
    pub repair_labels_most: Option<f64>,
    pub two_next_hops: Option<f64>,
    pub next_hops_mean: Option<f64>,
    pub next_hops_variance: Option<f64>,
    /// The share of the links that a destination's rules use.
    pub routing_efficiency: Option<f64>,
    /// That a source can choose between.
    pub paths_per_pair: Option<f64>,
    /// Those paths over the tag values.
    pub tag_density: Option<f64>,
    /// How many pairs have 0, 1, 2 ... next hops.
    #[serde(skip)]
    pub next_hop_counts: Vec<u64>,
}

/// Sums up destinations' next hops.
#[derive(Default)]
pub struct NextHops {
    counts: Vec<u64>,
    links_used: Vec<f64>,
}

impl NextHops {
    /// For one destination, from the links that each switch may forward on.
    pub fn of(graph: &Graph, links: impl Fn(SwitchId) -> Vec<LinkId>) -> Self {
        let (mut counts, mut is_used) = (Vec::new(), vec![false; graph.link_count()]);
        for links in graph.switches().map(links).filter(|links| !links.is_empty()) {
            let distinct = links
                .iter()
                .sorted_unstable()
                .dedup()
                .inspect(|link| is_used[link.index()] = true)
                .count();
            counts.resize(counts.len().max(distinct + 1), 0);
            counts[distinct] += 1;
        }
        let used = ratio(is_used.iter().filter(|&&used| used).count() as f64, is_used.len() as f64);
        Self { counts, links_used: used.into_iter().collect() }
    }

    pub fn plus(self, other: Self) -> Self {
        let counts = self
            .counts
            .into_iter()
            .zip_longest(other.counts)
            .map(|pair| pair.reduce(|a, b| a + b))
            .collect();
        Self { counts, links_used: [self.links_used, other.links_used].concat() }
    }
}

impl State {
    pub fn new(rules_per_switch: &[f64], header_bits: u32, next_hops: NextHops) -> Self {
        let pairs = next_hops.counts.iter().sum::<u64>() as f64;
        let expected = |of: &dyn Fn(f64) -> f64| {
            ratio(
                next_hops
                    .counts
                    .iter()
                    .zip(0..)
                    .map(|(&count, hops)| count as f64 * of(f64::from(hops)))
                    .sum::<f64>(),
                pairs,
            )
        };
        let next_hops_mean = expected(&|hops| hops);
        Self {
            rules_mean: mean(rules_per_switch.iter().copied()),
            rules_most: worst(rules_per_switch.iter().copied()),
            header_bits: Some(header_bits.into()),
            two_next_hops: expected(&|hops| f64::from(hops >= 2.0)),
            next_hops_mean,
            next_hops_variance: next_hops_mean
                .and_then(|mean| expected(&|hops| (hops - mean).powi(2))),
            routing_efficiency: mean(next_hops.links_used),
            next_hop_counts: next_hops.counts,
            ..Self::default()
        }
    }

    /// Tables are counted for every destination, and paths for the `planned` ones.
    pub(super) fn of_scheme(planner: &Planner, planned: &Planned<'_>) -> Self {
        let graph = planner.graph();
        let (mut rules, mut bits, mut next_hops) =
            (vec![0.0; graph.switch_count()], 0, NextHops::default());
        // In batches, so that a large network's rules are never all in memory.
        for batch in graph.switches().collect::<Vec<_>>().chunks(256) {
            let planned: Vec<_> = batch
                .par_iter()
                .map(|&to| planner.rules(to))
                .map(|routes| {
                    let links = |switch| {
                        routes
                            .rules(switch)
                            .iter()
                            .flat_map(|rule| &rule.next)
                            .map(|hop| hop.link)
                            .collect()
                    };
                    (NextHops::of(graph, links), routes)
                })
                .collect();
            for (hops, routes) in planned {
                graph
                    .switches()
                    .for_each(|switch| rules[switch.index()] += routes.rules(switch).len() as f64);
                (bits, next_hops) = (bits.max(routes.tag_bits), next_hops.plus(hops));
            }
        }
        let counts: Vec<_> =
            planned.routes.par_iter().flat_map_iter(|routes| path_counts(graph, routes)).collect();
        let paths_per_pair = mean(counts);
        let tag_density =
            paths_per_pair.filter(|_| bits > 0).map(|paths| paths / f64::from(1 << bits));
        Self { paths_per_pair, tag_density, ..Self::new(&rules, bits, next_hops) }
    }
}

fn path_counts<'a>(graph: &'a Graph, routes: &'a Routes) -> impl Iterator<Item = f64> + 'a {
    // An odd multiplier permutes the narrow tags, and scatters over the wide ones.
    let tags = move || {
        (0..1u16 << routes.tag_bits.min(MAX_EXPLORED_BITS))
            .map(|tag| Tag(tag.wrapping_mul(20_253) & ((1 << routes.tag_bits) - 1)))
    };
    let sources = graph.switches().filter(|&source| !routes.rules(source).is_empty());
    sources.map(move |source| {
        tags().map(|tag| routes.path(graph, source, tag)).sorted_unstable().dedup().count() as f64
    })
}
