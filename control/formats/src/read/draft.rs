//! What every reader gives.

use twinpath_model::CostModel;

use super::remarks::quoted;
use crate::{ReadOptions, native::NetworkSpec};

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
            (CostModel::Delay, _) => "costs from the delays".into(),
            (CostModel::Unit, _) | (_, []) => "every link costs 1".into(),
            (_, names) => format!("costs from {}", quoted(names)),
        }
    }
}
