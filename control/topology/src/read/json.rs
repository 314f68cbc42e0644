//! Tells the kinds of JSON apart: twinpath's own, node-link, and the labs'.

use serde_json::Value;

use super::{Draft, YAML_KEYS, json_text::JsonText, labs, node_link, own, unsupported};
use crate::{InputError, ReadOptions, version};

pub fn read(text: &str, options: &ReadOptions) -> Result<Draft, InputError> {
    let json = JsonText::new(text)?;
    let document: Value = match serde_json::from_str(&json.text) {
        Ok(document) => document,
        // YAML's flow style starts with a brace too.
        Err(error) => {
            version::check(text, &YAML_KEYS)?;
            return own(text, options).map_err(|as_yaml| {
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
        version::check(text, &YAML_KEYS)?;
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
        version::check(text, &YAML_KEYS)?;
        // As YAML, which knows the lines.
        return own(text, options);
    };
    foreign.map_err(|error| version::suggest_later(error, &document["version"]))
}

/// A string without its quotes, or anything else as JSON has it.
pub fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// A whole number, which may be in quotes.
pub fn whole(value: &Value) -> Option<u64> {
    value.as_u64().or_else(|| value.as_str()?.trim().parse().ok())
}

/// The items of a list. Anything else has none.
pub fn items(list: &Value) -> impl Iterator<Item = &Value> + Clone {
    list.as_array().into_iter().flatten()
}

/// The members of an object that are strings or numbers.
pub fn attributes(owner: &Value) -> impl Iterator<Item = (&str, String)> {
    let members = owner.as_object().into_iter().flatten();
    members
        .filter(|(_, value)| value.is_string() || value.is_number())
        .map(|(name, value)| (name.as_str(), plain(value)))
}
