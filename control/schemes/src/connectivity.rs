//! What holds a graph together: its connected parts, and the single failures that split them.

use std::collections::BTreeMap;

use petgraph::{
    algo::{articulation_points::articulation_points, bridges},
    graph::UnGraph,
    unionfind::UnionFind,
};
use twinpath_model::{LinkId, SwitchId};

use crate::Graph;

impl Graph {
    /// For each switch, the lowest switch that `usable` links connect it to.
    pub fn components(&self, usable: impl Fn(LinkId) -> bool) -> Vec<SwitchId> {
        let mut parts = UnionFind::new(self.switch_count());
        for (_, [a, b]) in self.usable_links().filter(|&(link, _)| usable(link)) {
            parts.union(a.index(), b.index());
        }
        let mut lowest = vec![None; self.switch_count()];
        let labelled = self.switches().zip(parts.into_labeling());
        labelled.map(|(switch, part)| *lowest[part].get_or_insert(switch)).collect()
    }

    /// The links and the switches whose failure disconnects other switches.
    pub fn single_points_of_failure(&self) -> (Vec<LinkId>, Vec<SwitchId>) {
        // petgraph's searches take a simple graph, so parallel links become one edge.
        let mut bundles = BTreeMap::<_, Vec<_>>::new();
        for (link, ends) in self.usable_links() {
            bundles.entry(ends).or_default().push(link);
        }
        let edges = bundles.into_iter().map(|([a, b], links)| (a.0, b.0, links));
        let simple = UnGraph::<(), Vec<LinkId>>::from_edges(edges);

        let lone_bridges = bridges(&simple).filter(|edge| edge.weight().len() == 1);
        let mut links: Vec<_> = lone_bridges.map(|edge| edge.weight()[0]).collect();
        links.sort_unstable();
        let cut_nodes = articulation_points(&simple).into_iter();
        let mut switches: Vec<_> = cut_nodes.map(|node| SwitchId::new(node.index())).collect();
        switches.sort_unstable();
        (links, switches)
    }

    /// Gives each link of the graph once, with its lower switch first.
    fn usable_links(&self) -> impl Iterator<Item = (LinkId, [SwitchId; 2])> {
        self.switches().flat_map(|from| {
            let upward = self.steps(from).iter().filter(move |step| from < step.to);
            upward.map(move |step| (step.link, [from, step.to]))
        })
    }
}
