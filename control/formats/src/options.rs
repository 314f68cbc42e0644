//! How a file is to be read.

use twinpath_model::CostModel;

#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The column or attribute that holds the links' costs. Without it, the names decide.
    pub cost_from: Option<String>,
    /// The model that the caller will give `Network::set_costs`. Unless it keeps the given
    /// costs, those of other tools' files are neither read nor warned of.
    pub cost: CostModel,
    /// Whether a network file may have only its switches.
    pub may_lack_links: bool,
}
