//! YAML (and so JSON) with line numbers and bounded effort.

use std::{
    fmt::{self, Display},
    hash::Hash,
    ops::RangeInclusive,
};

use indexmap::IndexMap;
use serde::{
    Deserialize, Deserializer,
    de::{DeserializeOwned, Error, MapAccess, Unexpected, Visitor},
};
use serde_saphyr::{DuplicateKeyPolicy, MessageFormatter, Spanned, UserMessageFormatter};
use twinpath_model::InputError;

use crate::text::MAX_DEPTH;

/// A value and the line that it stands on, which is 0 if it came from no file.
#[derive(Debug, Clone, Default)]
pub struct At<T> {
    pub value: T,
    pub line: u64,
}

impl<T> At<T> {
    pub fn error(&self, message: impl Into<String>) -> InputError {
        InputError::at(self.line, message)
    }
}

impl<T: PartialOrd + Display + Copy> At<T> {
    pub fn within(&self, name: &str, range: RangeInclusive<T>) -> Result<T, InputError> {
        if range.contains(&self.value) {
            return Ok(self.value);
        }
        let (low, high) = range.into_inner();
        Err(self.error(format!("{name} must be from {low} to {high}, not {}", self.value)))
    }
}

impl<T> From<T> for At<T> {
    fn from(value: T) -> Self {
        Self { value, line: 0 }
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for At<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let spanned = Spanned::<T>::deserialize(deserializer)?;
        Ok(Self { value: spanned.value, line: spanned.referenced.line() })
    }
}

/// Reads a map, if there is one. Refuses a key given twice, even in two spellings such as `2`
/// and `"2"`.
pub fn unique_keys<'de, D, K, V>(from: D) -> Result<Option<IndexMap<K, V>>, D::Error>
where
    D: Deserializer<'de>,
    K: Deserialize<'de> + Display + Eq + Hash,
    V: Deserialize<'de>,
{
    Ok(Option::<Unique<K, V>>::deserialize(from)?.map(|unique| unique.0))
}

struct Unique<K, V>(IndexMap<K, V>);

impl<'de, K, V> Deserialize<'de> for Unique<K, V>
where
    Self: Visitor<'de, Value = Self>,
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(IndexMap::new()))
    }
}

impl<'de, K, V> Visitor<'de> for Unique<K, V>
where
    K: Deserialize<'de> + Display + Eq + Hash,
    V: Deserialize<'de>,
{
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a map")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut given: A) -> Result<Self, A::Error> {
        while let Some(key) = given.next_key()? {
            if self.0.contains_key(&key) {
                // Unlike a custom error, this kind is given the key's line.
                let fault = format!("the key \"{key}\" is given twice");
                return Err(A::Error::invalid_value(Unexpected::Other(&fault), &"it once"));
            }
            self.0.insert(key, given.next_value()?);
        }
        Ok(self)
    }
}

pub fn parse<T: DeserializeOwned>(text: &str) -> Result<T, InputError> {
    parse_with(text, DuplicateKeyPolicy::Error)
}

/// Like [`parse`], but takes the first of keys that are given twice.
pub(crate) fn parse_leniently<T: DeserializeOwned>(text: &str) -> Result<T, InputError> {
    parse_with(text, DuplicateKeyPolicy::FirstWins)
}

fn parse_with<T: DeserializeOwned>(
    text: &str,
    duplicate_keys: DuplicateKeyPolicy,
) -> Result<T, InputError> {
    // The size of the text bounds everything but what aliases replay.
    let mut options = serde_saphyr::options! {
        with_snippet: false,
        duplicate_keys: duplicate_keys,
        budget: serde_saphyr::budget! {
            max_nodes: text.len() + 1_000_000,
            max_events: 2 * text.len() + 1_000_000,
            max_depth: MAX_DEPTH,
            enforce_alias_anchor_ratio: false,
        },
    };
    options.alias_limits.max_total_replayed_events = 500_000;
    serde_saphyr::from_str_with_options(text, options).map_err(|error| {
        let line = error.location().map_or(0, |location| location.line());
        InputError::at(line, describe(error.without_snippet(), text))
    })
}

/// For a scalar of the wrong kind, the parser's own message is only a Rust type: "invalid u8".
fn describe(error: &serde_saphyr::Error, text: &str) -> String {
    let serde_saphyr::Error::InvalidScalar { ty, location } = error else {
        return UserMessageFormatter.format_message(error).into();
    };
    let expected = match *ty {
        "u8" => "a whole number from 0 to 255",
        "u16" => "a whole number from 0 to 65535",
        "u32" => "a whole number from 0 to 4294967295",
        "u64" => "a whole number from 0 to 18446744073709551615",
        "floating point" => "a number",
        "boolean" => "true or false",
        "i32" | "i64" => "a whole number",
        other => return format!("this is no {other}"),
    };
    let span = location.span();
    let value: String =
        text.chars().skip(span.offset() as usize).take(span.len() as usize).collect();
    format!("`{value}` is not {expected}")
}
