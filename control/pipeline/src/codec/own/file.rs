//! Reads entries as p4lang/tutorials writes them, in files such as s1-runtime.json.

use std::{
    net::{Ipv4Addr, Ipv6Addr},
    path::Path,
};

use serde_json::Value;
use twinpath_formats::{
    json::{self, Node},
    text,
};
use twinpath_model::{InputError, Mac};
use twinpath_proto::{
    Named,
    info::{self, action_ref::Scope, match_field::MatchType},
    v1::{
        self,
        field_match::{Exact, FieldMatchType, Lpm, Optional, Range, Ternary},
    },
};

use super::{Codec, OwnEntries, canonical, key_of};

const KEYS: [&str; 6] =
    ["table", "match", "action_name", "action_params", "priority", "default_action"];

pub fn read(path: &Path, codec: &Codec) -> Result<OwnEntries, InputError> {
    let value = json::parse(&text::read(path)?)?;
    let (document, mut own) = (Node::root(&value), OwnEntries::default());
    for key in ["multicast_group_entries", "clone_session_entries"] {
        if let Some(given) =
            document.get(key).filter(|given| *given.value != Value::Array(Vec::new()))
        {
            return Err(
                given.error("only entries of tables can be given; replication is twinpath's own")
            );
        }
    }
    let settable = codec.own_tables().filter(|table| table.const_default_action_id == 0);
    own.defaults.extend(settable.map(|table| v1::TableEntry {
        table_id: table.id(),
        is_default_action: true,
        ..Default::default()
    }));
    for node in document.required("table_entries")?.items()? {
        node.has_only(&KEYS)?;
        let table = own_table(&node.required("table")?, codec)?;
        let is_default = node.get("default_action").map_or(Ok(false), |flag| flag.flag())?;
        let action = Some(action(&node, table, is_default, codec)?);
        if is_default {
            let default = own.defaults.iter_mut().find(|default| default.table_id == table.id());
            default.ok_or_else(|| node.error("the table's default action is constant"))?.action =
                action;
            continue;
        }
        let entry = canonical(&v1::TableEntry { action, ..key(&node, table)? });
        if own.entries.insert(key_of(&entry), entry).is_some() {
            return Err(node.error("an earlier entry has the same match and priority"));
        }
    }
    for table in codec.own_tables() {
        let count = own.entries.values().filter(|entry| entry.table_id == table.id()).count();
        if count as i64 > table.size {
            let (name, size) = (table.name(), table.size);
            return Err(InputError::new(format!(
                "table `{name}` has {count} entries, and holds {size}"
            )));
        }
    }
    Ok(own)
}

/// An object goes by its whole name, or by the last parts of it if no other ends so.
fn find<'a, T: Named>(kind: &str, node: &Node<'_>, among: &[&'a T]) -> Result<&'a T, InputError> {
    let name = node.text()?;
    let whole = among.iter().find(|object| object.name() == name);
    let ending: Vec<_> =
        among.iter().filter(|it| it.name().ends_with(&format!(".{name}"))).collect();
    let found = whole.or(if ending.len() == 1 { Some(ending[0]) } else { None });
    let names = among.iter().map(|object| object.name());
    found.copied().ok_or_else(|| node.locate(InputError::unknown(0, kind, name, names)))
}

fn own_table<'a>(node: &Node<'_>, codec: &'a Codec) -> Result<&'a info::Table, InputError> {
    let all: Vec<_> = codec.p4info().tables.iter().collect();
    find("table", node, &Vec::from_iter(codec.own_tables())).map_err(|error| {
        match find("table", node, &all) {
            Ok(table) if table.is_const_table => {
                node.error(format!("`{}` is constant", table.name()))
            }
            Ok(table) => node.error(format!("`{}` is one of twinpath's own tables", table.name())),
            Err(_) => error,
        }
    })
}

fn all_ones(bits: i32) -> u128 {
    u128::MAX.checked_shr(128u32.saturating_sub(bits as u32)).unwrap_or(0)
}

fn number(node: &Node<'_>, bits: i32) -> Result<u128, InputError> {
    let parse = |text: &str| {
        let hex = text.strip_prefix("0x").and_then(|digits| u128::from_str_radix(digits, 16).ok());
        hex.or(text.parse().ok())
            .or(text.parse().ok().map(|address: Ipv4Addr| address.to_bits().into()))
            .or(text.parse().ok().map(|address: Mac| u64::from(address).into()))
            .or(text.parse().ok().map(Ipv6Addr::to_bits))
    };
    match node.value.as_str().map_or(node.value.as_u64().map(u128::from), parse) {
        Some(number) if number <= all_ones(bits) => Ok(number),
        Some(_) => Err(node.error(format!("{} does not fit in {bits} bits", node.value))),
        None => {
            Err(node.error(format!("{} is no whole number, IP address or MAC address", node.value)))
        }
    }
}

fn bytes(number: u128) -> Vec<u8> {
    let mut bytes = number.to_be_bytes().to_vec();
    super::trim(&mut bytes);
    bytes
}

fn kind_of(field: &info::MatchField) -> MatchType {
    match field.r#match {
        Some(info::match_field::Match::MatchType(kind)) => kind.try_into().unwrap_or_default(),
        _ => MatchType::Unspecified,
    }
}

