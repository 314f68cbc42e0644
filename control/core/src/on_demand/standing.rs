//! Standing paths: the pairs that avoid shared risks where tags cannot.
//!
//! They take the place of the tags' pair, are installed ahead of traffic, and do not age. While one is
//! missing, its packets go by tags.

use std::{collections::BTreeSet, sync::Arc, time::Duration};

use rustc_hash::FxHashSet;
use twinpath_model::{Choice, LinkId, Network, Paths, SwitchId};
use twinpath_pipeline::{PairId, tables::Table};
use twinpath_schemes::Routes;

use super::{Context, Ends, OnDemand, Pair, Path};
use crate::{
    numbering::Numbering,
    planning::Plan,
    switches::{SwitchStates, Switches},
};

/// The choices that some policy makes of the tags' pair.
fn choices(numbering: &Numbering) -> BTreeSet<Choice> {
    let by_tags = numbering.network.policies.iter().filter(|policy| policy.paths == Paths::Tags);
    by_tags.map(|policy| policy.choice).filter(|choice| choice.takes_a_or_b()).collect()
}

fn are_disjoint([a, b]: &[Vec<LinkId>; 2]) -> bool {
    a.iter().all(|link| !b.contains(link))
}

/// Whether a pair is best left as it is. A new plan avoids a switch that is out of reach, though that
/// switch's swaps still serve.
fn needs_absent(network: &Network, plan: &Plan, ends: Ends, paths: &[Vec<LinkId>; 2]) -> bool {
    let is_sound =
        |path: &Vec<LinkId>| path.iter().all(|&link| plan.conditions.is_sound(network, link));
    let sound: Vec<_> = paths.iter().filter(|path| is_sound(path)).collect();
    let mut switches = sound.iter().flat_map(|path| network.switches_along(ends.source, path));
    if switches.all(|switch| switch == ends.destination || plan.conditions.online[switch.index()]) {
        return false;
    }
    let graph = plan.planner(ends.destination).graph();
    let planned = plan.routes[ends.destination.index()].pair_paths(graph, ends.source);
    sound.len() == 2 || !planned.is_some_and(|new| are_disjoint(&new) && new.iter().all(is_sound))
}

impl OnDemand {
    /// Takes up the standing pairs of a new plan, and notes those that it has no use for.
    pub(super) fn choose_standing(&mut self, cx: &mut Context<'_>, plan: &Plan) {
        let (network, choices) = (&cx.numbering.network, choices(cx.numbering));
        if !cx.numbering.network.routing.avoids_risks() || choices.is_empty() {
            return;
        }
        self.obsolete.clear();
        let is_online = |switch: SwitchId| plan.conditions.online[switch.index()];
        let planned = plan.routes.iter().flat_map(|routes| {
            let destination = routes.destination;
            routes.explicit_pairs().keys().map(move |&source| Ends {
                source,
                destination,
                pair: PairId::TAGS,
            })
        });
        let present = self.pairs.keys().copied().filter(|ends| ends.pair == PairId::TAGS);
        let all: BTreeSet<_> =
            planned.chain(present).filter(|ends| is_online(ends.source)).collect();
        for ends in all {
            let routes = &plan.routes[ends.destination.index()];
            let installed = self.pairs.get(&ends).and_then(|pair| pair.standing.as_ref());
            if installed.is_some_and(|paths| needs_absent(network, plan, ends, paths)) {
                continue;
            }
            // The tags of an older plan may still have two paths through such a switch.
            let may_replace_tags =
                |paths: &&_| plan.through_absent.is_none() || are_disjoint(paths);
            let wanted =
                routes.explicit_pairs().get(&ends.source).filter(may_replace_tags).filter(|_| {
                    self.pairs.contains_key(&ends)
                        || self.has_room(cx, ends.source, Table::ExplicitPath, choices.len())
                });
            match wanted {
                Some(paths) => {
                    let pair = self.pairs.entry(ends).or_default();
                    (pair.choices, pair.standing) = (choices.clone(), Some(paths.clone()));
                }
                None => self.obsolete.push(ends),
            }
        }
    }

    /// Call this once the latest plan is live. Until then, the tags may lead into what has failed.
    pub fn retire_obsolete(&mut self, cx: &mut Context<'_>) {
        for ends in std::mem::take(&mut self.obsolete) {
            for choice in choices(cx.numbering) {
                self.retire(cx, ends, choice, cx.drained_at());
            }
        }
    }

    /// Whether some standing pair has yet to be written to a switch that is online.
    pub fn awaits_standing_paths(&self, numbering: &Numbering, switches: &Switches) -> bool {
        let mut standing = self.pairs.iter().filter(|(_, pair)| pair.standing.is_some());
        standing.any(|(ends, pair)| {
            let state = &switches.states[ends.source];
            let is_written = |&choice: &Choice| state.is_written(&ends.key(numbering, choice));
            let is_installing = pair.paths.iter().flatten().any(Path::is_installing);
            switches.is_online(ends.source)
                && (is_installing || !pair.choices.iter().all(is_written))
        })
    }
}

/// Desires a plan's standing paths on switches that take every write at once.
pub fn desire_standing_paths(numbering: &Numbering, plan: Arc<Plan>, states: &mut SwitchStates) {
    if !numbering.network.routing.avoids_risks() {
        return;
    }
    let mut on_demand = OnDemand::new(numbering);
    let cx = &mut Context { numbering, states, now: Duration::ZERO };
    on_demand.replan(cx, plan);
    for switch in numbering.network.switch_ids() {
        while cx.states[switch].next_batch().is_some() {
            cx.states[switch].confirm();
        }
    }
    on_demand.advance(cx, &mut Vec::new());
}

/// Calls `count` for each entry that the standing paths of these routes give a switch.
pub fn count_standing(
    numbering: &Numbering,
    routes: &Routes,
    mut count: impl FnMut(SwitchId, Table),
) {
    let pair = Pair { choices: choices(numbering), ..Pair::default() };
    // Paths that converge share their swaps from there on.
    let mut residuals = FxHashSet::default();
    for (&source, paths) in routes.explicit_pairs() {
        (0..pair.choices.len()).for_each(|_| count(source, Table::ExplicitPath));
        for path in (0..2).filter(|&index| pair.needs(index)).map(|index| &paths[index]) {
            count(source, Table::Encapsulation);
            let switches = numbering.network.switches_along(source, path);
            for hop in (1..path.len()).filter(|&hop| residuals.insert(&path[hop..])) {
                count(switches[hop], Table::PathIdSwap);
            }
        }
    }
}
