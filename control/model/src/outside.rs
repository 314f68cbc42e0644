//! A scheme that is not twinpath's own: a file of rules, or a program that writes them.

use std::{collections::BTreeMap, fmt::Debug, sync::Arc};

use crate::{LinkId, Rule, SwitchId, Tag};

/// One destination's rules, as such a scheme gives them.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct GivenRoutes {
    pub tag_bits: u32,
    pub hashed: bool,
    pub repairs: usize,
    /// Of a switch's rules, only the last may overlap another, by matching any tag.
    pub rules: BTreeMap<SwitchId, Vec<Rule>>,
    /// The tags of each source's paths a and b.
    pub pairs: BTreeMap<SwitchId, [Tag; 2]>,
    /// The pairs that have no tags.
    pub explicit: BTreeMap<SwitchId, [Vec<LinkId>; 2]>,
}

/// The routes to each switch.
pub type GivenPlan = Arc<[GivenRoutes]>;

/// Says what is wrong with a plan.
pub type PlanCheck<'a> = &'a dyn Fn(&[GivenRoutes]) -> Result<(), String>;

/// Makes the plans for a network in which something has failed.
pub trait Replanner: Debug + Send + Sync {
    /// A plan without the links that are `down`. If it cannot make one that passes `check`, it gives
    /// its last good one.
    fn plan(&self, down: &[LinkId], check: PlanCheck<'_>) -> GivenPlan;
}

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct OutsideScheme {
    pub name: String,
    pub intact: GivenPlan,
    /// Without one, the rules stay as they are after a failure.
    pub replanner: Option<Arc<dyn Replanner>>,
}

impl OutsideScheme {
    pub fn new(name: String, intact: GivenPlan, replanner: Option<Arc<dyn Replanner>>) -> Self {
        Self { name, intact, replanner }
    }

    pub fn has_pairs(&self) -> bool {
        self.intact.iter().any(|routes| routes.pairs.len() + routes.explicit.len() > 0)
    }
}

impl PartialEq for OutsideScheme {
    fn eq(&self, other: &Self) -> bool {
        (&self.name, &self.intact) == (&other.name, &other.intact)
    }
}
