//! Looks for narrower tags than the prefixes, using wildcards at any bit.
//!
//! Each leaf of the hierarchy takes one tag, and an inner segment's pattern is the smallest that
//! covers its leaves. Leaves choose in turn the tag that widens the fewest patterns. One that
//! finds none goes to the front of the line for another attempt. Sets of tags are bit sets.

use std::cmp::Reverse;

use super::{
    Tagging,
    conflicts::{Conflicts, Lists, ROOT},
};
use crate::Pattern;

type TagSet = u128;

const MAX_BITS: u32 = TagSet::BITS.ilog2();
const ATTEMPTS: usize = 12;

/// The tags that have each bit set.
const WITH_BIT: [TagSet; MAX_BITS as usize] = {
    let mut sets = [0; MAX_BITS as usize];
    let mut i = 0;
    while i < MAX_BITS * TagSet::BITS {
        let (bit, tag) = (i / TagSet::BITS, i % TagSet::BITS);
        sets[bit as usize] |= ((tag >> bit & 1) as TagSet) << tag;
        i += 1;
    }
    sets
};

/// The narrowest tagging that it finds, which may be the `known` one.
pub fn shrink(conflicts: &Conflicts, known: Option<Tagging>) -> Option<Tagging> {
    let widest =
        known.as_ref().map_or(MAX_BITS, |known| known.bits.saturating_sub(1).min(MAX_BITS));
    // With one bit there is one tag besides 0, which the prefixes would have found.
    if widest < 2 {
        return known;
    }
    let mut search = Search::new(conflicts);
    let mut best = known;
    for bits in (2..=widest).rev() {
        let Some(patterns) = search.run(bits) else { break };
        best = Some(Tagging { bits, patterns });
    }
    best
}

#[derive(Clone, Copy, Default)]
struct Segment {
    pattern: Pattern,
    /// What the pattern matches. Empty until a leaf below has a tag.
    tags: TagSet,
    /// What its rivals match.
    forbidden: TagSet,
}

struct Search<'a> {
    conflicts: &'a Conflicts,
    rivals: Lists,
    leaves: Vec<usize>,
    segments: Vec<Segment>,
}

impl<'a> Search<'a> {
    /// Lines the leaves up subtree by subtree, those with the most conflicts first.
    fn new(conflicts: &'a Conflicts) -> Self {
        let (parent, count) = (&conflicts.parent, conflicts.parent.len());
        let rivals = Lists::new(count, conflicts.edges.iter().flat_map(|&[a, b]| [[a, b], [b, a]]));
        let mut weight: Vec<_> = (0..count).map(|segment| rivals.of(segment).len()).collect();
        (1..count).rev().for_each(|segment| weight[parent[segment]] += weight[segment]);
        let mut by_weight: Vec<_> = (1..count).collect();
        by_weight.sort_unstable_by_key(|&segment| (Reverse(weight[segment]), segment));
        let children =
            Lists::new(count, by_weight.iter().map(|&segment| [parent[segment], segment]));

        let (mut leaves, mut stack) = (Vec::new(), vec![ROOT]);
        while let Some(segment) = stack.pop() {
            leaves.extend((children.of(segment).len() == 0).then_some(segment));
            stack.extend(children.of(segment).rev());
        }
        Self { conflicts, rivals, leaves, segments: vec![Segment::default(); count] }
    }

    fn run(&mut self, bits: u32) -> Option<Vec<Pattern>> {
        for _ in 0..ATTEMPTS {
            self.segments.fill(Segment { forbidden: 1, ..Segment::default() });
            match (0..self.leaves.len())
                .find(|&place| self.place(self.leaves[place], bits).is_none())
            {
                Some(stuck) => self.leaves[..=stuck].rotate_right(1),
                None => return Some(self.segments.iter().map(|segment| segment.pattern).collect()),
            }
        }
        None
    }

    fn place(&mut self, leaf: usize, bits: u32) -> Option<()> {
        let tag = self.best_tag(leaf, bits)?;
        for index in self.conflicts.lineage(leaf) {
            if self.segments[index].tags >> tag & 1 == 1 {
                break;
            }
            let widened = self.segments[index].widened(tag, bits);
            self.segments[index] = widened;
            self.rivals.of(index).for_each(|rival| self.segments[rival].forbidden |= widened.tags);
        }
        Some(())
    }

    fn best_tag(&self, leaf: usize, bits: u32) -> Option<u16> {
        let lineage = || self.conflicts.lineage(leaf).map(|index| &self.segments[index]);
        let all = TagSet::MAX >> (TagSet::BITS - (1 << bits));
        let allowed = lineage().fold(all, |allowed, segment| allowed & !segment.forbidden);
        let begun = || lineage().filter(|segment| segment.tags != 0);
        let for_free = allowed & begun().next().map_or(all, |nearest| nearest.tags);
        if for_free != 0 {
            return Some(for_free.trailing_zeros() as u16);
        }
        let growth = |tag: u16| {
            begun().take_while(|segment| segment.tags >> tag & 1 == 0).try_fold(
                0,
                |growth, segment| {
                    let tags = segment.widened(tag, bits).tags;
                    (tags & segment.forbidden == 0)
                        .then(|| growth + (tags ^ segment.tags).count_ones())
                },
            )
        };
        let candidates = (1..1 << bits).filter(|&tag| allowed >> tag & 1 == 1);
        candidates.filter_map(|tag| Some((growth(tag)?, tag))).min().map(|(_, tag)| tag)
    }
}

impl Segment {
    /// With the smallest pattern that also matches `tag`.
    fn widened(self, tag: u16, bits: u32) -> Self {
        if self.tags == 0 {
            return Self {
                pattern: Pattern { value: tag, mask: (1 << bits) - 1 },
                tags: 1 << tag,
                ..self
            };
        }
        let freed = (self.pattern.value ^ tag) & self.pattern.mask;
        let mut tags = self.tags;
        for bit in (0..bits as usize).filter(|bit| freed >> bit & 1 == 1) {
            tags |= (tags & WITH_BIT[bit]) >> (1 << bit) | (tags & !WITH_BIT[bit]) << (1 << bit);
        }
        let mask = self.pattern.mask & !freed;
        Self { pattern: Pattern { value: tag & mask, mask }, tags, ..self }
    }
}
