//! Tags that stay as close as they can to those of another plan for the same destination.
//!
//! Each segment first tries the pattern that its switch had. The leaves that are left choose as in
//! a search, with two more bits to choose from. If one finds no tag, the segment above it gives up
//! its old pattern, and so does all that lies below that, for another attempt.

use twinpath_model::SwitchId;

use super::{
    Tagging,
    conflicts::{Conflicts, ROOT},
    placement::{MAX_BITS, Placement},
};
use crate::{Pattern, Routes, Tag};

const SPARE_BITS: u32 = 2;
/// The spare bits are not taken beyond this width, which is that of DSCP.
const SPARE_BIT_LIMIT: u32 = 6;
const ATTEMPTS: usize = 16;

pub fn assign(conflicts: &Conflicts, model: &Routes) -> Option<Tagging> {
    let bits = (model.tag_bits + SPARE_BITS).min(SPARE_BIT_LIMIT).max(model.tag_bits);
    if bits > MAX_BITS {
        return None;
    }
    let (parent, count) = (&conflicts.parent, conflicts.parent.len());
    let mut wanted = old_patterns(conflicts, model, bits);
    let mut is_leaf = vec![true; count];
    parent.iter().for_each(|&above| is_leaf[above] = false);
    let mut leaves: Vec<_> = (1..count).filter(|&segment| is_leaf[segment]).collect();
    let mut placement = Placement::new(conflicts);
    for _ in 0..ATTEMPTS {
        placement.reset(bits);
        // Patterns that fit as they are come before those that widen the ones above them.
        for limit in [1, usize::MAX] {
            for (segment, pattern) in wanted.iter().enumerate() {
                if let Some(pattern) = pattern.filter(|_| !placement.is_placed(segment)) {
                    placement.cover(segment, pattern, limit);
                }
            }
        }
        let stuck =
            leaves.iter().position(|&leaf| !placement.is_placed(leaf) && !placement.place(leaf));
        let Some(stuck) = stuck else {
            let patterns = placement.patterns();
            let read = conflicts
                .first_segments
                .iter()
                .fold(0, |read, &[a, b]| read | patterns[a].value | patterns[b].mask);
            return Some(Tagging { bits: u16::BITS - read.leading_zeros(), patterns });
        };
        let has_pattern = |&segment: &usize| wanted[segment].is_some();
        let mut is_freed = vec![false; count];
        match conflicts.lineage(leaves[stuck]).skip(1).find(has_pattern) {
            Some(above) => is_freed[above] = true,
            None => {
                let rivals = conflicts
                    .lineage(leaves[stuck])
                    .flat_map(|segment| placement.rivals.of(segment));
                rivals.for_each(|rival| is_freed[rival] = true);
            }
        }
        for segment in 1..count {
            is_freed[segment] |= is_freed[parent[segment]];
            wanted[segment] = wanted[segment].filter(|_| !is_freed[segment]);
        }
        leaves[..=stuck].rotate_right(1);
    }
    None
}

/// For each segment, what its switch has in the model: a rule's pattern, or else only a tag.
fn old_patterns(conflicts: &Conflicts, model: &Routes, bits: u32) -> Vec<Option<Pattern>> {
    let mut patterns = vec![None; conflicts.parent.len()];
    let exactly = |Tag(value)| (value != 0).then_some(Pattern { value, mask: (1 << bits) - 1 });
    for (switch, &[a, b]) in conflicts.first_segments.iter().enumerate() {
        let switch = SwitchId::new(switch);
        let Some([tag_a, tag_b]) = model.pair(switch) else { continue };
        patterns[a] = exactly(tag_a);
        patterns[b] = match model.rules(switch) {
            [secondary, _] => Some(secondary.pattern),
            _ => exactly(tag_b),
        };
    }
    patterns[ROOT] = None;
    patterns
}
