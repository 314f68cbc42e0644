//! Writing.

use serde_json::Value;
use twinpath_formats::write;
pub use twinpath_formats::write::escape_markup;

use crate::{Network, Targets};

pub fn dot(network: &Network) -> String {
    write::dot(&network.model())
}

pub fn graphml(network: &Network) -> String {
    write::graphml(&network.model())
}

pub fn json(network: &Network) -> Value {
    write::json(&network.model())
}

pub fn json_with_targets(network: &Network, targets: &Targets) -> Value {
    write::json(&network.to_model(targets))
}

pub fn yaml(network: &Network) -> String {
    write::yaml(&network.model())
}

pub fn yaml_with_targets(network: &Network, targets: &Targets) -> String {
    write::yaml(&network.to_model(targets))
}
