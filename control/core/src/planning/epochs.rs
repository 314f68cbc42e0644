//! Changes a destination's rules without losing a packet.
//!
//! Tags mean something else after a recomputation, so each generation of rules has an epoch, and
//! a packet carries the epoch that it was sent under. Say epoch 4 is active and a link fails:
//!
//! 1. `stage` installs epoch 5 beside it. No packet has that epoch yet.
//! 2. Once every switch that epoch 5 passes through has it, `activate` moves the edges to it.
//!    Packets of both epochs are under way, and each finds its own rules all along.
//! 3. Once no switch can still be stamping epoch 4, and its packets have drained, `collect`
//!    deletes it. A switch that does not answer holds on to its epoch, and so keeps it alive.
//!
//! If the next failure comes during step 1, epoch 5 is simply abandoned for epoch 6.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use twinpath_pipeline::{
    Epoch,
    tables::{Entry, Key, Table, TableKey, current_epoch, path_tag, rule},
};
use twinpath_routing::Routes;
use twinpath_topology::SwitchId;

use super::entries::route_entries;
use crate::{
    numbering::Numbering,
    switches::{LaggardSearch, SwitchState, SwitchStates},
};

#[derive(Default)]
struct Generation {
    /// This is `None` for a generation that was found on the switches.
    routes: Option<Arc<Routes>>,
    keys: Vec<(SwitchId, Key)>,
    /// This finds a switch that still gives packets the epoch.
    users: LaggardSearch,
    unused_since: Option<Duration>,
}

#[derive(Default)]
struct Destination {
    generations: BTreeMap<Epoch, Generation>,
    active: Option<Epoch>,
    staged: Option<Epoch>,
    last_allocated: u8,
}

pub struct Epochs {
    destinations: Vec<Destination>,
    /// While an epoch is staged, this says of each switch whether it must have that before its use.
    awaited: Option<Vec<bool>>,
    laggards: LaggardSearch,
}

/// Every epoch of some destination is still in use.
pub struct Exhausted;

impl Epochs {
    /// Numbering starts after `last`. A random one is unlikely to be in use on an unseen switch.
    pub fn new(switches: usize, last: u8) -> Self {
        Self {
            destinations: (0..switches)
                .map(|_| Destination { last_allocated: last, ..Destination::default() })
                .collect(),
            awaited: None,
            laggards: LaggardSearch::default(),
        }
    }

    /// Takes over the generations among a newly seen switch's stale entries.
    pub fn adopt(&mut self, numbering: &Numbering, switch: SwitchId, state: &mut SwitchState) {
        for key in state.stale() {
            if let Some(current_epoch::Key { destination }) = TableKey::unpack(&key)
                && numbering.switch(destination).is_some()
            {
                state.keep(&key);
            }
            let of_rule = rule::Key::unpack(&key).map(|key| (key.destination, key.epoch));
            let of_tag = path_tag::Key::unpack(&key).map(|key| (key.destination, key.epoch));
            let Some((destination, epoch)) = of_rule.or(of_tag) else { continue };
            let Some(destination) = numbering.switch(destination) else { continue };
            let generation =
                self.destinations[destination.index()].generations.entry(epoch).or_default();
            // The epoch may have been given to other rules while this switch was unseen.
            // Those never lead here, so both can stay until the next plan replaces them.
            generation.routes = None;
            generation.keys.push((switch, key));
            generation.unused_since = None;
            state.keep(&key);
        }
    }

    /// Starts installing the routes that differ from those in use. Returns how many do.
    pub fn stage(
        &mut self,
        numbering: &Numbering,
        all: &[Arc<Routes>],
        states: &mut SwitchStates,
    ) -> Result<usize, Exhausted> {
        let staged: Vec<_> = self
            .destinations
            .iter_mut()
            .zip(all)
            .map(|(destination, routes)| destination.stage(numbering, routes, states))
            .collect();
        let new = all
            .iter()
            .zip(&staged)
            .filter_map(|(routes, staged)| Some((&**routes, *staged.as_ref().ok()?.as_ref()?)));
        self.install(numbering, &new.collect::<Vec<_>>(), states);
        let changed: Vec<_> = self
            .destinations
            .iter()
            .zip(all)
            .filter(|(destination, _)| destination.staged.is_some())
            .collect();
        let takes_part =
            |switch| changed.iter().any(|(_, routes)| !routes.rules(switch).is_empty());
        self.awaited =
            (!changed.is_empty()).then(|| numbering.network.switch_ids().map(takes_part).collect());
        staged.into_iter().try_for_each(|result| result.map(drop)).map(|()| changed.len())
    }

    /// Desires the entries of new generations, and tells each generation which are its own.
    fn install(
        &mut self,
        numbering: &Numbering,
        new: &[(&Routes, Epoch)],
        states: &mut SwitchStates,
    ) {
        let keys = states.change_each(|switch, state| {
            let mut keys = Vec::with_capacity(2 * new.len());
            for (index, &(routes, epoch)) in new.iter().enumerate() {
                for entry in route_entries(numbering, routes, epoch, switch, state) {
                    keys.push((index, entry.0));
                    state.desire(entry);
                }
            }
            state.forget_unused();
            keys
        });
        let empty = |&(routes, _): &(&Routes, Epoch)| Vec::with_capacity(routes.rule_count());
        let mut owned: Vec<_> = new.iter().map(empty).collect();
        for (switch, keys) in numbering.network.switch_ids().zip(keys) {
            keys.into_iter().for_each(|(index, key)| owned[index].push((switch, key)));
        }
        for (&(routes, epoch), keys) in new.iter().zip(owned) {
            let generations = &mut self.destinations[routes.destination.index()].generations;
            generations.entry(epoch).or_default().keys = keys;
        }
    }

