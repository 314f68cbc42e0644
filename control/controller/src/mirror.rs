//! What one switch should hold, what it does hold, and the writes between the two.
//!
//! Start-up, reconnection, repair and reconvergence are all the same: change either side, and
//! write the difference. Inserts go up the tables' order and deletes come down it, after the
//! inserts, so no entry ever refers to one that is not there.

use std::{
    collections::BTreeSet,
    ops::{Index, IndexMut},
};

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use strum::EnumCount;
use twinpath_topology::SwitchId;

use crate::tables::{
    Action, Entry, Key, Table, Tables, Update, Value,
    rows::{self, FabricPort},
};

const BATCH_SIZE: usize = 250;

/// A next-hop list or a multicast group, which is on the switch while some entry refers to it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Shared {
    List(u16),
    Group(u16),
}

impl Shared {
    fn used_by(value: &Value) -> Option<Self> {
        let last = *value.parameters.last()? as u16;
        match value.action {
            Action::UseList => Some(Self::List(last)),
            Action::PushBoth | Action::PinBoth => Some(Self::Group(last)),
            _ => None,
        }
    }
}

pub type Hops = SmallVec<[Entry; 2]>;

#[derive(Default)]
struct Sharing {
    entries: Hops,
    users: u32,
}

#[derive(Default)]
pub struct Mirror {
    desired: Tables,
    held: Tables,
    to_put: BTreeSet<Key>,
    to_delete: BTreeSet<Key>,
    /// Sent and not confirmed: the switch may hold any part of it.
    in_flight: Vec<Update>,
    /// Set when inserts keep being refused: a full table may only be waiting for the deletes.
    pub deletes_first: bool,
    desired_counts: [usize; Table::COUNT],
    shared: FxHashMap<Shared, Sharing>,
    /// From a list's hops, under ID 0, to its ID.
    lists: FxHashMap<Hops, u16>,
    last_list: u16,
    /// Found on the switch and not asked for since.
    leftovers: FxHashSet<Key>,
}

impl Mirror {
    pub fn desired(&self) -> &Tables {
        &self.desired
    }

    pub fn count(&self, table: Table) -> usize {
        self.desired_counts[table as usize]
    }

    /// The entries of `table` that are still to be deleted, and so still take room.
    pub fn doomed(&self, table: Table) -> usize {
        self.to_delete.range(Key::first_of(table)..).take_while(|key| key.table == table).count()
    }

    pub fn want(&mut self, (key, value): Entry) {
        self.keep(&key);
        if let Some(shared) = Shared::used_by(&value) {
            let sharing = self.shared.entry(shared).or_default();
            sharing.users += 1;
            if sharing.users == 1 {
                sharing.entries.clone().into_iter().for_each(|entry| self.want(entry));
            }
        }
        match self.desired.insert(key, value) {
            Some(old) => self.release(&old),
            None => self.desired_counts[key.table as usize] += 1,
        }
        self.compare(key);
    }

    pub fn unwant(&mut self, key: &Key) {
        self.keep(key);
        if let Some(old) = self.desired.remove(key) {
            self.desired_counts[key.table as usize] -= 1;
            self.release(&old);
            self.compare(*key);
        }
    }

    fn release(&mut self, old: &Value) {
        let Some(sharing) = Shared::used_by(old).and_then(|shared| self.shared.get_mut(&shared))
        else {
            return;
        };
        sharing.users -= 1;
        if sharing.users == 0 {
            sharing.entries.clone().iter().for_each(|(key, _)| self.unwant(key));
        }
    }

    /// The ID of the list with these hops. It is installed once a wanted rule names it.
    pub fn list(&mut self, hops: Hops) -> u16 {
        if let Some(&id) = self.lists.get(&hops) {
            return id;
        }
        let is_free = |&id: &u16| {
            let first = Key::new(Table::NextHop, [(id.into(), u64::MAX)], i32::MIN);
            let next_doomed = self.to_delete.range(first..).next();
            !self.shared.contains_key(&Shared::List(id))
                && next_doomed.is_none_or(|key| {
                    key.table != Table::NextHop || key.values() != [u64::from(id)]
                })
        };
        let id = (1..=u16::MAX)
            .map(|step| self.last_list.wrapping_add(step))
            .find(is_free)
            .expect("tables hold fewer lists than there are IDs");
        let entries =
            hops.iter().map(|(key, value)| (key.with_first(id.into()), value.clone())).collect();
        self.shared.insert(Shared::List(id), Sharing { entries, users: 0 });
        self.lists.insert(hops, id);
        self.last_list = id;
        id
    }

