//! Moves the network from one plan to the next without losing a packet.
//!
//! Each plan has an epoch, which the first switch puts into a packet, so a packet meets one plan
//! only. Say epoch 4 is active and a link fails:
//!
//! 1. `stage` gives epoch 5 an overlay wherever its plan differs from the switch's base.
//! 2. Once every switch has those, `activate` moves each to epoch 5 with one write.
//! 3. Once no switch can still be stamping epoch 4, and its packets have drained, `collect` forgets it.
//! 4. `rebase` moves the overlays of epoch 5 into the base.
//!
//! If the next failure comes during step 1, epoch 5 is abandoned for epoch 6. A switch that does not
//! answer holds on to its epoch, which step 4 then gives overlays of its own.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use rayon::prelude::*;
use twinpath_model::SwitchId;
use twinpath_pipeline::{
    Epoch,
    tables::{Table, TableAction, current_epoch},
};
use twinpath_schemes::Routes;

use super::{
    Plan,
    entries::unchanged,
    holdback::{Holdbacks, holdbacks},
    layers::Edits,
    overlays::{Overlays, Staging, follows, stamped},
};
use crate::{
    numbering::Numbering,
    switches::{LaggardSearch, SwitchState, SwitchStates},
};

/// This many of the oldest epochs that were found are kept for an absent switch that has not been seen.
/// So is the newest that was in use.
const KEPT_FOR_UNSEEN: usize = 2;

#[derive(Default)]
struct Generation {
    /// Those of a generation that was found on the switches are known only once they are recognised.
    routes: Vec<Option<Arc<Routes>>>,
    /// The switches that have been given the routes. It is empty for a generation that was found.
    given_to: Vec<bool>,
    /// Whether it was on the switches before this controller, so that an unseen one may stamp it.
    was_found: bool,
    /// Whether every switch that it leads through has confirmed it.
    is_complete: bool,
    /// This finds a switch that still gives packets the epoch.
    users: LaggardSearch,
    unused_since: Option<Duration>,
}

pub struct Epochs {
    generations: BTreeMap<Epoch, Generation>,
    overlays: Vec<Overlays>,
    active: Option<Epoch>,
    staged: Option<(Epoch, Holdbacks)>,
    /// This one is kept, since a stalled switch is still being given it.
    pub spared: Option<Epoch>,
    pub holdbacks: Arc<Holdbacks>,
    last_allocated: u8,
    laggards: LaggardSearch,
}

/// Why a plan cannot be staged yet.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shortage {
    Epochs,
    Room(SwitchId, Table),
}

impl Epochs {
    /// Numbering starts after `last`, unless a switch is found with an epoch.
    pub fn new(switches: usize, last: u8) -> Self {
        Self {
            generations: BTreeMap::new(),
            overlays: (0..switches).map(|_| Overlays::default()).collect(),
            active: None,
            staged: None,
            spared: None,
            holdbacks: Arc::default(),
            last_allocated: last,
            laggards: LaggardSearch::default(),
        }
    }

    /// Takes over the generations among a newly seen switch's stale entries.
    pub fn adopt(&mut self, numbering: &Numbering, switch: SwitchId, state: &mut SwitchState) {
        let nodes = numbering.destinations.extended.switch_ids();
        let (count, is_first) = (nodes.len(), self.generations.is_empty());
        for epoch in self.overlays[switch.index()].adopt(numbering, state) {
            let found = || Generation {
                routes: vec![None; count],
                was_found: true,
                ..Generation::default()
            };
            self.generations.entry(epoch).or_insert_with(found).unused_since = None;
        }
        // An epoch is stamped only once all its switches have it.
        let destinations = nodes.map(|id| Some(numbering.node_id(id)));
        for epoch in destinations.filter_map(|destination| stamped(state, destination)) {
            self.generations.entry(epoch).and_modify(|generation| generation.is_complete = true);
        }
        if let Some(epoch) = stamped(state, None).filter(|_| is_first) {
            self.last_allocated = epoch.0;
        }
    }

