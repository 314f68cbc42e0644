//! The fields that a table matches on, and how they are packed into words for a lookup.

use twinpath_proto::low_bits;

pub const MAX_WORDS: usize = 4;

/// A key's fields side by side. No field spans two words.
pub type Words = [u64; MAX_WORDS];

/// An index into the array of all of a packet's fields.
pub type Slot = usize;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MatchKind {
    Exact,
    Lpm,
    Ternary,
    Range,
}

#[derive(Debug)]
pub struct KeyField {
    pub name: String,
    pub kind: MatchKind,
    pub slot: Slot,
    pub width: u32,
    pub mask: u64,
}

/// Where one field is in a key's words.
#[derive(Debug)]
pub struct Place {
    pub slot: Slot,
    pub mask: u64,
    pub word: usize,
    pub shift: u32,
}

#[derive(Debug, Default)]
pub struct Layout {
    /// One for each field of the key.
    pub places: Vec<Place>,
    pub words: usize,
    pub exact_bits: Words,
    /// The word that has the prefix field, and that field's bits in it, if there is one.
    pub prefix_bits: (usize, u64),
    pub most_parameters: usize,
}

impl Layout {
    /// Gives `None` if the key is too wide.
    pub fn new(key: &[KeyField], most_parameters: usize) -> Option<Self> {
        let (mut this, mut shift) = (Self { most_parameters, ..Self::default() }, u64::BITS);
        for field in key {
            if shift + field.width.max(1) > u64::BITS {
                (this.words, shift) = (this.words + 1, 0);
            }
            let (word, bits) = (this.words - 1, low_bits(field.width) << shift);
            let exact_bits = this.exact_bits.get_mut(word)?;
            match field.kind {
                MatchKind::Exact => *exact_bits |= bits,
                MatchKind::Lpm => this.prefix_bits = (word, bits),
                MatchKind::Ternary | MatchKind::Range => {}
            }
            let mask = field.mask & low_bits(field.width);
            this.places.push(Place { slot: field.slot, mask, word, shift });
            shift += field.width;
        }
        Some(this)
    }

    /// `value` is given each field's position in the key, and its slot.
    #[inline]
    pub fn pack(&self, value: impl Fn(usize, Slot) -> u64) -> Words {
        let mut packed = Words::default();
        for (nth, place) in self.places.iter().enumerate() {
            packed[place.word] |= (value(nth, place.slot) & place.mask) << place.shift;
        }
        packed
    }
}
