//! Looks for narrower tags than the prefixes, using wildcards at any bit.
//!
//! The leaves of the hierarchy choose their tags in turn. One that finds none goes to the front of
//! the line for another attempt.

use std::cmp::Reverse;

use super::{
    Tagging,
    conflicts::{Conflicts, Lists, ROOT},
    placement::{MAX_BITS, Placement},
};

const ATTEMPTS: usize = 12;

/// The narrowest tagging that it finds, which may be the `known` one.
pub fn shrink(conflicts: &Conflicts, known: Option<Tagging>) -> Option<Tagging> {
    let widest =
        known.as_ref().map_or(MAX_BITS, |known| known.bits.saturating_sub(1).min(MAX_BITS));
    // With one bit there is one tag besides 0, which the prefixes would have found.
    if widest < 2 {
        return known;
    }
    let mut placement = Placement::new(conflicts);
    let (mut leaves, mut best) = (line_up(conflicts, &placement.rivals), known);
    for bits in (2..=widest).rev() {
        if !(0..ATTEMPTS).any(|_| attempt(&mut placement, &mut leaves, bits)) {
            break;
        }
        best = Some(Tagging { bits, patterns: placement.patterns() });
    }
    best
}

/// Lines the leaves up subtree by subtree, those with the most conflicts first.
fn line_up(conflicts: &Conflicts, rivals: &Lists) -> Vec<usize> {
    let (parent, count) = (&conflicts.parent, conflicts.parent.len());
    let mut weight: Vec<_> = (0..count).map(|segment| rivals.of(segment).len()).collect();
    (1..count).rev().for_each(|segment| weight[parent[segment]] += weight[segment]);
    let mut children = Lists::new(count, (1..count).map(|segment| [parent[segment], segment]));
    children.sort_each(|segment| (Reverse(weight[segment]), segment));

    let (mut leaves, mut stack) = (Vec::new(), vec![ROOT]);
    while let Some(segment) = stack.pop() {
        leaves.extend((children.of(segment).len() == 0).then_some(segment));
        stack.extend(children.of(segment).rev());
    }
    leaves
}

/// Returns whether every leaf has found a tag.
fn attempt(placement: &mut Placement<'_>, leaves: &mut [usize], bits: u32) -> bool {
    placement.reset(bits);
    let stuck = leaves.iter().position(|&leaf| !placement.place(leaf));
    stuck.inspect(|&stuck| leaves[..=stuck].rotate_right(1)).is_none()
}
