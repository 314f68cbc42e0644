//! Table entries to and from P4Runtime, refused for the reasons and with the codes that BMv2 has.

use std::time::Duration;

use tonic::Status;
use twinpath_program::{Call, KeyField, MatchKind, Table};
use twinpath_proto::{
    from_bytes,
    info::action_ref::Scope,
    low_bits, to_bytes,
    v1::{
        Action, FieldMatch, TableAction, TableEntry, action,
        field_match::{Exact, FieldMatchType, Lpm, Range, Ternary},
        table_action,
    },
};

use crate::{
    machine::{Entry, Key, Usage, prefix_mask},
    pipeline::{Field, TableBinding},
};

fn invalid<T>(message: &str) -> Result<T, Status> {
    Err(Status::invalid_argument(message))
}

fn number(bytes: &[u8], width: u32) -> Result<u64, Status> {
    match from_bytes(bytes) {
        Some(value) if value <= low_bits(width) => Ok(value),
        _ => invalid(&format!("a value does not fit in {width} bits")),
    }
}

pub fn key(table: &Table, binding: &TableBinding, entry: &TableEntry) -> Result<Key, Status> {
    let given = |&(id, _): &Field| entry.r#match.iter().find(|given| given.field_id == id);
    if binding.fields.iter().filter_map(given).count() != entry.r#match.len() {
        return invalid("a match field is unknown or given twice");
    }
    let fields = table
        .key
        .iter()
        .zip(&binding.fields)
        .map(|(field, bound)| key_field(field, bound.1, given(bound)));
    let fields = fields.collect::<Result<_, _>>()?;
    match (
        table.key.iter().any(|field| field.kind == MatchKind::Ternary) || table.has_ranges,
        entry.priority,
    ) {
        (true, 1..) | (false, 0) => Ok(Key { fields, priority: entry.priority }),
        (true, _) => invalid("a ternary entry needs a priority above zero"),
        (false, _) => invalid("only a ternary entry has a priority"),
    }
}

fn key_field(
    field: &KeyField,
    width: u32,
    given: Option<&FieldMatch>,
) -> Result<(u64, u64), Status> {
    let (value, mask) = match (field.kind, given.map(|given| given.field_match_type.as_ref())) {
        (MatchKind::Exact, None) => return invalid("an exact field is missing"),
        (MatchKind::Range, None) => return Ok((0, low_bits(width))),
        (_, None) => return Ok((0, 0)),
        (MatchKind::Range, Some(Some(FieldMatchType::Range(range)))) => {
            return match (number(&range.low, width)?, number(&range.high, width)?) {
                (low, high) if low > high => invalid("a range ends before it begins"),
                (0, high) if high == low_bits(width) => {
                    invalid("a field that matches everything must be left out")
                }
                ends => Ok(ends),
            };
        }
        (MatchKind::Exact, Some(Some(FieldMatchType::Exact(exact)))) => {
            (&exact.value, low_bits(width))
        }
        (MatchKind::Ternary, Some(Some(FieldMatchType::Ternary(ternary)))) => {
            (&ternary.value, number(&ternary.mask, width)?)
        }
        (MatchKind::Lpm, Some(Some(FieldMatchType::Lpm(lpm)))) => {
            match u32::try_from(lpm.prefix_len) {
                Ok(length) if length <= width => (&lpm.value, prefix_mask(length, width)),
                _ => return invalid("a prefix length is out of range"),
            }
        }
        _ => return invalid("a field has the wrong kind of match"),
    };
    match number(value, width)? {
        _ if mask == 0 => invalid("a field that matches everything must be left out"),
        value if value & !mask != 0 => invalid("a value has bits outside its mask or prefix"),
        value => Ok((value, mask)),
    }
}

pub fn check_default(entry: &TableEntry) -> Result<(), Status> {
    match entry.r#match.is_empty() && entry.priority == 0 {
        true => Ok(()),
        false => invalid("a default action has no match and no priority"),
    }
}

