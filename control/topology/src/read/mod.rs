//! Tells a file's format from its content, and reads it.

mod edge_list;
mod gml;
mod json;
mod labs;
mod listings;
mod sketch;
mod xml;

use crate::{InputError, spec::NetworkSpec, version, yaml};

const YAML_KEYS: [&str; 6] = ["targets", "switches", "links", "hosts", "routing", "policies"];

/// The lines that are neither blank nor comments, with their numbers.
fn content_lines(text: &str) -> impl Iterator<Item = (u64, &str)> + Clone {
    (1..)
        .zip(text.lines().map(str::trim))
        .filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
}

pub fn read(text: &str) -> Result<NetworkSpec, InputError> {
    let Some((_, first)) = content_lines(text).next() else {
        return Err(InputError::new("the file is empty"));
    };
    let has_line = |is_it: fn(&str) -> bool| content_lines(text).any(|(_, line)| is_it(line));
    fn key(line: &str) -> Option<&str> {
        Some(line.split_once(':')?.0.trim().trim_matches(['"', '\'']))
    }
    let is_yaml = |line: &str| {
        key(line).is_some_and(|key| YAML_KEYS.contains(&key))
            || line.starts_with("- {")
            || line.starts_with("- a:")
    };
    let is_scenario = || {
        has_line(|line| key(line) == Some("network"))
            && has_line(|line| key(line) == Some("duration"))
    };

    if first.starts_with('<') {
        xml::read(text.trim_start())?.tidy()
    } else if first.starts_with('{') {
        json::read(text)
    } else if version::declared(text, &YAML_KEYS)? && !is_scenario() {
        yaml::parse(text)
    } else if has_line(|line| {
        line.strip_prefix("graph")
            .is_some_and(|rest| rest.is_empty() || rest.trim_start().starts_with('['))
    }) {
        gml::read(text)?.tidy()
    } else if has_line(|line| line.strip_prefix("NODES").is_some_and(|rest| rest.trim() == "(")) {
        listings::sndlib(text)?.tidy()
    } else if has_line(|line| listings::section_size(line, "NODES").is_some())
        && has_line(|line| line.starts_with("label "))
    {
        listings::repetita(text)?.tidy()
    } else if is_scenario() {
        Err(InputError::new("this is a scenario, not a network").help("run it with `twinpath lab`"))
    } else if first.ends_with('{')
        && ["graph", "digraph", "strict"].iter().any(|word| first.starts_with(word))
    {
        Err(InputError::new("twinpath writes DOT but does not read it")
            .help("convert it with Graphviz's gv2gml"))
    } else if has_line(is_yaml) || first == "---" || first.contains(": &") {
        yaml::parse(text)
    } else {
        edge_list::read(text)?.tidy()
    }
}
