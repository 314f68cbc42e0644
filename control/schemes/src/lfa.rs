//! Loop-free alternates: RFC 5286.
//!
//! A neighbour is an alternate if its own shortest path does not lead back. When a switch or a
//! second link fails, two alternates can form a loop, unless both are downstream. So taking any other
//! counts as a repair, of which a packet has only a few.

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use twinpath_model::{Disjoint, SwitchId};

use crate::{Graph, Hop, Pattern, Routes, Rule, Step, Tag, Tree};

/// Each switch's distance to those up to two links away.
pub struct Surroundings(Vec<FxHashMap<SwitchId, u64>>);

impl Surroundings {
    pub fn new(graph: &Graph) -> Self {
        let around = |index| {
            let switch = SwitchId::new(index);
            let tree = Tree::new(graph, switch);
            let near = graph
                .steps(switch)
                .iter()
                .flat_map(|step| graph.steps(step.to).iter().chain([step]));
            near.map(|step| (step.to, tree.distance[step.to.index()])).collect()
        };
        Self((0..graph.switch_count()).into_par_iter().map(around).collect())
    }

    /// Whether no shortest path from `from` to the tree's root passes `avoided`.
    fn avoids(&self, tree: &Tree, from: SwitchId, avoided: SwitchId) -> bool {
        tree.distance[from.index()]
            < self.0[from.index()][&avoided] + tree.distance[avoided.index()]
    }
}

/// Alternates come cheapest first; in node mode, those that avoid the next switch come before.
pub fn routes(
    graph: &Graph,
    surroundings: &Surroundings,
    tree: &Tree,
    disjoint: Disjoint,
    limit: usize,
) -> Routes {
    let mut hops = Vec::new();
    Routes::build(graph, tree.root(), 0, |switch, rules| {
        let primary = tree.next(switch)?;
        hops.clear();
        hops.extend(
            graph.steps(switch).iter().filter(|step| surroundings.avoids(tree, step.to, switch)),
        );
        hops.sort_by_key(|step: &&Step| {
            let exposed =
                disjoint == Disjoint::Node && !surroundings.avoids(tree, step.to, primary.to);
            (step.link != primary.link, exposed, tree.via(step))
        });
        let hop = |step: &&Step| {
            let is_downstream = tree.distance[step.to.index()] < tree.distance[switch.index()];
            Hop { link: step.link, set_tag: (!is_downstream).then_some(Tag(0)) }
        };
        rules
            .push(Rule { pattern: Pattern::ANY, next: hops.iter().take(limit).map(hop).collect() });
        None
    })
}
