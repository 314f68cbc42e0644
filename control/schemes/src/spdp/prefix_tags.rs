//! Tags as prefixes: the construction that always works, though not in the fewest bits.
//!
//! Each segment gets an aligned range inside its parent's. Siblings share tags unless they, or
//! any of their descendants, conflict. Going bottom-up, largest first, each takes the first
//! free range: a greedy colouring with colours of several sizes.

use std::cmp::Reverse;

use super::{
    Tagging,
    conflicts::{Conflicts, Lists, ROOT},
};
use crate::{MAX_TAG_BITS, Pattern};

/// `None` if it would take more than [`MAX_TAG_BITS`].
pub fn assign(conflicts: &Conflicts) -> Option<Tagging> {
    let (parent, count) = (&conflicts.parent, conflicts.parent.len());
    let lifted: Vec<_> = conflicts.edges.iter().map(|&edge| as_siblings(parent, edge)).collect();
    let rivals = Lists::new(count, lifted.iter().flat_map(|&[a, b]| [[a, b], [b, a]]));
    let children = Lists::new(count, (1..count).map(|segment| [parent[segment], segment]));

    let mut size = vec![1u32; count];
    let mut offset = vec![None; count];
    let (mut by_size, mut taken) = (Vec::new(), Vec::new());
    for segment in (0..count).rev() {
        by_size.clear();
        let rank =
            |child: usize| Reverse((u64::from(size[child]) << 32) | rivals.of(child).len() as u64);
        by_size.extend(children.of(segment).map(|child| (rank(child), child)));
        by_size.sort_unstable();
        for &(_, child) in &by_size {
            taken.clear();
            taken.extend((segment == ROOT).then_some((0, 1)));
            taken.extend(rivals.of(child).filter_map(|rival| Some((offset[rival]?, size[rival]))));
            taken.sort_unstable();
            let start = taken.iter().fold(0, |start: u32, &(from, length)| {
                match from < start + size[child] {
                    true => start.max((from + length).next_multiple_of(size[child])),
                    false => start,
                }
            });
            offset[child] = Some(start);
            size[segment] = size[segment].max((start + size[child]).next_power_of_two());
            if size[segment] > 1 << MAX_TAG_BITS {
                return None;
            }
        }
    }

    let mut patterns = vec![Pattern::ANY; count];
    for segment in 1..count {
        let value = patterns[parent[segment]].value + offset[segment]? as u16;
        patterns[segment] = Pattern { value, mask: (size[ROOT] - size[segment]) as u16 };
    }
    Some(Tagging { bits: size[ROOT].ilog2(), patterns })
}

/// The two segments' ancestors that have the same parent.
fn as_siblings(parent: &[usize], [mut a, mut b]: [usize; 2]) -> [usize; 2] {
    while parent[a] != parent[b] {
        if parent[a] > parent[b] {
            a = parent[a];
        } else {
            b = parent[b];
        }
    }
    [a, b]
}
