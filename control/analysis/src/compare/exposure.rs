//! What is true of a network whatever its scheme.

use itertools::Itertools;
use serde::Serialize;
use twinpath_model::{Network, SwitchId};
use twinpath_schemes::{Graph, Planner};

use super::{mean, worst};
use crate::risks::{some, unavoidable};

/// The single failures that split the network, which no scheme can cover.
#[derive(Debug, Clone, Serialize)]
pub struct Exposure {
    pub parts: usize,
    pub bridges: Vec<String>,
    pub cut_switches: Vec<String>,
    pub splitting_risks: Vec<String>,
}

impl Exposure {
    pub(super) fn of(network: &Network, graph: &Graph) -> Self {
        let (bridges, cut_switches) = graph.single_points_of_failure();
        Self {
            parts: graph.components(|_| true).into_iter().unique().count(),
            splitting_risks: unavoidable(network, graph).into_iter().map(|it| it.risk).collect(),
            bridges: bridges.into_iter().map(|link| network.link_name(link)).collect(),
            cut_switches: cut_switches
                .into_iter()
                .map(|switch| network.name(switch).into())
                .collect(),
        }
    }
}

/// The labels that segment routing needs for the longer stack of each shortest pair: one for
/// each secondary link, and one for each stretch along shortest paths.
#[derive(Debug, Clone, Serialize)]
pub struct LabelStacks {
    pub labels_mean: Option<f64>,
    pub labels_most: Option<f64>,
    /// The share of pairs that a router with a stack of three could take.
    pub within_three: Option<f64>,
}

impl LabelStacks {
    pub(super) fn of(planner: &Planner, destinations: &[SwitchId]) -> Self {
        let mut depths = Vec::new();
        for pairs in destinations.iter().map(|&to| planner.pairs(to)) {
            for [a, b] in planner.graph().switches().filter_map(|source| pairs.segments(source)) {
                let labels = |segments: &[Vec<_>]| {
                    segments.iter().map(|links| links.len().min(2)).sum::<usize>()
                };
                // Path a starts along the shortest path.
                depths.push(labels(&b).max(1 + labels(&a[1..])) as f64);
            }
        }
        Self {
            labels_mean: mean(depths.iter().copied()),
            labels_most: worst(depths.iter().copied()),
            within_three: mean(depths.iter().map(|&depth| f64::from(depth <= 3.0))),
        }
    }
}

impl super::Comparison {
    /// What the table does not say, a sentence each.
    pub fn remarks(&self) -> Vec<String> {
        let Exposure { parts, bridges, cut_switches, splitting_risks } = &self.exposure;
        let list = |names: &[String]| some(names.iter());
        let mut remarks = vec![
            format!("Links whose failure splits the network: {}.", list(bridges)),
            format!("Switches whose failure splits it: {}.", list(cut_switches)),
        ];
        if !splitting_risks.is_empty() {
            remarks
                .push(format!("Risk groups whose failure splits it: {}.", list(splitting_risks)));
        }
        remarks.extend(
            (*parts > 1)
                .then(|| format!("It is in {parts} parts already; only connected pairs count.")),
        );
        let weakest = self
            .schemes
            .iter()
            .filter(|row| !row.baseline)
            .filter_map(|row| Some((row.resilience.weakest_link.as_ref()?, &row.scheme)));
        let weakest: Vec<_> = weakest.map(|(link, scheme)| format!("{link} ({scheme})")).collect();
        remarks.extend((!weakest.is_empty()).then(|| {
            format!(
                "Links that lose the most pairs though a route is left: {}.",
                weakest.join(", ")
            )
        }));
        if let LabelStacks {
            labels_mean: Some(mean),
            labels_most: Some(most),
            within_three: Some(share),
        } = self.segment_routing
        {
            remarks.push(format!("As segment routing, a shortest pair takes {mean:.1} labels on average and {most} at most; {:.0}% take three or fewer.", share * 100.0));
        }
        remarks.extend(
            (!self.sampling.is_empty()).then(|| format!("Sampled: {}.", self.sampling.join("; "))),
        );
        remarks
    }
}