    pub fn is_changing(&self) -> bool {
        self.awaited.is_some()
    }

    /// Moves the edges to the staged epochs, if all the switches that they need have them.
    /// A switch that a destination's new rules leave out stays on its old epoch.
    pub fn activate(
        &mut self,
        numbering: &Numbering,
        states: &mut SwitchStates,
        is_connected: impl Fn(SwitchId) -> bool,
    ) {
        let Some(awaited) = &self.awaited else { return };
        let has_them = |switch| is_connected(switch) && states[switch].is_settled(Table::PathTag);
        if self.laggards.any(awaited.len(), |switch| awaited[switch.index()] && !has_them(switch)) {
            return;
        }
        self.move_edges(numbering, states);
    }

    /// Does what [`Self::activate`] does, without waiting for the switches.
    pub fn move_edges(&mut self, numbering: &Numbering, states: &mut SwitchStates) {
        self.awaited = None;
        let mut moves = vec![Vec::new(); self.destinations.len()];
        for (id, destination) in numbering.network.switch_ids().zip(&mut self.destinations) {
            let Some(epoch) = destination.staged.take() else { continue };
            destination.active = Some(epoch);
            for entries in destination.generations[&epoch].keys.chunk_by(|a, b| a.0 == b.0) {
                moves[entries[0].0.index()].push((id, epoch));
            }
        }
        states.change_each(|switch, state| {
            for &(destination, epoch) in &moves[switch.index()] {
                state.desire(current(numbering, destination, epoch));
            }
        });
    }

    /// Deletes the generations that nothing has stamped for `drain`. Until every switch has been
    /// seen, any that was found may be in use.
    pub fn collect(
        &mut self,
        numbering: &Numbering,
        states: &mut SwitchStates,
        all_seen: bool,
        drain: Duration,
        now: Duration,
    ) {
        let (count, mut expired) = (self.destinations.len(), Vec::new());
        for (id, destination) in numbering.network.switch_ids().zip(&mut self.destinations) {
            destination.generations.retain(|&epoch, generation| {
                if [destination.active, destination.staged].contains(&Some(epoch))
                    || (generation.routes.is_none() && !all_seen)
                {
                    return true;
                }
                let is_due = generation.unused_since.is_some_and(|since| now >= since + drain);
                if generation.unused_since.is_some() && !is_due {
                    return true;
                }
                let entry = current(numbering, id, epoch);
                let is_used = generation.users.any(count, |switch| states[switch].may_have(&entry));
                if !is_used && is_due {
                    expired.resize(count, Vec::new());
                    for &(switch, key) in &generation.keys {
                        expired[switch.index()].push(key);
                    }
                    return false;
                }
                generation.unused_since = (!is_used).then_some(now);
                true
            });
        }
        if !expired.is_empty() {
            states.change_each(|switch, state| {
                expired[switch.index()].iter().for_each(|key| state.withdraw(key))
            });
        }
    }
}

impl Destination {
    /// Gives the epoch of `routes`, if their entries are still to be installed.
    fn stage(
        &mut self,
        numbering: &Numbering,
        routes: &Arc<Routes>,
        states: &mut SwitchStates,
    ) -> Result<Option<Epoch>, Exhausted> {
        self.staged = None;
        let same = self
            .generations
            .iter()
            .find(|(_, generation)| generation.routes.as_ref() == Some(routes));
        let is_new = same.is_none();
        let epoch = match same {
            Some((&epoch, _)) => epoch,
            None => {
                let epoch = self
                    .found_like(numbering, routes, states)
                    .or_else(|| self.allocate())
                    .ok_or(Exhausted)?;
                let generation =
                    Generation { routes: Some(routes.clone()), ..Generation::default() };
                self.generations.insert(epoch, generation);
                epoch
            }
        };
        self.generations.entry(epoch).and_modify(|generation| generation.unused_since = None);
        self.staged = Some(epoch).filter(|_| self.active != Some(epoch));
        Ok(is_new.then_some(epoch))
    }

    /// The most complete of the epochs found on the switches that have only what `routes` needs.
    fn found_like(
        &self,
        numbering: &Numbering,
        routes: &Routes,
        states: &mut SwitchStates,
    ) -> Option<Epoch> {
        let found = self.generations.iter().filter(|(_, generation)| generation.routes.is_none());
        let alike = found.filter(|&(&epoch, generation)| {
            generation.keys.chunk_by(|a, b| a.0 == b.0).all(|keys| {
                let state = &mut states[keys[0].0];
                let needed = route_entries(numbering, routes, epoch, keys[0].0, state);
                keys.iter().all(|(_, key)| {
                    needed
                        .iter()
                        .any(|entry| entry.0 == *key && state.desired().get(key) == Some(&entry.1))
                })
            })
        });
        alike.max_by_key(|(_, generation)| generation.keys.len()).map(|(&epoch, _)| epoch)
    }

    /// Takes the epochs in turn, so that each rests for as long as possible.
    fn allocate(&mut self) -> Option<Epoch> {
        let candidates = (1..=u8::MAX).map(|step| Epoch(self.last_allocated.wrapping_add(step)));
        let epoch = candidates
            .filter(|epoch| epoch.0 != 0)
            .find(|epoch| !self.generations.contains_key(epoch))?;
        self.last_allocated = epoch.0;
        Some(epoch)
    }
}

/// The entry that makes a switch give `epoch` to its packets for a destination.
fn current(numbering: &Numbering, destination: SwitchId, epoch: Epoch) -> Entry {
    let key = current_epoch::Key { destination: numbering.node_id(destination) };
    key.entry(current_epoch::Action::SetEpoch { epoch })
}
