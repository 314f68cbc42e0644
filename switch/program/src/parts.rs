//! What a program is made of.

use std::ops::Range;

use crate::{
    expression::Expr,
    fields::Header,
    key::{KeyField, Layout, Slot},
};

/// A statement of the parser or of an action.
#[derive(Debug, Clone)]
pub enum Op {
    Assign { to: Slot, value: Expr },
    AddHeader(Header),
    CopyHeader { to: Header, from: Header },
    Count { counter: usize, index: Expr },
    ReadRegister { to: Slot, register: usize, index: Expr },
    WriteRegister { register: usize, index: Expr, value: Expr },
    Hash { to: Slot, base: Expr, calculation: usize, size: Expr },
    Digest(usize),
    Truncate(Expr),
    Drop,
}

#[derive(Debug)]
pub enum ParserOp {
    Extract(Header),
    ExtractNext(usize),
    Lookahead { to: Slot, offset: usize, width: u32 },
    Verify { condition: Expr, error: u64 },
    Run(Op),
}

#[derive(Debug)]
pub struct ParserState {
    pub name: String,
    pub ops: Vec<ParserOp>,
    /// Each field takes whole bytes of the key.
    pub key: Vec<Slot>,
    /// Value, mask and next state, where `None` accepts.
    pub transitions: Vec<(u64, u64, Option<usize>)>,
}

/// An index into the program's nodes, or the end of the control.
pub type Next = Option<usize>;

#[derive(Debug)]
pub enum Node {
    Branch { condition: Expr, then: Next, otherwise: Next },
    Run { ops: Vec<Op>, next: Next },
    Apply(usize),
}

#[derive(Debug)]
pub struct Action {
    pub name: String,
    pub parameters: Vec<String>,
    pub ops: Vec<Op>,
    /// Where the control goes on after a hit, and after a miss.
    pub next: [Next; 2],
}

#[derive(Debug)]
pub struct Table {
    pub name: String,
    pub key: Vec<KeyField>,
    pub size: usize,
    pub actions: Vec<Action>,
    pub default: Call,
    pub is_default_constant: bool,
    /// It has a direct counter or idle timeouts.
    pub notes_usage: bool,
    pub has_ranges: bool,
    /// The first that matches wins.
    pub constant: Vec<ConstantEntry>,
    pub layout: Layout,
}

/// One of a table's actions, with values for its parameters.
#[derive(Debug, Clone)]
pub struct Call {
    pub action: usize,
    pub parameters: Vec<u64>,
}

#[derive(Debug)]
pub struct ConstantEntry {
    /// A value and a mask for each field of the key.
    pub fields: Vec<(u64, u64)>,
    pub call: Call,
}

#[derive(Debug, Clone, Copy)]
pub enum Algorithm {
    Csum16,
    Crc32,
}

#[derive(Debug)]
pub struct Calculation {
    pub algorithm: Algorithm,
    /// Runs of fields, each with the validity of their header.
    pub input: Vec<(Slot, Range<Slot>)>,
}

#[derive(Debug)]
pub struct Checksum {
    pub condition: Expr,
    pub target: Slot,
    pub calculation: usize,
    pub verify: bool,
    pub update: bool,
}

#[derive(Debug)]
pub struct ParserErrors {
    pub too_short: u64,
    pub stack_full: u64,
    pub timeout: u64,
}
