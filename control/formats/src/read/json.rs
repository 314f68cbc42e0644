//! Tells the kinds of JSON apart: twinpath's own, node-link, and the labs'.

use serde_json::Value;
use twinpath_model::InputError;

use super::{draft::Draft, json_text::JsonText, labs, node_link, own};
use crate::{ReadOptions, native::SECTIONS, unsupported, version};

pub fn read(text: &str, options: &ReadOptions) -> Result<Draft, InputError> {
    let json = JsonText::new(text)?;
    let document: Value = match serde_json::from_str(&json.text) {
        Ok(document) => document,
        // YAML's flow style starts with a brace too.
        Err(error) => {
            version::check(text, &SECTIONS)?;
            return own::read(text, options).map_err(|as_yaml| {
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
    if let Some(error) = unsupported::json(&document) {
        return Err(error);
    }
    // A later version may look like another tool's file, but none of those has these sections.
    if ["targets", "routing", "policies"].iter().any(|key| document.get(key).is_some())
        && version::is_later(&document["version"])
    {
        version::check(text, &SECTIONS)?;
    }
    let (first_link, nodes) = (&document["links"][0], document["nodes"].as_array());
    let foreign = if document["topology"]["nodes"].is_object() {
        labs::containerlab::read(text, options)
    } else if document["topology"].is_object() {
        labs::p4app::read(&document, json.lines(2, "links"), options)
    } else if nodes.is_some_and(|nodes| nodes.iter().any(|node| node["isSwitch"] == true)) {
        labs::saved::read(&document, &json, options)
    } else if nodes.is_some() && first_link.get("a").is_none() {
        node_link::read(&document, &json).and_then(|sketch| sketch.tidy(options))
    } else if first_link.is_array() {
        labs::tutorials::read(&document, json.lines(1, "links"), options)
    } else {
        drop((document, json));
        version::check(text, &SECTIONS)?;
        // As YAML, which knows the lines.
        return own::read(text, options);
    };
    foreign.map_err(|error| version::suggest_later(error, &document["version"]))
}
