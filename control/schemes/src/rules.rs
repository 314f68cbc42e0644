//! One destination's rules, and what a packet does under them.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use smallvec::SmallVec;
use twinpath_model::{Hop, LinkId, MAX_REPAIRS, Network, Pattern, Rule, SwitchId, Tag};

use crate::{Graph, Run};

/// Every switch's rules for one destination.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Routes {
    pub destination: SwitchId,
    pub tag_bits: u32,
    /// Whether the first switch fills the tag with a hash of the flow.
    pub hashed: bool,
    /// How often a packet can be given a new tag.
    pub repairs: usize,
    /// Shortest pairs would need more than [`crate::MAX_TAG_BITS`], so these are redundant trees.
    pub too_wide_for_spdp: bool,
    /// For balanced traffic, the tags of all buckets of each source that has any but tag 0.
    pub weights: BTreeMap<SwitchId, Vec<Run>>,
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
        ends: [SwitchId; 2],
        tag: Tag,
        hop: impl Fn(SwitchId, Tag) -> Result<Hop, Fate>,
    ) -> Self {
        Self::follow_up_to(MAX_REPAIRS, graph, ends, tag, hop)
    }

    /// The same for a packet that may have this many repairs.
    pub fn follow_up_to(
        most_repairs: usize,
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
                Ok(Hop { set_tag: Some(_), .. }) if repairs == most_repairs => {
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
            repairs: MAX_REPAIRS,
            too_wide_for_spdp: false,
            starts,
            rules,
            pairs,
            weights: BTreeMap::new(),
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

    /// Those of a link's `ends` that have it among their next hops.
    pub fn users(&self, ends: [SwitchId; 2], link: LinkId) -> impl Iterator<Item = SwitchId> {
        ends.into_iter().filter(move |&end| {
            self.rules(end).iter().flat_map(|rule| &rule.next).any(|hop| hop.link == link)
        })
    }

    /// Whether a plan without these links needs other routes. Any link can decide which risks are
    /// avoidable, or what an outside scheme does.
    pub fn may_change_without(&self, network: &Network, links: &[LinkId]) -> bool {
        let depends_on_all = network.routing.avoids_risks() || network.routing.outside.is_some();
        links.iter().any(|&link| {
            depends_on_all || self.users(network.link(link).switches(), link).next().is_some()
        })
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
        Walk::follow_up_to(self.repairs, graph, [source, self.destination], tag, |switch, tag| {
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
