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

use twinpath_routing::{Routes, Tag};
use twinpath_topology::{Choice, SwitchId};

use crate::{
    layout::Layout,
    mirror::{Mirror, Mirrors},
    tables::{
        Entry, Key, Table,
        rows::{self, Epoch, Number},
    },
};

#[derive(Default)]
struct Generation {
    /// `None` for one that was found on the switches.
    routes: Option<Arc<Routes>>,
    keys: Vec<(SwitchId, Key)>,
    /// The switch that was last seen to keep it alive, which is the first to ask next time.
    holder: SwitchId,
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
    /// While there is a staged epoch, the switches that must have it before it is used.
    awaited: Option<Vec<SwitchId>>,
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
        }
    }

    /// Takes over the generations among a newly seen switch's leftovers.
    pub fn adopt(&mut self, layout: &Layout, switch: SwitchId, mirror: &mut Mirror) {
        for key in mirror.leftovers() {
            let [number, epoch] = key.values();
            let Some(destination) = layout.switch(Number(number as u16)) else { continue };
            match key.table {
                Table::Current => mirror.keep(&key),
                Table::Rule | Table::Tagged => {
                    let generation = self.destinations[destination.index()]
                        .generations
                        .entry(Epoch(epoch as u8))
                        .or_default();
                    // The number may have been given to other rules while this switch was unseen.
                    // Those never lead here, so both can stay until the next plan replaces them.
                    generation.routes = None;
                    generation.keys.push((switch, key));
                    generation.unused_since = None;
                    mirror.keep(&key);
                }
                _ => {}
            }
        }
    }

    /// Starts installing the routes that differ from those in use. Returns how many do.
    pub fn stage(
        &mut self,
        layout: &Layout,
        all: &[Arc<Routes>],
        mirrors: &mut Mirrors,
    ) -> Result<usize, Exhausted> {
        let staged: Vec<_> = self
            .destinations
            .iter_mut()
            .zip(all)
            .map(|(destination, routes)| destination.stage(layout, routes, mirrors))
            .collect();
        let new = all
            .iter()
            .zip(&staged)
            .filter_map(|(routes, staged)| Some((&**routes, *staged.as_ref().ok()?.as_ref()?)));
        self.install(layout, &new.collect::<Vec<_>>(), mirrors);
        let changed: Vec<_> = self
            .destinations
            .iter()
            .zip(all)
            .filter(|(destination, _)| destination.staged.is_some())
            .collect();
        let takes_part =
            |&switch: &SwitchId| changed.iter().any(|(_, routes)| !routes.rules(switch).is_empty());
        self.awaited =
            (!changed.is_empty()).then(|| layout.network.switch_ids().filter(takes_part).collect());
        staged.into_iter().try_for_each(|result| result.map(drop)).map(|()| changed.len())
    }

    /// Wants the entries of new generations, and tells each generation which are its own.
    fn install(&mut self, layout: &Layout, new: &[(&Routes, Epoch)], mirrors: &mut Mirrors) {
        let keys = mirrors.change_each(|switch, mirror| {
            let mut keys = Vec::with_capacity(2 * new.len());
            for (index, &(routes, epoch)) in new.iter().enumerate() {
                for entry in lower(layout, routes, epoch, switch, mirror) {
                    keys.push((index, entry.0));
                    mirror.want(entry);
                }
            }
            mirror.forget_unused();
            keys
        });
        let empty = |&(routes, _): &(&Routes, Epoch)| Vec::with_capacity(routes.rule_count());
        let mut owned: Vec<_> = new.iter().map(empty).collect();
        for (switch, keys) in layout.network.switch_ids().zip(keys) {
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

    /// Moves the edges to the staged epochs, if all the switches that they need `have_them`.
    /// A switch that a destination's new rules leave out stays on its old epoch.
    pub fn activate(
        &mut self,
        layout: &Layout,
        mirrors: &mut Mirrors,
        have_them: impl Fn(SwitchId, &Mirror) -> bool,
    ) {
        let Some(awaited) = &mut self.awaited else { return };
        if let Some(late) = awaited.iter().position(|&switch| !have_them(switch, &mirrors[switch]))
        {
            // This runs after every event, so the next call begins with the same switch.
            return awaited.rotate_left(late);
        }
        self.awaited = None;
        let mut stamps = vec![Vec::new(); self.destinations.len()];
        for (id, destination) in layout.network.switch_ids().zip(&mut self.destinations) {
            let Some(epoch) = destination.staged.take() else { continue };
            destination.active = Some(epoch);
            for entries in destination.generations[&epoch].keys.chunk_by(|a, b| a.0 == b.0) {
                stamps[entries[0].0.index()].push((layout.number(id), epoch));
            }
        }
        mirrors.change_each(|switch, mirror| {
            for &(destination, epoch) in &stamps[switch.index()] {
                mirror.want(rows::current(destination, epoch));
            }
        });
    }

    /// Deletes the generations that nothing has stamped for `drain`. Until every switch has been
    /// seen, any that was found may be in use.
    pub fn collect(
        &mut self,
        layout: &Layout,
        mirrors: &mut Mirrors,
        all_seen: bool,
        drain: Duration,
        now: Duration,
    ) {
        let (count, mut doomed) = (self.destinations.len(), Vec::new());
        for (id, destination) in layout.network.switch_ids().zip(&mut self.destinations) {
            destination.generations.retain(|&epoch, generation| {
                if [destination.active, destination.staged].contains(&Some(epoch))
                    || (generation.routes.is_none() && !all_seen)
                {
                    return true;
                }
                let stamp = rows::current(layout.number(id), epoch);
                let from = generation.holder.index();
                let mut switches = (from..count).chain(0..from).map(SwitchId::new);
                let is_due = generation.unused_since.is_some_and(|since| now >= since + drain);
                if generation.unused_since.is_some() && !is_due {
                    return true;
                }
                match switches.find(|&switch| mirrors[switch].may_hold(&stamp)) {
                    Some(holder) => (generation.holder, generation.unused_since) = (holder, None),
                    None if is_due => {
                        doomed.resize(count, Vec::new());
                        for &(switch, key) in &generation.keys {
                            doomed[switch.index()].push(key);
                        }
                        return false;
                    }
                    None => generation.unused_since = Some(now),
                }
                true
            });
        }
        if !doomed.is_empty() {
            mirrors.change_each(|switch, mirror| {
                doomed[switch.index()].iter().for_each(|key| mirror.unwant(key))
            });
        }
    }
}

impl Destination {
    /// Gives the epoch of `routes`, if their entries are still to be installed.
    fn stage(
        &mut self,
        layout: &Layout,
        routes: &Arc<Routes>,
        mirrors: &mut Mirrors,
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
                    .found_like(layout, routes, mirrors)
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

    /// An epoch found on the switches that has nothing but what `routes` needs; the most complete.
    fn found_like(&self, layout: &Layout, routes: &Routes, mirrors: &mut Mirrors) -> Option<Epoch> {
        let found = self.generations.iter().filter(|(_, generation)| generation.routes.is_none());
        let alike = found.filter(|&(&epoch, generation)| {
            generation.keys.chunk_by(|a, b| a.0 == b.0).all(|keys| {
                let mirror = &mut mirrors[keys[0].0];
                let needed = lower(layout, routes, epoch, keys[0].0, mirror);
                keys.iter().all(|(_, key)| {
                    needed
                        .iter()
                        .any(|entry| entry.0 == *key && mirror.desired().get(key) == Some(&entry.1))
                })
            })
        });
        alike.max_by_key(|(_, generation)| generation.keys.len()).map(|(&epoch, _)| epoch)
    }

    /// Goes round, so that a number rests as long as possible.
    fn allocate(&mut self) -> Option<Epoch> {
        let candidates = (1..=u8::MAX).map(|step| Epoch(self.last_allocated.wrapping_add(step)));
        let epoch = candidates
            .filter(|epoch| epoch.0 != 0)
            .find(|epoch| !self.generations.contains_key(epoch))?;
        self.last_allocated = epoch.0;
        Some(epoch)
    }
}

/// One switch's entries for one generation.
fn lower(
    layout: &Layout,
    routes: &Routes,
    epoch: Epoch,
    switch: SwitchId,
    mirror: &mut Mirror,
) -> Vec<Entry> {
    let (destination, rules) = (layout.number(routes.destination), routes.rules(switch));
    if rules.is_empty() {
        return Vec::new();
    }
    let mut entries = Vec::with_capacity(rules.len() + layout.tagged_choices.len());
    for (rule, priority) in rules.iter().zip((1..=rules.len() as i32).rev()) {
        let hops = rule.next.iter().zip((1..=rule.next.len() as i32).rev());
        let hops = hops.map(|(hop, priority)| {
            rows::next_hop(layout.port(switch, hop.link), hop.set_tag, priority)
        });
        entries.push(rows::rule(
            destination,
            epoch,
            rule.pattern,
            priority,
            layout.port(switch, rule.next[0].link).port,
            mirror.list(hops.collect()),
        ));
    }
    let key = |choice| rows::tagged_key(destination, epoch, choice);
    if routes.hashed {
        entries.push((key(Choice::Shortest), rows::push_tag(Tag(0), (1 << routes.tag_bits) - 1)));
    }
    let Some(tags) = routes.pair(switch) else { return entries };
    for &choice in &layout.tagged_choices {
        let value = match choice {
            Choice::Both => {
                let first_hop = |tag| {
                    rules.iter().find(|rule| rule.pattern.matches(tag)).unwrap_or(&rules[0]).next[0]
                };
                rows::push_both(
                    tags,
                    mirror.group(tags.map(|tag| layout.port(switch, first_hop(tag).link))),
                )
            }
            _ => rows::push_tag(tags[usize::from(choice == Choice::B)], 0),
        };
        entries.push((key(choice), value));
    }
    entries
}
