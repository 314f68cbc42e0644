//! The shortest pairs of disjoint paths from all sources to one destination, in one pass.
//!
//! After "A Quick Method for Finding Shortest Pairs of Disjoint Paths" (Suurballe and Tarjan).
//! Switches are labelled in order of what their pair costs beyond twice their shortest path.
//! Labelling a switch q cuts the shortest-path tree at q, and each link across the new cut
//! offers its ends a secondary link. Cost: O(m log n).
//!
//! Instead of tracing paths afterwards, each switch inherits two exits from the q that made its
//! offer. An exit is where a path next leaves the tree. Every secondary link is then followed by
//! its owner's whole path b, also where the two paths meet, and wildcard rules depend on that.
//!
//! A bridge serves as its own secondary, and a cut node lets both paths through, so a pair
//! shares only what every path must share.

use twinpath_model::{Disjoint, LinkId, SwitchId};

use super::components::Components;
use crate::{Graph, Step, Tree, blocks::Blocks, tree::Queue};

pub struct Pairs {
    pub(super) tree: Tree,
    pub(super) secondary: Vec<Step>,
    /// Where paths a and b leave the tree for another's secondary, or else the destination.
    pub(super) exits: Vec<[SwitchId; 2]>,
    /// The sources, each after its exits.
    pub(super) order: Vec<SwitchId>,
    pub(super) components: Components,
}

impl Pairs {
    pub(crate) fn new(
        graph: &Graph,
        blocks: &Blocks,
        destination: SwitchId,
        disjoint: Disjoint,
    ) -> Self {
        let n = graph.switch_count();
        let tree = Tree::new(graph, destination);
        // Node-disjoint paths cannot both come into a switch from its children, unless they must.
        let components = Components::new(&tree, |up| {
            disjoint == Disjoint::Node
                && tree.next(up.to).is_some_and(|above| blocks.of(above.link) == blocks.of(up.link))
        });
        let mut pairs = Self {
            secondary: vec![Step::default(); n],
            exits: vec![[destination; 2]; n],
            order: Vec::with_capacity(n),
            tree,
            components,
        };
        let mut excess = vec![u64::MAX; n];
        let mut offered_by = vec![destination; n];
        let mut queue = Queue::default();
        excess[destination.index()] = 0;
        queue.push(0, destination);

        while let Some((label, switch)) = queue.pop() {
            if label > excess[switch.index()] {
                continue;
            }
            if switch != destination {
                pairs.inherit_exits(switch, offered_by[switch.index()]);
                pairs.order.push(switch);
            }
            pairs.components.cut(graph, switch, |from, step| {
                let here = from.index();
                let offer = label + pairs.tree.via(&step) - pairs.tree.distance[here];
                if offer < excess[here]
                    && (step.link != pairs.tree.next[here].link || blocks.is_bridge(step.link))
                {
                    (excess[here], offered_by[here], pairs.secondary[here]) = (offer, switch, step);
                    queue.push(offer, from);
                }
            });
        }
        pairs
    }

    /// One of the two paths runs into `q` and goes on as its path b. The other joins its path a.
    fn inherit_exits(&mut self, switch: SwitchId, q: SwitchId) {
        let components = &self.components;
        let [along_a, after_bridge] = self.exits[q.index()];
        let along_b = if self.has_choice(q) { q } else { after_bridge };
        let neighbour = self.secondary[switch.index()].to;
        let b_turns_at_q = match [switch, neighbour].map(|end| components.is_below(end, q)) {
            // Both paths pass q, so either may turn there. If always the same one did, each ring of
            // a chain would nest inside the last and cost a bit; its two sides choose opposite.
            [true, true] => neighbour == q || components.precedes(switch, neighbour),
            [_, neighbour_is_below] => neighbour_is_below,
        };
        self.exits[switch.index()] =
            if b_turns_at_q { [along_a, along_b] } else { [along_b, along_a] };
    }

    /// Whether a switch's two paths leave by different links.
    pub(super) fn has_choice(&self, switch: SwitchId) -> bool {
        self.tree
            .next(switch)
            .is_some_and(|primary| primary.link != self.secondary[switch.index()].link)
    }

    /// Paths a and b, each as its segments: a first step, then steps along the tree.
    pub fn segments(&self, source: SwitchId) -> Option<[Vec<Vec<LinkId>>; 2]> {
        let first_steps = [self.tree.next(source)?, self.secondary[source.index()]];
        Some([0, 1].map(|path| {
            let (mut first, mut exit) = (first_steps[path], self.exits[source.index()][path]);
            let mut segments = Vec::new();
            loop {
                let onward = |step: &Step| self.tree.next(step.to).filter(|_| step.to != exit);
                segments.push(
                    std::iter::successors(Some(first), onward).map(|step| step.link).collect(),
                );
                if exit == self.tree.root() {
                    return segments;
                }
                (first, exit) = (self.secondary[exit.index()], self.exits[exit.index()][1]);
            }
        }))
    }

    /// Paths a and b, unless `source` is the destination or cannot reach it.
    pub fn paths(&self, source: SwitchId) -> Option<[Vec<LinkId>; 2]> {
        Some(self.segments(source)?.map(|segments| segments.concat()))
    }
}
