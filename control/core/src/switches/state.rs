//! What one switch should hold, what it does hold, and the writes between the two.
//!
//! Start-up, reconnection, repair and reconvergence are all the same: change either side, and
//! write the difference. Inserts go up the tables' order and deletes come down it, after the
//! inserts, so no entry ever refers to one that is not there.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use strum::EnumCount;
use twinpath_pipeline::{
    FabricPort, GroupId, ListId,
    tables::{
        Entry, Key, Table, TableAction, TableKey, Tables, Ternary, Update, Value, explicit_path,
        group, next_hop, path_tag, rule,
    },
};

const BATCH_SIZE: usize = 250;

/// A next-hop list or a multicast group, which is on the switch while some entry refers to it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Shared {
    List(ListId),
    Group(GroupId),
}

impl Shared {
    fn used_by(value: &Value) -> Option<Self> {
        if let Some(rule::Action::UseList { id, .. }) = TableAction::unpack(value) {
            return Some(Self::List(id));
        }
        match (TableAction::unpack(value), TableAction::unpack(value)) {
            (Some(path_tag::Action::PushBoth { group, .. }), _)
            | (_, Some(explicit_path::Action::Duplicate { group })) => Some(Self::Group(group)),
            _ => None,
        }
    }

    fn made_of(key: &Key) -> Option<Self> {
        let list = next_hop::Key::unpack(key).map(|key| Self::List(key.list));
        list.or_else(|| group::Key::unpack(key).map(|key| Self::Group(key.id)))
    }
}

/// The entries of a next-hop list, moved to the ID `list`.
fn with_id(hops: &Hops, list: ListId) -> Hops {
    let moved = |(key, value): &Entry| {
        Some((next_hop::Key { list, ..TableKey::unpack(key)? }.pack(), value.clone()))
    };
    hops.iter().filter_map(moved).collect()
}

pub type Hops = SmallVec<[Entry; 2]>;

#[derive(Default)]
struct Sharing {
    entries: Hops,
    users: u32,
}

#[derive(Default)]
pub struct SwitchState {
    desired: Tables,
    installed: Tables,
    to_put: BTreeSet<Key>,
    to_delete: BTreeSet<Key>,
    /// This batch is sent and not confirmed, so the switch may have any part of it.
    in_flight: Vec<Update>,
    /// This is set when inserts keep being refused: a full table may only be waiting for the deletes.
    pub deletes_first: bool,
    desired_counts: [usize; Table::COUNT],
    shared: FxHashMap<Shared, Sharing>,
    /// This finds a list's ID from its hops, which are given under ID 0.
    lists: FxHashMap<Hops, ListId>,
    last_list: u16,
    /// These were found on the switch, and no job has asked for them since.
    stale: FxHashSet<Key>,
}

impl SwitchState {
    pub fn desired(&self) -> &Tables {
        &self.desired
    }

    pub fn into_desired(self) -> Tables {
        self.desired
    }

    pub fn count(&self, table: Table) -> usize {
        self.desired_counts[table as usize]
    }

    /// The entries of `table` that are still to be deleted, and so still take room.
    pub fn pending_deletes(&self, table: Table) -> usize {
        self.to_delete.range(Key::first_of(table)..).take_while(|key| key.table == table).count()
    }

    pub fn desire(&mut self, (key, value): Entry) {
        self.keep(&key);
        if let Some(shared) = Shared::used_by(&value) {
            let sharing = self.shared.entry(shared).or_default();
            sharing.users += 1;
            if sharing.users == 1 {
                sharing.entries.clone().into_iter().for_each(|entry| self.desire(entry));
            }
        }
        match self.desired.insert(key, value) {
            Some(old) => self.release(&old),
            None => self.desired_counts[key.table as usize] += 1,
        }
        self.compare(key);
    }

