//! Finds the cost, the length and the delay among the links' attributes. No cost is lost without
//! a warning.

use tracing::warn;
use twinpath_model::{Cost, CostModel, InputError, units::Time};

use super::{
    attributes::Attributes,
    numbers::{is_number, number, value_of},
    remarks::{mention, quoted},
};
use crate::{ReadOptions, native::LinkSpec, yaml::At};

const COSTS: [&str; 3] = ["cost", "weight", "metric"];
/// Where no attribute has one of `COSTS` in its name.
const OTHER_COSTS: [&str; 9] =
    ["ospf", "isis", "igp", "w", "kosten", "gewicht", "coût", "poids", "peso"];
const LENGTHS: [&str; 4] = ["km", "dist", "distance", "length"];
const DELAYS: [&str; 2] = ["delay", "latency"];
/// Numbers that measure nothing.
const IDENTIFIERS: [&str; 5] = ["", "id", "key", "index", "edgeid"];
/// Bounds the work on a file with thousands of spellings of one name.
const MAX_SPELLINGS: usize = 8;

/// `Cost (ms)` is `cost`, and `Node 1` is `node1`.
pub fn bare(name: &str) -> String {
    let name = name.split(['(', '[']).next().unwrap_or_default();
    name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "")
}

pub fn sounds_like_cost(name: &str) -> bool {
    let name = bare(name).replace("symmetric", "");
    COSTS.iter().any(|word| name.contains(word)) || OTHER_COSTS.contains(&name.as_str())
}

pub fn is_length_or_delay(name: &str) -> bool {
    LENGTHS.iter().chain(&DELAYS).any(|known| *known == bare(name))
}

pub fn is_identifier(name: &str) -> bool {
    IDENTIFIERS.contains(&bare(name).as_str())
}

/// Gives `links` their costs, lengths and delays, and returns the names that the costs had.
pub fn apply(
    attributes: &Attributes,
    links: &mut [At<LinkSpec>],
    options: &ReadOptions,
) -> Result<Vec<String>, InputError> {
    let separator = if attributes.has_thousands_points { '.' } else { ',' };
    let count = links.len();
    let given = |name| (0..).zip(attributes.values(name, count)).filter_map(|(i, v)| Some((i, v?)));
    let duration = |text: &str| text.replace(',', ".").parse::<Time>().ok();

    for (index, text) in called(attributes, &LENGTHS).into_iter().flat_map(given) {
        let At { value: link, line } = &mut links[index];
        link.km = Some(At { value: number(text, separator, *line)?, line: *line });
    }
    // A delay without a unit could be in any, and is left out.
    for (index, text) in called(attributes, &DELAYS).into_iter().flat_map(given) {
        links[index].value.delay = duration(text);
    }
    if options.cost != CostModel::Given {
        return Ok(Vec::new());
    }

    let empty: Vec<_> = attributes.empty().filter(|name| sounds_like_cost(name)).collect();
    if !empty.is_empty() && attributes.cost_name.is_none() {
        warn!("{} is empty, and gives no link a cost", quoted(&empty));
    }

    let mut sources = Vec::new();
    // The last name counts. The others serve links that lack it.
    for name in cost_names(attributes, count, options)?.into_iter().rev() {
        let (mut is_used, mut is_overridden) = (false, false);
        for (index, text) in given(name) {
            let At { value: link, line } = &mut links[index];
            if link.cost.is_some() {
                is_overridden = true;
                continue;
            }
            let value = number(text, separator, *line).or_else(|error| {
                let milliseconds = duration(text).map(|time| time.0.as_secs_f64() * 1e3);
                milliseconds.ok_or_else(|| about_cost(error, name))
            })?;
            (link.cost, is_used) = (Some(At { value, line: *line }), true);
        }
        if is_overridden {
            warn_of_rivals(&[name]);
        }
        sources.extend(is_used.then(|| name.to_owned()));
    }
    let ignored: Vec<_> = numeric(attributes).filter(|name| !is_identifier(name)).collect();
    if sources.is_empty() && !ignored.is_empty() {
        warn!(
            "every link costs 1, and the numbers under {} are ignored; to use one as the cost, give --cost-from NAME",
            quoted(&ignored)
        );
    }
    Ok(sources)
}

