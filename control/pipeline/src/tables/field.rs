//! The Rust types that a match field or an action's parameter can have.

use std::{net::Ipv4Addr, ops::RangeInclusive};

use ipnet::{Ipv4Net, Ipv6Net};
use strum::VariantArray;
use twinpath_model::{Choice, Mac, Port};
use twinpath_schemes::{Pattern, Tag};

use crate::ids::{Epoch, GroupId, ListId, NodeId, PairId};

const EXACT: u64 = u64::MAX;

/// Converts to and from a value and a mask.
pub(crate) trait Field: Sized {
    fn pack(self) -> (u64, u64);
    fn unpack(packed: (u64, u64)) -> Option<Self>;
}

/// Matches the values with `field & mask == value`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Ternary {
    pub value: u64,
    pub mask: u64,
}

impl Ternary {
    pub const ANY: Self = Self { value: 0, mask: 0 };

    pub fn exactly(value: impl Into<u64>) -> Self {
        Self { value: value.into(), mask: EXACT }
    }

    pub fn within(net: Ipv4Net) -> Self {
        let (value, mask) = net.pack();
        Self { value, mask }
    }

    /// The fewest aligned blocks that make up a range. There are at most 30.
    pub fn blocks(range: RangeInclusive<u16>) -> impl Iterator<Item = Self> {
        let (mut next, end) = (u64::from(*range.start()), u64::from(*range.end()) + 1);
        std::iter::from_fn(move || {
            let size = 1 << end.checked_sub(next)?.checked_ilog2()?.min(next.trailing_zeros());
            let block = Self { value: next, mask: 0x1_0000 - size };
            next += size;
            Some(block)
        })
    }

    /// Matches the high and the low half of an IPv6 address. The priority makes the longest win.
    pub(super) fn halves(net: Ipv6Net) -> ([Self; 2], i32) {
        let [value, mask] = [net.network(), net.netmask()].map(|address| address.to_bits());
        let half =
            |shift: u32| Self { value: (value >> shift) as u64, mask: (mask >> shift) as u64 };
        ([half(64), half(0)], i32::from(net.prefix_len()) + 1)
    }

    pub fn matches(self, field: impl Into<u64>) -> bool {
        field.into() & self.mask == self.value
    }
}

/// A ternary field that matches either one value or any.
impl<T: Field> Field for Option<T> {
    fn pack(self) -> (u64, u64) {
        self.map_or((0, 0), T::pack)
    }

    fn unpack(packed @ (_, mask): (u64, u64)) -> Option<Self> {
        if mask == 0 { Some(None) } else { T::unpack(packed).map(Some) }
    }
}

/// Takes each type, how to pack it, and how to unpack it.
macro_rules! fields {
    ($($type:ty: |$this:pat_param| $pack:expr, |$packed:pat_param| $unpack:expr;)*) => {$(
        impl Field for $type {
            fn pack(self) -> (u64, u64) {
                let $this = self;
                $pack
            }

            fn unpack($packed: (u64, u64)) -> Option<Self> {
                $unpack
            }
        }
    )*};
}

macro_rules! numbers {
    ($($type:ty),*) => {
        fields! { $($type: |this| (this.into(), EXACT), |(value, _)| value.try_into().ok();)* }
    };
}

macro_rules! newtypes {
    ($($type:ident),*) => {
        fields! { $($type: |this| this.0.pack(), |packed| Field::unpack(packed).map($type);)* }
    };
}

numbers!(u8, u16, u32);
newtypes!(Epoch, GroupId, ListId, NodeId, PairId, Port, Tag);
fields! {
    u64: |this| (this, EXACT), |(value, _)| Some(value);
    bool: |this| (this.into(), EXACT), |(value, _)| Some(value != 0);
    Choice: |this| (this as u64, EXACT), |(value, _)| Self::VARIANTS.get(value as usize).copied();
    Mac: |this| (this.into(), EXACT), |(value, _)| value.to_be_bytes().last_chunk().copied().map(Mac);
    Ternary: |this| (this.value, this.mask), |(value, mask)| Some(Self { value, mask });
    Pattern: |this| (this.value.into(), this.mask.into()),
        |(value, mask)| Some(Self { value: value as u16, mask: mask as u16 });
    Ipv4Net: |this| (this.addr().to_bits().into(), this.netmask().to_bits().into()),
        |(value, mask)| Self::new(Ipv4Addr::from_bits(value as u32), mask.count_ones() as u8).ok();
}