    /// Starts installing a plan, and abandons any that was being installed. Returns the entries that
    /// this changes. If it fails, it has changed none.
    pub fn stage(
        &mut self,
        numbering: &Numbering,
        plan: &Plan,
        intact: &[Arc<Routes>],
        states: &mut SwitchStates,
    ) -> Result<usize, Shortage> {
        self.staged = None;
        if self.active.is_none() {
            self.recognise(numbering, plan, &plan.routes, states);
            if plan.absent().next().is_some() {
                self.recognise(numbering, plan, intact, states);
            }
        }
        let epoch = self.epoch_for(plan).ok_or(Shortage::Epochs)?;
        let others = || self.generations.iter().filter(|&(&other, _)| other != epoch);
        let other_routes: Vec<_> = others().map(|(_, other)| &other.routes[..]).collect();
        let active = self.active.map(|active| &self.generations[&active]);
        let online = &plan.conditions.online;
        // Comparing destination by destination reads the routes in order, unlike switch by switch.
        let compared: Vec<_> = active.map_or_else(Vec::new, |active| {
            let both = active.routes.par_iter().zip(&plan.routes);
            both.map(|(old, new)| unchanged(old.as_ref(), new, online.len())).collect()
        });
        let edits = states.change_each(&mut self.overlays, |switch, state, overlays| {
            if !online[switch.index()] {
                return Ok(Edits::default());
            }
            let has_active = active.is_some_and(|active| active.given_to[switch.index()]);
            let unchanged = has_active.then_some(&compared[..]);
            let staging = Staging { epoch, routes: &plan.routes, unchanged, others: &other_routes };
            let edits = overlays.stage(numbering, switch, state, &staging);
            match state.lacks_room_for(&edits.puts, |table| {
                numbering.codecs[switch.index()].capacity(table)
            }) {
                Some(table) => Err(Shortage::Room(switch, table)),
                None => Ok(edits),
            }
        });
        let mut edits = edits.into_iter().collect::<Result<Vec<_>, _>>()?;
        let changed = edits.iter().map(Edits::len).sum();
        states.change_each(&mut edits, |_, state, edits| {
            std::mem::take(edits).apply(state);
            state.forget_unused();
        });

        let older = others().filter(|(_, other)| other.is_complete);
        let older: Vec<_> = older.map(|(&epoch, other)| (epoch, &other.routes[..])).collect();
        let present = |[source, destination]: [SwitchId; 2]| {
            stamped(&states[source], Some(numbering.node_id(destination)))
        };
        self.staged = Some((epoch, holdbacks(numbering, plan, &older, present)));
        if !self.generations.contains_key(&epoch) {
            self.last_allocated = epoch.0;
        }
        let generation = self.generations.entry(epoch).or_default();
        generation.routes = plan.routes.iter().cloned().map(Some).collect();
        (generation.given_to, generation.unused_since) = (online.clone(), None);
        Ok(changed)
    }

    /// Notes which of the generations that were found have these routes on every online switch.
    fn recognise(
        &mut self,
        numbering: &Numbering,
        plan: &Plan,
        all: &[Arc<Routes>],
        states: &mut SwitchStates,
    ) {
        for (&epoch, found) in self.generations.iter_mut().filter(|(_, found)| found.is_complete) {
            let unknown: Vec<_> = all
                .iter()
                .zip(&found.routes)
                .filter(|(_, known)| known.is_none())
                .map(|(routes, _)| routes)
                .collect();
            let verdicts = states.change_each(&mut self.overlays, |switch, state, _| {
                let is_offline = !plan.conditions.online[switch.index()];
                let agrees = |routes: &&Arc<Routes>| {
                    is_offline || follows(numbering, switch, state, routes, epoch)
                };
                unknown.iter().map(agrees).collect::<Vec<_>>()
            });
            for (place, routes) in unknown.into_iter().enumerate() {
                if verdicts.iter().all(|agrees| agrees[place]) {
                    found.routes[routes.destination.index()] = Some(routes.clone());
                }
            }
        }
    }

    /// The epoch that has the plan's routes already, or else the one that has rested longest.
    fn epoch_for(&self, plan: &Plan) -> Option<Epoch> {
        let has_them = |epoch: &Epoch| {
            let mut routes = self.generations[epoch].routes.iter().zip(&plan.routes);
            routes.all(|(own, planned)| own.as_ref() == Some(planned))
        };
        let newest_first = self.by_age().rev().filter(|epoch| self.generations.contains_key(epoch));
        let same = self.active.into_iter().chain(newest_first).find(has_them);
        same.or_else(|| self.by_age().find(|epoch| !self.generations.contains_key(epoch)))
    }

    /// Every epoch. They are taken in turn, so the one after the last is the oldest.
    fn by_age(&self) -> impl DoubleEndedIterator<Item = Epoch> + use<> {
        let last = self.last_allocated;
        (0..=u8::MAX)
            .map(move |step| Epoch(last.wrapping_add(1).wrapping_add(step)))
            .filter(|epoch| epoch.0 != 0)
    }

    pub fn staged(&self) -> Option<Epoch> {
        self.staged.as_ref().map(|&(epoch, _)| epoch)
    }

    /// Each generation's routes to a destination.
    pub fn routes_to(&self, destination: SwitchId) -> impl Iterator<Item = Option<&Routes>> {
        self.generations.values().map(move |alive| alive.routes[destination.index()].as_deref())
    }

    pub fn has_active(&self) -> bool {
        self.active.is_some()
    }

