//! The one shape of every scheme's rules: a tag pattern, and an ordered list of next hops.

use serde::Serialize;
use smallvec::SmallVec;

use crate::LinkId;

/// The width of the mark's tag.
pub const MAX_TAG_BITS: u32 = 14;
/// How often a packet can be given a new tag, unless its scheme asks for more. Every tag leads to the
/// destination, so a packet that has only so many cannot loop.
pub const MAX_REPAIRS: usize = 2;
/// The most repairs that the mark can count.
pub const COUNTABLE_REPAIRS: usize = 3;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Tag(pub u16);

/// The tags with `tag & mask == value`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub struct Pattern {
    pub value: u16,
    pub mask: u16,
}

impl Pattern {
    pub const ANY: Self = Self { value: 0, mask: 0 };

    pub fn matches(self, tag: Tag) -> bool {
        tag.0 & self.mask == self.value
    }

    /// Whether it matches every tag that `other` does.
    pub fn covers(self, other: Self) -> bool {
        self.mask & !other.mask == 0 && self.matches(Tag(other.value))
    }

    /// Disjoint patterns for those of its tags that `other` does not match.
    pub fn without(mut self, other: Self) -> Vec<Self> {
        if (self.value ^ other.value) & self.mask & other.mask != 0 {
            return vec![self];
        }
        let open = other.mask & !self.mask;
        let pieces =
            (0..u16::BITS).map(|place| 1 << place).filter(|bit| open & bit != 0).map(|bit| {
                let piece = Self { value: self.value | !other.value & bit, mask: self.mask | bit };
                self = Self { value: piece.value ^ bit, ..piece };
                piece
            });
        pieces.collect()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
pub struct Hop {
    pub link: LinkId,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub set_tag: Option<Tag>,
}

impl Hop {
    pub fn plain(link: LinkId) -> Self {
        Self { link, set_tag: None }
    }

    pub fn repair(link: LinkId, tag: Tag) -> Self {
        Self { link, set_tag: Some(tag) }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Rule {
    #[serde(flatten)]
    pub pattern: Pattern,
    pub next: SmallVec<[Hop; 2]>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pieces_of_a_difference_match_each_of_its_tags_once() {
        let all = || (0..256).map(|n| Pattern { value: n & n >> 4, mask: n >> 4 });
        for (one, other) in all().flat_map(|one| all().map(move |other| (one, other))) {
            for tag in (0..16).map(Tag) {
                let matching = one.without(other).iter().filter(|piece| piece.matches(tag)).count();
                assert_eq!(matching, usize::from(one.matches(tag) && !other.matches(tag)));
            }
        }
    }
}
