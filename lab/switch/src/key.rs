//! The fields that a table matches on.

/// An index into the array of all of a packet's fields.
pub type Slot = usize;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MatchKind {
    Exact,
    Lpm,
    Ternary,
}

#[derive(Debug)]
pub struct KeyField {
    pub name: String,
    pub kind: MatchKind,
    pub slot: Slot,
    pub width: u32,
    pub mask: u64,
}
