//! Computes routes for what works now. This is the one slow step, so it runs outside the loop.

use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use twinpath_routing::{Planner, Routes};
use twinpath_topology::{Network, SwitchId};

use super::Conditions;

#[derive(Debug)]
pub struct PlanJob {
    pub(crate) network: Arc<Network>,
    pub(crate) conditions: Conditions,
}

pub struct Plan {
    pub(crate) conditions: Conditions,
    pub routes: Vec<Arc<Routes>>,
    planner: Planner,
    /// A switch that forwards but does not answer can be given no new rules. It still delivers
    /// to its hosts, so its links serve for that destination alone.
    towards_offline: FxHashMap<SwitchId, Planner>,
}

impl PlanJob {
    pub fn run(self) -> Plan {
        let Self { network, conditions } = self;
        tracing::debug!("planning");
        let planner = |also| Planner::new(conditions.graph(&network, also), &network.routing);
        let linked = network
            .link_ids()
            .filter(|&link| conditions.is_usable(link))
            .flat_map(|link| network.link(link).switches());
        let mut towards_offline = FxHashMap::default();
        for switch in linked.filter(|switch| !conditions.online[switch.index()]) {
            towards_offline.entry(switch).or_insert_with(|| planner(Some(switch)));
        }
        let mut plan =
            Plan { planner: planner(None), towards_offline, routes: Vec::new(), conditions };
        let destinations = (0..network.switches.len()).into_par_iter().map(SwitchId::new);
        plan.routes = destinations
            .map(|destination| Arc::new(plan.planner(destination).routes(destination)))
            .collect();
        plan
    }
}

impl Plan {
    pub fn planner(&self, destination: SwitchId) -> &Planner {
        self.towards_offline.get(&destination).unwrap_or(&self.planner)
    }
}

impl std::fmt::Debug for Plan {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.conditions.fmt(f)
    }
}
