//! A table's entries, with all that P4Runtime can say of them.

use std::{cell::Cell, time::Duration};

use smallvec::SmallVec;
use twinpath_program::{Call, MatchKind, Table};
use twinpath_proto::low_bits;

use super::index::{Hit, Index, Key};

#[derive(Debug, Clone)]
pub struct Entry {
    pub key: Key,
    pub action: usize,
    pub parameters: SmallVec<[u64; 2]>,
    pub idle_timeout: Duration,
    pub usage: Usage,
    pub metadata: Vec<u8>,
}

#[derive(Debug, Clone, Default)]
pub struct Usage {
    pub last_hit: Cell<Duration>,
    /// The direct counter: packets and bytes.
    pub count: Cell<[u64; 2]>,
}

/// What a table does with a packet.
pub struct Outcome<'a> {
    pub action: usize,
    /// There may be more than the action has.
    pub parameters: &'a [u64],
    pub is_hit: bool,
}

#[derive(Debug)]
pub struct Entries {
    pub default: Call,
    index: Index,
    /// By their rows in the index.
    entries: Vec<Option<Entry>>,
}

pub fn prefix_mask(length: u32, width: u32) -> u64 {
    low_bits(width) & !low_bits(width - length)
}

impl Entries {
    /// With the table's constant entries and its default action.
    pub fn new(table: &Table) -> Self {
        let (default, index) = (table.default.clone(), Index::default());
        let mut this = Self { default, index, entries: Vec::new() };
        for constant in &table.constant {
            let entry = Entry {
                key: Key { fields: constant.fields[..].into(), priority: 0 },
                action: constant.call.action,
                parameters: constant.call.parameters[..].into(),
                idle_timeout: Duration::ZERO,
                usage: Usage::default(),
                metadata: Vec::new(),
            };
            this.insert(table, entry);
        }
        this
    }

    pub fn len(&self) -> usize {
        self.index.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter().flatten()
    }

    /// The row of the entry with this key.
    pub fn find(&self, table: &Table, key: &Key) -> Option<usize> {
        self.index.find(&table.layout, key)
    }

    /// Adds an entry whose key is not there yet.
    pub fn insert(&mut self, table: &Table, entry: Entry) {
        let row = self.index.insert(&table.layout, &entry.key, entry.action, &entry.parameters);
        match self.entries.get_mut(row) {
            Some(freed) => *freed = Some(entry),
            None => self.entries.push(Some(entry)),
        }
    }

    /// The entry keeps its usage.
    pub fn modify(&mut self, table: &Table, row: usize, entry: Entry) {
        self.index.set_action(&table.layout, row, entry.action, &entry.parameters);
        self.entries[row] = self.entries[row].take().map(|old| Entry { usage: old.usage, ..entry });
    }

    pub fn remove(&mut self, table: &Table, row: usize) {
        self.index.remove(&table.layout, row);
        self.entries[row] = None;
    }

    /// The index cannot compare ranges, so a table with any is searched entry by entry.
    #[cold]
    fn scan(&self, table: &Table, key: &[u64]) -> Option<Hit<'_>> {
        let matches = |entry: &Entry| {
            let mut fields = table.key.iter().zip(&table.layout.places).zip(&entry.key.fields);
            fields.all(|((field, place), &(value, other))| {
                let given = key[place.word] >> place.shift & place.mask;
                if field.kind == MatchKind::Range {
                    (value..=other).contains(&given)
                } else {
                    given & other == value
                }
            })
        };
        let hits =
            self.entries.iter().enumerate().filter_map(|(row, entry)| {
                Some((row, entry.as_ref().filter(|entry| matches(entry))?))
            });
        let (row, entry) = hits.rev().max_by_key(|(_, entry)| entry.key.priority)?;
        Some(Hit { row, action: entry.action, parameters: &entry.parameters })
    }

    /// Looks up a packet of this many bytes.
    #[inline(always)]
    pub fn apply(&self, table: &Table, key: &[u64], bytes: usize, now: Duration) -> Outcome<'_> {
        let hit = if table.has_ranges {
            self.scan(table, key)
        } else {
            self.index.lookup(&table.layout, key)
        };
        let Some(hit) = hit else {
            let Call { action, parameters } = &self.default;
            return Outcome { action: *action, parameters, is_hit: false };
        };
        if table.notes_usage
            && let Some(Entry { usage, .. }) = &self.entries[hit.row]
        {
            usage.last_hit.set(now);
            usage.count.update(|[packets, before]| [packets + 1, before + bytes as u64]);
        }
        Outcome { action: hit.action, parameters: hit.parameters, is_hit: true }
    }
}
