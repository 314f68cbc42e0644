//! The format version of network and scenario files.
//!
//! A later version may change every other key, so the version is read before the rest of the file,
//! and by a reader that expects nothing of the rest.

use indexmap::IndexMap;
use serde::{Deserialize, Deserializer, de::IgnoredAny};
use serde_json::Value;
use twinpath_model::InputError;

use crate::yaml::{At, parse_leniently};

/// The latest version that this release reads.
const LATEST: u32 = 1;
const RELEASE: &str = env!("CARGO_PKG_VERSION");

/// Refuses a file whose `version` is a later one, or is no version at all.
///
/// Other tools' files have a `version` too. A file counts as twinpath's if it has one of
/// `own_keys` at its top level. Any other is refused only for a later version, and with a doubt.
pub fn check(text: &str, own_keys: &[&str]) -> Result<(), InputError> {
    declared(text, own_keys).map(drop)
}

/// Like [`check`], and tells whether the file declares a version that this release reads.
pub(crate) fn declared(text: &str, own_keys: &[&str]) -> Result<bool, InputError> {
    if !text.contains("version") {
        return Ok(false);
    }
    if is_plainly_readable(text) {
        return Ok(true);
    }
    let is_own = |text: &str| {
        parse_leniently::<IndexMap<String, IgnoredAny>>(text)
            .is_ok_and(|map| own_keys.iter().any(|key| map.contains_key(*key)))
    };
    let (version, is_own) = match parse_leniently::<Header>(text) {
        Ok(Header { version: None }) => return Ok(false),
        Ok(Header { version: Some(version) }) if is_readable(&version.value) => return Ok(true),
        Ok(Header { version: Some(version) }) => (version, is_own(text)),
        // The file is not YAML as a whole, so its top-level lines are read one by one.
        Err(_) => {
            let has_own_key = own_keys.iter().any(|key| top_level_line(text, key).is_some());
            let version = top_level_line(text, "version").and_then(|(line, text)| {
                Some(At { line, ..parse_leniently::<Header>(text).ok()?.version? })
            });
            match version {
                Some(version) if has_own_key && !is_readable(&version.value) => (version, true),
                _ => return Ok(false),
            }
        }
    };
    match (later(&version.value), is_own) {
        (Some(need), true) => Err(version.error(format!("this file is in {need}")).help(advice())),
        (Some(need), false) => Err(version
            .error(format!("this file is either another tool's, or in {need}"))
            .help(advice())),
        (None, true) => Err(version
            .error(format!("version must be a whole number from 1, not {}", version.value))
            .help("write `version: 1`, or leave it out")),
        (None, false) => Ok(false),
    }
}

/// Spares the files that twinpath writes a second pass of the YAML parser, which is slow.
fn is_plainly_readable(text: &str) -> bool {
    #[derive(Deserialize)]
    struct Json {
        version: Value,
    }
    text.starts_with(&format!("version: {LATEST}\n"))
        || serde_json::from_str::<Json>(text).is_ok_and(|json| is_readable(&json.version))
}

/// Adds to the fault of what looks like another tool's file that it may be a later one of twinpath's.
pub(crate) fn suggest_later(error: InputError, version: &Value) -> InputError {
    match later(version) {
        Some(need) if error.help.is_none() => {
            error.help(format!("if this is a twinpath file, it is in {need}; {}", advice()))
        }
        _ => error,
    }
}

#[derive(Deserialize)]
struct Header {
    #[serde(default, deserialize_with = "even_if_null")]
    version: Option<At<Value>>,
}

fn even_if_null<'de, D: Deserializer<'de>>(from: D) -> Result<Option<At<Value>>, D::Error> {
    At::deserialize(from).map(Some)
}

/// Finds the unindented line that starts with `key`, and gives its number and its text.
fn top_level_line<'a>(text: &'a str, key: &str) -> Option<(u64, &'a str)> {
    (1..).zip(text.lines()).find(|(_, line)| {
        line.split_once(':')
            .is_some_and(|(name, _)| name.trim_end().trim_matches(['"', '\'']) == key)
    })
}

/// Reads a whole number, which may be in quotes like any other number of a file.
fn number(version: &Value) -> Option<f64> {
    let number = version.as_f64().or_else(|| version.as_str()?.trim().parse().ok());
    number.filter(|number| number.fract() == 0.0)
}

fn is_readable(version: &Value) -> bool {
    number(version).is_some_and(|number| (1.0..=LATEST.into()).contains(&number))
}

pub(crate) fn is_later(version: &Value) -> bool {
    later(version).is_some()
}

/// Says what a version needs, if it is a later one.
fn later(version: &Value) -> Option<String> {
    let number = number(version).filter(|&number| number > LATEST.into())?;
    Some(format!(
        "format version {number}, and needs a later release of twinpath that reads version {number}"
    ))
}

fn advice() -> String {
    format!("this is twinpath {RELEASE}, which reads format version {LATEST}")
}