/// Gives `None` for a match that takes every value, which P4Runtime leaves out.
fn field_match(
    node: &Node<'_>,
    field: &info::MatchField,
) -> Result<Option<FieldMatchType>, InputError> {
    let (bits, kind) = (field.bitwidth, kind_of(field));
    let parts = if node.value.is_array() { node.items()? } else { vec![node.clone()] };
    let masked = |value: &Node<'_>, mask: u128| match number(value, bits)? {
        value if value & !mask == 0 => Ok(bytes(value)),
        _ => Err(node.error("the value has bits outside its mask or prefix")),
    };
    Ok(match (kind, &parts[..]) {
        (MatchType::Exact, [value]) => {
            Some(FieldMatchType::Exact(Exact { value: bytes(number(value, bits)?) }))
        }
        (MatchType::Optional, [value]) => {
            Some(FieldMatchType::Optional(Optional { value: bytes(number(value, bits)?) }))
        }
        (MatchType::Lpm, [value, length]) => {
            let prefix_len = length.up_to(bits as u64)? as i32;
            let value = masked(value, !all_ones(bits - prefix_len))?;
            (prefix_len > 0).then_some(FieldMatchType::Lpm(Lpm { value, prefix_len }))
        }
        (MatchType::Ternary, [value, mask]) => {
            let mask = number(mask, bits)?;
            let value = masked(value, mask)?;
            (mask > 0).then(|| FieldMatchType::Ternary(Ternary { value, mask: bytes(mask) }))
        }
        (MatchType::Range, [low, high]) => match (number(low, bits)?, number(high, bits)?) {
            (low, high) if low > high => return Err(node.error("the range ends before it begins")),
            (0, high) if high == all_ones(bits) => None,
            (low, high) => {
                Some(FieldMatchType::Range(Range { low: bytes(low), high: bytes(high) }))
            }
        },
        (MatchType::Lpm, _) => return Err(node.error("write it as [value, prefix length]")),
        (MatchType::Ternary, _) => return Err(node.error("write it as [value, mask]")),
        (MatchType::Range, _) => return Err(node.error("write it as [lowest, highest]")),
        _ => return Err(node.error("write it as one value")),
    })
}

fn key(node: &Node<'_>, table: &info::Table) -> Result<v1::TableEntry, InputError> {
    let (given, fields) = (node.get("match"), &table.match_fields);
    let names: Vec<_> = fields.iter().map(|field| field.name.as_str()).collect();
    given.iter().try_for_each(|given| given.has_only(&names))?;
    let mut entry = v1::TableEntry { table_id: table.id(), ..Default::default() };
    for field in fields {
        let kind = match given.as_ref().and_then(|given| given.get(&field.name)) {
            Some(value) => field_match(&value, field)?,
            None if kind_of(field) == MatchType::Exact => {
                return Err(
                    node.error(format!("its `match` lacks the exact field `{}`", field.name))
                );
            }
            None => None,
        };
        entry.r#match.extend(
            kind.map(|it| v1::FieldMatch { field_id: field.id, field_match_type: Some(it) }),
        );
    }
    let is_ranked =
        fields.iter().any(|field| ![MatchType::Exact, MatchType::Lpm].contains(&kind_of(field)));
    entry.priority = node.get("priority").map_or(Ok(0), |it| it.up_to(i32::MAX as u64))? as i32;
    match (is_ranked, entry.priority) {
        (true, 0) => Err(node.error("an entry of this table needs a `priority` above 0")),
        (false, 1..) => Err(node.error("an entry of this table has no `priority`")),
        _ => Ok(entry),
    }
}

fn action(
    node: &Node<'_>,
    table: &info::Table,
    is_default: bool,
    codec: &Codec,
) -> Result<v1::TableAction, InputError> {
    let barred = if is_default { Scope::TableOnly } else { Scope::DefaultOnly };
    let is_allowed = |action: &&info::Action| {
        table.action_refs.iter().any(|given| given.id == action.id() && given.scope() != barred)
    };
    let allowed: Vec<_> = codec.p4info().actions.iter().filter(is_allowed).collect();
    let (action, given) =
        (find("action", &node.required("action_name")?, &allowed)?, node.get("action_params"));
    let names: Vec<_> = action.params.iter().map(|param| param.name.as_str()).collect();
    given.iter().try_for_each(|given| given.has_only(&names))?;
    let params = action.params.iter().map(|param| {
        let value = node.required("action_params")?.required(&param.name)?;
        Ok(v1::action::Param { param_id: param.id, value: bytes(number(&value, param.bitwidth)?) })
    });
    let call =
        v1::Action { action_id: action.id(), params: params.collect::<Result<_, InputError>>()? };
    Ok(v1::TableAction { r#type: Some(v1::table_action::Type::Action(call)) })
}
