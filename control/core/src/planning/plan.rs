//! Computes routes for what works now. This is the one slow step, so it runs outside the loop.
//!
//! A plan is a function of the network file and the conditions alone, so a restarted controller
//! comes to the same one. It starts from the plan for the intact network: a destination whose routes
//! use no link that has changed keeps them, and the others keep their tags where they can.
//!
//! In a large network a *partial* plan comes first. It has the new routes of the most exposed
//! destinations, and leaves the others to local repair on the routes in use.

use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use twinpath_model::{LinkId, Network, SwitchId};
use twinpath_pipeline::{destinations::Destinations, intact::AllRoutes};
use twinpath_schemes::{Graph, Planner, Routes};

use super::{
    Conditions,
    exposure::{most_exposed, users},
};

#[derive(Debug)]
pub struct PlanJob {
    pub(crate) network: Arc<Network>,
    pub(crate) destinations: Arc<Destinations>,
    pub(crate) intact: AllRoutes,
    pub(crate) conditions: Conditions,
    /// With the complete plan that the switches follow, the result may be partial.
    pub(crate) in_use: Option<Arc<Plan>>,
}

pub struct Plan {
    pub(crate) conditions: Conditions,
    pub routes: Vec<Arc<Routes>>,
    pub(crate) is_partial: bool,
    planner: Planner,
    /// A switch is *absent* if it forwards, but can be given no new rules. It still delivers to its
    /// hosts, so its links serve for that destination alone.
    towards_absent: FxHashMap<SwitchId, Planner>,
    /// While any switch is absent, this plans as if none were.
    pub(crate) through_absent: Option<Planner>,
}

impl PlanJob {
    pub fn run(self) -> Plan {
        let Self { network, destinations, intact, conditions, in_use } = self;
        tracing::debug!("planning");
        let planner = |also: &[_]| Planner::new(conditions.graph(&network, also), &network);
        let absent = conditions.absent(&network);
        let mut plan = Plan {
            planner: planner(&[]),
            towards_absent: absent.iter().map(|&switch| (switch, planner(&[switch]))).collect(),
            through_absent: (!absent.is_empty()).then(|| planner(&absent)),
            routes: Vec::new(),
            is_partial: false,
            conditions,
        };
        let whole = Graph::new(&network);
        let cost = |graph: &Graph, link| graph.cost_of(&[link]);
        let has_changed = |&link: &LinkId| cost(plan.planner.graph(), link) != cost(&whole, link);
        let changed: Vec<_> = network.link_ids().filter(has_changed).collect();
        let unplugged = &plan.conditions.unplugged;
        let replan = |before: &Arc<Routes>| {
            let node = before.destination;
            let is_proxy = node.index() >= network.switches.len();
            // Any link can decide which risks are avoidable.
            let is_touched = changed.iter().any(|&link| {
                network.routing.avoids_risks() || users(&whole, before, link).next().is_some()
            });
            if is_proxy && (is_touched || !unplugged.is_empty()) {
                let serves = |host| !unplugged.contains(&host);
                let graph = destinations.graph(plan.planner.graph(), node, serves);
                Arc::new(destinations.plan(graph, node, Some(before)))
            } else if is_touched {
                Arc::new(plan.planner(node).routes_like(before))
            } else {
                before.clone()
            }
        };
        // Old routes may lead through a switch that takes no new epoch.
        let in_use = in_use.filter(|old| old.conditions.online == plan.conditions.online);
        let first = in_use.as_ref().filter(|_| absent.is_empty()).map_or_else(Vec::new, |old| {
            let is_lost = |link: &LinkId| {
                old.conditions.is_sound(&network, *link)
                    && !plan.conditions.is_sound(&network, *link)
            };
            let lost: Vec<_> = changed.iter().copied().filter(is_lost).collect();
            most_exposed(old.planner.graph(), &old.routes, &lost)
        });
        let kept = in_use.filter(|_| !first.is_empty());
        let routes_for = |before: &Arc<Routes>| match &kept {
            Some(old) if !first.contains(&before.destination) => {
                old.routes[before.destination.index()].clone()
            }
            _ => replan(before),
        };
        plan.routes = intact.par_iter().map(routes_for).collect();
        plan.is_partial = kept.is_some();
        plan
    }
}

impl Plan {
    pub fn planner(&self, destination: SwitchId) -> &Planner {
        self.towards_absent.get(&destination).unwrap_or(&self.planner)
    }

    /// The planner for all that forwards, which includes the absent switches.
    pub fn whole_planner(&self) -> &Planner {
        self.through_absent.as_ref().unwrap_or(&self.planner)
    }

    /// Whether installed routes, of this plan or an older one, can rely on a link.
    pub fn carries(&self, network: &Network, link: LinkId) -> bool {
        self.conditions.carries(network, link)
    }

    pub(crate) fn absent(&self) -> impl Iterator<Item = SwitchId> {
        self.towards_absent.keys().copied()
    }
}

impl std::fmt::Debug for Plan {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.conditions.fmt(f)
    }
}