    /// Activates the staged epoch, unless one of the switches that are given it `lags`.
    pub fn activate(
        &mut self,
        numbering: &Numbering,
        states: &mut SwitchStates,
        lags: impl Fn(&SwitchState) -> bool,
    ) {
        let Some(generation) = self.staged().and_then(|epoch| self.generations.get_mut(&epoch))
        else {
            return;
        };
        let given_to = &generation.given_to;
        if self
            .laggards
            .any(given_to.len(), |switch| given_to[switch.index()] && lags(&states[switch]))
        {
            return;
        }
        let Some((epoch, holdbacks)) = self.staged.take() else { return };
        states.change_each(&mut self.overlays, |switch, state, overlays| {
            if given_to[switch.index()] {
                stamp(numbering, switch, state, epoch, &holdbacks);
                overlays.wants_rebase = true;
            }
        });
        generation.is_complete = true;
        (self.active, self.holdbacks) = (Some(epoch), Arc::new(holdbacks));
    }

    /// Deletes the generations that none of the switches that `counts` has stamped for the drain time.
    /// If `has_unseen`, a switch whose epoch is unknown still forwards.
    pub fn collect(
        &mut self,
        numbering: &Numbering,
        states: &mut SwitchStates,
        counts: impl Fn(SwitchId) -> bool,
        has_unseen: bool,
        now: Duration,
    ) {
        let mut kept: Vec<_> =
            [self.active, self.staged(), self.spared].into_iter().flatten().collect();
        if self.generations.keys().all(|epoch| kept.contains(epoch)) {
            return;
        }
        kept.extend(
            self.staged
                .iter()
                .flat_map(|(_, holdbacks)| holdbacks.values())
                .map(|&(epoch, _)| epoch),
        );
        if has_unseen {
            let was_found = |epoch: &Epoch| {
                self.generations.get(epoch).is_some_and(|generation| generation.was_found)
            };
            kept.extend(self.by_age().filter(was_found).take(KEPT_FOR_UNSEEN));
            kept.extend(
                self.by_age().filter(was_found).rfind(|epoch| self.generations[epoch].is_complete),
            );
        }
        let (count, mut dead) = (self.overlays.len(), Vec::new());
        self.generations.retain(|&epoch, generation| {
            let action = current_epoch::Action::SetEpoch { epoch }.pack();
            let stamps =
                |switch| counts(switch) && states[switch].may_have(Table::CurrentEpoch, &action);
            let is_used = kept.contains(&epoch) || generation.users.any(count, stamps);
            generation.unused_since = generation.unused_since.or(Some(now)).filter(|_| !is_used);
            let is_dead =
                generation.unused_since.is_some_and(|since| now >= since + numbering.drain);
            dead.extend(is_dead.then_some(epoch));
            !is_dead
        });
        if !dead.is_empty() {
            states.change_each(&mut self.overlays, |_, state, overlays| {
                overlays.drop_epochs(state, &dead)
            });
        }
    }

    /// Takes the next step of moving the active plan into each switch's base. It waits for the epochs
    /// that are draining, which would otherwise need overlays.
    pub fn rebase(&mut self, numbering: &Numbering, states: &mut SwitchStates) {
        let is_draining =
            self.generations.values().any(|generation| generation.unused_since.is_some());
        let Some(active) = self.active.filter(|_| self.staged.is_none() && !is_draining) else {
            return;
        };
        let is_due = |switch: SwitchId| {
            self.overlays[switch.index()].wants_rebase && states[switch].is_settled(Table::PathTag)
        };
        if numbering.network.switch_ids().any(is_due) {
            let live: Vec<_> = self.generations.keys().copied().collect();
            states.change_each(&mut self.overlays, |switch, state, overlays| {
                overlays.rebase(state, active, &live, |table| {
                    numbering.codecs[switch.index()].capacity(table)
                })
            });
        }
    }
}

/// Makes a switch give `epoch` to its packets, but for the destinations that it holds back.
fn stamp(
    numbering: &Numbering,
    switch: SwitchId,
    state: &mut SwitchState,
    epoch: Epoch,
    holdbacks: &Holdbacks,
) {
    let own = holdbacks.range([switch, SwitchId(0)]..=[switch, SwitchId(u32::MAX)]);
    let held = own.map(|(&[_, destination], &(epoch, _))| {
        current_epoch::entry(Some(numbering.node_id(destination)), epoch)
    });
    let room = numbering.codecs[switch.index()].capacity(Table::CurrentEpoch);
    let wanted: BTreeMap<_, _> =
        [current_epoch::entry(None, epoch)].into_iter().chain(held).take(room).collect();
    let deletes =
        state.keys_of(Table::CurrentEpoch).filter(|key| !wanted.contains_key(key)).collect();
    Edits { puts: wanted.into_iter().collect(), deletes }.apply(state);
}
