//! The best pair of paths between two switches, by branch and bound.
//!
//! The problem is NP-hard. The search starts from the shortest disjoint pair, which is the answer if it
//! shares no risk. Otherwise each path is routed alone, and the search branches on something that both
//! use, as the algorithms of conflicting SRLG exclusion (CoSE) do: path a avoids it, or
//! path b does, or, if it is a risk, they concede it. No pair under a branch shares fewer risks than it
//! has conceded or costs less than its two paths, so the first branch that cannot win ends the search.

use std::{cell::Cell, collections::BTreeMap};

use fixedbitset::FixedBitSet;
use twinpath_model::{LinkId, SwitchId};

use super::{RiskId, Risks};
use crate::{Graph, Step, Tree, blocks::Blocks, tree::Queue};

/// The shortest-path searches that one pair may take. Past that, it gets the best that was found.
pub const SEARCH_BUDGET: usize = 50_000;

type Pair = [Vec<LinkId>; 2];
/// The shared links that are no bridges, the shared avoidable risks, and the cost.
type Rank = (usize, usize, u64);

#[derive(Clone, Copy)]
enum Conflict {
    Risk(RiskId),
    Link(LinkId),
}

#[derive(Clone)]
struct Branch {
    /// The links that each path must avoid.
    banned: [FixedBitSet; 2],
    /// The shortest paths that do.
    paths: Pair,
    conceded: Vec<RiskId>,
}

pub struct Search<'a> {
    graph: &'a Graph,
    blocks: &'a Blocks,
    risks: &'a Risks,
    tree: &'a Tree,
    source: SwitchId,
    spent: Cell<usize>,
}

impl<'a> Search<'a> {
    /// `tree` leads to the destination.
    pub fn new(
        graph: &'a Graph,
        blocks: &'a Blocks,
        risks: &'a Risks,
        tree: &'a Tree,
        source: SwitchId,
    ) -> Self {
        Self { graph, blocks, risks, tree, source, spent: Cell::new(0) }
    }

    pub fn rank(&self, pair: &Pair) -> Rank {
        (self.shared_links(pair).count(), self.shared_risks(pair).len(), self.cost(pair))
    }

    /// Gives the cheaper path first, and says whether no pair is better. `earlier` was the answer on
    /// more links, and is kept against any that is only as good.
    pub fn best_pair(&self, shortest: Pair, earlier: Option<&Pair>) -> (Pair, bool) {
        let floor = self.cost(&shortest);
        let is_whole =
            |pair: &&Pair| pair.iter().flatten().all(|&link| self.graph.cost_of(&[link]) > 0);
        let known = earlier.filter(is_whole).cloned().into_iter().chain([shortest]);
        let (mut to_beat, mut best) = known
            .map(|pair| (self.rank(&pair), pair))
            .min_by_key(|&(rank, _)| rank)
            .expect("the shortest pair is among them");

        let bound =
            |branch: &Branch| (0, branch.conceded.len(), self.cost(&branch.paths).max(floor));
        let root = Branch {
            banned: [(); 2].map(|()| FixedBitSet::with_capacity(self.graph.link_count())),
            paths: [(); 2].map(|()| self.tree.path(self.source)),
            conceded: Vec::new(),
        };
        // Of branches with one bound, the newest comes first, since it is nearest to a pair.
        let mut order = (0..usize::MAX).rev();
        let mut open = BTreeMap::from([((bound(&root), order.next()), root)]);
        let mut is_proven = true;
        while let Some((_, branch)) = open.pop_first().filter(|((bound, _), _)| *bound < to_beat) {
            if self.spent.get() > SEARCH_BUDGET {
                is_proven = false;
                break;
            }
            let rank = self.rank(&branch.paths);
            if rank < to_beat {
                (to_beat, best) = (rank, branch.paths.clone());
            }
            for child in self.split(branch) {
                open.insert((bound(&child), order.next()), child);
            }
        }
        best.sort_by_key(|path| self.graph.cost_of(path));
        (best, is_proven)
    }

    fn cost(&self, pair: &Pair) -> u64 {
        pair.iter().map(|path| self.graph.cost_of(path)).sum()
    }

    fn shared_links(&self, [a, b]: &Pair) -> impl Iterator<Item = LinkId> {
        a.iter().copied().filter(|link| b.contains(link) && !self.blocks.is_bridge(*link))
    }

    fn shared_risks(&self, pair: &Pair) -> Vec<RiskId> {
        self.risks.shared([self.source, self.tree.root()], pair)
    }

    /// Branches on the conflict that is hardest to resolve, which keeps the search small.
    fn split(&self, mut branch: Branch) -> Vec<Branch> {
        let mut risks = self.shared_risks(&branch.paths);
        risks.retain(|risk| !branch.conceded.contains(risk));
        let is_by_itself = |link: &LinkId| {
            self.risks.of_link[link.index()].iter().all(|risk| !risks.contains(risk))
        };
        let links = self.shared_links(&branch.paths).filter(is_by_itself);
        // While the two paths have the same bans, one's branch mirrors the other's.
        let sides = if branch.banned[0] == branch.banned[1] { 1 } else { 2 };

        let mut hardest = None;
        for conflict in risks.iter().copied().map(Conflict::Risk).chain(links.map(Conflict::Link)) {
            let children: Vec<_> =
                (0..sides).filter_map(|side| self.avoiding(&branch, side, conflict)).collect();
            let cheapest = children.iter().map(|child| self.cost(&child.paths)).min();
            let hardness = (sides - children.len(), cheapest);
            if hardest.as_ref().is_none_or(|(most, _, _)| hardness > *most) {
                hardest = Some((hardness, conflict, children));
            }
            if cheapest.is_none() {
                break;
            }
        }
        let Some((_, conflict, mut children)) = hardest else { return Vec::new() };
        if let Conflict::Risk(risk) = conflict {
            branch.conceded.push(risk);
            children.push(branch);
        }
        children
    }

    fn avoiding(&self, branch: &Branch, side: usize, conflict: Conflict) -> Option<Branch> {
        let mut banned = branch.banned[side].clone();
        match conflict {
            Conflict::Risk(risk) => {
                banned.extend(self.risks.links(risk).iter().map(|link| link.index()))
            }
            Conflict::Link(link) => banned.insert(link.index()),
        }
        let (path, mut child) = (self.shortest_path(&banned)?, branch.clone());
        (child.paths[side], child.banned[side]) = (path, banned);
        Some(child)
    }

    /// A*, with the distances over all links as its estimate.
    fn shortest_path(&self, banned: &FixedBitSet) -> Option<Vec<LinkId>> {
        self.spent.set(self.spent.get() + 1);
        let (mut detours, mut queue) = (Tree::empty(self.graph), Queue::default());
        detours.offer(&mut queue, self.source, 0, Step::default());
        while let Some((detour, here)) = queue.pop() {
            if here == self.tree.root() {
                let back = |&switch: &SwitchId| Some(detours.next[switch.index()].to);
                let switches = std::iter::successors(Some(here), back)
                    .take_while(|&switch| switch != self.source);
                let mut path: Vec<_> =
                    switches.map(|switch| detours.next[switch.index()].link).collect();
                path.reverse();
                return Some(path);
            }
            if detour == detours.distance[here.index()] {
                for step in self.graph.steps(here).iter().filter(|step| !banned[step.link.index()])
                {
                    let further = self.tree.via(step) - self.tree.distance[here.index()];
                    detours.offer(
                        &mut queue,
                        step.to,
                        detour + further,
                        Step { to: here, ..*step },
                    );
                }
            }
        }
        None
    }
}
