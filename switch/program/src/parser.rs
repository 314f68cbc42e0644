//! Loads the parser's states.

use serde::Deserialize;

use crate::{
    error::{Result, all, malformed, unsupported},
    expression::Expr,
    json,
    names::{Names, hex, position, text},
    parts::{ParserOp, ParserState},
    primitives,
};

/// The states, and the first one.
pub fn load(names: &Names<'_>) -> Result<(Vec<ParserState>, usize)> {
    let parser = names.json.parsers.first().ok_or_else(|| malformed("no parser"))?;
    let state = |name: &str| position(&parser.parse_states, |state| &state.name, name);
    let transition = |transition: &json::Transition| {
        let next = transition.next_state.as_deref().map(state).transpose()?;
        if transition.value.is_null() || transition.value == "default" {
            return Ok((0, 0, next));
        }
        let mask = if transition.mask.is_null() { u64::MAX } else { hex(&transition.mask)? };
        Ok((hex(&transition.value)? & mask, mask, next))
    };
    let states = all(&parser.parse_states, |state| {
        let key = all(&state.transition_key, |field| names.field_operand(field))?;
        if key.iter().map(|&slot| names.widths[slot].div_ceil(8)).sum::<u32>() > 8 {
            return unsupported(format!("select keys over 64 bits, as in `{}`", state.name));
        }
        Ok(ParserState {
            name: state.name.clone(),
            ops: all(&state.parser_ops, |call| op(names, call))?,
            key,
            transitions: all(&state.transitions, transition)?,
        })
    })?;
    Ok((states, state(&parser.init_state)?))
}

fn op(names: &Names<'_>, call: &json::Call) -> Result<ParserOp> {
    let first = call.argument(0)?;
    Ok(match call.op.as_str() {
        "extract" => match text(&first["type"])? {
            "regular" => ParserOp::Extract(names.header(text(&first["value"])?)?),
            "stack" => ParserOp::ExtractNext(position(
                &names.json.header_stacks,
                |stack| &stack.name,
                text(&first["value"])?,
            )?),
            other => return unsupported(format!("extracting a `{other}`")),
        },
        "set" if call.argument(1)?["type"] == "lookahead" => {
            let (offset, width) =
                <(usize, u32)>::deserialize(&call.argument(1)?["value"]).map_err(malformed)?;
            let to = names.field_operand(first)?;
            if width > names.widths[to] {
                return unsupported("a lookahead wider than its field");
            }
            ParserOp::Lookahead { to, offset, width }
        }
        "verify" => ParserOp::Verify {
            condition: Expr::load(names, first)?,
            error: hex(&call.argument(1)?["value"])?,
        },
        "primitive" => ParserOp::Run(primitives::load(
            names,
            &json::Call::deserialize(first).map_err(malformed)?,
        )?),
        _ => ParserOp::Run(primitives::load(names, call)?),
    })
}
