//! Depth-first search with lowpoints, and the blocks that it finds.
//!
//! A block is a largest part that no single switch failure splits. Every link lies in exactly
//! one; a bridge is a block by itself. The search takes linear time and does not recurse.

use twinpath_model::{LinkId, SwitchId};

use crate::{Graph, Step};

#[derive(Debug, Clone)]
pub struct Blocks {
    /// The step to each switch's parent in the search. A root has none.
    pub parent: Vec<Option<Step>>,
    /// The first step of the way to each switch's lowpoint, or else to its parent.
    pub towards_lowpoint: Vec<Option<Step>>,
    /// For each link, its block, named by the first switch that the search reached inside it.
    block: Vec<SwitchId>,
    links_in_block: Vec<u32>,
    pub roots: Vec<SwitchId>,
}

impl Blocks {
    /// Searches from each of `starts` that an earlier one did not reach.
    pub fn new(graph: &Graph, starts: impl IntoIterator<Item = SwitchId>) -> Self {
        const UNSEEN: usize = usize::MAX;
        let n = graph.switch_count();
        let (mut number, mut lowpoint) = (vec![UNSEEN; n], vec![UNSEEN; n]);
        let (mut parent, mut towards_lowpoint) = (vec![None::<Step>; n], vec![None; n]);
        let (mut visited, mut roots, mut stack) = (Vec::with_capacity(n), Vec::new(), Vec::new());
        for root in starts {
            if number[root.index()] == UNSEEN {
                roots.push(root);
                stack.push((root, 0));
            }
            while let Some(&mut (switch, ref mut position)) = stack.last_mut() {
                let here = switch.index();
                if number[here] == UNSEEN {
                    (number[here], lowpoint[here]) = (visited.len(), visited.len());
                    towards_lowpoint[here] = parent[here];
                    visited.push(switch);
                }
                let Some(&step) = graph.steps(switch).get(*position) else {
                    stack.pop();
                    continue;
                };
                let there = step.to.index();
                if number[there] == UNSEEN {
                    // This step is looked at again when the search returns from the child.
                    parent[there] = Some(Step { to: switch, ..step });
                    stack.push((step.to, 0));
                    continue;
                }
                *position += 1;
                let is_child = parent[there].is_some_and(|up| up.to == switch);
                let is_parent = parent[here].is_some_and(|up| up.to == step.to);
                let reached = if is_child { lowpoint[there] } else { number[there] };
                if !is_parent && reached < lowpoint[here] {
                    (lowpoint[here], towards_lowpoint[here]) = (reached, Some(step));
                }
            }
        }

        let mut block = vec![SwitchId::default(); graph.link_count()];
        let mut links_in_block = vec![0; n];
        for &switch in &visited {
            let Some(up) = parent[switch.index()] else { continue };
            let name = match parent[up.to.index()] {
                Some(above) if lowpoint[switch.index()] < number[up.to.index()] => {
                    block[above.link.index()]
                }
                _ => switch,
            };
            for step in graph.steps(switch) {
                if number[step.to.index()] < number[switch.index()] {
                    block[step.link.index()] = name;
                    links_in_block[name.index()] += 1;
                }
            }
        }
        Self { parent, towards_lowpoint, block, links_in_block, roots }
    }

    pub fn of(&self, link: LinkId) -> SwitchId {
        self.block[link.index()]
    }

    pub fn is_bridge(&self, link: LinkId) -> bool {
        self.links_in_block[self.of(link).index()] == 1
    }

    /// The switch of a link's block that is nearest the search's root.
    pub fn local_root(&self, link: LinkId) -> SwitchId {
        let first = self.of(link);
        self.parent[first.index()].map_or(first, |up| up.to)
    }
}
