//! Follows every class of tag that the rules tell apart.
//!
//! A walk depends only on the bits that the switches along it look at. So after one walk, each such bit is flipped
//! in turn, while those met before it are held. Every tag then shares its walk with exactly one that was tried.

use std::collections::VecDeque;

use twinpath_model::SwitchId;
use twinpath_schemes::{Tag, Walk};

use super::{Towards, Wires};

impl Towards<'_> {
    /// The walks of the tags that have no bits but those of `free`. The ones that part earliest come first.
    pub fn walk_each(
        &self,
        source: SwitchId,
        free: u16,
        wires: impl Wires,
    ) -> impl Iterator<Item = (Tag, Walk)> {
        let mut open = VecDeque::from([(0, free)]);
        std::iter::from_fn(move || {
            let (tag, mut free) = open.pop_front()?;
            let walk = self.walk(source, Tag(tag), wires);
            let (mut here, mut links) = (Some(source), walk.links.iter());
            while let Some(switch) = here.filter(|_| free != 0) {
                for (_, pattern, _) in &self.rules[switch.index()] {
                    while pattern.mask & free != 0 {
                        let bit = 1 << (pattern.mask & free).trailing_zeros();
                        free &= !bit;
                        open.push_back((tag | bit, free));
                    }
                }
                here = links.next().map(|&link| self.forwarding.graph.across(link, switch));
            }
            Some((Tag(tag), walk))
        })
    }
}