/// Checks the costs. A link without one, among links that have one, is made the dearest.
pub fn complete(links: &mut [At<LinkSpec>], sources: &[String]) -> Result<(), InputError> {
    let mut highest = 0f64;
    for cost in links.iter().filter_map(|link| link.value.cost.as_ref()) {
        Cost::new(cost.value).map_err(|why| about_cost(cost.error(why), &sources[0]))?;
        highest = highest.max(cost.value);
    }
    if highest == 0.0 {
        return Ok(());
    }
    let (value, mut gaps) = ((highest + 1.0).min(1e9), Vec::new());
    for At { value: link, line } in links.iter_mut().filter(|link| link.value.cost.is_none()) {
        link.cost = Some(At { value, line: *line });
        gaps.push(format!("line {line} ({} - {})", link.a.value, link.b.value));
    }
    mention(&format!("a link without a cost is given {value}, more than any other:"), &gaps);
    Ok(())
}

fn about_cost(error: InputError, name: &str) -> InputError {
    if error.help.is_some() {
        return error;
    }
    error.help(format!(
        "the costs are read from {name:?}; correct this one, or give --cost-from NAME or --cost unit"
    ))
}

fn called<'a>(attributes: &'a Attributes, names: &[&str]) -> Vec<&'a str> {
    let found = attributes.names().filter(|name| names.contains(&bare(name).as_str()));
    found.take(MAX_SPELLINGS).collect()
}

/// The attributes that are mostly numbers, and not all zero.
fn numeric(attributes: &Attributes) -> impl Iterator<Item = &str> {
    attributes.names().filter(|name| {
        let numbers = || attributes.written(name).filter_map(value_of);
        2 * numbers().count() > attributes.written(name).count()
            && numbers().any(|value| value != 0.0)
    })
}

fn cost_names<'a>(
    attributes: &'a Attributes,
    count: usize,
    options: &ReadOptions,
) -> Result<Vec<&'a str>, InputError> {
    if let Some(wanted) = &options.cost_from {
        return chosen(attributes, wanted).map(|name| vec![name]);
    }
    if let Some(name) = &attributes.cost_name {
        return Ok(vec![name]);
    }
    let exact = called(attributes, &COSTS);
    // A cost with a unit is refused or converted later, but not passed over.
    let has_figure =
        |name| attributes.written(name).any(|text| text.contains(|c| matches!(c, '1'..='9')));
    let is_likely =
        |name: &&'a str| sounds_like_cost(name) && !exact.contains(name) && has_figure(*name);
    let mut likely: Vec<_> = attributes.names().filter(is_likely).collect();
    let are_labels_costs = || {
        let is_cost = |text: &str| is_number(text) && value_of(text) > Some(0.0);
        attributes.values("label", count).into_iter().all(|label| label.is_some_and(is_cost))
    };
    let names = match (exact.is_empty(), likely.is_empty()) {
        (false, _) => exact,
        (true, false) => vec![likely.remove(0)],
        (true, true) if attributes.is_drawing && are_labels_costs() => vec!["label"],
        (true, true) => Vec::new(),
    };
    if !likely.is_empty() {
        warn_of_rivals(&likely);
    }
    Ok(names)
}

fn chosen<'a>(attributes: &'a Attributes, wanted: &str) -> Result<&'a str, InputError> {
    let find = |is_it: &dyn Fn(&str) -> bool| attributes.names().find(|name| is_it(name));
    find(&|name| name == wanted)
        .or_else(|| find(&|name| name.to_lowercase() == wanted.to_lowercase()))
        .or_else(|| find(&|name| bare(name) == bare(wanted) || name == format!("column {wanted}")))
        .ok_or_else(|| {
            let known: Vec<_> = numeric(attributes).collect();
            InputError::new(format!("no link has a value for {wanted:?}")).help(match known[..] {
                [] => "these links have no numbers, so leave out --cost-from".into(),
                _ => format!("--cost-from can take {}", quoted(&known)),
            })
        })
}

fn warn_of_rivals(names: &[&str]) {
    warn!("{} may also be the cost; to use it instead, give --cost-from NAME", quoted(names));
}
