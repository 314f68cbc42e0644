//! Demands from a file of their own, or from a model.

use std::path::Path;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use twinpath_model::{Demand, Demands, InputError, Network};

use crate::{native::resolve_demands, read, text};

pub fn load(path: &Path, network: &Network) -> Result<Demands, InputError> {
    let read = || {
        let (specs, format) = read::demands::read(&text::read(path)?, network)?;
        let demands = resolve_demands(&specs, network)?;
        if demands.list.is_empty() {
            return Err(InputError::new("the file has no demand above 0"));
        }
        tracing::info!("read {format}: {}", describe(&demands));
        Ok(demands)
    };
    read().map_err(|error| error.in_file(&path.display().to_string()))
}

/// Each edge switch draws a mass, and a demand is the product of its ends' masses. They average 1.
/// See "Simplifying the Synthesis of Internet Traffic Matrices" (Roughan).
pub fn gravity(network: &Network, seed: u64) -> Demands {
    let (mut rng, edges) = (ChaCha8Rng::seed_from_u64(seed), network.edge_switches());
    // Rounding makes the logarithm the same on every machine.
    let mass = |_| (1e3 * -(1.0 - rng.random::<f64>()).ln()).ceil();
    let masses: Vec<_> = edges.iter().copied().zip(edges.iter().map(mass)).collect();
    let mut demands = Demands::default();
    for &(from, sent) in &masses {
        let others = masses.iter().filter(|&&(to, _)| to != from);
        demands.list.extend(others.map(|&(to, taken)| Demand::new(from, to, sent * taken)));
    }
    let mean =
        demands.list.iter().map(|demand| demand.rate).sum::<f64>() / demands.list.len() as f64;
    demands.list.iter_mut().for_each(|demand| demand.rate /= mean);
    demands
}

/// How many there are, which way they go, and their sum in its unit.
pub fn describe(demands: &Demands) -> String {
    let (count, sum) = (demands.list.len(), demands.list.iter().map(|it| it.rate).sum::<f64>());
    let (sum, noun) = ((sum * 1e3).round() / 1e3, if count == 1 { "demand" } else { "demands" });
    match demands.unit {
        Some(unit) => format!("{count} {noun}, each one way, of {sum} {unit}/s in all"),
        None => format!("{count} {noun}, each one way, of {sum} in all, without a unit"),
    }
}