    /// The ID of the group for these two ports. It is installed once a wanted entry names it.
    pub fn group(&mut self, ports: [FabricPort; 2]) -> u16 {
        let (id, entry) = rows::group(ports);
        let sharing = self.shared.entry(Shared::Group(id)).or_default();
        if sharing.entries.first() != Some(&entry) {
            sharing.entries = Hops::from_elem(entry.clone(), 1);
            if sharing.users > 0 {
                self.want(entry);
            }
        }
        id
    }

    /// Frees the IDs of the lists that nothing names.
    pub fn forget_unused(&mut self) {
        self.shared.retain(|_, sharing| sharing.users > 0);
        self.lists.retain(|_, id| self.shared.contains_key(&Shared::List(*id)));
    }

    /// Wants all that a switch is first seen with, as leftovers: traffic may depend on it.
    pub fn adopt(&mut self, held: &Tables) {
        let mut entries: Vec<_> = held.iter().map(|(key, value)| (*key, value.clone())).collect();
        entries.sort_unstable_by_key(|(key, _)| (key.table, std::cmp::Reverse(key.priority)));
        for (key, value) in entries {
            let [id] = key.values().map(|id| id as u16);
            match key.table {
                Table::Group => {
                    self.shared.entry(Shared::Group(id)).or_default().entries.push((key, value))
                }
                Table::NextHop => {
                    self.shared.entry(Shared::List(id)).or_default().entries.push((key, value))
                }
                _ => {
                    self.want((key, value));
                    self.leftovers.insert(key);
                }
            }
        }
        for (shared, sharing) in &self.shared {
            if let Shared::List(id) = *shared {
                self.lists.insert(
                    sharing
                        .entries
                        .iter()
                        .map(|(key, value)| (key.with_first(0), value.clone()))
                        .collect(),
                    id,
                );
            }
        }
    }

    pub fn has_leftovers(&self) -> bool {
        !self.leftovers.is_empty()
    }

    pub fn leftovers(&self) -> Vec<Key> {
        let mut keys: Vec<_> = self.leftovers.iter().copied().collect();
        keys.sort_unstable();
        keys
    }

    /// Takes over a leftover as it is.
    pub fn keep(&mut self, key: &Key) {
        if !self.leftovers.is_empty() {
            self.leftovers.remove(key);
        }
    }

    pub fn drop_leftovers(&mut self) {
        std::mem::take(&mut self.leftovers).iter().for_each(|key| self.unwant(key));
    }

    /// Takes what the switch was read to hold. Returns how many entries are not as was thought.
    pub fn observe(&mut self, held: Tables) -> usize {
        let believed = std::mem::replace(&mut self.held, held);
        let changed = self
            .held
            .iter()
            .filter(|(key, value)| believed.get(key) != Some(value))
            .map(|(key, _)| key);
        let surprises: Vec<_> = changed
            .chain(believed.keys().filter(|key| !self.held.contains_key(key)))
            .copied()
            .collect();
        self.in_flight.clear();
        surprises.iter().for_each(|&key| self.compare(key));
        surprises.len()
    }

    fn compare(&mut self, key: Key) {
        let (desired, held) = (self.desired.get(&key), self.held.get(&key));
        for (set, belongs) in
            [(&mut self.to_put, desired.is_some()), (&mut self.to_delete, desired.is_none())]
        {
            if belongs && desired != held {
                set.insert(key);
            } else {
                set.remove(&key);
            }
        }
    }

