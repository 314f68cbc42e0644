//! The one rule shape, and what a packet does under it.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use smallvec::SmallVec;
use twinpath_model::{LinkId, SwitchId};

use crate::Graph;

/// The width of the mark's tag.
pub const MAX_TAG_BITS: u32 = 14;
/// How often a packet can be given a new tag. Every tag leads to the destination, so a packet that has
/// only so many cannot loop.
pub const MAX_REPAIRS: usize = 2;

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
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
pub struct Hop {
    pub link: LinkId,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub set_tag: Option<Tag>,
}

impl Hop {
    pub(crate) fn plain(link: LinkId) -> Self {
        Self { link, set_tag: None }
    }

    pub(crate) fn repair(link: LinkId, tag: Tag) -> Self {
        Self { link, set_tag: Some(tag) }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Rule {
    #[serde(flatten)]
    pub pattern: Pattern,
    pub next: SmallVec<[Hop; 2]>,
}

/// Every switch's rules for one destination.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Routes {
    pub destination: SwitchId,
    pub tag_bits: u32,
    /// Whether the first switch fills the tag with a hash of the flow.
    pub hashed: bool,
    /// Shortest pairs would need more than [`MAX_TAG_BITS`], so these are redundant trees.
    pub too_wide_for_spdp: bool,
    starts: Vec<u32>,
    rules: Vec<Rule>,
    pairs: Vec<Option<[Tag; 2]>>,
    /// The sources whose paths a and b are not those of their tags.
    pub(crate) explicit: BTreeMap<SwitchId, [Vec<LinkId>; 2]>,
    /// The sources whose search for a pair ran out of its budget.
    pub(crate) unproven: BTreeSet<SwitchId>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, strum::Display)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Fate {
    Delivered,
    NoRoute,
    NoLiveHop,
    /// It met a failure after its last repair.
    SecondFailure,
    Loop,
}

/// The links that a packet took, and how it ended.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Walk {
    pub links: Vec<LinkId>,
    pub fate: Fate,
}

impl Walk {
    /// Follows a packet, whose `hop` gives the next hop for a switch and a tag.
    pub fn follow(
        graph: &Graph,
        [source, destination]: [SwitchId; 2],
        mut tag: Tag,
        hop: impl Fn(SwitchId, Tag) -> Result<Hop, Fate>,
    ) -> Self {
        let (mut here, mut links) = (source, Vec::with_capacity(8));
        // `since` is where the current tag began. With one tag, a switch seen twice is a loop.
        let (mut repairs, mut since) = (0, 0);
        let fate = loop {
            if here == destination {
                break Fate::Delivered;
            }
            if links.len() - since > graph.switch_count() {
                let repeated =
                    (since + 1..links.len()).find(|&i| links[since..i].contains(&links[i]));
                links.truncate(repeated.map_or(links.len(), |i| i + 1));
                break Fate::Loop;
            }
            let hop = match hop(here, tag) {
                Ok(Hop { set_tag: Some(_), .. }) if repairs == MAX_REPAIRS => {
                    break Fate::SecondFailure;
                }
                Ok(hop) => hop,
                Err(fate) => break fate,
            };
            if let Some(new) = hop.set_tag {
                (tag, repairs, since) = (new, repairs + 1, links.len());
            }
            links.push(hop.link);
            here = graph.across(hop.link, here);
        };
        Self { links, fate }
    }
}

impl Routes {
    /// Collects the rules, and the tags of paths a and b, that `switch_rules` gives each switch.
    pub(crate) fn build(
        graph: &Graph,
        destination: SwitchId,
        tag_bits: u32,
        mut switch_rules: impl FnMut(SwitchId, &mut Vec<Rule>) -> Option<[Tag; 2]>,
    ) -> Self {
        let n = graph.switch_count();
        let (mut starts, mut rules, mut pairs) =
            (Vec::with_capacity(n + 1), Vec::with_capacity(2 * n), Vec::with_capacity(n));
        for switch in graph.switches() {
            starts.push(rules.len() as u32);
            pairs.push(switch_rules(switch, &mut rules));
        }
        starts.push(rules.len() as u32);
        Self {
            destination,
            tag_bits,
            hashed: false,
            too_wide_for_spdp: false,
            starts,
            rules,
            pairs,
            explicit: BTreeMap::new(),
            unproven: BTreeSet::new(),
        }
    }

    /// A switch's rules; the first that matches applies. Only the last may overlap another,
    /// by matching any tag. Empty if it has no way to go.
    pub fn rules(&self, switch: SwitchId) -> &[Rule] {
        &self.rules[self.starts[switch.index()] as usize..self.starts[switch.index() + 1] as usize]
    }

    pub(crate) fn rules_mut(&mut self, switch: SwitchId) -> &mut [Rule] {
        &mut self.rules
            [self.starts[switch.index()] as usize..self.starts[switch.index() + 1] as usize]
    }

    pub fn rule_count(&self) -> usize {
        self.rules.len()
    }

    /// The tags of a source's paths a and b, where the scheme has them.
    pub fn pair(&self, source: SwitchId) -> Option<[Tag; 2]> {
        self.pairs[source.index()]
    }

    /// The pairs that avoid risks better than tags can, by their sources. A scheme without tagged pairs
    /// has all of its sources here, if it avoids risks.
    pub fn explicit_pairs(&self) -> &BTreeMap<SwitchId, [Vec<LinkId>; 2]> {
        &self.explicit
    }

    /// A source's paths a and b: its explicit pair, or else that of its tags.
    pub fn pair_paths(&self, graph: &Graph, source: SwitchId) -> Option<[Vec<LinkId>; 2]> {
        let tagged = || Some(self.pair(source)?.map(|tag| self.path(graph, source, tag)));
        self.explicit.get(&source).cloned().or_else(tagged)
    }

    /// The sources whose pair is the best that was found within [`crate::SEARCH_BUDGET`], and may not
    /// be the best that there is.
    pub fn unproven(&self) -> &BTreeSet<SwitchId> {
        &self.unproven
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

    /// The first live hop of the first rule that matches.
    pub fn hop(
        &self,
        switch: SwitchId,
        tag: Tag,
        is_up: impl Fn(LinkId) -> bool,
    ) -> Result<Hop, Fate> {
        let rule = self.rules(switch).iter().find(|rule| rule.pattern.matches(tag));
        let mut hops = rule.ok_or(Fate::NoRoute)?.next.iter();
        hops.find(|hop| is_up(hop.link)).copied().ok_or(Fate::NoLiveHop)
    }

    /// The path of a tag when nothing has failed.
    pub fn path(&self, graph: &Graph, source: SwitchId, tag: Tag) -> Vec<LinkId> {
        self.walk(graph, source, tag, |_| true).links
    }
}

/// The single rule of a scheme without tags, if there is any hop.
pub(crate) fn untagged(links: impl IntoIterator<Item = LinkId>) -> Option<Rule> {
    let next: SmallVec<_> = links.into_iter().map(Hop::plain).collect();
    (!next.is_empty()).then_some(Rule { pattern: Pattern::ANY, next })
}
