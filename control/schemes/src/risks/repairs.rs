//! Steers local repair clear of the risks of the link that it replaces.
//!
//! A switch sees only its own dead link, and must reckon that all of that link's duct is cut.

use smallvec::SmallVec;
use twinpath_model::SwitchId;

use super::Risks;
use crate::{Graph, Hop, Routes, Rule, Tag};

/// A rule that gains a repair keeps at most this many hops.
const MAX_HOPS: usize = 3;

impl Routes {
    /// Makes repairs prefer a way that shares no risk with the dead link.
    pub fn steer_repairs(&mut self, graph: &Graph, risks: &Risks) {
        for switch in graph.switches() {
            for index in 0..self.rules(switch).len() {
                let rule = &self.rules(switch)[index];
                if rule.next.len() > 1 && !risks.of_link[rule.next[0].link.index()].is_empty() {
                    self.rules_mut(switch)[index].next = steered(graph, risks, self, switch, rule);
                }
            }
        }
    }
}

/// The first hop stays, so no path changes while nothing has failed.
fn steered(
    graph: &Graph,
    risks: &Risks,
    routes: &Routes,
    switch: SwitchId,
    rule: &Rule,
) -> SmallVec<[Hop; 2]> {
    let (dead, mut hops) = (rule.next[0].link, rule.next.clone());
    let way = |hop: &Hop| {
        let tag = hop.set_tag.unwrap_or(Tag(rule.pattern.value));
        [vec![hop.link], routes.path(graph, graph.across(hop.link, switch), tag)].concat()
    };
    let shared =
        |hop: &Hop| risks.shared([switch, routes.destination], &[vec![dead], way(hop)]).len();
    // A scheme without tags may only reorder its alternates.
    if routes.pair(switch).is_none() {
        hops[1..].sort_by_cached_key(shared);
        return hops;
    }
    let offers = graph.steps(switch).iter().flat_map(|step| {
        let tags = [Tag(0)].into_iter().chain(routes.pair(step.to).into_iter().flatten());
        tags.map(|tag| Hop::repair(step.link, tag))
    });
    let to_beat = shared(&hops[1]);
    let better =
        offers.filter(|hop| to_beat > 0 && !way(hop).contains(&dead) && shared(hop) < to_beat);
    if let Some(best) = better.min_by_key(|hop| (shared(hop), graph.cost_of(&way(hop)))) {
        hops.retain(|hop| hop.link != best.link);
        hops.insert(1, best);
        hops.truncate(MAX_HOPS);
    }
    hops
}
