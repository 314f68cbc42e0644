//! Values in JSON that has no fixed shape.

use serde_json::Value;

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
