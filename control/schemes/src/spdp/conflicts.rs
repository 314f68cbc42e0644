//! The segment hierarchy and the conflict graph: all that a choice of tags must respect.
//!
//! A segment runs from a switch to that path's exit. Its pattern must
//!
//! - lie inside that of its parent, the exit's own segment, so that the packet turns there,
//! - be disjoint from those of the switches that it passes, so that it turns nowhere sooner, and
//! - exclude 0, which is the shortest path.
//!
//! Then a packet that takes any secondary link follows its owner's path b to the end, so every
//! tag arrives, assigned or not. A switch's pattern is that of the first segment of its path b.

use super::Pairs;

/// The top of the hierarchy: along the tree to the destination, with tag 0.
pub const ROOT: usize = 0;

pub struct Conflicts {
    /// Each segment's parent, which has a lower index.
    pub parent: Vec<usize>,
    /// Pairs of segments whose patterns must be disjoint. Neither descends from the other.
    pub edges: Vec<[usize; 2]>,
    /// Per switch, the first segments of paths a and b.
    pub first_segments: Vec<[usize; 2]>,
}

impl Conflicts {
    pub fn new(pairs: &Pairs) -> Self {
        let n = pairs.exits.len();
        let mut this = Self {
            parent: vec![ROOT],
            edges: Vec::with_capacity(8 * n),
            first_segments: vec![[ROOT; 2]; n],
        };
        let mut starts = Vec::with_capacity(2 * n);
        for &switch in &pairs.order {
            let exits = pairs.exits[switch.index()];
            for (path, start) in
                [switch, pairs.secondary[switch.index()].to].into_iter().enumerate()
            {
                let parent = this.first_segments[exits[path].index()][1];
                if parent != ROOT || (path == 1 && pairs.has_choice(switch)) {
                    this.first_segments[switch.index()][path] = this.parent.len();
                    starts.push((this.parent.len(), start, exits[path]));
                    this.parent.push(parent);
                }
            }
        }
        for (segment, mut passed, exit) in starts {
            while passed != exit {
                if pairs.has_choice(passed) {
                    this.edges.push([segment, this.first_segments[passed.index()][1]]);
                }
                passed = pairs.tree.next[passed.index()].to;
            }
        }
        this
    }

    /// A segment and its ancestors, short of the root.
    pub fn lineage(&self, segment: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(segment), |&segment| Some(self.parent[segment]))
            .take_while(|&segment| segment != ROOT)
    }
}

/// For each segment a list of segments, all in one array.
pub struct Lists {
    starts: Vec<u32>,
    items: Vec<u32>,
}

impl Lists {
    /// Files the second of each pair under the first, keeping their order.
    pub fn new(count: usize, pairs: impl Iterator<Item = [usize; 2]> + Clone) -> Self {
        let mut starts = vec![0; count + 2];
        pairs.clone().for_each(|[owner, _]| starts[owner + 2] += 1);
        (2..count + 2).for_each(|i| starts[i] += starts[i - 1]);
        let mut items = vec![0; starts[count + 1] as usize];
        pairs.for_each(|[owner, item]| {
            items[starts[owner + 1] as usize] = item as u32;
            starts[owner + 1] += 1;
        });
        Self { starts, items }
    }

    pub fn sort_each<K: Ord>(&mut self, key: impl Fn(usize) -> K) {
        for bounds in self.starts.windows(2) {
            self.items[bounds[0] as usize..bounds[1] as usize]
                .sort_unstable_by_key(|&item| key(item as usize));
        }
    }

    pub fn of(&self, owner: usize) -> impl DoubleEndedIterator<Item = usize> + ExactSizeIterator {
        self.items[self.starts[owner] as usize..self.starts[owner + 1] as usize]
            .iter()
            .map(|&item| item as usize)
    }
}
