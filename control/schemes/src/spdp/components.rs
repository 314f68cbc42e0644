//! The pieces that a tree falls into as its switches are cut out, one by one.
//!
//! Each piece is a slice of one array, sorted by preorder, so a subtree is a run within it. A cut
//! looks at the links of all new pieces but the largest. A switch is thus looked at only when
//! its piece has halved: log n times.

use std::ops::Range;

use twinpath_model::SwitchId;

use crate::{Graph, Step, Tree};

#[derive(Clone, Copy, Default)]
struct Place {
    preorder: u32,
    /// Where, in preorder, the subtrees that stay with it end, and where all of them end.
    kept_end: u32,
    end: u32,
}

pub struct Components {
    places: Vec<Place>,
    by_preorder: Vec<SwitchId>,
    members: Vec<u32>,
    component_of: Vec<u32>,
    ranges: Vec<Range<usize>>,
    pieces: Vec<Range<usize>>,
}

impl Components {
    /// `stays` tells, from a child's step to its parent, whether a cut there leaves them joined.
    pub fn new(tree: &Tree, stays: impl Fn(Step) -> bool) -> Self {
        let (n, reached) = (tree.next.len(), tree.order.len());
        let children =
            || tree.order[1..].iter().map(|child| (child.index(), tree.next[child.index()]));
        // The ends are sizes at first.
        let mut places = vec![Place { preorder: 0, kept_end: 1, end: 1 }; n];
        for (child, up) in children().rev() {
            let size = places[child].end;
            places[up.to.index()].end += size;
            places[up.to.index()].kept_end += if stays(up) { size } else { 0 };
        }
        // Per switch, the next free number for a child that stays and for one that does not.
        let mut free = vec![[0; 2]; n];
        free[tree.root().index()] = [1, places[tree.root().index()].kept_end];
        let mut by_preorder = vec![tree.root(); reached];
        for (child, up) in children() {
            let next = &mut free[up.to.index()][usize::from(!stays(up))];
            let (preorder, sizes) = (*next, places[child]);
            *next += sizes.end;
            places[child] =
                Place { preorder, kept_end: preorder + sizes.kept_end, end: preorder + sizes.end };
            free[child] = [preorder + 1, places[child].kept_end];
            by_preorder[preorder as usize] = SwitchId::new(child);
        }
        let mut ranges = Vec::with_capacity(reached);
        ranges.push(0..reached);
        Self {
            places,
            by_preorder,
            members: (0..reached as u32).collect(),
            component_of: vec![0; n],
            ranges,
            pieces: Vec::new(),
        }
    }

    /// Whether `switch` is `top` or in its subtree.
    pub fn is_below(&self, switch: SwitchId, top: SwitchId) -> bool {
        let top = self.places[top.index()];
        (top.preorder..top.end).contains(&self.places[switch.index()].preorder)
    }

    pub fn precedes(&self, a: SwitchId, b: SwitchId) -> bool {
        self.places[a.index()].preorder < self.places[b.index()].preorder
    }

    /// Cuts at `switch`, and calls `across` for both directions of each link between new pieces.
    pub fn cut(&mut self, graph: &Graph, switch: SwitchId, mut across: impl FnMut(SwitchId, Step)) {
        let old = self.component_of[switch.index()];
        self.split(self.ranges[old as usize].clone(), self.places[switch.index()]);
        let largest =
            (0..self.pieces.len()).max_by_key(|&piece| self.pieces[piece].len()).unwrap_or(0);
        self.ranges[old as usize] = self.pieces.swap_remove(largest);

        let first_new = self.ranges.len() as u32;
        let switches = |piece: &Range<usize>| {
            self.members[piece.clone()].iter().map(|&member| self.by_preorder[member as usize])
        };
        for piece in &self.pieces {
            switches(piece)
                .for_each(|member| self.component_of[member.index()] = self.ranges.len() as u32);
            self.ranges.push(piece.clone());
        }
        for member in self.pieces.iter().flat_map(switches) {
            let own = self.component_of[member.index()];
            for &step in graph.steps(member) {
                let other = self.component_of[step.to.index()];
                if other == old || (first_new..own).contains(&other) {
                    across(member, step);
                    across(step.to, Step { to: member, ..step });
                }
            }
        }
    }

    /// Fills `pieces`: what lies above the cut, the cut switch with what stays, each other child.
    fn split(&mut self, whole: Range<usize>, cut: Place) {
        let members = &mut self.members[whole.clone()];
        let [first, end] =
            [cut.preorder, cut.end].map(|bound| members.partition_point(|&member| member < bound));
        members[first..].rotate_left(end - first);

        self.pieces.clear();
        let mut start = whole.end - (end - first);
        if start > whole.start {
            self.pieces.push(whole.start..start);
        }
        while start < whole.end {
            let top = self.members[start];
            let bound = match top == cut.preorder {
                true => cut.kept_end,
                false => self.places[self.by_preorder[top as usize].index()].end,
            };
            let length = self.members[start..whole.end].partition_point(|&member| member < bound);
            self.pieces.push(start..start + length);
            start += length;
        }
    }
}
