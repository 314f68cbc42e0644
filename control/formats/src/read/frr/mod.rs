//! The link-state databases of a running network, as FRR's vtysh prints them.

mod database;
mod isis;
mod isis_json;
mod isis_text;
mod ospf;

use serde_json::Value;
use twinpath_model::InputError;

use self::database::Database;
use super::json_text::JsonText;

/// Nothing, if the text is no such database.
pub fn read(text: &str) -> Option<Result<Database, InputError>> {
    let has = |key: &str| text.contains(key);
    if has("\"routerId\"") && (has("LinkStates\"") || has("Link States\"")) {
        Some(documents(text).and_then(|documents| ospf::read(&documents)))
    } else if has("\"areas\"") && has("\"levels\"") {
        Some(documents(text).and_then(|documents| isis_json::read(&documents, text)))
    } else if has("IS-IS Level-") && has("LSP ID") {
        Some(isis_text::read(text))
    } else {
        None
    }
}

/// The JSON that several commands have printed, without the prompts and text between.
fn documents(text: &str) -> Result<Vec<Value>, InputError> {
    let text = JsonText::new(text)?.text;
    let (mut documents, mut done) = (Vec::new(), 0);
    while let Some(start) = text[done..].find('{').map(|start| done + start) {
        let mut stream = serde_json::Deserializer::from_str(&text[start..]).into_iter();
        documents.extend(stream.next().transpose().map_err(|error| {
            let line = text[..start].matches('\n').count() + error.line();
            let message = error.to_string();
            let cause = message.split(" at line").next().unwrap_or_default();
            InputError::at(line as u64, format!("this is not valid JSON: {cause}"))
        })?);
        done = start + stream.byte_offset();
    }
    Ok(documents)
}
