//! Loads statements, calculations and checksums.

use serde_json::Value;
use twinpath_proto::low_bits;

use crate::key::Slot;
use crate::{
    error::{Result, malformed, unsupported},
    expression::Expr,
    json,
    names::{Names, hex, position, text},
    parts::{Algorithm, Calculation, Checksum, Op},
};

impl json::Call {
    pub(crate) fn argument(&self, index: usize) -> Result<&Value> {
        self.parameters
            .get(index)
            .ok_or_else(|| malformed(format!("{} lacks an argument", self.op)))
    }
}

pub fn load(names: &Names<'_>, call: &json::Call) -> Result<Op> {
    let json = names.json;
    let field = |index| names.field_operand(call.argument(index)?);
    let value = |index| Expr::load(names, call.argument(index)?);
    let name = |index| text(&call.argument(index)?["value"]);
    let array = |arrays: &[json::Array], index| position(arrays, |array| &array.name, name(index)?);
    Ok(match call.op.as_str() {
        "assign" | "set" => {
            let mask = low_bits(names.widths[field(0)?]);
            Op::Assign { to: field(0)?, value: value(1)?.under_mask(mask) }
        }
        "add_header" => Op::AddHeader(names.header(name(0)?)?),
        "assign_header" => {
            let (to, from) = (names.header(name(0)?)?, names.header(name(1)?)?);
            if to.fields.len() != from.fields.len() {
                return Err(malformed("a header is assigned one of another type"));
            }
            Op::CopyHeader { to, from }
        }
        "remove_header" => {
            Op::Assign { to: names.header(name(0)?)?.valid, value: Expr::Constant(0) }
        }
        "count" => Op::Count { counter: array(&json.counter_arrays, 0)?, index: value(1)? },
        "register_read" => Op::ReadRegister {
            to: field(0)?,
            register: array(&json.register_arrays, 1)?,
            index: value(2)?,
        },
        "register_write" => Op::WriteRegister {
            register: array(&json.register_arrays, 0)?,
            index: value(1)?,
            value: value(2)?,
        },
        "modify_field_with_hash_based_offset" => Op::Hash {
            to: field(0)?,
            base: value(1)?,
            calculation: position(&json.calculations, |calculation| &calculation.name, name(2)?)?,
            size: value(3)?,
        },
        "generate_digest" => {
            let id = hex(&call.argument(1)?["value"])?;
            let list = json.learn_lists.iter().position(|list| list.id == id);
            Op::Digest(list.ok_or_else(|| malformed(format!("no learn list {id}")))?)
        }
        "truncate" => Op::Truncate(value(0)?),
        "mark_to_drop" => Op::Drop,
        other => return unsupported(format!("the primitive `{other}`")),
    })
}

pub fn calculation(names: &Names<'_>, json: &json::Calculation) -> Result<Calculation> {
    let algorithm = match json.algo.as_str() {
        "csum16" => Algorithm::Csum16,
        "crc32" => Algorithm::Crc32,
        other => return unsupported(format!("the hash `{other}`")),
    };
    let mut input: Vec<(Slot, std::ops::Range<Slot>)> = Vec::new();
    for operand in &json.input {
        let slot = names.field_operand(operand)?;
        let valid = names.header(text(&operand["value"][0])?)?.valid;
        match input.last_mut() {
            Some((header, run)) if *header == valid && run.end == slot => run.end += 1,
            _ => input.push((valid, slot..slot + 1)),
        }
    }
    Ok(Calculation { algorithm, input })
}

pub fn checksum(names: &Names<'_>, json: &json::Checksum) -> Result<Checksum> {
    Ok(Checksum {
        condition: if json.if_cond.is_null() {
            Expr::Constant(1)
        } else {
            Expr::load(names, &json.if_cond)?
        },
        target: names.field(&json.target)?,
        calculation: position(
            &names.json.calculations,
            |calculation| &calculation.name,
            &json.calculation,
        )?,
        verify: json.verify,
        update: json.update,
    })
}