pub fn call(binding: &TableBinding, entry: &TableEntry) -> Result<Call, Status> {
    let Some(table_action::Type::Action(given)) =
        entry.action.as_ref().and_then(|action| action.r#type.as_ref())
    else {
        return invalid("the action is missing");
    };
    let Some(index) = binding.actions.iter().position(|action| action.id == given.action_id) else {
        return invalid("the table has no such action");
    };
    let action = &binding.actions[index];
    match (action.scope, entry.is_default_action) {
        (Scope::DefaultOnly, false) => {
            return Err(Status::permission_denied("this action can only be the default"));
        }
        (Scope::TableOnly, true) => {
            return Err(Status::permission_denied("this action cannot be the default"));
        }
        _ => {}
    }
    if given.params.len() != action.parameters.len() {
        return invalid("the action has another number of parameters");
    }
    let parameters = action.parameters.iter().map(|&(id, width)| {
        match given.params.iter().find(|given| given.param_id == id) {
            Some(given) => number(&given.value, width),
            None => invalid("a parameter is missing"),
        }
    });
    Ok(Call { action: index, parameters: parameters.collect::<Result<_, _>>()? })
}

pub fn entry(
    binding: &TableBinding,
    key: Key,
    entry: &TableEntry,
    now: Duration,
) -> Result<Entry, Status> {
    let Call { action, parameters } = call(binding, entry)?;
    let idle_timeout = match u64::try_from(entry.idle_timeout_ns) {
        Ok(nanos) if nanos == 0 || binding.notifies_idle => Duration::from_nanos(nanos),
        _ => return invalid("the idle timeout is negative, or the table has none"),
    };
    Ok(Entry {
        key,
        action,
        parameters: parameters[..].into(),
        idle_timeout,
        usage: Usage { last_hit: now.into(), ..Usage::default() },
        metadata: entry.metadata.clone(),
    })
}

pub fn describe(table: &Table, binding: &TableBinding, entry: &Entry) -> TableEntry {
    let fields = table.key.iter().zip(&binding.fields).zip(&entry.key.fields);
    let fields = fields.filter(|&((field, &(_, width)), &given)| {
        given != (0, if field.kind == MatchKind::Range { low_bits(width) } else { 0 })
    });
    let fields = fields.map(|((field, &(field_id, _)), &(value, mask))| {
        let value = to_bytes(value);
        let kind = match field.kind {
            MatchKind::Exact => FieldMatchType::Exact(Exact { value }),
            MatchKind::Lpm => {
                FieldMatchType::Lpm(Lpm { value, prefix_len: mask.count_ones() as i32 })
            }
            MatchKind::Ternary => FieldMatchType::Ternary(Ternary { value, mask: to_bytes(mask) }),
            MatchKind::Range => FieldMatchType::Range(Range { low: value, high: to_bytes(mask) }),
        };
        FieldMatch { field_id, field_match_type: Some(kind) }
    });
    TableEntry {
        table_id: binding.id,
        r#match: fields.collect(),
        action: Some(describe_action(binding, entry.action, &entry.parameters)),
        priority: entry.key.priority,
        counter_data: None,
        is_default_action: false,
        idle_timeout_ns: entry.idle_timeout.as_nanos() as i64,
        metadata: entry.metadata.clone(),
    }
}

pub fn describe_default(binding: &TableBinding, call: &Call) -> TableEntry {
    let action = Some(describe_action(binding, call.action, &call.parameters));
    TableEntry { table_id: binding.id, action, is_default_action: true, ..TableEntry::default() }
}

fn describe_action(binding: &TableBinding, action: usize, parameters: &[u64]) -> TableAction {
    let action = &binding.actions[action];
    let params = action.parameters.iter().zip(parameters);
    let params =
        params.map(|(&(param_id, _), &value)| action::Param { param_id, value: to_bytes(value) });
    let action = Action { action_id: action.id, params: params.collect() };
    TableAction { r#type: Some(table_action::Type::Action(action)) }
}
