//! The four kinds of JSON: twinpath's own, node-link, and the two labs' in `labs`.

use serde_json::Value;

use super::{
    YAML_KEYS, labs,
    sketch::{Edge, Meaning, Node, Sketch},
};
use crate::{InputError, spec::NetworkSpec, text::too_deep, version, yaml};

pub fn read(text: &str) -> Result<NetworkSpec, InputError> {
    let document: Value = match serde_json::from_str(text) {
        Ok(document) => document,
        Err(error) if error.to_string().starts_with("recursion limit") => {
            return Err(too_deep(error.line() as u64));
        }
        // YAML's flow style starts with a brace too.
        Err(error) => {
            version::check(text, &YAML_KEYS)?;
            return yaml::parse(text).map_err(|as_yaml| {
                match text.contains("\"links\"") || text.contains("\"nodes\"") {
                    true => InputError::at(
                        error.line() as u64,
                        format!("this is not valid JSON: {error}"),
                    ),
                    false => as_yaml,
                }
            });
        }
    };
    // A later version may look like another tool's file, but none of those has these sections.
    if ["targets", "routing", "policies"].iter().any(|key| document.get(key).is_some())
        && version::is_later(&document["version"])
    {
        version::check(text, &YAML_KEYS)?;
    }
    let first_link = &document["links"][0];
    let foreign = if document["topology"].is_object() {
        labs::p4app(&document["topology"])
    } else if first_link.is_array() {
        labs::tutorials(&document)
    } else if document["nodes"].is_array() && first_link.get("a").is_none() {
        node_link(&document).and_then(Sketch::tidy)
    } else {
        drop(document);
        version::check(text, &YAML_KEYS)?;
        // As YAML, which knows the lines.
        return yaml::parse(text);
    };
    foreign.map_err(|error| version::suggest_later(error, &document["version"]))
}

/// A string without its quotes, or anything else as JSON has it.
pub fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

fn attributes(owner: &Value) -> impl Iterator<Item = (&String, String)> {
    let members = owner.as_object().into_iter().flatten();
    members
        .filter(|(_, value)| value.is_string() || value.is_number())
        .map(|(name, value)| (name, plain(value)))
}

fn node_link(document: &Value) -> Result<Sketch, InputError> {
    let mut sketch = Sketch::default();
    for (index, given) in document["nodes"].as_array().into_iter().flatten().enumerate() {
        let mut node = Node::default();
        ["lon", "lat"]
            .into_iter()
            .zip(0..)
            .for_each(|(name, axis)| node.set(name, &plain(&given["pos"][axis])));
        attributes(given).for_each(|(name, value)| node.set(name, &value));
        // Without IDs, links give places in the list.
        sketch.add_node(&given.get("id").map_or(index.to_string(), plain), node, 0)?;
    }
    let edges = document.get("edges").or(document.get("links")).and_then(Value::as_array);
    for (index, given) in edges
        .ok_or_else(|| InputError::new("there are `nodes`, but no list of `edges` or `links`"))?
        .iter()
        .enumerate()
    {
        let in_edge = |message: &str| InputError::new(format!("edge {index}: {message}"));
        let [a, b] = ["source", "target"].map(|end| {
            given.get(end).map(plain).ok_or_else(|| in_edge(&format!("it has no `{end}`")))
        });
        let mut edge = Edge::new(&a?, &b?, 0, document["directed"] == true);
        attributes(given)
            .try_for_each(|(name, value)| edge.set(Meaning::of(name), &value))
            .map_err(|error| in_edge(&error.message))?;
        sketch.add_edge(edge)?;
    }
    Ok(sketch)
}
