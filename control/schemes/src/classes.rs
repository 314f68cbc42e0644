//! Follows every class of tag that a destination's rules tell apart.
//!
//! A walk depends only on the bits that the switches along it look at. So after one walk, each such bit is flipped
//! in turn, while those met before it are held. Every tag then shares its walk with exactly one that was tried.

use std::collections::VecDeque;

use twinpath_model::{LinkId, SwitchId};

use crate::{Graph, Routes, Tag, Walk};

/// The tags that share a walk.
pub struct Class {
    /// The lowest of them.
    pub tag: Tag,
    /// Their share of all the tags that were asked for.
    pub share: f64,
    pub walk: Walk,
}

/// The classes of the tags that have no bits but those of `free`. The ones that part earliest come first.
/// `read_at` gives the bits that a switch's rules look at.
pub fn classes(
    graph: &Graph,
    source: SwitchId,
    free: u16,
    walk: impl Fn(Tag) -> Walk,
    read_at: impl Fn(SwitchId) -> u16,
) -> impl Iterator<Item = Class> {
    let (all, mut open) = (free.count_ones(), VecDeque::from([(0, free)]));
    std::iter::from_fn(move || {
        let (tag, mut free) = open.pop_front()?;
        let walk = walk(Tag(tag));
        let (mut here, mut links) = (Some(source), walk.links.iter());
        while let Some(switch) = here.filter(|_| free != 0) {
            let read = read_at(switch);
            while read & free != 0 {
                let bit = 1 << (read & free).trailing_zeros();
                free &= !bit;
                open.push_back((tag | bit, free));
            }
            here = links.next().map(|&link| graph.across(link, switch));
        }
        Some(Class { tag: Tag(tag), share: 1.0 / f64::from(1 << (all - free.count_ones())), walk })
    })
}

impl Routes {
    /// The bits that its tags have.
    pub fn tag_mask(&self) -> u16 {
        (1 << self.tag_bits) - 1
    }

    pub fn classes(
        &self,
        graph: &Graph,
        source: SwitchId,
        free: u16,
        is_up: impl Fn(LinkId) -> bool + Copy,
    ) -> impl Iterator<Item = Class> {
        let read_at =
            |switch| self.rules(switch).iter().fold(0, |bits, rule| bits | rule.pattern.mask);
        classes(graph, source, free, move |tag| self.walk(graph, source, tag, is_up), read_at)
    }
}
