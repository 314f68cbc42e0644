//! Every kind of traffic that can set out for one destination. Each source is a flow.

use itertools::Itertools;
use twinpath_model::{Choice, LinkId, Network, SwitchId, TagField};
use twinpath_pipeline::{
    PairId,
    walk::{Start, Towards},
};
use twinpath_schemes::{Fate, Tag, Walk};

use crate::engine::Traffic;

/// Flow hashes that stand for all, where the tag is hashed.
const HASHES: [u16; 8] = [0x0000, 0x7fff, 0x5555, 0x2aaa, 0x3333, 0x4ccc, 0x0f0f, 0x70f0];

pub struct AllKinds<'a> {
    pub destination: SwitchId,
    towards: Towards<'a>,
    /// Per source, its kinds of traffic: how each copy starts, of which one must arrive.
    kinds: Vec<Vec<Vec<Start>>>,
}

impl<'a> AllKinds<'a> {
    pub fn new(network: &Network, destination: SwitchId, towards: Towards<'a>) -> Self {
        let dscp_mask =
            if network.routing.tag_field == TagField::Dscp { towards.tag_mask() & 63 } else { 0 };
        let kinds = network.switch_ids().map(|source| {
            let unmarked = (0..=dscp_mask)
                .filter(|dscp| dscp & !dscp_mask == 0)
                .map(|dscp| vec![Start::Tagged(Tag(dscp))]);
            let hashed =
                HASHES.map(|hash| towards.starts(source, (Choice::Shortest, PairId::TAGS), hash));
            let chosen = [Choice::A, Choice::B, Choice::Both]
                .map(|choice| towards.starts(source, (choice, PairId::TAGS), 0));
            let all = unmarked.chain(hashed).chain(chosen);
            all.filter(|copies| !copies.is_empty()).sorted().dedup().collect()
        });
        Self { destination, kinds: kinds.collect(), towards }
    }

    /// A copy that loops, or else one of a packet that is lost, or else one that arrives.
    pub fn worst(&self, flow: usize, is_up: impl Fn(LinkId) -> bool + Copy) -> (Start, Walk) {
        let follow = |&start| (start, self.towards.follow(SwitchId::new(flow), start, is_up));
        let harm = |walk: &Walk| match walk.fate {
            Fate::Loop => 2,
            fate => i8::from(fate != Fate::Delivered),
        };
        let packets = self.kinds[flow].iter().filter_map(|copies| {
            // One copy that arrives saves the packet, but does not excuse another's loop.
            copies.iter().map(follow).min_by_key(|(_, walk)| (walk.fate != Fate::Loop, harm(walk)))
        });
        packets.min_by_key(|(_, walk)| -harm(walk)).expect("unmarked traffic is always a kind")
    }
}

impl Traffic for AllKinds<'_> {
    fn ends(&self, flow: usize) -> [SwitchId; 2] {
        [SwitchId::new(flow), self.destination]
    }

    fn normal(&self, flow: usize) -> Vec<Walk> {
        let starts = self.kinds[flow].iter().flatten();
        starts.map(|&start| self.towards.follow(SwitchId::new(flow), start, |_| true)).collect()
    }

    fn follow(&self, flow: usize, is_up: impl Fn(LinkId) -> bool + Copy) -> Walk {
        self.worst(flow, is_up).1
    }
}
