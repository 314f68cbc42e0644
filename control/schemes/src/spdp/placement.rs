//! Patterns for the segments, built up from the tags of the hierarchy's leaves.
//!
//! Each leaf takes one tag, and an inner segment's pattern is the smallest that covers its leaves.
//! Sets of tags are bit sets.

use super::conflicts::{Conflicts, Lists};
use crate::Pattern;

type TagSet = u128;

pub const MAX_BITS: u32 = TagSet::BITS.ilog2();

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

#[derive(Clone, Copy, Default)]
struct Segment {
    pattern: Pattern,
    /// What the pattern matches. Empty until it, or a leaf below, has been placed.
    tags: TagSet,
    /// What its rivals match.
    forbidden: TagSet,
}

pub struct Placement<'a> {
    conflicts: &'a Conflicts,
    pub rivals: Lists,
    segments: Vec<Segment>,
    bits: u32,
}

impl<'a> Placement<'a> {
    pub fn new(conflicts: &'a Conflicts) -> Self {
        let count = conflicts.parent.len();
        let rivals = Lists::new(count, conflicts.edges.iter().flat_map(|&[a, b]| [[a, b], [b, a]]));
        Self { conflicts, rivals, segments: vec![Segment::default(); count], bits: 0 }
    }

    /// Starts again, with tags of this width.
    pub fn reset(&mut self, bits: u32) {
        self.segments.fill(Segment { forbidden: 1, ..Segment::default() });
        self.bits = bits;
    }

    pub fn patterns(&self) -> Vec<Pattern> {
        self.segments.iter().map(|segment| segment.pattern).collect()
    }

    pub fn is_placed(&self, segment: usize) -> bool {
        self.segments[segment].tags != 0
    }

    /// Gives a leaf the tag that widens the fewest patterns. Returns whether there was any.
    pub fn place(&mut self, leaf: usize) -> bool {
        self.best_tag(leaf).map(|tag| self.widen(leaf, self.exactly(tag))).is_some()
    }

    /// Makes a segment cover a pattern, if that conflicts with nothing and widens at most `limit`
    /// patterns, its own included. Returns whether it did.
    pub fn cover(&mut self, segment: usize, pattern: Pattern, limit: usize) -> bool {
        let wanted = self.matching(pattern);
        let lineage = self.conflicts.lineage(segment).map(|index| self.segments[index]);
        let mut growing =
            lineage.take_while(|segment| wanted.tags & !segment.tags != 0).enumerate();
        let fits = growing.all(|(nth, segment)| {
            nth < limit && segment.widened(wanted).tags & segment.forbidden == 0
        });
        if fits {
            self.widen(segment, wanted);
        }
        fits
    }

    fn widen(&mut self, segment: usize, wanted: Segment) {
        for index in self.conflicts.lineage(segment) {
            if wanted.tags & !self.segments[index].tags == 0 {
                break;
            }
            let widened = self.segments[index].widened(wanted);
            self.segments[index] = widened;
            self.rivals.of(index).for_each(|rival| self.segments[rival].forbidden |= widened.tags);
        }
    }

    fn exactly(&self, tag: u16) -> Segment {
        Segment {
            pattern: Pattern { value: tag, mask: (1 << self.bits) - 1 },
            tags: 1 << tag,
            forbidden: 0,
        }
    }

    fn matching(&self, pattern: Pattern) -> Segment {
        self.exactly(pattern.value).freeing(!pattern.mask)
    }

    fn best_tag(&self, leaf: usize) -> Option<u16> {
        let lineage = || self.conflicts.lineage(leaf).map(|index| &self.segments[index]);
        let all = TagSet::MAX >> (TagSet::BITS - (1 << self.bits));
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
                    let tags = segment.widened(self.exactly(tag)).tags;
                    (tags & segment.forbidden == 0)
                        .then(|| growth + (tags ^ segment.tags).count_ones())
                },
            )
        };
        let rest = |left: &TagSet| Some(left & (left - 1)).filter(|&rest| rest != 0);
        let candidates = std::iter::successors(Some(allowed & !1).filter(|&all| all != 0), rest)
            .map(|left| left.trailing_zeros() as u16);
        candidates.filter_map(|tag| Some((growth(tag)?, tag))).min().map(|(_, tag)| tag)
    }
}

impl Segment {
    /// With the smallest pattern that also matches all that `other` does.
    fn widened(self, other: Self) -> Self {
        if self.tags == 0 {
            return Self { forbidden: self.forbidden, ..other };
        }
        self.freeing((self.pattern.value ^ other.pattern.value) | !other.pattern.mask)
    }

    /// With wildcards at these bits too.
    fn freeing(self, bits: u16) -> Self {
        let (mut tags, mut left) = (self.tags, bits & self.pattern.mask);
        while left != 0 {
            let bit = left.trailing_zeros() as usize;
            tags |= (tags & WITH_BIT[bit]) >> (1 << bit) | (tags & !WITH_BIT[bit]) << (1 << bit);
            left &= left - 1;
        }
        let mask = self.pattern.mask & !bits;
        Self { pattern: Pattern { value: self.pattern.value & mask, mask }, tags, ..self }
    }
}
