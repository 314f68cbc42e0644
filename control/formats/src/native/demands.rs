//! The file's `demands`, which is also what every reader of demands gives.

use std::collections::HashMap;

use serde::Deserialize;
use strum::VariantArray;
use twinpath_model::{Choice, Demand, Demands, InputError, Network, RateUnit};

use crate::{read::number, yaml::At};

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DemandSpec {
    pub from: String,
    pub to: String,
    /// A number, with or without a unit.
    pub rate: String,
    #[serde(rename = "use")]
    pub choice: Option<Choice>,
}

impl DemandSpec {
    pub fn at(line: u64, [from, to, rate]: [&str; 3]) -> At<Self> {
        At {
            value: Self { from: from.into(), to: to.into(), rate: rate.into(), choice: None },
            line,
        }
    }
}

/// Reads `Mbit`, `Mbit/s` or `Mbps`, in any letter case.
pub fn unit_of(word: &str) -> Option<RateUnit> {
    let word = word.to_lowercase().replace("bps", "bit");
    let word = word.strip_suffix("/s").unwrap_or(&word);
    RateUnit::VARIANTS.iter().copied().find(|unit| unit.to_string().eq_ignore_ascii_case(word))
}

/// The number, and whatever follows it.
pub fn split_rate(text: &str) -> (&str, &str) {
    let (figure, unit) =
        text.split_at(text.trim_end_matches(|c: char| c.is_alphabetic() || c == '/').len());
    (figure.trim(), unit)
}

fn rate(text: &str, line: u64) -> Result<(f64, Option<RateUnit>), InputError> {
    let (figure, word) = split_rate(text.trim());
    let unit = unit_of(word);
    if figure.is_empty() || unit.is_none() && !word.is_empty() {
        let error = InputError::at(line, format!("{text:?} is not a rate"));
        return Err(error.help("write a number, alone or with kbit, Mbit, Gbit or Tbit"));
    }
    match number(figure, ',', line)? {
        ..0.0 => Err(InputError::at(line, format!("the rate {text} is negative"))),
        1e18.. => Err(InputError::at(line, format!("the rate {text} is too large"))),
        rate => Ok((rate, unit)),
    }
}

/// All rates are given in the unit of the first.
pub fn resolve(specs: &[At<DemandSpec>], network: &Network) -> Result<Demands, InputError> {
    let known: HashMap<_, _> = network.switch_ids().map(|id| (network.name(id), id)).collect();
    let (mut demands, mut first_line) = (Demands::default(), None);
    for &At { value: ref spec, line } in specs {
        let [from, to] = [&spec.from, &spec.to]
            .map(|name| known.get(&name[..]).copied().map_or_else(|| network.find(name, line), Ok));
        let (ends, (mut rate, unit)) = ((from?, to?), rate(&spec.rate, line)?);
        if rate == 0.0 {
            continue;
        }
        match (first_line, unit, demands.unit) {
            (None, ..) => (first_line, demands.unit) = (Some(line), unit),
            (_, None, None) => {}
            (_, Some(own), Some(first)) => rate *= own.bits_per_second() / first.bits_per_second(),
            (Some(first), own, _) => {
                let [this, other] =
                    if own.is_some() { ["a unit", "none"] } else { ["no unit", "one"] };
                let message = format!(
                    "the rate {} has {this}, and that on line {first} has {other}",
                    spec.rate
                );
                return Err(InputError::at(line, message).help("give every rate a unit, or none"));
            }
        }
        let mut demand = Demand::new(ends.0, ends.1, rate);
        demand.choice = spec.choice;
        demands.list.push(demand);
    }
    Ok(demands)
}
