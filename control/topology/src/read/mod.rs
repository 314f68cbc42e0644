//! Tells a file's format from its content, and reads it.

mod attributes;
mod costs;
mod dot;
mod frr;
mod gml;
mod json;
mod json_text;
mod labs;
mod listings;
mod node_link;
mod numbers;
mod rocketfuel;
mod sketch;
mod table;
pub mod unsupported;
mod xml;

use crate::{
    CostModel, InputError, ReadOptions, spec::NetworkSpec, text::printable, version, yaml,
};

const YAML_KEYS: [&str; 6] = ["targets", "switches", "links", "hosts", "routing", "policies"];
const MAX_EXAMPLES: usize = 5;

/// A network as its reader leaves it.
pub struct Draft {
    pub format: &'static str,
    pub spec: NetworkSpec,
    /// The names under which the file has the costs.
    pub cost_sources: Vec<String>,
}

impl Draft {
    /// Where the costs come from, in a few words.
    pub fn describe_costs(&self, options: &ReadOptions) -> String {
        match (options.cost, &self.cost_sources[..]) {
            (CostModel::Distance, _) => "costs from the distances".into(),
            (CostModel::Unit, _) | (_, []) => "every link costs 1".into(),
            (_, names) => format!("costs from {}", costs::quoted(names)),
        }
    }
}

/// The lines that are neither blank nor comments, with their numbers.
fn content_lines(text: &str) -> impl Iterator<Item = (u64, &str)> + Clone {
    (1..)
        .zip(text.lines().map(str::trim))
        .filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
}

/// At most `limit` of the cases, and how many more there are.
fn list(cases: &[String], limit: usize) -> String {
    printable(&match cases.split_at_checked(limit) {
        Some((shown, rest @ [_, ..])) => format!("{} and {} more", shown.join(", "), rest.len()),
        _ => cases.join(", "),
    })
}

/// Warns of the cases, if there are any.
fn mention(what: &str, cases: &[String]) {
    if !cases.is_empty() {
        tracing::warn!("{what} {}", list(cases, MAX_EXAMPLES));
    }
}

pub fn read(text: &str, options: &ReadOptions) -> Result<Draft, InputError> {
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
        xml::read(text.trim_start())?.tidy(options)
    } else if let Some(database) = frr::read(text) {
        database?.tidy(options)
    } else if first.starts_with('{') {
        json::read(text, options)
    } else if dot::is_dot(text) {
        dot::read(text)?.tidy(options)
    } else if declares_own_version(text)? && !is_scenario() {
        own(text, options)
    } else if gml::is_gml(text) {
        gml::read(text)?.tidy(options)
    } else if has_line(|line| line.strip_prefix("NODES").is_some_and(|rest| rest.trim() == "(")) {
        listings::sndlib(text)?.tidy(options)
    } else if has_line(|line| listings::section_size(line, "NODES").is_some())
        && has_line(|line| line.starts_with("label "))
    {
        listings::repetita(text)?.tidy(options)
    } else if is_scenario() {
        Err(InputError::new("this is a scenario, not a network").help("run it with `twinpath lab`"))
    } else if labs::containerlab::is_containerlab(text) {
        labs::containerlab::read(text, options)
    } else if let Some(error) = unsupported::text(text) {
        Err(error)
    } else if has_line(is_yaml) || first == "---" || first.contains(": &") {
        own(text, options)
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
    version::declared(text, &YAML_KEYS).map_err(|error| {
        unsupported::text(text).filter(|_| text.lines().any(is_release)).unwrap_or(error)
    })
}

/// Reads twinpath's own format.
fn own(text: &str, options: &ReadOptions) -> Result<Draft, InputError> {
    let spec: NetworkSpec = yaml::parse(text)?;
    if options.cost_from.as_ref().is_some_and(|name| !name.eq_ignore_ascii_case("cost")) {
        return Err(InputError::new("a network file has its costs under `cost`")
            .help("--cost-from is for other tools' files; for `km`, give --cost distance"));
    }
    let has_costs = spec.links.iter().any(|link| link.value.cost.is_some());
    let cost_sources = has_costs.then(|| "cost".into()).into_iter().collect();
    Ok(Draft { format: "a network file", spec, cost_sources })
}
