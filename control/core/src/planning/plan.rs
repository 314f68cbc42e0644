//! Computes routes for what works now. This is the one slow step, so it runs outside the loop.
//!
//! A plan is a function of the network file and the conditions alone, so a restarted controller
//! comes to the same one. It starts from the plan for the intact network: a destination whose routes
//! use no link that has changed keeps them, and the others keep their tags where they can.
//!
//! In a large network a *partial* plan comes first. It has the new routes of the most exposed
//! destinations, and leaves the others to local repair on the routes in use.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use twinpath_model::{Choice, LinkId, Network, SwitchId};
use twinpath_pipeline::{Epoch, destinations::Destinations, intact::AllRoutes};
use twinpath_schemes::{Graph, Planner, Routes, Tag, balance};

use super::{
    Conditions,
    exposure::most_exposed,
    holdback::{Holdbacks, Installed},
    service::Assessor,
};
use crate::numbering::Numbering;

#[derive(Debug)]
pub struct PlanJob {
    network: Arc<Network>,
    destinations: Arc<Destinations>,
    choices: Vec<Choice>,
    intact: AllRoutes,
    conditions: Conditions,
    /// With the complete plan that the switches follow, the result may be partial.
    pub(super) in_use: Option<Arc<Plan>>,
    pub(super) installed: Installed,
}

pub struct Plan {
    pub(crate) conditions: Conditions,
    pub routes: Vec<Arc<Routes>>,
    pub(crate) is_partial: bool,
    installed: Installed,
    /// Per switch, whether it is offline, and has a link that is not known to be dead.
    may_forward_offline: Vec<bool>,
    holdbacks: Holdbacks,
    pub(super) held_epochs: BTreeSet<Epoch>,
    /// Per source, each proxy node with the switch at which paths a and b to it end.
    pub(super) owners: Vec<Vec<[SwitchId; 2]>>,
    planner: Planner,
    /// A switch is *absent* if it forwards, but can be given no new rules. It still delivers to its
    /// hosts, so its links serve for that destination alone.
    towards_absent: FxHashMap<SwitchId, Planner>,
    /// While any switch is absent, this plans as if none were.
    pub(crate) through_absent: Option<Planner>,
}

impl PlanJob {
    pub(crate) fn new(numbering: &Numbering, intact: &AllRoutes, conditions: Conditions) -> Self {
        Self {
            network: numbering.network.clone(),
            destinations: numbering.destinations.clone(),
            choices: numbering.tagged_choices.clone(),
            intact: intact.clone(),
            conditions,
            in_use: None,
            installed: Installed::default(),
        }
    }

    pub fn run(self) -> Plan {
        let Self { network, destinations, choices, intact, conditions, in_use, installed } = self;
        tracing::debug!("planning");
        let planner = |also: &[_]| Planner::new(conditions.graph(&network, also), &network);
        let absent = conditions.absent(&network);
        let mut may_forward_offline = vec![false; network.switches.len()];
        let live = network.link_ids().filter(|&link| conditions.carries(&network, link));
        for end in live.flat_map(|link| network.link(link).switches()) {
            may_forward_offline[end.index()] = !conditions.online[end.index()];
        }
        let mut plan = Plan {
            planner: planner(&[]),
            towards_absent: absent.iter().map(|&switch| (switch, planner(&[switch]))).collect(),
            through_absent: (!absent.is_empty()).then(|| planner(&absent)),
            routes: Vec::new(),
            is_partial: false,
            installed,
            may_forward_offline,
            holdbacks: Holdbacks::new(),
            held_epochs: BTreeSet::new(),
            owners: Vec::new(),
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
            let is_touched = before.may_change_without(&network, &changed);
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
        let is_by_destination = network.routing.outside.is_none() && !network.is_balanced();
        // Old routes may lead through a switch that takes no new epoch.
        let in_use = in_use
            .filter(|old| old.conditions.online == plan.conditions.online && is_by_destination);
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
        if network.is_balanced() && !changed.is_empty() {
            balance(
                &network,
                &plan.conditions.graph(&network, &absent),
                &mut plan.routes,
                Some(&intact),
            );
        }

        let assessor = Assessor::new(&network, &destinations, &plan.conditions, &choices);
        if !absent.is_empty() {
            let Conditions { online, .. } = &plan.conditions;
            let sound = Graph::with_links(&network, |link| {
                plan.conditions.is_sound(&network, link) && cost(plan.planner.graph(), link) > 0
            });
            plan.holdbacks =
                plan.installed.holdbacks(&assessor, &plan.routes, online, &sound.between(&[]));
            plan.held_epochs = plan.holdbacks.values().copied().collect();
        }
        let owners_for = |source| {
            let owner = |proxy| {
                let routes = |node| plan.routes_under([source, proxy], node);
                Some([proxy, assessor.service(routes, [source, proxy])?.owner?])
            };
            destinations.nodes().filter_map(|(proxy, _)| owner(proxy)).collect()
        };
        plan.owners = network.switch_ids().map(owners_for).collect();
        plan
    }
}

impl Plan {
    /// The routes that a source's packets for a destination follow. They are an older plan's if the
    /// source is held back or offline, and `None` if this controller does not know that plan.
    pub fn routes_from(&self, source: SwitchId, destination: SwitchId) -> Option<&Routes> {
        self.routes_under([source, destination], destination)
    }

    /// A pair's shortest path, and then its paths a and b. Without a pair, those are the shortest too.
    pub(crate) fn paths(&self, [source, destination]: [SwitchId; 2]) -> Option<[Vec<LinkId>; 3]> {
        let (routes, graph) =
            (self.routes_from(source, destination)?, self.planner(destination).graph());
        let shortest = routes.path(graph, source, Tag(0));
        let [a, b] = routes
            .pair_paths(graph, source)
            .unwrap_or_else(|| [shortest.clone(), shortest.clone()]);
        Some([shortest, a, b])
    }

    /// Whether a pair follows this plan, and no older one.
    pub fn is_followed_by(&self, ends @ [source, _]: [SwitchId; 2]) -> bool {
        !self.may_forward_offline[source.index()] && !self.holdbacks.contains_key(&ends)
    }

    /// The routes to `node` in the plan that a pair follows.
    fn routes_under(&self, ends: [SwitchId; 2], node: SwitchId) -> Option<&Routes> {
        if self.is_followed_by(ends) {
            return Some(&self.routes[node.index()]);
        }
        let stamped = || self.installed.stamps.get(ends[0].index())?.epoch(ends[1]);
        self.installed.routes(self.holdbacks.get(&ends).copied().or_else(stamped)?, node)
    }

    /// The destinations that a source keeps on older epochs.
    pub(super) fn held_at(&self, source: SwitchId) -> BTreeMap<SwitchId, Epoch> {
        let own = self.holdbacks.range([source, SwitchId(0)]..=[source, SwitchId(u32::MAX)]);
        own.map(|(&[_, destination], &epoch)| (destination, epoch)).collect()
    }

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

    pub(crate) fn has_absent(&self) -> bool {
        self.through_absent.is_some()
    }
}

impl std::fmt::Debug for Plan {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.conditions.fmt(f)
    }
}
