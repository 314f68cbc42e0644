//! The packed form of an entry, which is the same for every table and every target.

use std::{fmt, net::Ipv4Addr, ops::RangeInclusive, time::Duration};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use twinpath_proto::low_bits;

use super::{ActionSpec, FieldSpec, Kind, Table};

/// Everything that one switch holds.
pub type Tables = FxHashMap<Key, Value>;
pub type Entry = (Key, Value);

/// A table's fields side by side, the first one highest. Keys sort in the order of writing.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
// A large network has millions of these, and the alignment of `u128` would add a fifth to each.
#[repr(Rust, packed(4))]
pub struct Key {
    pub table: Table,
    /// This marks a rule for any tag, or the epoch for any destination. Written before the entries
    /// above it, it would take their packets.
    pub(super) is_written_last: bool,
    value: u128,
    mask: u128,
    pub(crate) priority: i32,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Value {
    pub(crate) table: Table,
    /// The place of the action among its table's.
    pub(crate) action: u8,
    pub(crate) parameters: SmallVec<[u64; 2]>,
    /// This is in milliseconds, and 0 for an entry that does not expire.
    pub(crate) idle_timeout: u32,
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
    /// Takes a value and a mask for each field of the table's [`spec`](Table::spec). This is for code
    /// that treats all tables alike; any other uses the table's own module.
    pub fn from_fields(
        table: Table,
        fields: impl IntoIterator<Item = (u64, u64)>,
        priority: i32,
    ) -> Self {
        let mut key = Self { table, is_written_last: false, value: 0, mask: 0, priority };
        let mut fields = fields.into_iter();
        for &FieldSpec { bits, .. } in table.spec().key {
            let (value, mask) = fields.next().unwrap_or_default();
            let mask = mask & low_bits(bits);
            key.value = key.value << bits | u128::from(value & mask);
            key.mask = key.mask << bits | u128::from(mask);
            key.is_written_last = matches!(table, Table::Rule | Table::CurrentEpoch) && mask == 0;
        }
        key
    }

    /// The lowest key of a table.
    pub fn first_of(table: Table) -> Self {
        Self { table, is_written_last: false, value: 0, mask: 0, priority: i32::MIN }
    }

    /// The keys of a table whose first field has this value. They lie in two runs.
    pub fn starting_with(table: Table, first: u64) -> [RangeInclusive<Self>; 2] {
        let below: u32 = table.spec().key[1..].iter().map(|field| field.bits).sum();
        let (lowest, highest) =
            (u128::from(first) << below, ((u128::from(first) + 1) << below) - 1);
        [false, true].map(|is_written_last| {
            let key =
                |value, mask, priority| Self { table, is_written_last, value, mask, priority };
            key(lowest, 0, i32::MIN)..=key(highest, u128::MAX, i32::MAX)
        })
    }

    /// Each field's value and mask.
    pub(crate) fn fields(&self) -> impl Iterator<Item = (u64, u64)> {
        let fields = self.table.spec().key;
        let mut below: u32 = fields.iter().map(|field| field.bits).sum();
        fields.iter().map(move |&FieldSpec { bits, .. }| {
            below -= bits;
            (
                (self.value >> below) as u64 & low_bits(bits),
                (self.mask >> below) as u64 & low_bits(bits),
            )
        })
    }
}

impl Value {
    /// Like [`Key::from_fields`], this is for code that treats all tables alike.
    pub fn from_parameters(
        table: Table,
        action: u8,
        parameters: impl IntoIterator<Item = u64>,
    ) -> Self {
        Self { table, action, parameters: parameters.into_iter().collect(), idle_timeout: 0 }
    }

    /// The switch reports the entry once it has been idle for this long.
    pub fn expiring(self, after: Duration) -> Self {
        Self { idle_timeout: after.as_millis() as u32, ..self }
    }

    pub fn spec(&self) -> &'static ActionSpec {
        &self.table.spec().actions[usize::from(self.action)]
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.table.name())?;
        for (&FieldSpec { name, bits, kind }, (value, mask)) in
            self.table.spec().key.iter().zip(self.fields())
        {
            match mask {
                0 => {}
                _ if kind == Kind::Lpm => {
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
        write!(f, "{}{:?}", self.spec().name, self.parameters)
    }
}
