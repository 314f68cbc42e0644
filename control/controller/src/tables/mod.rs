//! Table entries, independent of any target's IDs. `spec` lists the tables and actions, and
//! `rows` has a type for each table.

pub(crate) mod rows;
mod spec;

use std::{fmt, net::Ipv4Addr, time::Duration};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use twinpath_proto::low_bits;

pub(crate) use self::spec::Kind;
pub use self::spec::{Action, Table};

/// Everything that one switch holds.
pub type Tables = FxHashMap<Key, Value>;
pub type Entry = (Key, Value);

/// A table's fields side by side, the first one highest. Keys sort in the order of writing.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key {
    pub table: Table,
    /// A rule for any tag. It is written after the others: without them it would take their
    /// packets, and could send them back to a switch that has them.
    is_default_rule: bool,
    value: u128,
    mask: u128,
    pub priority: i32,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Value {
    pub action: Action,
    pub parameters: SmallVec<[u64; 2]>,
    /// In milliseconds; 0 for none.
    pub idle_timeout: u32,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Update {
    Insert(Key, Value),
    Modify(Key, Value),
    Delete(Key),
}

impl Update {
    pub fn key(&self) -> &Key {
        let (Self::Insert(key, _) | Self::Modify(key, _) | Self::Delete(key)) = self;
        key
    }

    pub fn value(&self) -> Option<&Value> {
        match self {
            Self::Insert(_, value) | Self::Modify(_, value) => Some(value),
            Self::Delete(_) => None,
        }
    }
}

impl Key {
    /// From a value and a mask for each field. Fields left out match anything.
    pub fn new(table: Table, fields: impl IntoIterator<Item = (u64, u64)>, priority: i32) -> Self {
        let mut key = Self { table, is_default_rule: false, value: 0, mask: 0, priority };
        let mut fields = fields.into_iter();
        for &(_, bits) in table.fields() {
            let (value, mask) = fields.next().unwrap_or_default();
            let mask = mask & low_bits(bits);
            key.value = key.value << bits | u128::from(value & mask);
            key.mask = key.mask << bits | u128::from(mask);
            key.is_default_rule = table == Table::Rule && mask == 0;
        }
        key
    }

    pub fn exact<const N: usize>(table: Table, values: [u64; N]) -> Self {
        Self::new(table, values.map(|value| (value, u64::MAX)), 0)
    }

    /// Entries of one level do not depend on each other, so they can share a batch.
    pub(crate) fn level(&self) -> u8 {
        use Table::*;
        match self.table {
            Identity | Group | NextHop | Window | Hop | Request | Round => 0,
            Rule if !self.is_default_rule => 1,
            Rule | Tagged => 2,
            Current | Prefix | Policy => 3,
            Side => 4,
            PathId | Stamp => 5,
            Pinned => 6,
        }
    }

    /// The lowest key of a table.
    pub(crate) fn first_of(table: Table) -> Self {
        Self { table, is_default_rule: false, value: 0, mask: 0, priority: i32::MIN }
    }

    /// Each field's value and mask.
    pub fn fields(&self) -> impl Iterator<Item = (u64, u64)> {
        let mut below: u32 = self.table.fields().iter().map(|(_, bits)| bits).sum();
        self.table.fields().iter().map(move |&(_, bits)| {
            below -= bits;
            (
                (self.value >> below) as u64 & low_bits(bits),
                (self.mask >> below) as u64 & low_bits(bits),
            )
        })
    }

    /// The values of the first fields.
    pub fn values<const N: usize>(&self) -> [u64; N] {
        let mut fields = self.fields();
        std::array::from_fn(|_| fields.next().unwrap_or_default().0)
    }

    /// Whether a packet with these fields matches.
    pub fn matches(&self, packet: &[u64]) -> bool {
        self.fields().zip(packet).all(|((value, mask), field)| field & mask == value)
    }

    /// The same key with another value in its first field.
    pub(crate) fn with_first(&self, first: u64) -> Self {
        Self::new(
            self.table,
            std::iter::once((first, u64::MAX)).chain(self.fields().skip(1)),
            self.priority,
        )
    }
}

impl Value {
    pub fn new(action: Action, parameters: impl IntoIterator<Item = u64>) -> Self {
        Self { action, parameters: parameters.into_iter().collect(), idle_timeout: 0 }
    }

    pub(crate) fn expiring(self, after: Duration) -> Self {
        Self { idle_timeout: after.as_millis() as u32, ..self }
    }

    /// The first parameters, if this is `action`.
    pub fn of<const N: usize>(&self, action: Action) -> Option<[u64; N]> {
        self.parameters.first_chunk().copied().filter(|_| self.action == action)
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.table.name())?;
        for (&(name, bits), (value, mask)) in self.table.fields().iter().zip(self.fields()) {
            match mask {
                0 => {}
                _ if self.table == Table::Prefix => {
                    write!(f, " {}/{}", Ipv4Addr::from_bits(value as u32), mask.count_ones())?
                }
                _ if mask == low_bits(bits) => write!(f, " {name}={value}")?,
                _ => write!(f, " {name}={value:#x}/{mask:#x}")?,
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{:?}", self.action.name(), self.parameters)
    }
}
