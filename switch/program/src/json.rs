//! The shape of p4c's output for BMv2. Operands stay untyped until they are resolved.

use std::collections::HashMap;

use serde::Deserialize;
use serde_json::Value;

#[derive(Deserialize)]
pub struct Program {
    pub header_types: Vec<HeaderType>,
    pub headers: Vec<Header>,
    pub header_stacks: Vec<Stack>,
    pub errors: Vec<(String, u64)>,
    pub parsers: Vec<Parser>,
    pub deparsers: Vec<Deparser>,
    pub counter_arrays: Vec<Array>,
    pub register_arrays: Vec<Array>,
    pub calculations: Vec<Calculation>,
    pub learn_lists: Vec<LearnList>,
    pub actions: Vec<Action>,
    pub pipelines: Vec<Control>,
    pub checksums: Vec<Checksum>,
    #[serde(flatten)]
    pub rest: HashMap<String, Value>,
}

#[derive(Deserialize)]
pub struct HeaderType {
    pub name: String,
    /// Name, width and, if given, signedness.
    pub fields: Vec<Vec<Value>>,
}

#[derive(Deserialize)]
pub struct Header {
    pub name: String,
    pub id: usize,
    pub header_type: String,
    pub metadata: bool,
}

#[derive(Deserialize)]
pub struct Stack {
    pub name: String,
    pub header_ids: Vec<usize>,
}

#[derive(Deserialize)]
pub struct Parser {
    pub init_state: String,
    pub parse_states: Vec<State>,
}

#[derive(Deserialize)]
pub struct State {
    pub name: String,
    pub parser_ops: Vec<Call>,
    pub transitions: Vec<Transition>,
    pub transition_key: Vec<Value>,
}

#[derive(Deserialize)]
pub struct Transition {
    pub value: Value,
    pub mask: Value,
    pub next_state: Option<String>,
}

#[derive(Deserialize)]
pub struct Call {
    pub op: String,
    pub parameters: Vec<Value>,
}

#[derive(Deserialize)]
pub struct Deparser {
    pub order: Vec<String>,
    #[serde(default)]
    pub primitives: Vec<Value>,
}

#[derive(Deserialize)]
pub struct Array {
    pub name: String,
    #[serde(default)]
    pub size: usize,
    #[serde(default)]
    pub bitwidth: u32,
}

#[derive(Deserialize)]
pub struct Calculation {
    pub name: String,
    pub algo: String,
    pub input: Vec<Value>,
}

#[derive(Deserialize)]
pub struct LearnList {
    pub id: u64,
    pub name: String,
    pub elements: Vec<Value>,
}

#[derive(Deserialize)]
pub struct Action {
    pub name: String,
    pub id: usize,
    pub runtime_data: Vec<Parameter>,
    pub primitives: Vec<Call>,
}

#[derive(Deserialize)]
pub struct Parameter {
    pub name: String,
    pub bitwidth: u32,
}

#[derive(Deserialize)]
pub struct Control {
    pub name: String,
    pub init_table: Option<String>,
    pub tables: Vec<Table>,
    pub conditionals: Vec<Conditional>,
    #[serde(default)]
    pub action_calls: Vec<ActionCall>,
}

#[derive(Deserialize)]
pub struct ActionCall {
    pub name: String,
    pub action_id: usize,
    pub next_node: Option<String>,
}

#[derive(Deserialize)]
pub struct Table {
    pub name: String,
    #[serde(rename = "type")]
    pub kind: String,
    pub key: Vec<KeyField>,
    pub max_size: usize,
    #[serde(default)]
    pub with_counters: bool,
    #[serde(default)]
    pub support_timeout: bool,
    pub action_ids: Vec<usize>,
    pub next_tables: HashMap<String, Option<String>>,
    pub default_entry: Option<ActionEntry>,
    #[serde(default)]
    pub entries: Vec<ConstantEntry>,
}

#[derive(Deserialize)]
pub struct ConstantEntry {
    pub match_key: Vec<Value>,
    pub action_entry: ActionEntry,
}

#[derive(Deserialize)]
pub struct KeyField {
    pub match_type: String,
    #[serde(default)]
    pub name: String,
    pub target: Value,
    pub mask: Value,
}

#[derive(Deserialize)]
pub struct ActionEntry {
    pub action_id: usize,
    pub action_data: Vec<Value>,
    #[serde(default)]
    pub action_const: bool,
}

#[derive(Deserialize)]
pub struct Conditional {
    pub name: String,
    pub expression: Value,
    pub true_next: Option<String>,
    pub false_next: Option<String>,
}

#[derive(Deserialize)]
pub struct Checksum {
    pub target: Value,
    pub calculation: String,
    pub verify: bool,
    pub update: bool,
    pub if_cond: Value,
}
