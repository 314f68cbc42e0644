//! How long a copy of a duplicated packet can be under way, its repairs included.

use std::time::Duration;

use rustc_hash::FxHashMap;
use twinpath_model::{COUNTABLE_REPAIRS, Choice, LinkId, Paths, SwitchId};
use twinpath_schemes::{MAX_REPAIRS, Routes, Tag};

use crate::{links::Links, numbering::Numbering, planning::Planning};

/// This allows for queues that the probes have not met.
const MARGIN: Duration = Duration::from_millis(30);
/// Following every repair recurses once for each link of a walk, which limits the network's size.
const MAX_SWITCHES_FOLLOWED: usize = 1024;

#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    pub numbering: &'a Numbering,
    pub links: &'a Links,
    pub planning: &'a Planning,
}

/// A switch, the tag that a packet has there, and its repairs so far.
type Stage = (SwitchId, Tag, usize);

impl Surroundings<'_> {
    fn delay(&self, link: LinkId) -> Duration {
        let given = self.numbering.network.link(link).delay.unwrap_or_default();
        given.max(self.links.view(self.numbering, link).round_trip / 2)
    }

    /// A copy takes at most an explicit path, then a tag's, and another for each repair. No path has as
    /// many links as there are switches.
    pub fn longest_anywhere(&self) -> Duration {
        let network = &self.numbering.network;
        let mut delays: Vec<_> = network.link_ids().map(|link| self.delay(link)).collect();
        delays.sort_unstable();
        let path: Duration = delays.iter().rev().take(network.switches.len() - 1).sum();
        let repairs = network.routing.outside.as_ref().map_or(MAX_REPAIRS, |_| COUNTABLE_REPAIRS);
        MARGIN + path * (1 + repairs as u32 + u32::from(self.has_explicit_copies()))
    }

    /// The same for the routes to one switch that are in use. It is `None` unless those are all known.
    pub fn longest_to(&self, last: SwitchId) -> Option<Duration> {
        let network = &self.numbering.network;
        // The rules of an outside scheme may loop.
        if self.has_explicit_copies()
            || network.routing.outside.is_some()
            || network.switches.len() > MAX_SWITCHES_FOLLOWED
        {
            return None;
        }
        let under = |routes: &Routes| {
            let starts = network.switch_ids().flat_map(|first| {
                routes.pair(first).into_iter().flatten().map(move |tag| (first, tag, 0))
            });
            let mut known = FxHashMap::default();
            starts.map(|start| self.longest_from(routes, start, &mut known)).max()
        };
        Some(MARGIN + self.planning.routes_in_use(last)?.into_iter().filter_map(under).max()?)
    }

    fn has_explicit_copies(&self) -> bool {
        let mut policies = self.numbering.network.policies.iter();
        self.numbering.network.routing.avoids_risks()
            || policies.any(|policy| policy.choice == Choice::Both && policy.paths != Paths::Tags)
    }

    fn longest_from(
        &self,
        routes: &Routes,
        stage @ (here, tag, repairs): Stage,
        known: &mut FxHashMap<Stage, Duration>,
    ) -> Duration {
        if let Some(&longest) = known.get(&stage) {
            return longest;
        }
        let rule = routes.rules(here).iter().find(|rule| rule.pattern.matches(tag));
        let mut longest = Duration::ZERO;
        for hop in rule.into_iter().flat_map(|rule| &rule.next) {
            let next = self.numbering.network.link(hop.link).from(here)[1].switch;
            let repairs = repairs + usize::from(hop.set_tag.is_some());
            if repairs <= MAX_REPAIRS {
                let rest =
                    self.longest_from(routes, (next, hop.set_tag.unwrap_or(tag), repairs), known);
                longest = longest.max(self.delay(hop.link) + rest);
            }
        }
        known.insert(stage, longest);
        longest
    }
}