    pub fn withdraw(&mut self, key: &Key) {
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
            sharing.entries.clone().iter().for_each(|(key, _)| self.withdraw(key));
        }
    }

    /// The ID of the list with these hops. It is installed once a desired rule names it.
    pub fn list(&mut self, hops: Hops) -> ListId {
        if let Some(&id) = self.lists.get(&hops) {
            return id;
        }
        let is_free = |&list: &ListId| {
            let first = next_hop::Key { list, dead_ports: Ternary::ANY, priority: i32::MIN }.pack();
            let next_deleted = self.to_delete.range(first..).next().and_then(Shared::made_of);
            !self.shared.contains_key(&Shared::List(list))
                && next_deleted != Some(Shared::List(list))
        };
        let id = (1..=u16::MAX)
            .map(|step| ListId(self.last_list.wrapping_add(step)))
            .find(is_free)
            .expect("tables hold fewer lists than there are IDs");
        let entries = with_id(&hops, id);
        self.shared.insert(Shared::List(id), Sharing { entries, users: 0 });
        self.lists.insert(hops, id);
        self.last_list = id.0;
        id
    }

    /// The ID of the group for these two ports. It is installed once a desired entry names it.
    pub fn group(&mut self, ports: [FabricPort; 2]) -> GroupId {
        let (id, entry) = group::duplicate(ports);
        let sharing = self.shared.entry(Shared::Group(id)).or_default();
        if sharing.entries.first() != Some(&entry) {
            sharing.entries = Hops::from_elem(entry.clone(), 1);
            if sharing.users > 0 {
                self.desire(entry);
            }
        }
        id
    }

    /// Frees the IDs of the lists that nothing names.
    pub fn forget_unused(&mut self) {
        self.shared.retain(|_, sharing| sharing.users > 0);
        self.lists.retain(|_, id| self.shared.contains_key(&Shared::List(*id)));
    }

    /// Keeps all that a switch is first seen with, as stale entries, since traffic may depend on it.
    pub fn adopt(&mut self, installed: &Tables) {
        let mut entries: Vec<_> =
            installed.iter().map(|(key, value)| (*key, value.clone())).collect();
        let priority = |key: &Key| next_hop::Key::unpack(key).map(|key| key.priority);
        entries.sort_by_cached_key(|(key, _)| (key.table, std::cmp::Reverse(priority(key))));
        for (key, value) in entries {
            match Shared::made_of(&key) {
                Some(shared) => self.shared.entry(shared).or_default().entries.push((key, value)),
                None => {
                    self.desire((key, value));
                    self.stale.insert(key);
                }
            }
        }
        for (shared, sharing) in &self.shared {
            if let Shared::List(id) = *shared {
                self.lists.insert(with_id(&sharing.entries, ListId::default()), id);
            }
        }
    }

    pub fn has_stale(&self) -> bool {
        !self.stale.is_empty()
    }

    pub fn stale(&self) -> Vec<Key> {
        let mut keys: Vec<_> = self.stale.iter().copied().collect();
        keys.sort_unstable();
        keys
    }

    /// Takes over a stale entry as it is.
    pub fn keep(&mut self, key: &Key) {
        if !self.stale.is_empty() {
            self.stale.remove(key);
        }
    }

    pub fn drop_stale(&mut self) {
        std::mem::take(&mut self.stale).iter().for_each(|key| self.withdraw(key));
    }

    /// Takes what the switch was read to hold. Returns how many entries are not as was thought.
    pub fn observe(&mut self, installed: Tables) -> usize {
        let believed = std::mem::replace(&mut self.installed, installed);
        let changed = self
            .installed
            .iter()
            .filter(|(key, value)| believed.get(key) != Some(value))
            .map(|(key, _)| key);
        let surprises: Vec<_> = changed
            .chain(believed.keys().filter(|key| !self.installed.contains_key(key)))
            .copied()
            .collect();
        self.in_flight.clear();
        surprises.iter().for_each(|&key| self.compare(key));
        surprises.len()
    }

    fn compare(&mut self, key: Key) {
        let (desired, installed) = (self.desired.get(&key), self.installed.get(&key));
        for (set, belongs) in
            [(&mut self.to_put, desired.is_some()), (&mut self.to_delete, desired.is_none())]
        {
            if belongs && desired != installed {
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
        let put = |&key: &Key| match self.installed.contains_key(&key) {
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

    /// Notes that the whole batch was applied.
    pub fn confirm(&mut self) {
        for update in std::mem::take(&mut self.in_flight) {
            let key = *update.key();
            match update {
                Update::Insert(_, value) | Update::Modify(_, value) => {
                    self.installed.insert(key, value)
                }
                Update::Delete(_) => self.installed.remove(&key),
            };
            self.compare(key);
        }
    }

    pub fn in_flight(&self) -> &[Update] {
        &self.in_flight
    }

    /// Whether the tables up to and including `last` are exactly as desired.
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

    /// Whether an entry is desired, and surely on the switch as desired.
    pub fn is_written(&self, key: &Key) -> bool {
        self.desired.contains_key(key)
            && !self.to_put.contains(key)
            && self.in_flight.iter().all(|update| update.key() != key)
    }

    /// Whether the switch has this entry, might have it, or is going to.
    pub fn may_have(&self, (key, value): &Entry) -> bool {
        let is_it = |update: &Update| update.key() == key && update.value() == Some(value);
        self.installed.get(key) == Some(value)
            || self.desired.get(key) == Some(value)
            || self.in_flight.iter().any(is_it)
    }
}
