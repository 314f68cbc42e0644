//! Shows a network's plan: its paths, tags and rules, or only their totals.

mod json;
mod text;

use serde::Serialize;
use twinpath_pipeline::destinations::Proxy;
use twinpath_routing::{Graph, Planner, Routes, disjoint_paths};
use twinpath_topology::{LinkId, Network, SwitchId};

pub use self::json::links;

/// What to show of a plan.
pub struct Request<'a> {
    pub network: &'a Network,
    /// Without one, every switch is shown. A proxy node here means that none is.
    pub destination: Option<SwitchId>,
    /// The shared prefixes to show, after the switches.
    pub proxies: &'a [Proxy],
    pub is_summary: bool,
    /// Each pair also gets up to this many wholly disjoint paths.
    pub paths: Option<u16>,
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

impl Request<'_> {
    fn planner(&self) -> Planner {
        Planner::new(Graph::new(self.network), &self.network.routing)
    }

    fn destinations(&self) -> impl Iterator<Item = SwitchId> {
        self.network
            .switch_ids()
            .filter(|&switch| self.destination.is_none_or(|only| only == switch))
    }

    /// Each proxy, with the network that ends in it, that network's planner, and the routes to it.
    fn shared(&self) -> impl Iterator<Item = (&Proxy, Network, Planner, Routes)> {
        self.proxies.iter().map(|proxy| {
            let network = proxy.alone_in(self.network);
            let planner = Planner::new(Graph::new(&network), &network.routing);
            let routes = planner.routes(SwitchId::new(self.network.switches.len()));
            (proxy, network, planner, routes)
        })
    }

    fn totals(&self, planner: &Planner) -> Option<Totals> {
        let network = self.network;
        let of = |routes: Routes| {
            let count = |most| {
                let paths =
                    |from| optimum(network, planner.graph(), [from, routes.destination], most);
                sources(network, &routes).map(|from| paths(from).len()).sum()
            };
            Totals { disjoint_paths: self.paths.map(count), ..Totals::of(network, &routes) }
        };
        self.is_summary.then(|| {
            let each = match self.destination {
                Some(_) => self.destinations().map(|only| of(planner.routes(only))).collect(),
                None => planner.map_routes(of),
            };
            let shared = self.shared().map(|(_, network, _, routes)| Totals::of(&network, &routes));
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
