//! Loads ingress and egress: their tables, actions and conditions.

use std::collections::HashMap;

use crate::{
    error::{Result, all, malformed, unsupported},
    expression::Expr,
    json,
    key::{KeyField, Layout, MatchKind},
    names::{Names, hex, position},
    parts::{Action, Call, ConstantEntry, Next, Node, Table},
    primitives,
};

pub struct Controls {
    pub nodes: Vec<Node>,
    pub tables: Vec<Table>,
    pub ingress: Next,
    pub egress: Next,
}

pub fn load(names: &Names<'_>) -> Result<Controls> {
    let controls = &names.json.pipelines;
    let json_tables = || controls.iter().flat_map(|control| &control.tables);
    let conditionals = || controls.iter().flat_map(|control| &control.conditionals);
    let calls = || controls.iter().flat_map(|control| &control.action_calls);
    let node_names = (json_tables().map(|table| &table.name))
        .chain(conditionals().map(|node| &node.name))
        .chain(calls().map(|call| &call.name));
    let index: HashMap<_, _> = node_names.zip(0..).collect();
    let next = |name: &Option<String>| {
        let find =
            |name| index.get(name).copied().ok_or_else(|| malformed(format!("no node {name}")));
        name.as_ref().map(find).transpose()
    };

    let (mut nodes, mut tables) = (Vec::new(), Vec::new());
    for json in json_tables() {
        nodes.push(Node::Apply(tables.len()));
        tables.push(table(names, json, &next)?);
    }
    for node in conditionals() {
        let condition = Expr::load(names, &node.expression)?;
        nodes.push(Node::Branch {
            condition,
            then: next(&node.true_next)?,
            otherwise: next(&node.false_next)?,
        });
    }
    for call in calls() {
        let statements = &find_action(names, call.action_id)?.primitives;
        let ops = all(statements, |statement| primitives::load(names, statement))?;
        nodes.push(Node::Run { ops, next: next(&call.next_node)? });
    }
    let first =
        |name| next(&controls[position(controls, |control| &control.name, name)?].init_table);
    Ok(Controls { nodes, tables, ingress: first("ingress")?, egress: first("egress")? })
}

fn find_action<'a>(names: &Names<'a>, id: usize) -> Result<&'a json::Action> {
    let action = names.json.actions.iter().find(|action| action.id == id);
    action.ok_or_else(|| malformed(format!("no action {id}")))
}

fn table(
    names: &Names<'_>,
    json: &json::Table,
    next: &impl Fn(&Option<String>) -> Result<Next>,
) -> Result<Table> {
    let name = &json.name;
    if json.kind != "simple" {
        return unsupported(format!("action profiles, as in `{name}`"));
    }
    let key_field = |field: &json::KeyField| {
        let kind = match field.match_type.as_str() {
            "exact" => MatchKind::Exact,
            "lpm" => MatchKind::Lpm,
            "ternary" => MatchKind::Ternary,
            "range" => MatchKind::Range,
            other => return unsupported(format!("`{other}` matches, as in `{name}`")),
        };
        let slot = names.field(&field.target)?;
        let mask = if field.mask.is_null() { u64::MAX } else { hex(&field.mask)? };
        Ok(KeyField { name: field.name.clone(), kind, slot, width: names.widths[slot], mask })
    };
    let action = |id: &usize| {
        let action = find_action(names, *id)?;
        if action.runtime_data.iter().any(|parameter| parameter.bitwidth > 64) {
            return unsupported(format!("parameters over 64 bits, as in `{}`", action.name));
        }
        let after = |outcome: &str| {
            next(
                json.next_tables
                    .get(outcome)
                    .or(json.next_tables.get(&action.name))
                    .unwrap_or(&None),
            )
        };
        Ok(Action {
            name: action.name.clone(),
            parameters: action
                .runtime_data
                .iter()
                .map(|parameter| parameter.name.clone())
                .collect(),
            ops: all(&action.primitives, |call| primitives::load(names, call))?,
            next: [after("__HIT__")?, after("__MISS__")?],
        })
    };
    let (key, actions) = (all(&json.key, key_field)?, all(&json.action_ids, action)?);
    let unfit = || malformed(format!("an entry does not fit table {name}"));
    let call = |call: &json::ActionEntry| {
        let action = json.action_ids.iter().position(|&id| id == call.action_id);
        let takes_them =
            |&action: &usize| actions[action].parameters.len() == call.action_data.len();
        let action = action.filter(takes_them).ok_or_else(unfit)?;
        Ok(Call { action, parameters: all(&call.action_data, hex)? })
    };
    let constant = |entry: &json::ConstantEntry| {
        let fields = all(&entry.match_key, |field| match field["match_type"].as_str() {
            Some("exact") => Ok((hex(&field["key"])?, u64::MAX)),
            Some("ternary") => Ok((hex(&field["key"])?, hex(&field["mask"])?)),
            Some("range") => Ok((hex(&field["start"])?, hex(&field["end"])?)),
            _ => unsupported(format!("constant entries with prefixes, as in `{name}`")),
        })?;
        match fields.len() == key.len() {
            true => Ok(ConstantEntry { fields, call: call(&entry.action_entry)? }),
            false => Err(unfit()),
        }
    };
    let default = json.default_entry.as_ref();
    let default =
        default.ok_or_else(|| malformed(format!("table {name} has no default action")))?;
    let most_parameters = actions.iter().map(|action| action.parameters.len()).max();
    let Some(layout) = Layout::new(&key, most_parameters.unwrap_or(0)) else {
        return unsupported(format!("keys of more than four 64-bit words, as in `{name}`"));
    };
    Ok(Table {
        name: name.clone(),
        size: json.max_size,
        default: call(default)?,
        notes_usage: json.with_counters || json.support_timeout,
        is_default_constant: default.action_const,
        has_ranges: key.iter().any(|field| field.kind == MatchKind::Range),
        constant: all(&json.entries, constant)?,
        key,
        actions,
        layout,
    })
}
