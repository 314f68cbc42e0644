//! The things that can fail, and sets of them.

use std::collections::BTreeMap;

use itertools::Itertools;
use rand::{RngExt, SeedableRng, seq::index};
use rand_chacha::ChaCha8Rng;
use twinpath_model::{LinkId, Network, SwitchId};
use twinpath_schemes::Graph;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Kind {
    Link(LinkId),
    Switch(SwitchId),
    Risk(String),
}

/// A link, a switch or a shared-risk group, and the links that go down with it.
#[derive(Debug, Clone)]
pub struct Element {
    pub kind: Kind,
    pub links: Vec<LinkId>,
}

impl Element {
    pub fn name(&self, network: &Network) -> String {
        match &self.kind {
            Kind::Link(link) => format!("link {}", network.link_name(*link)),
            Kind::Switch(switch) => format!("switch {}", network.name(*switch)),
            Kind::Risk(risk) => format!("risk group {risk}"),
        }
    }
}

/// The links in their order, then the switches in theirs, then the risk groups.
pub fn elements(network: &Network, graph: &Graph) -> Vec<Element> {
    let links =
        network.link_ids().map(|link| Element { kind: Kind::Link(link), links: vec![link] });
    let switches = network.switch_ids().map(|switch| Element {
        kind: Kind::Switch(switch),
        links: graph.steps(switch).iter().map(|step| step.link).collect(),
    });
    let mut risks = BTreeMap::<_, Vec<_>>::new();
    for link in network.link_ids() {
        network
            .link(link)
            .risks
            .iter()
            .for_each(|risk| risks.entry(risk.clone()).or_default().push(link));
    }
    links
        .chain(switches)
        .chain(risks.into_iter().map(|(risk, links)| Element { kind: Kind::Risk(risk), links }))
        .collect()
}

/// How many sets of exactly `size` there are among `count` things.
pub fn set_count(count: usize, size: usize) -> f64 {
    (0..size.min(count + 1)).map(|i| (count - i) as f64 / (i + 1) as f64).product::<f64>().round()
}

pub fn all_sets(count: usize, size: usize) -> impl Iterator<Item = Vec<usize>> {
    (0..count).combinations(size)
}

/// Draws `samples` sets: first a size from `sizes`, then a set of that size.
pub fn sampled_sets(
    count: usize,
    sizes: std::ops::RangeInclusive<usize>,
    samples: usize,
    seed: u64,
) -> Vec<Vec<usize>> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let draw = |_| {
        let size = rng.random_range(sizes.clone()).min(count);
        index::sample(&mut rng, count, size).into_iter().sorted().collect()
    };
    (0..samples).map(draw).collect()
}
