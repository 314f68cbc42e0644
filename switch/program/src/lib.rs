//! p4c's output for BMv2, with every name resolved to an index.
//!
//! It has the part of v1model that twinpath uses, and refuses by name any program that needs more.

mod controls;
mod error;
mod expression;
mod fields;
mod json;
mod key;
mod names;
mod parser;
mod parts;
mod primitives;

pub use self::{
    error::LoadError,
    expression::{Expr, Operator},
    fields::{Header, Standard},
    key::{KeyField, Layout, MAX_WORDS, MatchKind, Slot, Words},
    parts::*,
};
use self::{
    error::{Result, all, malformed, unsupported},
    names::Names,
};

#[derive(Debug)]
pub struct Program {
    /// These are by slot. A name has the header and the field, as in `ipv4.ttl`.
    pub names: Vec<String>,
    pub widths: Vec<u32>,
    /// All zero, but that metadata is valid.
    pub initial: Vec<u64>,
    /// In the order of [`Standard::ALL`]. A program need not have those that it does not use.
    pub standard: [Option<Slot>; Standard::ALL.len()],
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
            standard: names.standard(),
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
            names: names.full_names,
            widths: names.widths,
            initial: names.initial,
        })
    }
}
