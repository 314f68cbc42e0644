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
//! answer holds on to its epoch, so every other has the rules of each epoch that some switch may stamp.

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
    found,
    holdback::Installed,
    layers::{Edits, Layer},
    notes,
    overlays::{Overlays, Staging},
    stamps::Stamps,
};
use crate::{
    numbering::Numbering,
    switches::{LaggardSearch, SwitchState, SwitchStates, on_all_cores},
};

/// A rebase is in no hurry, and its work grows with the epochs that are alive. So one step of the control
/// loop takes only this many switches.
const REBASED_AT_ONCE: usize = 128;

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

#[derive(Default)]
pub struct Epochs {
    generations: BTreeMap<Epoch, Generation>,
    overlays: Vec<Overlays>,
    active: Option<Epoch>,
    staged: Option<(Epoch, Arc<Plan>)>,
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
        let overlays = (0..switches).map(|_| Overlays::default()).collect();
        Self { overlays, last_allocated: last, ..Self::default() }
    }

    /// Takes over the generations of a newly seen switch, and gives it those that it lacks.
    pub fn adopt(&mut self, numbering: &Numbering, switch: SwitchId, state: &mut SwitchState) {
        let overlaid = found::adopt(numbering, state, &mut self.overlays[switch.index()]);
        let stamps = Stamps::of(numbering, state);
        if let Some(epoch) = stamps.usual.filter(|_| self.generations.is_empty()) {
            self.last_allocated = epoch.0;
        }
        overlaid.into_iter().for_each(|epoch| self.find(numbering, epoch).unused_since = None);
        // An epoch is stamped only once all its switches have it.
        for epoch in stamps.epochs() {
            let generation = self.find(numbering, epoch);
            (generation.is_complete, generation.unused_since) = (true, None);
        }
        restore(numbering, &self.generations, switch, state, &mut self.overlays[switch.index()]);
    }

    fn find(&mut self, numbering: &Numbering, epoch: Epoch) -> &mut Generation {
        let routes = || vec![None; numbering.destinations.extended.switches.len()];
        let found = || Generation { routes: routes(), was_found: true, ..Generation::default() };
        self.generations.entry(epoch).or_insert_with(found)
    }

    /// The epochs that were found, and one for any other that an unread switch stamps.
    pub fn found(&mut self, numbering: &Numbering) -> Vec<Epoch> {
        if !self.generations.is_empty() {
            self.find(numbering, Epoch::BASE);
        }
        self.generations.keys().copied().collect()
    }

    /// Finds which of a plan's routes the generations that were found have, or `only` one of them.
    pub fn recognise(
        &mut self,
        numbering: &Numbering,
        plan: &Plan,
        only: Option<Epoch>,
        states: &mut SwitchStates,
    ) {
        let all = self.generations.iter_mut();
        for (&epoch, Generation { routes, .. }) in
            all.filter(|(epoch, _)| only.is_none_or(|only| only == **epoch))
        {
            found::recognise(numbering, (epoch, routes), (&plan.conditions, &plan.routes), states);
        }
    }

    /// Gives the generations that were recognised to the switches that were seen without them.
    pub fn restore(&mut self, numbering: &Numbering, states: &mut SwitchStates) {
        states.change_each(&mut self.overlays, |switch, state, overlays| {
            if !state.desired().is_empty() {
                restore(numbering, &self.generations, switch, state, overlays);
            }
        });
    }

    /// The plans that a pair could stay on, and what each switch stamps.
    pub fn installed(&self, numbering: &Numbering, states: &SwitchStates) -> Installed {
        let complete = self.generations.iter().filter(|(_, generation)| generation.is_complete);
        let stamps = numbering.network.switch_ids().map(|id| Stamps::of(numbering, &states[id]));
        let plans = complete.map(|(&epoch, generation)| (epoch, generation.routes.clone()));
        Installed { plans: plans.collect(), stamps: stamps.collect() }
    }

    /// Starts installing a plan, and abandons any that was being installed. Returns the entries that
    /// this changes. If it fails, it has changed none.
    pub fn stage(
        &mut self,
        numbering: &Numbering,
        plan: &Arc<Plan>,
        states: &mut SwitchStates,
    ) -> Result<usize, Shortage> {
        self.staged = None;
        let epoch = self.epoch_for(plan).ok_or(Shortage::Epochs)?;
        let others = self.generations.iter().filter(|&(&other, _)| other != epoch);
        let other_routes: Vec<_> = others.map(|(_, other)| &other.routes[..]).collect();
        let active = self.active.map(|active| &self.generations[&active]);
        let online = &plan.conditions.online;
        // Comparing destination by destination reads the routes in order, unlike switch by switch.
        let compared: Vec<_> = active.map_or_else(Vec::new, |active| {
            let both = active.routes.par_iter().zip(&plan.routes);
            on_all_cores(|| {
                both.map(|(old, new)| unchanged(numbering, old.as_ref(), new)).collect()
            })
        });
        let (notes, none) = (notes::write(&plan.conditions), Layer::default());
        let keepers = notes::keepers(numbering, online, &notes, states);
        // An epoch that has these routes already has notes that lead to them.
        let takes_notes = !self.generations.contains_key(&epoch) || notes == none;
        let edits = states.change_each(&mut self.overlays, |switch, state, overlays| {
            if !online[switch.index()] {
                return Ok(Edits::default());
            }
            let has_active = active.is_some_and(|active| active.given_to[switch.index()]);
            let unchanged = self.active.zip(has_active.then_some(&compared[..]));
            let notes = takes_notes.then(|| if keepers.contains(&switch) { &notes } else { &none });
            let staging =
                Staging { epoch, routes: &plan.routes, notes, unchanged, others: &other_routes };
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

        self.staged = Some((epoch, plan.clone()));
        if !self.generations.contains_key(&epoch) {
            self.last_allocated = epoch.0;
        }
        let generation = self.generations.entry(epoch).or_default();
        generation.routes = plan.routes.iter().cloned().map(Some).collect();
        (generation.given_to, generation.unused_since) = (online.clone(), None);
        Ok(changed)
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
            .filter(|&epoch| epoch != Epoch::BASE)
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
        let Some((epoch, plan)) = &self.staged else { return };
        let online = &plan.conditions.online;
        if self.laggards.any(online.len(), |switch| online[switch.index()] && lags(&states[switch]))
        {
            return;
        }
        states.change_each(&mut self.overlays, |switch, state, overlays| {
            if online[switch.index()] {
                let mut held = plan.held_at(switch);
                held.retain(|_, older| self.generations.contains_key(older));
                let stamps = Stamps { usual: Some(*epoch), held };
                stamps.write(numbering, switch, state, &plan.owners[switch.index()]);
                overlays.wants_rebase = true;
            }
        });
        self.generations.entry(*epoch).and_modify(|generation| generation.is_complete = true);
        (self.active, self.staged) = (Some(*epoch), None);
    }

    /// The epochs that some `unread` switches may stamp. Each of those has kept at most one alive through
    /// earlier restarts, so they are the oldest, one that was being replaced, and the newest in use.
    pub fn kept_for(&self, unread: usize) -> Vec<Epoch> {
        let found = |epoch: &Epoch| self.generations.get(epoch).filter(|found| found.was_found);
        let oldest = self.by_age().filter(|epoch| found(epoch).is_some()).take(unread + 1);
        let newest = self.by_age().rfind(|epoch| found(epoch).is_some_and(|it| it.is_complete));
        oldest.chain(newest).chain([Epoch::BASE]).filter(|_| unread > 0).collect()
    }

    /// Deletes the generations that are not `kept`, and that none of the switches that `counts` has
    /// stamped for the drain time.
    pub fn collect(
        &mut self,
        numbering: &Numbering,
        states: &mut SwitchStates,
        counts: impl Fn(SwitchId) -> bool,
        mut kept: Vec<Epoch>,
        now: Duration,
    ) {
        kept.extend(self.active.into_iter().chain(self.staged()));
        kept.extend(self.staged.iter().flat_map(|(_, plan)| &plan.held_epochs));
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
        let due: Vec<_> =
            numbering.network.switch_ids().filter(|&it| is_due(it)).take(REBASED_AT_ONCE).collect();
        if !due.is_empty() {
            let live: Vec<_> = self.generations.keys().copied().collect();
            states.change_each(&mut self.overlays, |switch, state, overlays| {
                if due.contains(&switch) {
                    let capacity = |table| numbering.codecs[switch.index()].capacity(table);
                    overlays.rebase(state, active, &live, capacity);
                }
            });
        }
    }
}

/// Only a generation that was found can lead through a switch that this controller has not given it.
fn restore(
    numbering: &Numbering,
    generations: &BTreeMap<Epoch, Generation>,
    switch: SwitchId,
    state: &mut SwitchState,
    overlays: &mut Overlays,
) {
    for (&epoch, found) in generations.iter().filter(|(_, generation)| generation.was_found) {
        overlays.restore(numbering, switch, state, (epoch, &found.routes));
    }
}
