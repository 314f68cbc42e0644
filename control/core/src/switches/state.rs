//! What one switch should hold, what it does hold, and the writes between the two.
//!
//! Start-up, reconnection, repair and reconvergence are all the same: change either side, and
//! write the difference. Inserts go up the tables' order and deletes come down it, after the
//! inserts, so no entry ever refers to one that is not there.

use std::{collections::BTreeMap, ops::RangeInclusive};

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
            | (_, Some(explicit_path::Action::Duplicate { group, .. })) => Some(Self::Group(group)),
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
    desired: BTreeMap<Key, Value>,
    /// The switch holds what is desired, but for the keys in these two, which say what it does hold.
    to_put: BTreeMap<Key, Option<Box<Value>>>,
    to_delete: BTreeMap<Key, Value>,
    /// This batch is sent and not confirmed, so the switch may have any part of it.
    in_flight: Vec<Update>,
    /// This is set when inserts must wait for the deletes, as when a full table keeps refusing them.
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
    pub fn desired(&self) -> &BTreeMap<Key, Value> {
        &self.desired
    }

    pub fn into_desired(self) -> Tables {
        self.desired.into_iter().collect()
    }

    /// The desired entries among these keys, unpacked.
    pub fn desired_among<K: TableKey>(
        &self,
        runs: impl IntoIterator<Item = RangeInclusive<Key>>,
    ) -> impl Iterator<Item = (K, K::Action)> {
        let entries = runs.into_iter().flat_map(|run| self.desired.range(run));
        entries.filter_map(|(key, value)| Some((K::unpack(key)?, K::Action::unpack(value)?)))
    }

    /// The keys that are desired in one table.
    pub fn keys_of(&self, table: Table) -> impl Iterator<Item = Key> {
        of_table(&self.desired, table).map(|(&key, _)| key)
    }

    pub fn count(&self, table: Table) -> usize {
        self.desired_counts[table as usize]
    }

    /// The entries of `table` that are still to be deleted, and so still take room.
    pub fn pending_deletes(&self, table: Table) -> usize {
        of_table(&self.to_delete, table).count()
    }

    /// A table that would overflow if these entries were desired too, with the lists that they name.
    pub fn lacks_room_for(
        &self,
        entries: &[Entry],
        capacity: impl Fn(Table) -> usize,
    ) -> Option<Table> {
        let shared: FxHashSet<_> =
            entries.iter().filter_map(|(_, value)| Shared::used_by(value)).collect();
        let named = shared
            .iter()
            .filter_map(|shared| self.shared.get(shared))
            .flat_map(|sharing| &sharing.entries);
        let mut added = [0; Table::COUNT];
        for (key, _) in entries.iter().chain(named) {
            let takes_room = self.desired.contains_key(key) || self.to_delete.contains_key(key);
            added[key.table as usize] += usize::from(!takes_room);
        }
        [Table::Rule, Table::PathTag, Table::NextHop].into_iter().find(|&table| {
            let added = added[table as usize];
            added > 0 && self.count(table) + self.pending_deletes(table) + added > capacity(table)
        })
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
        let old = self.desired.insert(key, value);
        match &old {
            Some(old) => self.release(old),
            None => self.desired_counts[key.table as usize] += 1,
        }
        self.desire_changed(key, old);
    }

    pub fn withdraw(&mut self, key: &Key) {
        self.keep(key);
        if let Some(old) = self.desired.remove(key) {
            self.desired_counts[key.table as usize] -= 1;
            self.release(&old);
            self.desire_changed(*key, Some(old));
        }
    }

    fn desire_changed(&mut self, key: Key, old: Option<Value>) {
        let installed = self.take_difference(&key).unwrap_or(old);
        self.note_difference(key, installed);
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
            let next_deleted =
                self.to_delete.range(first..).next().and_then(|(key, _)| Shared::made_of(key));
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

    /// The ID of the group for one or two ports. It is installed once a desired entry names it.
    pub fn group(&mut self, ports: &[FabricPort]) -> GroupId {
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

    pub fn is_stale(&self, key: &Key) -> bool {
        self.stale.contains(key)
    }

    /// Withdraws the stale entries, but for those of one table.
    pub fn drop_stale(&mut self, kept: Option<Table>) {
        let dropped: Vec<_> = self.stale.extract_if(|key| Some(key.table) != kept).collect();
        dropped.iter().for_each(|key| self.withdraw(key));
    }

    /// Takes what the switch was read to hold. Returns how many entries are not as was thought.
    pub fn observe(&mut self, mut installed: Tables) -> usize {
        let changed = installed.iter().filter(|(key, value)| self.installed(key) != Some(value));
        let missing = self.desired.keys().chain(self.to_delete.keys());
        let missing =
            missing.filter(|key| !installed.contains_key(key) && self.installed(key).is_some());
        let surprises: Vec<_> = changed.map(|(key, _)| key).chain(missing).copied().collect();
        self.in_flight.clear();
        surprises.iter().for_each(|key| self.set_installed(*key, installed.remove(key)));
        surprises.len()
    }

    fn installed(&self, key: &Key) -> Option<&Value> {
        match self.to_put.get(key) {
            Some(installed) => installed.as_deref(),
            None => self.to_delete.get(key).or_else(|| self.desired.get(key)),
        }
    }

    fn set_installed(&mut self, key: Key, installed: Option<Value>) {
        self.take_difference(&key);
        self.note_difference(key, installed);
    }

    /// Gives what the switch holds for a key, if that was not what is desired.
    fn take_difference(&mut self, key: &Key) -> Option<Option<Value>> {
        let replaced = self.to_put.remove(key).map(|installed| installed.map(|value| *value));
        replaced.or_else(|| self.to_delete.remove(key).map(Some))
    }

    fn note_difference(&mut self, key: Key, installed: Option<Value>) {
        match (self.desired.get(&key), installed) {
            (None, Some(installed)) => drop(self.to_delete.insert(key, installed)),
            (desired, installed) if desired != installed.as_ref() => {
                self.to_put.insert(key, installed.map(Box::new));
            }
            _ => {}
        }
    }

    /// The next updates, unless there are none or the last ones are still unconfirmed.
    pub fn next_batch(&mut self) -> Option<Vec<Update>> {
        if !self.in_flight.is_empty() {
            return None;
        }
        self.deletes_first &= !self.to_delete.is_empty();
        let next_put = self.to_put.keys().next().filter(|_| !self.deletes_first);
        let level = next_put.or(self.to_delete.keys().next_back())?.level();
        let put = |(&key, installed): (&Key, &Option<_>)| match installed {
            Some(_) => Update::Modify(key, self.desired[&key].clone()),
            None => Update::Insert(key, self.desired[&key].clone()),
        };
        self.in_flight = if next_put.is_some() {
            let puts = self.to_put.iter().take_while(|(key, _)| key.level() == level);
            puts.take(BATCH_SIZE).map(put).collect()
        } else {
            let deletes = self.to_delete.keys().rev().take_while(|key| key.level() == level);
            deletes.take(BATCH_SIZE).map(|&key| Update::Delete(key)).collect()
        };
        Some(self.in_flight.clone())
    }

    /// Notes that the whole batch was applied.
    pub fn confirm(&mut self) {
        for update in std::mem::take(&mut self.in_flight) {
            match update {
                Update::Insert(key, value) | Update::Modify(key, value) => {
                    self.set_installed(key, Some(value))
                }
                Update::Delete(key) => self.set_installed(key, None),
            }
        }
    }

    pub fn in_flight(&self) -> &[Update] {
        &self.in_flight
    }

    /// Whether the tables up to and including `last` are exactly as desired.
    pub fn is_settled(&self, last: Table) -> bool {
        let pending = [
            self.to_put.keys().next(),
            self.to_delete.keys().next(),
            self.in_flight.iter().map(Update::key).min(),
        ];
        pending.into_iter().flatten().all(|key| key.table > last)
    }

    /// Like [`Self::is_settled`], but entries may be left to delete.
    pub fn has_all(&self, last: Table) -> bool {
        let unconfirmed = self.in_flight.first().filter(|update| update.value().is_some());
        self.to_put.keys().take(1).chain(unconfirmed.map(Update::key)).all(|key| key.table > last)
    }

    /// Whether an entry is desired, and surely on the switch as desired.
    pub fn is_written(&self, key: &Key) -> bool {
        self.desired.contains_key(key)
            && !self.to_put.contains_key(key)
            && self.in_flight.iter().all(|update| update.key() != key)
    }

    /// Whether the switch has an entry of `table` with this value, might have one, or is going to.
    pub fn may_have(&self, table: Table, value: &Value) -> bool {
        let settled = of_table(&self.desired, table).chain(of_table(&self.to_delete, table));
        let replaced =
            of_table(&self.to_put, table).filter_map(|(_, installed)| installed.as_deref());
        let sent = self.in_flight.iter().filter_map(Update::value);
        settled.map(|(_, value)| value).chain(replaced).chain(sent).any(|other| other == value)
    }
}

fn of_table<T>(entries: &BTreeMap<Key, T>, table: Table) -> impl Iterator<Item = (&Key, &T)> {
    entries.range(Key::first_of(table)..).take_while(move |(key, _)| key.table == table)
}
