//! Dijkstra's algorithm: the shortest paths from every switch to one.

use std::{cmp::Reverse, collections::BinaryHeap};

use twinpath_model::{LinkId, SwitchId};

use crate::{Graph, Step};

/// Switches by distance, nearest first, then by ID. One integer compares faster than a pair.
#[derive(Default)]
pub(crate) struct Queue(BinaryHeap<Reverse<u128>>);

impl Queue {
    pub fn push(&mut self, distance: u64, switch: SwitchId) {
        self.0.push(Reverse(u128::from(distance) << 32 | u128::from(switch.0)));
    }

    pub fn pop(&mut self) -> Option<(u64, SwitchId)> {
        self.0.pop().map(|Reverse(key)| ((key >> 32) as u64, SwitchId(key as u32)))
    }
}

#[derive(Debug, Clone)]
pub struct Tree {
    pub(crate) distance: Vec<u64>,
    /// The first step towards the root. Meaningless for the root and for unreached switches.
    pub(crate) next: Vec<Step>,
    /// The reached switches, nearest first.
    pub(crate) order: Vec<SwitchId>,
}

impl Tree {
    pub fn new(graph: &Graph, root: SwitchId) -> Self {
        Self::over(graph, root, |_| true)
    }

    /// The tree over the links that are `usable`.
    pub fn over(graph: &Graph, root: SwitchId, usable: impl Fn(LinkId) -> bool) -> Self {
        let mut tree = Self::empty(graph);
        let mut queue = Queue::default();
        tree.distance[root.index()] = 0;
        queue.push(0, root);
        tree.grow(graph, queue, |_, step| usable(step.link));
        tree
    }

    pub(crate) fn empty(graph: &Graph) -> Self {
        let n = graph.switch_count();
        Self {
            distance: vec![u64::MAX; n],
            next: vec![Step::default(); n],
            order: Vec::with_capacity(n),
        }
    }

    /// Gives `switch` this first step, if that shortens its path.
    pub(crate) fn offer(&mut self, queue: &mut Queue, switch: SwitchId, distance: u64, next: Step) {
        if distance < self.distance[switch.index()] {
            self.distance[switch.index()] = distance;
            self.next[switch.index()] = next;
            queue.push(distance, switch);
        }
    }

    /// Settles the queued switches, and those that `extends` lets each pass its path on to.
    pub(crate) fn grow(
        &mut self,
        graph: &Graph,
        mut queue: Queue,
        extends: impl Fn(SwitchId, &Step) -> bool,
    ) {
        while let Some((distance, switch)) = queue.pop() {
            if distance == self.distance[switch.index()] {
                self.order.push(switch);
                for step in graph.steps(switch).iter().filter(|step| extends(switch, step)) {
                    self.offer(
                        &mut queue,
                        step.to,
                        distance + step.cost,
                        Step { to: switch, ..*step },
                    );
                }
            }
        }
    }

    pub(crate) fn root(&self) -> SwitchId {
        self.order[0]
    }

    pub fn distance(&self, from: SwitchId) -> Option<u64> {
        Some(self.distance[from.index()]).filter(|&distance| distance != u64::MAX)
    }

    /// The first step towards the root, unless `from` is the root or cannot reach it.
    pub fn next(&self, from: SwitchId) -> Option<Step> {
        self.distance(from).filter(|&distance| distance > 0).map(|_| self.next[from.index()])
    }

    pub fn steps(&self, from: SwitchId) -> impl Iterator<Item = Step> {
        std::iter::successors(self.next(from), |step| self.next(step.to))
    }

    pub fn path(&self, from: SwitchId) -> Vec<LinkId> {
        self.steps(from).map(|step| step.link).collect()
    }

    /// Whether `step` lies on some shortest path from `from`.
    pub(crate) fn is_shortest(&self, from: SwitchId, step: &Step) -> bool {
        self.via(step) == self.distance[from.index()]
    }

    /// The cost of `step` and of the shortest path from its end.
    pub(crate) fn via(&self, step: &Step) -> u64 {
        self.distance[step.to.index()].saturating_add(step.cost)
    }
}