    /// The next updates, unless there are none or the last ones are still unconfirmed.
    pub fn next_batch(&mut self) -> Option<Vec<Update>> {
        if !self.in_flight.is_empty() {
            return None;
        }
        self.deletes_first &= !self.to_delete.is_empty();
        let next_put = self.to_put.first().filter(|_| !self.deletes_first);
        let level = next_put.or(self.to_delete.last())?.level();
        let fits = |key: &&Key| key.level() == level;
        let put = |&key: &Key| match self.held.contains_key(&key) {
            true => Update::Modify(key, self.desired[&key].clone()),
            false => Update::Insert(key, self.desired[&key].clone()),
        };
        self.in_flight = match next_put.is_none() {
            false => self.to_put.iter().take_while(fits).take(BATCH_SIZE).map(put).collect(),
            true => self
                .to_delete
                .iter()
                .rev()
                .take_while(fits)
                .take(BATCH_SIZE)
                .map(|&key| Update::Delete(key))
                .collect(),
        };
        Some(self.in_flight.clone())
    }

    /// The whole batch was applied.
    pub fn confirm(&mut self) {
        for update in std::mem::take(&mut self.in_flight) {
            let key = *update.key();
            match update {
                Update::Insert(_, value) | Update::Modify(_, value) => self.held.insert(key, value),
                Update::Delete(_) => self.held.remove(&key),
            };
            self.compare(key);
        }
    }

    pub fn in_flight(&self) -> &[Update] {
        &self.in_flight
    }

    /// Whether the tables up to and including `last` are exactly as wanted.
    pub fn is_settled(&self, last: Table) -> bool {
        let pending = [
            self.to_put.first(),
            self.to_delete.first(),
            self.in_flight.iter().map(Update::key).min(),
        ];
        pending.into_iter().flatten().all(|key| key.table > last)
    }

    /// Like [`Self::is_settled`], but entries may be left to delete.
    pub fn has_all(&self, last: Table) -> bool {
        let unconfirmed = self.in_flight.first().filter(|update| update.value().is_some());
        self.to_put
            .first()
            .into_iter()
            .chain(unconfirmed.map(Update::key))
            .all(|key| key.table > last)
    }

    /// Whether an entry is wanted, and surely on the switch as wanted.
    pub fn is_written(&self, key: &Key) -> bool {
        self.desired.contains_key(key)
            && !self.to_put.contains(key)
            && self.in_flight.iter().all(|update| update.key() != key)
    }

    /// Whether the switch has this entry, might have it, or is going to.
    pub fn may_hold(&self, (key, value): &Entry) -> bool {
        let is_it = |update: &Update| update.key() == key && update.value() == Some(value);
        self.held.get(key) == Some(value)
            || self.desired.get(key) == Some(value)
            || self.in_flight.iter().any(is_it)
    }
}

/// All switches' mirrors, noting which have been changed.
pub struct Mirrors {
    mirrors: Vec<Mirror>,
    touched: Vec<SwitchId>,
    is_touched: Vec<bool>,
}

impl Mirrors {
    pub fn new(count: usize) -> Self {
        Self {
            mirrors: (0..count).map(|_| Mirror::default()).collect(),
            touched: Vec::new(),
            is_touched: vec![false; count],
        }
    }

    pub fn take_touched(&mut self) -> Vec<SwitchId> {
        self.touched.iter().for_each(|switch| self.is_touched[switch.index()] = false);
        std::mem::take(&mut self.touched)
    }

    /// Changes every mirror, on all cores. One at a time to a core also keeps it in the cache.
    pub fn change_each<T: Send>(
        &mut self,
        change: impl Fn(SwitchId, &mut Mirror) -> T + Sync,
    ) -> Vec<T> {
        self.touched = (0..self.mirrors.len()).map(SwitchId::new).collect();
        self.is_touched.fill(true);
        let mirrors = self.mirrors.par_iter_mut().zip(&self.touched);
        mirrors.map(|(mirror, &switch)| change(switch, mirror)).collect()
    }

    pub fn into_desired(self) -> Vec<Tables> {
        self.mirrors.into_iter().map(|mirror| mirror.desired).collect()
    }
}

impl Index<SwitchId> for Mirrors {
    type Output = Mirror;

    fn index(&self, switch: SwitchId) -> &Mirror {
        &self.mirrors[switch.index()]
    }
}

impl IndexMut<SwitchId> for Mirrors {
    fn index_mut(&mut self, switch: SwitchId) -> &mut Mirror {
        if !std::mem::replace(&mut self.is_touched[switch.index()], true) {
            self.touched.push(switch);
        }
        &mut self.mirrors[switch.index()]
    }
}
