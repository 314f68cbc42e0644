//! A BMv2 program, with every name resolved to an index.

mod controls;
mod expression;
mod json;
mod names;
mod parser;
mod primitives;

use std::ops::Range;

pub use self::expression::Expr;
use self::names::Names;
use crate::index::{Index, Key, Layout};

/// An index into the array of all of a packet's fields.
pub type Slot = usize;

#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    #[error("the embedded switch lacks {0}")]
    Unsupported(String),
    #[error("the BMv2 JSON is malformed: {0}")]
    Malformed(String),
}

type Result<T> = std::result::Result<T, LoadError>;

fn unsupported<T>(construct: impl Into<String>) -> Result<T> {
    Err(LoadError::Unsupported(construct.into()))
}

fn malformed(what: impl std::fmt::Display) -> LoadError {
    LoadError::Malformed(what.to_string())
}

#[derive(Debug, Clone)]
pub struct Header {
    pub valid: Slot,
    pub fields: Range<Slot>,
    pub bits: usize,
}

/// A statement of the parser or of an action.
#[derive(Debug, Clone)]
pub enum Op {
    Assign { to: Slot, mask: u64, value: Expr },
    AddHeader(Header),
    CopyHeader { to: Header, from: Header },
    Count { counter: usize, index: Expr },
    ReadRegister { to: Slot, register: usize, index: Expr },
    WriteRegister { register: usize, index: Expr, value: Expr },
    Hash { to: Slot, base: Expr, calculation: usize, size: Expr },
    Digest(usize),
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
    pub ops: Vec<ParserOp>,
    /// Each field takes whole bytes of the key.
    pub key: Vec<Slot>,
    /// Value, mask and next state, where `None` accepts.
    pub transitions: Vec<(u64, u64, Option<usize>)>,
}

/// An index into [`Program::nodes`], or the end of the control.
pub type Next = Option<usize>;

#[derive(Debug)]
pub enum Node {
    Branch { condition: Expr, then: Next, otherwise: Next },
    Run { ops: Vec<Op>, next: Next },
    Apply(usize),
}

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
    pub default: (usize, Vec<u64>),
    /// The first that matches wins.
    pub constant: Vec<ConstantEntry>,
    pub layout: Layout,
    /// If the entries are constant, all switches with this program look them up here.
    pub constant_index: Option<Index>,
}

#[derive(Debug)]
pub struct ConstantEntry {
    pub key: Key,
    pub action: usize,
    pub parameters: Vec<u64>,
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

/// The fields of `standard_metadata` that the switch reads or fills.
#[derive(Debug)]
pub struct Standard {
    pub ingress_port: Slot,
    pub egress_spec: Slot,
    pub egress_port: Slot,
    pub instance_type: Slot,
    pub packet_length: Slot,
    pub ingress_time: Slot,
    pub egress_time: Option<Slot>,
    pub group: Slot,
    pub replica: Slot,
    pub checksum_error: Slot,
    pub parser_error: Slot,
}

#[derive(Debug)]
pub struct ParserErrors {
    pub too_short: u64,
    pub stack_full: u64,
    pub timeout: u64,
}

#[derive(Debug)]
pub struct Program {
    pub widths: Vec<u32>,
    /// All zero, but that metadata is valid.
    pub initial: Vec<u64>,
    pub standard: Standard,
    pub errors: ParserErrors,
    pub stacks: Vec<Vec<Header>>,
    pub states: Vec<ParserState>,
    pub start: usize,
    pub nodes: Vec<Node>,
    pub ingress: Next,
    pub egress: Next,
    pub tables: Vec<Table>,
    pub deparser: Vec<Header>,
    pub calculations: Vec<Calculation>,
    pub checksums: Vec<Checksum>,
    /// Names and sizes.
    pub counters: Vec<(String, usize)>,
    /// Sizes and widths.
    pub registers: Vec<(usize, u32)>,
    /// Names and fields.
    pub digests: Vec<(String, Vec<Slot>)>,
}

impl Program {
    pub fn load(text: &[u8]) -> Result<Self> {
        let json: json::Program = serde_json::from_slice(text).map_err(malformed)?;
        for section in ["header_unions", "parse_vsets", "meter_arrays", "extern_instances"] {
            if json
                .rest
                .get(section)
                .and_then(|list| list.as_array())
                .is_some_and(|list| !list.is_empty())
            {
                return unsupported(format!("`{section}`"));
            }
        }
        if let Some(register) = json.register_arrays.iter().find(|register| register.bitwidth > 64)
        {
            return unsupported(format!("registers wider than 64 bits, as in `{}`", register.name));
        }
        let names = Names::new(&json)?;
        let (states, start) = parser::load(&names)?;
        let controls = controls::load(&names)?;
        let deparser = json.deparsers.first().ok_or_else(|| malformed("no deparser"))?;
        if !deparser.primitives.is_empty() {
            return unsupported("statements in the deparser");
        }
        let error = |name: &str| {
            let known = json.errors.iter().find(|(known, _)| known == name);
            known.map(|&(_, code)| code).ok_or_else(|| malformed(format!("no error {name}")))
        };
        let digest = |list: &json::LearnList| {
            Ok((list.name.clone(), all(&list.elements, |field| names.field_operand(field))?))
        };
        Ok(Self {
            standard: names.standard()?,
            errors: ParserErrors {
                too_short: error("PacketTooShort")?,
                stack_full: error("StackOutOfBounds")?,
                timeout: error("ParserTimeout")?,
            },
            stacks: all(&json.header_stacks, |stack| {
                all(&stack.header_ids, |&id| names.header_by_id(id))
            })?,
            states,
            start,
            nodes: controls.nodes,
            ingress: controls.ingress,
            egress: controls.egress,
            tables: controls.tables,
            deparser: all(&deparser.order, |name| names.header(name))?,
            calculations: all(&json.calculations, |calculation| {
                primitives::calculation(&names, calculation)
            })?,
            checksums: all(&json.checksums, |checksum| primitives::checksum(&names, checksum))?,
            counters: json
                .counter_arrays
                .iter()
                .map(|array| (array.name.clone(), array.size))
                .collect(),
            registers: json
                .register_arrays
                .iter()
                .map(|array| (array.size, array.bitwidth))
                .collect(),
            digests: all(&json.learn_lists, digest)?,
            widths: names.widths,
            initial: names.initial,
        })
    }
}

fn all<A, B>(items: &[A], load: impl FnMut(&A) -> Result<B>) -> Result<Vec<B>> {
    items.iter().map(load).collect()
}
