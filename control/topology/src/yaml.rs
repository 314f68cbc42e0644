//! YAML (and so JSON) with line numbers and bounded effort.

use std::{
    fmt::{self, Display},
    hash::Hash,
    ops::RangeInclusive,
};

use indexmap::IndexMap;
use serde::{
    Deserialize, Deserializer,
    de::{DeserializeOwned, Error, MapAccess, Visitor},
};
use serde_saphyr::{MessageFormatter, Spanned, UserMessageFormatter};

use crate::{InputError, text::MAX_DEPTH};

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

/// A map that refuses a key given twice, even in two spellings such as `2` and `"2"`.
#[derive(Debug, Clone)]
pub(crate) struct Pairs<K, V>(pub Vec<(K, V)>);

impl<K, V> Default for Pairs<K, V> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'de, K: Deserialize<'de> + Eq + Hash, V: Deserialize<'de>> Deserialize<'de> for Pairs<K, V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de, K: Deserialize<'de> + Eq + Hash, V: Deserialize<'de>> Visitor<'de> for Pairs<K, V> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a map")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut given: A) -> Result<Self, A::Error> {
        let mut map = IndexMap::<K, V>::new();
        while let Some((key, value)) = given.next_entry()? {
            if map.insert(key, value).is_some() {
                return Err(A::Error::custom("a key is given twice"));
            }
        }
        Ok(Self(map.into_iter().collect()))
    }
}

pub fn parse<T: DeserializeOwned>(text: &str) -> Result<T, InputError> {
    // The size of the text bounds everything but what aliases replay.
    let mut options = serde_saphyr::options! {
        with_snippet: false,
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
        InputError::at(line, UserMessageFormatter.format_message(error.without_snippet()))
    })
}
