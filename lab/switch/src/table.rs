//! A table's entries, and the lookup of a packet in them.
//!
//! Entries are hashed by their exact fields and their prefix. A lookup tries each prefix length
//! in use, and scans only the entries that differ in ternary fields alone.

use std::{cell::Cell, collections::BTreeMap, time::Duration};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use twinpath_proto::low_bits;

use crate::program::{KeyField, MatchKind, Table};

/// What tells one entry from another.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Key {
    /// A value and a mask for each field.
    pub fields: SmallVec<[(u64, u64); 3]>,
    pub priority: i32,
}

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

impl Usage {
    pub fn note(&self, bytes: usize, now: Duration) {
        self.last_hit.set(now);
        self.count.update(|[packets, before]| [packets + 1, before + bytes as u64]);
    }
}

type Hashed = SmallVec<[u64; 3]>;

#[derive(Debug, Default)]
pub struct Entries {
    /// By the prefix's mask, or 0 in a table without one. A bucket is sorted by falling priority.
    by_prefix: BTreeMap<u64, FxHashMap<Hashed, SmallVec<[Entry; 1]>>>,
    count: usize,
}

/// Where an entry is filed: its prefix's mask and its hashed values.
fn place(layout: &[KeyField], key: &Key) -> (u64, Hashed) {
    let fields = || layout.iter().map(|field| field.kind).zip(&key.fields);
    let prefix =
        fields().find(|(kind, _)| *kind == MatchKind::Lpm).map_or(0, |(_, &(_, mask))| mask);
    (
        prefix,
        fields()
            .filter(|(kind, _)| *kind != MatchKind::Ternary)
            .map(|(_, &(value, _))| value)
            .collect(),
    )
}

pub fn prefix_mask(length: u32, width: u32) -> u64 {
    low_bits(width) & !low_bits(width - length)
}

impl Entries {
    /// With the table's constant entries.
    pub fn new(table: &Table) -> Self {
        let mut entries = Self::default();
        for constant in &table.constant {
            let entry = Entry {
                key: Key { fields: constant.fields[..].into(), priority: 0 },
                action: constant.action,
                parameters: constant.parameters[..].into(),
                idle_timeout: Duration::ZERO,
                usage: Usage::default(),
                metadata: Vec::new(),
            };
            entries.insert(&table.key, entry);
        }
        entries
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn iter(&self) -> impl Iterator<Item = &Entry> {
        self.by_prefix.values().flat_map(|buckets| buckets.values()).flatten()
    }

    pub fn get_mut(&mut self, layout: &[KeyField], key: &Key) -> Option<&mut Entry> {
        let (prefix, hashed) = place(layout, key);
        self.by_prefix
            .get_mut(&prefix)?
            .get_mut(&hashed)?
            .iter_mut()
            .find(|entry| entry.key == *key)
    }

    /// Adds an entry whose key is not there yet.
    pub fn insert(&mut self, layout: &[KeyField], entry: Entry) {
        let (prefix, hashed) = place(layout, &entry.key);
        let bucket = self.by_prefix.entry(prefix).or_default().entry(hashed).or_default();
        bucket.insert(
            bucket.partition_point(|other| other.key.priority >= entry.key.priority),
            entry,
        );
        self.count += 1;
    }

    pub fn remove(&mut self, layout: &[KeyField], key: &Key) -> Option<Entry> {
        let (prefix, hashed) = place(layout, key);
        let buckets = self.by_prefix.get_mut(&prefix)?;
        let bucket = buckets.get_mut(&hashed)?;
        let entry = bucket.remove(bucket.iter().position(|entry| entry.key == *key)?);
        if bucket.is_empty() {
            buckets.remove(&hashed);
        }
        self.count -= 1;
        Some(entry)
    }

    pub fn lookup(&self, layout: &[KeyField], packet: &[u64]) -> Option<&Entry> {
        let value = |field: &KeyField| packet[field.slot] & field.mask;
        self.by_prefix.iter().rev().find_map(|(&prefix, buckets)| {
            let mut hashed = Hashed::new();
            for field in layout {
                match field.kind {
                    MatchKind::Exact => hashed.push(value(field)),
                    MatchKind::Lpm => hashed.push(value(field) & prefix),
                    MatchKind::Ternary => {}
                }
            }
            buckets.get(&hashed)?.iter().find(|entry| {
                layout
                    .iter()
                    .zip(&entry.key.fields)
                    .all(|(field, &(wanted, mask))| value(field) & mask == wanted)
            })
        })
    }
}
