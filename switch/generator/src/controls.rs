//! A method for each table, condition and run of statements in ingress and egress.

use itertools::Itertools;
use twinpath_program::{Call, Next, Node, Op, Table};

use crate::{
    fields::Fields,
    statements::{condition, statement},
};

/// The statement that goes on at a node.
pub fn enter(next: Next) -> String {
    next.map_or(String::new(), |node| format!("self.node_{node}(pass);\n"))
}

pub fn nodes(fields: &Fields<'_>) -> String {
    let method = |(index, node): (usize, &Node)| {
        let body = match node {
            Node::Branch { condition: holds, then, otherwise } => {
                branch(&condition(fields, holds), [*then, *otherwise])
            }
            Node::Run { ops, next } => statements(fields, ops) + &enter(*next),
            &Node::Apply(table) => apply(fields, table),
        };
        format!("fn node_{index}(&mut self, pass: &mut Pass<'_>) {{\n{body}}}\n")
    };
    fields.program.nodes.iter().enumerate().map(method).collect()
}

fn statements(fields: &Fields<'_>, ops: &[Op]) -> String {
    ops.iter().map(|op| statement(fields, op)).collect()
}

fn branch(condition: &str, [then, otherwise]: [Next; 2]) -> String {
    match then == otherwise {
        true => enter(then),
        false => format!("if {condition} {{\n{}}} else {{\n{}}}\n", enter(then), enter(otherwise)),
    }
}

fn apply(fields: &Fields<'_>, index: usize) -> String {
    let table = &fields.program.tables[index];
    let is_fixed = !table.constant.is_empty() && table.is_default_constant && !table.notes_usage;
    let outcome =
        if is_fixed { constant_lookup(fields, table) } else { lookup(fields, table, index) };
    let mut code = format!("// {}\n{outcome}match action {{\n", table.name);
    // Where all actions go on alike, one call serves them, and the optimiser can inline it.
    let shared = table.actions.iter().map(|action| action.next).all_equal_value().ok();
    for (number, action) in table.actions.iter().enumerate() {
        let next = if shared.is_some() { String::new() } else { branch("is_hit", action.next) };
        let (name, ops) = (&action.name, statements(fields, &action.ops));
        code += &format!("{number} => {{\n// {name}\n{ops}{next}}}\n");
    }
    code + "_ => {}\n}\n" + &shared.map_or(String::new(), |next| branch("is_hit", next))
}

fn lookup(fields: &Fields<'_>, table: &Table, index: usize) -> String {
    let mut words = (0..table.layout.words).map(|word| {
        let places = table.layout.places.iter().filter(|place| place.word == word);
        let mut parts = places.map(|place| {
            format!("({} & {:#x}) << {}", fields.read(place.slot), place.mask, place.shift)
        });
        parts.join(" | ")
    });
    format!(
        "let outcome = pass.apply_words({index}, [{}]);
        let (action, parameters, is_hit) = (outcome.action, outcome.parameters, outcome.is_hit);\n",
        words.join(", ")
    )
}

fn constant_lookup(fields: &Fields<'_>, table: &Table) -> String {
    let outcome = |Call { action, parameters }: &Call, is_hit: bool| {
        format!("({action}, &{parameters:?}, {is_hit})\n")
    };
    let mut code = "let (action, parameters, is_hit): (usize, &[u64], bool) = ".to_owned();
    for entry in &table.constant {
        let tests = table.layout.places.iter().zip(&entry.fields);
        let tests = tests.filter(|(place, (_, mask))| place.mask & mask != 0);
        let tests = tests.map(|(place, (value, mask))| {
            format!(
                "{} & {:#x} == {:#x}",
                fields.read(place.slot),
                place.mask & mask,
                place.mask & value
            )
        });
        let tests = Some(tests.format(" && ").to_string()).filter(|tests| !tests.is_empty());
        let tests = tests.unwrap_or("true".into());
        code += &format!("if {tests} {{\n{}}} else ", outcome(&entry.call, true));
    }
    code + &format!("{{\n{}}};\n", outcome(&table.default, false))
}
