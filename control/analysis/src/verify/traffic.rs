//! Every kind of traffic that can set out for one destination. Each source is a flow.

use std::cell::Cell;

use ipnet::IpNet;
use itertools::Itertools;
use twinpath_model::{Choice, LinkId, Network, SwitchId, TagField};
use twinpath_pipeline::{
    PairId,
    walk::{Start, Towards},
};
use twinpath_schemes::{Fate, Tag, Walk};

use crate::engine::Traffic;

const DSCP_BITS: u16 = 0x3f;
/// The classes of tags that one set of failures may take, over all pairs of switches.
const MAX_CLASSES: usize = 1 << 22;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    /// A packet whose tag has any of these bits, from its DSCP or its hash.
    AnyTag(u16),
    /// How each copy of a packet starts. One of them must arrive.
    Copies(Vec<Start>),
}

/// What becomes of one packet.
pub struct Case {
    pub prefix: Option<IpNet>,
    pub start: Start,
    pub walk: Walk,
}

pub struct AllKinds<'a> {
    pub destination: SwitchId,
    /// For each way in which the destination's addresses are treated, each source's kinds of traffic.
    ways: Vec<(Towards<'a>, Vec<Vec<Kind>>)>,
    classes_per_flow: usize,
    /// Whether some flow has had more classes of tags than were followed.
    pub is_sampled: Cell<bool>,
}

fn harm(walk: &Walk) -> i8 {
    match walk.fate {
        Fate::Loop => 2,
        fate => i8::from(fate != Fate::Delivered),
    }
}

impl<'a> AllKinds<'a> {
    pub fn new(network: &Network, destination: SwitchId, ways: Vec<Towards<'a>>) -> Self {
        let unmarked = if network.routing.tag_field == TagField::Dscp { DSCP_BITS } else { 0 };
        let kinds_of = |towards: &Towards<'_>, source| {
            let chosen =
                [Choice::Shortest, Choice::A, Choice::B, Choice::Both].map(|choice| {
                    match (
                        towards.hashed_bits(source, choice),
                        towards.starts(source, (choice, PairId::TAGS), 0),
                    ) {
                        (0, copies) if copies.is_empty() => Kind::AnyTag(unmarked),
                        (0, copies) => Kind::Copies(copies),
                        (bits, _) => Kind::AnyTag(bits),
                    }
                });
            let balanced = towards
                .balanced_tags(source)
                .into_iter()
                .map(|tag| Kind::Copies(vec![Start::Tagged(tag)]));
            chosen
                .into_iter()
                .chain(balanced)
                .chain([Kind::AnyTag(unmarked)])
                .sorted()
                .dedup()
                .collect()
        };
        let ways = ways.into_iter().map(|towards| {
            let kinds = network.switch_ids().map(|source| kinds_of(&towards, source)).collect();
            (towards, kinds)
        });
        let share = MAX_CLASSES / network.switches.len().pow(2);
        let classes_per_flow = share.max(usize::from(DSCP_BITS) + 1);
        Self { destination, ways: ways.collect(), classes_per_flow, is_sampled: Cell::new(false) }
    }

    /// Gives each packet's copies.
    fn for_each_packet(
        &self,
        flow: usize,
        is_up: impl Fn(LinkId) -> bool + Copy,
        mut take: impl FnMut(&mut dyn Iterator<Item = Case>),
    ) {
        let source = SwitchId::new(flow);
        for (towards, kinds) in &self.ways {
            let case = |start, walk| Case { prefix: towards.prefix, start, walk };
            for kind in &kinds[flow] {
                match kind {
                    Kind::Copies(starts) => take(
                        &mut starts
                            .iter()
                            .map(|&start| case(start, towards.follow(source, start, is_up))),
                    ),
                    Kind::AnyTag(0) => {
                        let walk = towards.walk(source, Tag(0), is_up);
                        take(&mut [case(Start::Tagged(Tag(0)), walk)].into_iter())
                    }
                    &Kind::AnyTag(bits) => {
                        let mut walks = towards.walk_each(source, bits, is_up);
                        for (tag, walk) in walks.by_ref().take(self.classes_per_flow) {
                            take(&mut [case(Start::Tagged(tag), walk)].into_iter());
                        }
                        self.is_sampled.update(|before| before || walks.next().is_some());
                    }
                }
            }
        }
    }

    /// A copy that loops, or else one of a packet that is lost, or else one that arrives.
    pub fn worst(&self, flow: usize, is_up: impl Fn(LinkId) -> bool + Copy) -> Case {
        let mut worst = None::<Case>;
        self.for_each_packet(flow, is_up, |copies| {
            // One copy that arrives saves the packet, but does not excuse another's loop.
            let packet =
                copies.min_by_key(|Case { walk, .. }| (walk.fate != Fate::Loop, harm(walk)));
            let harm_of = |case: &Option<Case>| case.as_ref().map(|case| harm(&case.walk));
            if harm_of(&packet) > harm_of(&worst) {
                worst = packet;
            }
        });
        worst.expect("unmarked traffic is always a kind")
    }
}

impl Traffic for AllKinds<'_> {
    fn ends(&self, flow: usize) -> [SwitchId; 2] {
        [SwitchId::new(flow), self.destination]
    }

    fn normal(&self, flow: usize) -> Vec<Walk> {
        let mut walks = Vec::new();
        self.for_each_packet(flow, |_| true, |copies| walks.extend(copies.map(|case| case.walk)));
        walks
    }

    fn follow(&self, flow: usize, is_up: impl Fn(LinkId) -> bool + Copy) -> Walk {
        self.worst(flow, is_up).walk
    }
}
