//! Shows a network's plan: its paths, tags and rules, or only their totals.

mod json;
mod text;

use std::{collections::BTreeMap, sync::Arc};

use rayon::prelude::*;
use serde::Serialize;
use twinpath_model::{LinkId, Network, SwitchId};
use twinpath_pipeline::{
    destinations::Proxy,
    intact::IntactPlan,
    target,
    windows::{self, Coverage, Sizes, Window},
};
use twinpath_schemes::{Graph, Routes, disjoint_paths};

pub use self::json::links;
use crate::risks::RiskReport;

/// What to show of a plan.
pub struct Request<'a> {
    pub plan: &'a IntactPlan,
    /// Without one, every switch is shown. A proxy node here means that none is.
    pub destination: Option<SwitchId>,
    /// The shared prefixes to show, after the switches.
    pub proxies: &'a [Proxy],
    pub is_summary: bool,
    /// Each pair also gets up to this many wholly disjoint paths.
    pub paths: Option<u16>,
    /// This is given the routes to each switch that is shown, perhaps more than once.
    pub inspect: &'a (dyn Fn(&Routes) + Sync),
}

#[derive(Debug, Clone, Copy, Default, Serialize)]
struct Totals {
    destinations: usize,
    reachable_pairs: usize,
    rules: usize,
    /// Of the destination that needs the most.
    tag_bits: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    disjoint_paths: Option<usize>,
}

/// The planning for one request.
struct Planned<'a> {
    request: &'a Request<'a>,
    /// Routes that avoid risks are slow to find, so they are found once, on all cores.
    kept: BTreeMap<SwitchId, Arc<Routes>>,
    /// Each switch's slots for duplicate elimination. It is empty if the file gives no delays.
    slots: Vec<u64>,
}

impl Planned<'_> {
    fn routes(&self, destination: SwitchId) -> Arc<Routes> {
        let routes = self.kept.get(&destination).cloned();
        let routes = routes.unwrap_or_else(|| self.request.plan.routes(destination));
        (self.request.inspect)(&routes);
        routes
    }

    /// What `keep` makes of each destination's routes, on all cores.
    fn map_routes<T: Send>(&self, keep: impl Fn(&Arc<Routes>) -> T + Sync) -> Vec<T> {
        let destinations: Vec<_> = self.request.destinations().collect();
        destinations.into_par_iter().map(|to| keep(&self.routes(to))).collect()
    }

    fn windows(&self, routes: &Routes) -> Vec<Window> {
        let (network, planner) = (self.request.network(), self.request.plan.planner());
        let Some(&slots) = self.slots.get(routes.destination.index()) else { return Vec::new() };
        let sizes = Sizes::new(network, planner, routes, slots);
        Window::all_at(network, planner, routes, &sizes, windows::given_delay(network))
    }

    /// Also warns of the windows that their links can overrun.
    fn narrowest_window(&self) -> Option<Window> {
        self.slots.first()?;
        let each = self.map_routes(|routes| Coverage::of(&self.windows(routes)));
        let coverage = each.into_iter().fold(Coverage::default(), Coverage::merge);
        coverage.warning(self.request.network()).inspect(|warning| tracing::warn!("{warning}"));
        coverage.narrowest
    }

    fn risks(&self) -> Option<RiskReport> {
        RiskReport::new(self.request.network(), self.request.plan.planner(), self.kept.values())
    }
}

impl Request<'_> {
    fn network(&self) -> &Network {
        self.plan.network()
    }

    fn planned(&self) -> Planned<'_> {
        let network = self.network();
        // A target's files need not be there yet for a plan, which then shows no windows.
        let codecs = windows::has_delays(network).then(|| target::codecs(network).ok());
        let slots = codecs.iter().flatten().flatten().map(|codec| codec.window_slots()).collect();
        let mut planned = Planned { request: self, kept: BTreeMap::new(), slots };
        if network.routing.avoids_risks() {
            let each = planned.map_routes(|routes| (routes.destination, routes.clone()));
            planned.kept.extend(each);
        }
        planned
    }

    fn destinations(&self) -> impl Iterator<Item = SwitchId> {
        self.network()
            .switch_ids()
            .filter(|&switch| self.destination.is_none_or(|only| only == switch))
    }

    /// Each proxy, with the plan of the network that ends in it, and the routes to it.
    fn shared(&self) -> impl Iterator<Item = (&Proxy, IntactPlan, Arc<Routes>)> {
        self.proxies.iter().map(|proxy| {
            let plan = self.plan.ending_in(proxy);
            let routes = plan.routes(SwitchId::new(self.network().switches.len()));
            (proxy, plan, routes)
        })
    }

    fn totals(&self, planned: &Planned<'_>) -> Option<Totals> {
        let (network, graph) = (self.network(), self.plan.graph());
        let of = |routes: &Arc<Routes>| {
            let count = |most| {
                let paths = |from| optimum(network, graph, [from, routes.destination], most);
                sources(network, routes).map(|from| paths(from).len()).sum()
            };
            Totals { disjoint_paths: self.paths.map(count), ..Totals::of(network, routes) }
        };
        self.is_summary.then(|| {
            let each = planned.map_routes(of);
            let shared = self.shared().map(|(_, plan, routes)| Totals::of(plan.network(), &routes));
            each.into_iter().chain(shared).fold(Totals::default(), Totals::plus)
        })
    }
}

fn sources<'a>(network: &Network, routes: &'a Routes) -> impl Iterator<Item = SwitchId> + use<'a> {
    network.switch_ids().filter(|&source| !routes.rules(source).is_empty())
}

fn optimum(network: &Network, graph: &Graph, ends: [SwitchId; 2], most: u16) -> Vec<Vec<LinkId>> {
    disjoint_paths(graph, ends, most.into(), network.routing.disjoint)
}

impl Totals {
    fn of(network: &Network, routes: &Routes) -> Self {
        warn_if_too_wide(network, routes);
        Self {
            destinations: 1,
            reachable_pairs: sources(network, routes).count(),
            rules: routes.rule_count(),
            tag_bits: routes.tag_bits,
            disjoint_paths: None,
        }
    }

    fn plus(self, other: Self) -> Self {
        Self {
            destinations: self.destinations + other.destinations,
            reachable_pairs: self.reachable_pairs + other.reachable_pairs,
            rules: self.rules + other.rules,
            tag_bits: self.tag_bits.max(other.tag_bits),
            disjoint_paths: other
                .disjoint_paths
                .map(|count| count + self.disjoint_paths.unwrap_or(0)),
        }
    }
}

fn warn_if_too_wide(network: &Network, routes: &Routes) {
    if routes.too_wide_for_spdp {
        tracing::warn!(
            "the shortest pairs to {:?} need wider tags than the mark has; it gets dmrt's pairs",
            network.name(routes.destination)
        );
    }
}
