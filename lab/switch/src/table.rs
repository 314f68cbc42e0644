//! A table's entries, and the lookup of a packet in them.
//!
//! Entries are hashed by their exact fields and their prefix. A lookup tries each prefix length
//! in use, and compares every field of the entries that have the packet's hash.

use std::{cell::Cell, hash::Hasher, time::Duration};

use rustc_hash::{FxHashMap, FxHasher};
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

/// A bucket is sorted by falling priority.
type Buckets = FxHashMap<u64, SmallVec<[Entry; 1]>>;

#[derive(Debug, Default)]
pub struct Entries {
    /// By the prefix's mask, longest first, or under 0 in a table without one.
    by_prefix: Vec<(u64, Buckets)>,
    count: usize,
}

/// Where an entry is filed: its prefix's mask and its hash.
fn place(layout: &[KeyField], key: &Key) -> (u64, u64) {
    let mut fields = layout.iter().zip(&key.fields);
    let prefix = fields.find(|(field, _)| field.kind == MatchKind::Lpm);
    let prefix = prefix.map_or(0, |(_, &(_, mask))| mask);
    (prefix, hash(layout, prefix, key.fields.iter().map(|&(value, _)| value)))
}

fn hash(layout: &[KeyField], prefix: u64, values: impl Iterator<Item = u64>) -> u64 {
    let mut hasher = FxHasher::default();
    for (field, value) in layout.iter().zip(values) {
        match field.kind {
            MatchKind::Exact => hasher.write_u64(value),
            MatchKind::Lpm => hasher.write_u64(value & prefix),
            MatchKind::Ternary => {}
        }
    }
    hasher.finish()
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
        self.by_prefix.iter().rev().flat_map(|(_, buckets)| buckets.values()).flatten()
    }

    fn buckets(&mut self, prefix: u64) -> &mut Buckets {
        let place = self.by_prefix.partition_point(|&(longer, _)| longer > prefix);
        if self.by_prefix.get(place).is_none_or(|&(other, _)| other != prefix) {
            self.by_prefix.insert(place, (prefix, Buckets::default()));
        }
        &mut self.by_prefix[place].1
    }

    pub fn get_mut(&mut self, layout: &[KeyField], key: &Key) -> Option<&mut Entry> {
        let (prefix, hashed) = place(layout, key);
        self.buckets(prefix).get_mut(&hashed)?.iter_mut().find(|entry| entry.key == *key)
    }

    /// Adds an entry whose key is not there yet.
    pub fn insert(&mut self, layout: &[KeyField], entry: Entry) {
        let (prefix, hashed) = place(layout, &entry.key);
        let bucket = self.buckets(prefix).entry(hashed).or_default();
        bucket.insert(
            bucket.partition_point(|other| other.key.priority >= entry.key.priority),
            entry,
        );
        self.count += 1;
    }

    pub fn remove(&mut self, layout: &[KeyField], key: &Key) -> Option<Entry> {
        let (prefix, hashed) = place(layout, key);
        let buckets = self.buckets(prefix);
        let bucket = buckets.get_mut(&hashed)?;
        let entry = bucket.remove(bucket.iter().position(|entry| entry.key == *key)?);
        if bucket.is_empty() {
            buckets.remove(&hashed);
        }
        self.count -= 1;
        Some(entry)
    }

    pub fn lookup(&self, layout: &[KeyField], packet: &[u64]) -> Option<&Entry> {
        let values = layout.iter().map(|field| packet[field.slot] & field.mask);
        self.by_prefix.iter().find_map(|(prefix, buckets)| {
            // A lone bucket may be another hash's, but then none of its entries matches.
            let bucket = match buckets.len() {
                0 | 1 => buckets.values().next()?,
                _ => buckets.get(&hash(layout, *prefix, values.clone()))?,
            };
            bucket.iter().find(|entry| {
                let mut fields = entry.key.fields[..].iter().zip(values.clone());
                fields.all(|(&(wanted, mask), value)| value & mask == wanted)
            })
        })
    }
}
