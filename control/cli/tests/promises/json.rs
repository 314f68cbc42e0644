//! The fields of the JSON outputs, and their types.

use serde_json::Value;

use crate::binary::{entries, json_of};

/// Finds the values at a path, in which `[]` is any item of a list and `*` any member of a map.
fn at<'a>(document: &'a Value, path: &str) -> Vec<&'a Value> {
    path.split('.').filter(|step| !step.is_empty()).fold(vec![document], |values, step| {
        let below = |value: &'a Value| -> Vec<&'a Value> {
            match step {
                "[]" => value.as_array().into_iter().flatten().collect(),
                "*" => value.as_object().into_iter().flat_map(|map| map.values()).collect(),
                key => value.get(key).into_iter().collect(),
            }
        };
        values.into_iter().flat_map(below).collect()
    })
}

fn has_type(value: &Value, name: &str) -> bool {
    match name {
        "bool" => value.is_boolean(),
        "int" => value.is_i64() || value.is_u64(),
        "number" => value.is_number(),
        "string" => value.is_string(),
        "list" => value.is_array(),
        "map" => value.is_object(),
        "any" => true,
        _ => panic!("{name} is not a type"),
    }
}

/// Runs each command of a recorded list, with `flags`, and checks the fields listed below it.
pub fn assert_fields(list: &str, flags: &str) {
    let (mut command, mut document, mut missing) = ("", Value::Null, Vec::new());
    for line in entries(list) {
        if let Some(arguments) = line.strip_prefix("$ ") {
            (command, document) =
                (arguments, json_of(&format!("{arguments} --format json {flags}")));
            continue;
        }
        let (parent, fields) = line.split_once(' ').unwrap();
        for (name, kind) in fields.split(' ').map(|field| field.split_once(':').unwrap()) {
            let path = format!("{parent}.{name}");
            if !at(&document, &path).into_iter().any(|value| has_type(value, kind)) {
                missing.push(format!("{command}: {path} ({kind})"));
            }
        }
    }
    assert!(missing.is_empty(), "gone, or of another type: {missing:#?}");
}

#[test]
fn the_offline_commands_keep_their_fields() {
    assert_fields(include_str!("data/offline-fields.txt"), "");
}
