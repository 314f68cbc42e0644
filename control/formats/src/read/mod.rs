//! Tells a file's format from its content, and reads it.

mod attributes;
mod costs;
pub mod demands;
mod dot;
mod draft;
mod frr;
mod gml;
mod json;
mod json_text;
mod json_values;
mod labs;
mod lgf;
mod listings;
mod node_link;
mod numbers;
mod own;
mod remarks;
mod rocketfuel;
mod rows;
mod sketch;
mod table;
mod xml;

use twinpath_model::InputError;

use self::draft::Draft;
pub use self::numbers::number;
use crate::{ReadOptions, lines::content_lines, native::SECTIONS, unsupported, version};

pub fn read(text: &str, options: &ReadOptions) -> Result<Draft, InputError> {
    let Some((_, first)) = content_lines(text).next() else {
        return Err(InputError::new("the file is empty"));
    };
    let has_line = |is_it: fn(&str) -> bool| content_lines(text).any(|(_, line)| is_it(line));
    fn key(line: &str) -> Option<&str> {
        Some(line.split_once(':')?.0.trim().trim_matches(['"', '\'']))
    }
    let is_yaml = |line: &str| {
        key(line).is_some_and(|key| SECTIONS.contains(&key))
            || line.starts_with("- {")
            || line.starts_with("- a:")
    };
    let is_scenario = || {
        has_line(|line| key(line) == Some("network"))
            && has_line(|line| key(line) == Some("duration"))
    };

    if first.starts_with('<') {
        xml::read(text.trim_start())?.tidy(options)
    } else if let Some(database) = frr::read(text) {
        database?.tidy(options)
    } else if first.starts_with('{') {
        json::read(text, options)
    } else if dot::is_dot(text) {
        dot::read(text)?.tidy(options)
    } else if declares_own_version(text)? && !is_scenario() {
        own::read(text, options)
    } else if gml::is_gml(text) {
        gml::read(text)?.tidy(options)
    } else if has_line(|line| line.strip_prefix("NODES").is_some_and(|rest| rest.trim() == "(")) {
        listings::sndlib(text)?.tidy(options)
    } else if has_line(|line| listings::section_size(line, "NODES").is_some())
        && has_line(|line| line.starts_with("label "))
    {
        listings::repetita(text)?.tidy(options)
    } else if has_line(|line| line.split_whitespace().next() == Some("@nodes")) {
        lgf::read(text)?.tidy(options)
    } else if is_scenario() {
        Err(InputError::new("this is a scenario, not a network").help("run it with `twinpath lab`"))
    } else if labs::containerlab::is_containerlab(text) {
        labs::containerlab::read(text, options)
    } else if let Some(error) = unsupported::text(text) {
        Err(error)
    } else if has_line(is_yaml) || first == "---" || first.contains(": &") {
        own::read(text, options)
    } else if rocketfuel::is_cch(text) {
        rocketfuel::read(text)?.tidy(options)
    } else {
        table::read(text, options)?.tidy(options)
    }
}

/// netlab's files have `links` and a `version` too, which is no whole number.
fn declares_own_version(text: &str) -> Result<bool, InputError> {
    let is_release =
        |line: &str| line.strip_prefix("version:").is_some_and(|rest| rest.contains('.'));
    version::declared(text, &SECTIONS).map_err(|error| {
        unsupported::text(text).filter(|_| text.lines().any(is_release)).unwrap_or(error)
    })
}
