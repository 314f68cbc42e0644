//! BMv2's device config: p4c's JSON as it is.

use std::path::Path;

use serde::Deserialize;
use twinpath_model::InputError;
use twinpath_proto::{Named, info::P4Info};

use super::files;

#[derive(Deserialize)]
struct Program {
    actions: Vec<Action>,
    pipelines: Vec<Control>,
}

#[derive(Deserialize)]
struct Action {
    name: String,
    runtime_data: Vec<Parameter>,
}

#[derive(Deserialize)]
struct Parameter {
    name: String,
    bitwidth: i32,
}

#[derive(Deserialize)]
struct Control {
    tables: Vec<Table>,
}

#[derive(Deserialize)]
struct Table {
    name: String,
    key: Vec<KeyField>,
    max_size: i64,
}

#[derive(Deserialize)]
struct KeyField {
    #[serde(default)]
    name: String,
}

/// The file, or else the built-in pipeline, and how it differs from `p4info`.
pub fn read(file: Option<&Path>, p4info: &P4Info) -> Result<(Vec<u8>, Vec<String>), InputError> {
    let bytes = file.map_or_else(|| Ok(twinpath_p4::BMV2_JSON.into()), files::read)?;
    let program: Program =
        files::json(file.unwrap_or(Path::new("")), &bytes, "p4c's JSON for BMv2")?;
    let mut differences = Vec::new();
    for table in &p4info.tables {
        let name = table.name();
        let mut tables = program.pipelines.iter().flat_map(|control| &control.tables);
        let fields = table.match_fields.iter().map(|field| &field.name);
        differences.extend(match tables.find(|found| found.name == name) {
            None => Some(format!("it has no table `{name}`")),
            Some(found) if !found.key.iter().map(|field| &field.name).eq(fields) => {
                Some(format!("its table `{name}` has another key"))
            }
            Some(found) => (found.max_size != table.size).then(|| {
                format!("its table `{name}` holds {}, not {}", found.max_size, table.size)
            }),
        });
    }
    for action in &p4info.actions {
        let name = action.name();
        let is_it = |found: &Action| {
            let wanted = action.params.iter().map(|param| (&param.name, param.bitwidth));
            let parameters = found.runtime_data.iter().map(|param| (&param.name, param.bitwidth));
            found.name == name && parameters.eq(wanted)
        };
        if !program.actions.iter().any(is_it) {
            differences.push(format!("it has no action `{name}` with these parameters"));
        }
    }
    Ok((bytes, differences))
}
