//! One destination's rules, and a packet's way under them.

use std::collections::{BTreeMap, BTreeSet};

use twinpath_schemes::{self as new, Fate, Hop, Rule, Tag};
use twinpath_topology::{LinkId, SwitchId};

use crate::Graph;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Walk {
    pub links: Vec<LinkId>,
    pub fate: Fate,
}

impl Walk {
    pub fn follow(
        graph: &Graph,
        ends: [SwitchId; 2],
        tag: Tag,
        hop: impl Fn(SwitchId, Tag) -> Result<Hop, Fate>,
    ) -> Self {
        let new::Walk { links, fate } = new::Walk::follow(&graph.0, ends, tag, hop);
        Self { links, fate }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Routes {
    pub destination: SwitchId,
    pub tag_bits: u32,
    pub hashed: bool,
    pub too_wide_for_spdp: bool,
    pub(crate) inner: new::Routes,
}

impl Routes {
    pub(crate) fn new(inner: new::Routes) -> Self {
        let new::Routes { destination, tag_bits, hashed, too_wide_for_spdp, .. } = inner;
        Self { destination, tag_bits, hashed, too_wide_for_spdp, inner }
    }

    forward! { inner:
        fn rules(switch: SwitchId) -> &[Rule];
        fn rule_count() -> usize;
        fn pair(source: SwitchId) -> Option<[Tag; 2]>;
        fn explicit_pairs() -> &BTreeMap<SwitchId, [Vec<LinkId>; 2]>;
        fn unproven() -> &BTreeSet<SwitchId>;
        fn hop(switch: SwitchId, tag: Tag, is_up: impl Fn(LinkId) -> bool) -> Result<Hop, Fate>;
    }

    pub fn pair_paths(&self, graph: &Graph, source: SwitchId) -> Option<[Vec<LinkId>; 2]> {
        self.inner.pair_paths(&graph.0, source)
    }

    pub fn walk(
        &self,
        graph: &Graph,
        source: SwitchId,
        tag: Tag,
        is_up: impl Fn(LinkId) -> bool,
    ) -> Walk {
        Walk::follow(graph, [source, self.destination], tag, |switch, tag| {
            self.hop(switch, tag, &is_up)
        })
    }

    pub fn path(&self, graph: &Graph, source: SwitchId, tag: Tag) -> Vec<LinkId> {
        self.walk(graph, source, tag, |_| true).links
    }
}
