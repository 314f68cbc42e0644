//! What other methods find between the same edge switches.

use std::time::Duration;

use rayon::prelude::*;
use twinpath_model::{Disjoint, Network, SwitchId};

use crate::{Graph, Tree, disjoint_paths};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct References {
    /// By taking the fastest path out and searching again. One exploration per path (IMP) finds
    /// the same ones, since a flood's first copy comes by the fastest path that is left.
    pub repeated_dijkstra: usize,
    /// IMP's time, with all pairs at once: there and back for each path of the slowest pair.
    pub imp_convergence: Duration,
    /// IMP's frames: a flood over what is left for each path and one more, and a confirmation.
    pub imp_frames: u64,
    /// The most that there are, by minimum-cost flow.
    pub optimum: usize,
}

impl References {
    pub fn of(network: &Network, timed: &Graph, source_begun: &(dyn Fn() + Sync)) -> Self {
        let edges = network.edge_switches();
        let pairs = edges.par_iter().flat_map_iter(|&from| {
            source_begun();
            edges.iter().filter(move |&&to| to != from).map(move |&to| [from, to])
        });
        pairs.map(|ends| Self::of_pair(timed, ends, network.routing.disjoint)).reduce(
            Self::default,
            |a, b| Self {
                repeated_dijkstra: a.repeated_dijkstra + b.repeated_dijkstra,
                imp_convergence: a.imp_convergence.max(b.imp_convergence),
                imp_frames: a.imp_frames + b.imp_frames,
                optimum: a.optimum + b.optimum,
            },
        )
    }

    fn of_pair(graph: &Graph, [from, to]: [SwitchId; 2], disjoint: Disjoint) -> Self {
        let mut this = Self {
            optimum: disjoint_paths(graph, [from, to], usize::MAX, disjoint).len(),
            ..Self::default()
        };
        let mut is_taken = vec![false; graph.link_count()];
        loop {
            let tree = Tree::over(graph, from, |link| !is_taken[link.index()]);
            let flooded = tree
                .order
                .iter()
                .flat_map(|&switch| graph.steps(switch))
                .filter(|step| !is_taken[step.link.index()]);
            this.imp_frames += flooded.count() as u64;
            let Some(nanos) = tree.distance(to) else { return this };
            this.repeated_dijkstra += 1;
            this.imp_convergence += 2 * Duration::from_nanos(nanos);
            for step in tree.steps(to) {
                this.imp_frames += 1;
                is_taken[step.link.index()] = true;
                if disjoint == Disjoint::Node && step.to != from {
                    graph
                        .steps(step.to)
                        .iter()
                        .for_each(|other| is_taken[other.link.index()] = true);
                }
            }
        }
    }
}
