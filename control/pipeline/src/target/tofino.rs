//! Tofino's device config: the files of p4c's output folder, checked and packed.

use std::path::Path;

use prost::Message;
use serde::Deserialize;
use twinpath_model::{InputError, TargetKind};
use twinpath_proto::{
    Named,
    info::{Action, P4Info, P4NamedType, Table},
    stratum::{BfPipelineConfig, bf_pipeline_config::Profile},
};

use super::{files, tofino_binary::Binary};

/// What `tna/twinpath.p4` calls its one pipeline.
const PIPELINE: &str = "pipe";
const DEVICE_PORT_BITS: i32 = 9;

/// `bfrt.json`, by which Stratum finds tables, keys and actions.
#[derive(Deserialize)]
struct Schema {
    tables: Vec<SchemaTable>,
}

#[derive(Deserialize)]
struct SchemaTable {
    id: u32,
    #[serde(default)]
    key: Vec<SchemaField>,
    #[serde(default)]
    action_specs: Vec<SchemaAction>,
    size: i64,
}

#[derive(Deserialize)]
struct SchemaAction {
    id: u32,
    data: Vec<SchemaField>,
}

#[derive(Deserialize)]
struct SchemaField {
    id: u32,
    name: String,
}

/// `context.json`, by which the driver finds them in the chip.
#[derive(Deserialize)]
struct Context {
    program_name: String,
    run_id: String,
    tables: Vec<ContextTable>,
}

#[derive(Deserialize)]
struct ContextTable {
    name: String,
    #[serde(default)]
    match_key_fields: Vec<ContextField>,
    #[serde(default)]
    actions: Vec<ContextAction>,
    #[serde(default)]
    size: i64,
}

#[derive(Deserialize)]
struct ContextAction {
    name: String,
    #[serde(default)]
    p4_parameters: Vec<ContextField>,
}

#[derive(Deserialize)]
struct ContextField {
    name: String,
    bit_width: i32,
}

/// The device config for a server of this kind, and how the files differ from `p4info`.
pub fn pack(
    folder: &Path,
    kind: TargetKind,
    p4info: &P4Info,
) -> Result<(Vec<u8>, Vec<String>), InputError> {
    let read = |path: &Path| {
        files::read(path).map_err(|error| {
            error.help("`pipeline` is the folder that p4c wrote for Tofino, or p4/compiled/tofino.tar.gz unpacked")
        })
    };
    let [context_file, binary_file] =
        ["context.json", "tofino.bin"].map(|name| folder.join(PIPELINE).join(name));
    let (context, binary) = (read(&context_file)?, read(&binary_file)?);
    let described: Context = files::json(&context_file, &context, "p4c's context.json")?;
    let decoded = Binary::decode(&binary)
        .ok_or_else(|| files::fault(&binary_file, "it is cut short, or no binary for Tofino"))?;
    let run = described.run_id.as_bytes();
    if run.is_empty() || !decoded.header.windows(run.len()).any(|part| part == run) {
        return Err(files::fault(&binary_file, "it is of another compilation than context.json")
            .help("all of the folder must come from one run of the compiler"));
    }
    if !decoded.parsers_test_packets() {
        let why = "its parser tests no bit of a packet, so the chip would forward nothing";
        return Err(files::fault(&binary_file, why)
            .help("p4c 1.2.5.11 to 1.2.5.16 make such binaries; recompile with p4c 1.2.5.10"));
    }
    let mut differences = described.differences_from(p4info);

    if kind == TargetKind::TofinoPi {
        // The driver always reads a fourth length, that of an optional name for the pipeline.
        let parts = [described.program_name.as_bytes(), &binary, &context, b""];
        let parts = parts.map(|part| [&(part.len() as u32).to_le_bytes(), part].concat());
        return Ok((parts.concat(), differences));
    }
    let schema_file = folder.join("bfrt.json");
    let bfruntime_info = read(&schema_file)?;
    let schema: Schema = files::json(&schema_file, &bfruntime_info, "p4c's bfrt.json")?;
    differences.extend(schema.differences_from(p4info));
    let profile =
        Profile { profile_name: PIPELINE.into(), context, binary, pipe_scope: vec![0, 1, 2, 3] };
    let config = BfPipelineConfig {
        p4_name: described.program_name,
        bfruntime_info,
        profiles: vec![profile],
    };
    Ok((config.encode_to_vec(), differences))
}

/// Each table of the P4Info, with its actions.
fn tables(p4info: &P4Info) -> impl Iterator<Item = (&Table, Vec<&Action>)> {
    p4info.tables.iter().map(|table| {
        let is_listed = |id| table.action_refs.iter().any(|listed| listed.id == id);
        let actions = p4info.actions.iter().filter(|action| is_listed(action.id()));
        (table, actions.collect())
    })
}

/// A field's name and its width on the chip. Only a translated port has a type of its own.
fn on_chip<'a>(name: &'a str, bits: i32, type_name: &Option<P4NamedType>) -> (&'a str, i32) {
    (name, if type_name.is_some() { DEVICE_PORT_BITS } else { bits })
}

impl ContextField {
    fn shape(&self) -> (&str, i32) {
        (&self.name, self.bit_width)
    }
}

impl Context {
    fn differences_from(&self, p4info: &P4Info) -> Vec<String> {
        let mut differences = Vec::new();
        for (table, actions) in tables(p4info) {
            let name = table.name();
            let Some(found) = self.tables.iter().find(|found| found.name == name) else {
                differences.push(format!("context.json has no table `{name}`"));
                continue;
            };
            let mut differs = |how| differences.push(format!("in context.json, `{name}` {how}"));
            let key = table.match_fields.iter().map(|f| on_chip(&f.name, f.bitwidth, &f.type_name));
            if !found.match_key_fields.iter().map(ContextField::shape).eq(key) {
                differs("has another key".into());
            }
            if found.size != table.size {
                differs(format!("holds {}, not {}", found.size, table.size));
            }
            for action in actions {
                let name = action.name();
                let is_it = |found: &ContextAction| {
                    let wanted =
                        action.params.iter().map(|p| on_chip(&p.name, p.bitwidth, &p.type_name));
                    found.name == name
                        && found.p4_parameters.iter().map(ContextField::shape).eq(wanted)
                };
                if !found.actions.iter().any(is_it) {
                    differs(format!("has no action `{name}` with these parameters"));
                }
            }
        }
        differences
    }
}

impl Schema {
    fn differences_from(&self, p4info: &P4Info) -> Vec<String> {
        let has = |fields: &[SchemaField], id, name: &str| {
            fields.iter().any(|field| field.id == id && field.name == name)
        };
        let mut differences = Vec::new();
        for (table, actions) in tables(p4info) {
            let (id, name) = (table.id(), table.name());
            let Some(found) = self.tables.iter().find(|found| found.id == id) else {
                differences.push(format!("bfrt.json has no table `{name}` with the ID {id}"));
                continue;
            };
            let mut differs = |how| differences.push(format!("in bfrt.json, `{name}` {how}"));
            if !table.match_fields.iter().all(|field| has(&found.key, field.id, &field.name)) {
                differs("has another key".into());
            }
            if found.size != table.size {
                differs(format!("holds {}, not {}", found.size, table.size));
            }
            for action in actions {
                let (id, name) = (action.id(), action.name());
                let is_it = |found: &SchemaAction| {
                    found.id == id && action.params.iter().all(|p| has(&found.data, p.id, &p.name))
                };
                if !found.action_specs.iter().any(is_it) {
                    differs(format!("has no action `{name}` with this ID and these parameters"));
                }
            }
        }
        differences
    }
}
