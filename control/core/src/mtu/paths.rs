//! The least MTU on any path between two switches.
//!
//! Repairs and new plans can use any path without a loop. Those paths cover exactly the blocks (the
//! parts that no one switch splits) that one such path goes through.

use twinpath_model::{LinkId, SwitchId};
use twinpath_schemes::{Blocks, Graph};

/// Each switch that `root` reaches, after the switch and the link that it is reached from.
fn spanning_tree(graph: &Graph, root: SwitchId) -> Vec<(SwitchId, LinkId, SwitchId)> {
    let (mut tree, mut is_reached) = (Vec::new(), vec![false; graph.switch_count()]);
    let (mut from, mut next) = (Some(root), 0);
    is_reached[root.index()] = true;
    while let Some(here) = from {
        for step in graph.steps(here) {
            if !std::mem::replace(&mut is_reached[step.to.index()], true) {
                tree.push((here, step.link, step.to));
            }
        }
        (from, next) = (tree.get(next).map(|&(_, _, switch)| switch), next + 1);
    }
    tree
}

pub struct PathMtus {
    graph: Graph,
    /// Per link, the least MTU in its block.
    least: Vec<u16>,
}

impl PathMtus {
    pub fn new(graph: Graph, mtus: Vec<u16>) -> Self {
        let (blocks, mut in_block) =
            (Blocks::new(&graph, graph.switches()), vec![u16::MAX; graph.switch_count()]);
        for step in graph.switches().flat_map(|switch| graph.steps(switch)) {
            let least = &mut in_block[blocks.of(step.link).index()];
            *least = mtus[step.link.index()].min(*least);
        }
        let least =
            (0..mtus.len()).map(|link| in_block[blocks.of(LinkId::new(link)).index()]).collect();
        Self { graph, least }
    }

    /// The least MTU in a link's block, which is the most that any packet needs of the link.
    pub fn least_around(&self, link: LinkId) -> u16 {
        self.least[link.index()]
    }

    /// The MTU to each switch. It is `u16::MAX` for `source` itself, and where there is no path.
    pub fn from(&self, source: SwitchId) -> Vec<u16> {
        let mut mtus = vec![u16::MAX; self.graph.switch_count()];
        for (from, link, to) in spanning_tree(&self.graph, source) {
            mtus[to.index()] = mtus[from.index()].min(self.least[link.index()]);
        }
        mtus
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use twinpath_formats::generate;

    use super::*;

    /// Walks every path without a loop that goes on from `path`.
    fn explore(graph: &Graph, mtus: &[u16], path: &[SwitchId], mtu: u16, least: &mut [u16]) {
        let here = path[path.len() - 1];
        least[here.index()] = least[here.index()].min(mtu);
        for step in graph.steps(here).iter().filter(|step| !path.contains(&step.to)) {
            let longer = [path, &[step.to]].concat();
            explore(graph, mtus, &longer, mtu.min(mtus[step.link.index()]), least);
        }
    }

    #[test]
    fn the_mtu_is_the_least_on_any_path_without_a_loop() {
        for seed in 0..200 {
            let (network, mut rng) = (generate::awkward(seed, 8), ChaCha8Rng::seed_from_u64(seed));
            let mtus: Vec<_> = network.link_ids().map(|_| rng.random_range(1340..9000)).collect();
            let graph = Graph::new(&network);
            let paths = PathMtus::new(graph.clone(), mtus.clone());
            for source in graph.switches() {
                let mut least = vec![u16::MAX; graph.switch_count()];
                explore(&graph, &mtus, &[source], u16::MAX, &mut least);
                assert_eq!(paths.from(source), least, "seed {seed}");
            }
        }
    }
}
