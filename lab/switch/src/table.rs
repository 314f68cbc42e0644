//! A table's entries, with all that P4Runtime can say of them.

use std::{cell::Cell, time::Duration};

use smallvec::SmallVec;
use twinpath_proto::low_bits;

use crate::{
    index::{Hit, Index, Key},
    program::Table,
};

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

#[derive(Debug, Default)]
pub struct Entries {
    index: Index,
    /// By their rows in the index.
    entries: Vec<Option<Entry>>,
    /// Whether the table has a direct counter or idle timeouts.
    notes_usage: bool,
}

pub fn prefix_mask(length: u32, width: u32) -> u64 {
    low_bits(width) & !low_bits(width - length)
}

impl Entries {
    /// With the table's constant entries, which only the table itself indexes.
    pub fn new(table: &Table, notes_usage: bool) -> Self {
        let entries = table.constant.iter().map(|constant| {
            Some(Entry {
                key: constant.key.clone(),
                action: constant.action,
                parameters: constant.parameters[..].into(),
                idle_timeout: Duration::ZERO,
                usage: Usage::default(),
                metadata: Vec::new(),
            })
        });
        Self { index: Index::default(), entries: entries.collect(), notes_usage }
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

    /// Looks up a packet of this many bytes.
    #[inline]
    pub fn lookup<'a>(
        &'a self,
        table: &'a Table,
        packet: &[u64],
        bytes: usize,
        now: Duration,
    ) -> Option<Hit<'a>> {
        let index = table.constant_index.as_ref().unwrap_or(&self.index);
        let hit = index.lookup(&table.layout, packet)?;
        if self.notes_usage
            && let Some(Entry { usage, .. }) = &self.entries[hit.row]
        {
            usage.last_hit.set(now);
            usage.count.update(|[packets, before]| [packets + 1, before + bytes as u64]);
        }
        Some(hit)
    }
}
