//! Picks the destinations that a large network plans first after a failure.
//!
//! A cut changes some next hop for nearly every destination, but for most of them it is one that few
//! sources depend on. A destination's *exposure* is the number of sources whose shortest path to it
//! passes a switch that has lost a next hop. A second failure there would find no repair.

use std::{cmp::Reverse, sync::Arc};

use rayon::prelude::*;
use twinpath_model::{LinkId, SwitchId};
use twinpath_schemes::{Graph, Routes, Tag};

/// A network with fewer switches is planned whole in about the time that a further epoch takes.
const LARGE_NETWORK: usize = 256;
/// One destination in this many goes first.
const SHARE: usize = 16;

/// The destinations to plan ahead of the rest, now that the routes `in_use` on `graph` have `lost`
/// some links. It is empty where one plan for all is as quick.
pub fn most_exposed(graph: &Graph, in_use: &[Arc<Routes>], lost: &[LinkId]) -> Vec<SwitchId> {
    if in_use.len() < LARGE_NETWORK {
        return Vec::new();
    }
    let rank = |routes: &Arc<Routes>| (Reverse(exposure(graph, routes, lost)), routes.destination);
    let mut exposed: Vec<_> =
        in_use.par_iter().map(rank).filter(|&(Reverse(sources), _)| sources > 0).collect();
    let first = in_use.len() / SHARE;
    if exposed.len() <= 2 * first {
        return Vec::new();
    }
    exposed.sort_unstable();
    exposed[..first].iter().map(|&(_, destination)| destination).collect()
}

fn exposure(graph: &Graph, routes: &Routes, lost: &[LinkId]) -> usize {
    let weakened: Vec<_> =
        lost.iter().flat_map(|&link| routes.users(graph.ends(link), link)).collect();
    let mut sources = weakened.clone();
    sources.sort_unstable();
    sources.dedup();
    // Shortest paths form a tree, so no other source is found twice.
    let mut visited = 0;
    while let Some(&switch) = sources.get(visited) {
        let upstream = graph.steps(switch).iter().filter(|step| {
            routes.hop(step.to, Tag(0), |_| true).is_ok_and(|hop| hop.link == step.link)
        });
        sources.extend(upstream.map(|step| step.to).filter(|source| !weakened.contains(source)));
        visited += 1;
    }
    visited
}

#[cfg(test)]
mod tests {
    use twinpath_formats::generate;
    use twinpath_schemes::Planner;

    use super::*;

    #[test]
    fn exposure_counts_the_paths_that_pass_a_weakened_switch() {
        for seed in 0..100 {
            let network = generate::awkward(seed, 12);
            let planner = Planner::new(Graph::new(&network), &network);
            let lost: Vec<_> = network.link_ids().skip(seed as usize % 3).step_by(5).collect();
            for routes in planner.map_routes(|routes| routes) {
                let is_weakened = |switch: &SwitchId| {
                    let mut hops = routes.rules(*switch).iter().flat_map(|rule| &rule.next);
                    hops.any(|hop| lost.contains(&hop.link))
                };
                let is_exposed = |&source: &SwitchId| {
                    let path = routes.path(planner.graph(), source, Tag(0));
                    is_weakened(&source)
                        || network.switches_along(source, &path).iter().any(is_weakened)
                };
                let expected = network.switch_ids().filter(is_exposed).count();
                assert_eq!(exposure(planner.graph(), &routes, &lost), expected, "seed {seed}");
            }
        }
    }
}
