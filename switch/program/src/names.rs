//! Lays the fields out in slots, and resolves the names that the JSON uses.

use std::collections::HashMap;

use serde_json::Value;

use crate::key::Slot;
use crate::{
    error::{Result, malformed, unsupported},
    fields::{Header, Standard},
    json,
};

pub struct Names<'a> {
    pub json: &'a json::Program,
    pub full_names: Vec<String>,
    pub widths: Vec<u32>,
    pub initial: Vec<u64>,
    headers: HashMap<&'a str, Header>,
    fields: HashMap<(&'a str, &'a str), Slot>,
}

impl<'a> Names<'a> {
    pub fn new(json: &'a json::Program) -> Result<Self> {
        let mut names = Self {
            json,
            full_names: Vec::new(),
            widths: Vec::new(),
            initial: Vec::new(),
            headers: HashMap::new(),
            fields: HashMap::new(),
        };
        for header in &json.headers {
            let kind = &json.header_types
                [position(&json.header_types, |kind| &kind.name, &header.header_type)?];
            let valid = names.add(&header.name, "$valid$", 1);
            names.initial[valid] = u64::from(header.metadata);
            for field in &kind.fields {
                let name = field
                    .first()
                    .and_then(Value::as_str)
                    .ok_or_else(|| malformed("a field has no name"))?;
                let is_signed = field.get(2).is_some_and(|signed| *signed == true);
                match field.get(1).and_then(Value::as_u64) {
                    Some(width @ 0..=64) if !is_signed => {
                        names.add(&header.name, name, width as u32)
                    }
                    _ => {
                        return unsupported(format!(
                            "signed, variable and over-64-bit fields, such as `{}.{name}`",
                            header.name
                        ));
                    }
                };
            }
            let fields = valid + 1..names.widths.len();
            let bits = names.widths[fields.clone()].iter().sum::<u32>() as usize;
            if !header.metadata && !bits.is_multiple_of(8) {
                return Err(malformed(format!("header {} is not whole bytes", header.name)));
            }
            names.headers.insert(&header.name, Header { valid, fields, bits });
        }
        Ok(names)
    }

    fn add(&mut self, header: &'a str, field: &'a str, width: u32) -> Slot {
        self.fields.insert((header, field), self.widths.len());
        self.full_names.push(format!("{header}.{field}"));
        self.widths.push(width);
        self.initial.push(0);
        self.widths.len() - 1
    }

    pub fn header(&self, name: &str) -> Result<Header> {
        self.headers.get(name).cloned().ok_or_else(|| malformed(format!("no header {name}")))
    }

    pub fn header_by_id(&self, id: usize) -> Result<Header> {
        let header = self.json.headers.iter().find(|header| header.id == id);
        self.header(&header.ok_or_else(|| malformed(format!("no header {id}")))?.name)
    }

    fn slot(&self, header: &str, field: &str) -> Result<Slot> {
        self.fields
            .get(&(header, field))
            .copied()
            .ok_or_else(|| malformed(format!("no field {header}.{field}")))
    }

    /// A field given as `[header, field]`.
    pub fn field(&self, name: &Value) -> Result<Slot> {
        self.slot(text(&name[0])?, text(&name[1])?)
    }

    /// An operand that must be a field.
    pub fn field_operand(&self, operand: &Value) -> Result<Slot> {
        match text(&operand["type"])? {
            "field" => self.field(&operand["value"]),
            other => unsupported(format!("an operand of type `{other}` in place of a field")),
        }
    }

    pub fn standard(&self) -> [Option<Slot>; Standard::ALL.len()] {
        Standard::ALL.map(|(_, field)| self.slot("standard_metadata", field).ok())
    }
}

pub fn position<T>(items: &[T], name_of: impl Fn(&T) -> &String, name: &str) -> Result<usize> {
    items
        .iter()
        .position(|item| name_of(item) == name)
        .ok_or_else(|| malformed(format!("nothing is named {name}")))
}

pub fn text(value: &Value) -> Result<&str> {
    value.as_str().ok_or_else(|| malformed(format!("{value} is not a string")))
}

pub fn hex(value: &Value) -> Result<u64> {
    let text = text(value)?;
    match text.strip_prefix("0x").map(|digits| u64::from_str_radix(digits, 16)) {
        Some(Ok(number)) => Ok(number),
        _ => unsupported(format!("negative and over-64-bit constants, such as {text}")),
    }
}
