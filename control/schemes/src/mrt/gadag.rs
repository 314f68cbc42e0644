//! The GADAG of RFC 7811, by lowpoint inheritance (its sections 5.5 and 5.6).
//!
//! Links are directed so that, within a block, every cycle passes the block's local root. That
//! orders the block's switches in part, and a path that only climbs in this order is disjoint
//! from one that only descends.

use std::collections::VecDeque;

use twinpath_model::{LinkId, SwitchId};

use crate::{Graph, Step, Tree, blocks::Blocks, tree::Queue};

pub struct Gadag {
    pub blocks: Blocks,
    /// Per link, whether it leads away from its lower-numbered end, and from its other end.
    /// Only between two switches that form a block by themselves is it both.
    directions: Vec<[bool; 2]>,
    /// A topological order, ignoring the links into each local root.
    pub rank: Vec<u32>,
    /// The shortest ways to each switch's local root, increasing and decreasing.
    pub to_local_root: [Tree; 2],
}

impl Gadag {
    /// Parts of the graph that `root` cannot reach are rooted at their first switch.
    pub fn new(graph: &Graph, root: SwitchId) -> Self {
        let mut gadag = Self {
            blocks: Blocks::new(graph, std::iter::once(root).chain(graph.switches())),
            directions: vec![[false; 2]; graph.link_count()],
            rank: vec![0; graph.switch_count()],
            to_local_root: [Tree::empty(graph), Tree::empty(graph)],
        };
        gadag.add_ears(graph);
        gadag.direct_local_root_links(graph);
        gadag.direct_the_rest(graph);
        let blocks = &gadag.blocks;
        let goal = |switch: SwitchId| {
            blocks.parent[switch.index()].map(|up| (up.link, blocks.local_root(up.link)))
        };
        gadag.to_local_root =
            gadag.ordered_paths(graph, &graph.switches().map(goal).collect::<Vec<_>>());
        gadag
    }

    /// Whether `step` follows its link's direction.
    pub fn increases(&self, from: SwitchId, step: &Step) -> bool {
        self.directions[step.link.index()][usize::from(from > step.to)]
    }

    /// Whether `step` goes against its link's direction.
    pub fn decreases(&self, from: SwitchId, step: &Step) -> bool {
        self.directions[step.link.index()][usize::from(from < step.to)]
    }

    fn direct(&mut self, link: LinkId, from: SwitchId, to: SwitchId) {
        self.directions[link.index()][usize::from(from > to)] = true;
    }

    /// Grows the GADAG by ears: paths that leave it, pass only new switches and return to it.
    fn add_ears(&mut self, graph: &Graph) {
        let mut added = vec![false; graph.switch_count()];
        let mut stack = self.blocks.roots.clone();
        stack.iter().for_each(|root| added[root.index()] = true);
        while let Some(switch) = stack.pop() {
            // An ear through a child follows lowpoints; one through another neighbour, parents.
            for through_child in [true, false] {
                for first in graph.steps(switch) {
                    let is_child =
                        self.blocks.parent[first.to.index()].is_some_and(|up| up.to == switch);
                    if added[first.to.index()] || is_child != through_child {
                        continue;
                    }
                    let (ear_start, mut from, mut next) = (stack.len(), switch, Some(*first));
                    while let Some(step) = next {
                        self.direct(step.link, from, step.to);
                        if std::mem::replace(&mut added[step.to.index()], true) {
                            break;
                        }
                        stack.push(step.to);
                        let onward = if through_child {
                            &self.blocks.towards_lowpoint
                        } else {
                            &self.blocks.parent
                        };
                        (from, next) = (step.to, onward[step.to.index()]);
                    }
                    stack[ear_start..].reverse();
                }
            }
        }
    }

    /// Parallel links at a local root share their directions, and lead away from it if new.
    fn direct_local_root_links(&mut self, graph: &Graph) {
        let mut bundle = Vec::new();
        for switch in graph.switches() {
            let Some(up) = self.blocks.parent[switch.index()] else { continue };
            let root = self.blocks.local_root(up.link);
            bundle.clear();
            bundle.extend(graph.steps(switch).iter().filter(|step| step.to == root));
            let inward = bundle.iter().any(|step| self.increases(switch, step));
            let outward = bundle.iter().any(|step| self.decreases(switch, step));
            for step in &bundle {
                if inward {
                    self.direct(step.link, switch, root);
                }
                if outward || !inward {
                    self.direct(step.link, root, switch);
                }
            }
        }
    }

    /// Ranks the switches, and directs each link that no ear used from lower to higher.
    fn direct_the_rest(&mut self, graph: &Graph) {
        let ranks = |from: SwitchId, step: &&Step| {
            self.increases(from, step) && step.to != self.blocks.local_root(step.link)
        };
        let mut waiting = vec![0u32; graph.switch_count()];
        for from in graph.switches() {
            graph
                .steps(from)
                .iter()
                .filter(|step| ranks(from, step))
                .for_each(|step| waiting[step.to.index()] += 1);
        }
        let mut rank = vec![0; graph.switch_count()];
        let mut ready = VecDeque::from(self.blocks.roots.clone());
        for next_rank in 1.. {
            let Some(from) = ready.pop_front() else { break };
            rank[from.index()] = next_rank;
            for step in graph.steps(from).iter().filter(|step| ranks(from, step)) {
                waiting[step.to.index()] -= 1;
                ready.extend((waiting[step.to.index()] == 0).then_some(step.to));
            }
        }
        for from in graph.switches() {
            for step in graph.steps(from) {
                if self.directions[step.link.index()] == [false; 2]
                    && rank[from.index()] < rank[step.to.index()]
                {
                    self.direct(step.link, from, step.to);
                }
            }
        }
        self.rank = rank;
    }

    /// The shortest paths that only increase, and those that only decrease, to each switch's goal.
    /// A goal is a link, which names the block to stay in, and a switch of that block. No path
    /// passes through the block's local root, though one may start or end there.
    pub fn ordered_paths(&self, graph: &Graph, goals: &[Option<(LinkId, SwitchId)>]) -> [Tree; 2] {
        let block: Vec<_> =
            goals.iter().map(|goal| goal.map(|(link, _)| self.blocks.of(link))).collect();
        [true, false].map(|increasing| {
            let follows = |from: SwitchId, step: &Step, forwards: bool| match forwards == increasing
            {
                true => self.increases(from, step),
                false => self.decreases(from, step),
            };
            let (mut tree, mut queue) = (Tree::empty(graph), Queue::default());
            for from in graph.switches() {
                let Some((_, goal)) = goals[from.index()] else { continue };
                for step in graph
                    .steps(from)
                    .iter()
                    .filter(|step| step.to == goal && follows(from, step, true))
                {
                    tree.offer(&mut queue, from, step.cost, *step);
                }
            }
            tree.grow(graph, queue, |switch, back| {
                follows(switch, back, false)
                    && block[switch.index()] == block[back.to.index()]
                    && switch != self.blocks.local_root(back.link)
            });
            tree
        })
    }
}
