//! Reading.

use std::path::Path;

use twinpath_model::InputError;

use crate::{
    CostModel, Network, Targets,
    convert::{alone, with_targets},
};

#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    pub cost_from: Option<String>,
    pub cost: CostModel,
}

pub fn load(name: &str) -> Result<Network, InputError> {
    twinpath_formats::load(name).map(alone)
}

pub fn load_beside(folder: &Path, name: &str, line: u64) -> Result<Network, InputError> {
    twinpath_formats::load_beside(folder, name, line, &Default::default()).map(alone)
}

pub fn load_with_targets(
    folder: &Path,
    name: &str,
    line: u64,
) -> Result<(Network, Targets), InputError> {
    load_with_options(folder, name, line, &ReadOptions::default())
}

pub fn load_with_options(
    folder: &Path,
    name: &str,
    line: u64,
    options: &ReadOptions,
) -> Result<(Network, Targets), InputError> {
    let mut new = twinpath_formats::ReadOptions::default();
    (new.cost_from, new.cost) = (options.cost_from.clone(), options.cost.into());
    twinpath_formats::load_beside(folder, name, line, &new).map(with_targets)
}

pub fn parse(text: &str) -> Result<Network, InputError> {
    twinpath_formats::parse(text).map(alone)
}
