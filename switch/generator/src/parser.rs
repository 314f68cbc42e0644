//! A method for each state of the parser.

use std::collections::BTreeSet;

use twinpath_program::{ParserOp, ParserState, Program};
use twinpath_proto::low_bits;

use crate::{
    Result,
    fields::{Fields, identifier},
    statements::{condition, statement},
};

fn name(program: &Program, state: usize) -> String {
    format!("state_{state}_{}", identifier(&program.states[state].name))
}

/// The expression that goes on in a state, or accepts.
pub fn enter(program: &Program, state: Option<usize>) -> String {
    state.map_or("Ok(())".into(), |state| format!("self.{}(pass)", name(program, state)))
}

pub fn states(fields: &Fields<'_>) -> Result<String> {
    let program = fields.program;
    refuse_loops(program)?;
    let method = |(index, state): (usize, &ParserState)| {
        let ops: Result<String> = state.ops.iter().map(|op| operation(fields, op)).collect();
        let (name, ops, select) = (name(program, index), ops?, select(fields, state));
        Ok(format!(
            "fn {name}(&mut self, pass: &mut Pass<'_>) -> Result<(), u64> {{\n{ops}{select}}}\n"
        ))
    };
    program.states.iter().enumerate().map(method).collect()
}

/// Without a loop, no way through the parser is longer than its number of states.
fn refuse_loops(program: &Program) -> Result<()> {
    let mut reached = BTreeSet::from([program.start]);
    for _ in &program.states {
        let transitions = reached.iter().flat_map(|&state| &program.states[state].transitions);
        reached = transitions.filter_map(|&(_, _, next)| next).collect();
    }
    if reached.is_empty() { Ok(()) } else { Err("a parser that loops cannot be compiled".into()) }
}

fn operation(fields: &Fields<'_>, op: &ParserOp) -> Result<String> {
    Ok(match op {
        ParserOp::Extract(header) => fields.extract(header)?,
        ParserOp::ExtractNext(_) => return Err("a stack's `next` cannot be compiled".into()),
        &ParserOp::Lookahead { to, offset, width } => {
            let end = offset + width as usize;
            let (from, until, shift) = (offset / 8, end.div_ceil(8), end.next_multiple_of(8) - end);
            if until - from > 8 {
                return Err("a lookahead across nine bytes cannot be compiled".into());
            }
            let mask = low_bits(width);
            fields.write(
                to,
                &format!("(word(&pass.peek({until})?[{from}..]) >> {shift} & {mask:#x})"),
            )
        }
        ParserOp::Verify { condition: holds, error } => {
            format!("if !({}) {{\nreturn Err({error});\n}}\n", condition(fields, holds))
        }
        ParserOp::Run(op) => statement(fields, op),
    })
}

fn select(fields: &Fields<'_>, state: &ParserState) -> String {
    let program = fields.program;
    let append = |key: String, &slot: &usize| {
        let bits = program.widths[slot].next_multiple_of(8);
        format!("({key}.unbounded_shl({bits}) | {})", fields.read(slot))
    };
    let mut code = format!("match {} {{\n", state.key.iter().fold("0_u64".into(), append));
    for &(value, mask, next) in &state.transitions {
        let pattern = match mask {
            0 => "_".into(),
            u64::MAX => format!("{value:#x}"),
            _ => format!("key if key & {mask:#x} == {value:#x}"),
        };
        code += &format!("{pattern} => {},\n", enter(program, next));
    }
    // Like BMv2, this accepts a packet that matches no transition.
    if state.transitions.iter().all(|&(_, mask, _)| mask != 0) {
        code += "_ => Ok(()),\n";
    }
    code + "}\n"
}
