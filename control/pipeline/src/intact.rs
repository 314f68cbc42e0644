//! A whole network's plan while nothing has failed. Every command reads this one.

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;
use twinpath_model::{InputError, Network, Scheme, SwitchId};
use twinpath_schemes::{Graph, Planner, Routes, balance, check_delivery, choose_root};

use crate::destinations::{Destinations, Proxy};

/// The routes to each switch, and then to each proxy node.
pub type AllRoutes = Arc<[Arc<Routes>]>;

/// Routes are found when they are asked for, so a network too large for memory can still be shown.
pub struct IntactPlan {
    network: Arc<Network>,
    destinations: Arc<Destinations>,
    planner: Planner,
    all: OnceLock<AllRoutes>,
}

impl IntactPlan {
    /// Refuses a network whose scheme cannot supply the paths of its policies.
    pub fn new(network: Network) -> Result<Self, InputError> {
        network.check_policies()?;
        Ok(Self::of_checked(network))
    }

    fn of_checked(mut network: Network) -> Self {
        let (graph, routing) = (Graph::new(&network), &mut network.routing);
        // Chosen once, so that a failure does not move it.
        if routing.scheme == Scheme::Mrt && routing.root.is_none() {
            routing.root = Some(choose_root(&graph, routing.root_choice));
        }
        let this = Self {
            planner: Planner::new(graph, &network),
            destinations: Arc::new(Destinations::new(&network)),
            network: Arc::new(network),
            all: OnceLock::new(),
        };
        // Each destination's weights depend on the routes to all the others.
        if this.network.is_balanced() {
            this.all_routes();
        }
        this
    }

    /// The plan of the same links without policies, and under another scheme if one is given.
    pub fn under(&self, scheme: Option<Scheme>) -> Self {
        let mut network = Network::clone(&self.network);
        network.policies.clear();
        if let Some(scheme) = scheme {
            (network.routing.scheme, network.routing.outside) = (scheme, None);
        }
        Self::of_checked(network)
    }

    /// The plan of the network whose last switch is this proxy.
    pub fn ending_in(&self, proxy: &Proxy) -> Self {
        Self::of_checked(proxy.alone_in(&self.network))
    }

    pub fn network(&self) -> &Arc<Network> {
        &self.network
    }

    pub fn destinations(&self) -> &Arc<Destinations> {
        &self.destinations
    }

    pub fn planner(&self) -> &Planner {
        &self.planner
    }

    pub fn graph(&self) -> &Graph {
        self.planner.graph()
    }

    /// The routes to a switch or a proxy node.
    pub fn routes(&self, node: SwitchId) -> Arc<Routes> {
        if let Some(all) = self.all.get() {
            all[node.index()].clone()
        } else if node.index() < self.network.switches.len() {
            Arc::new(self.planner.routes(node))
        } else {
            let graph = self.destinations.graph(self.graph(), node, |_| true);
            Arc::new(self.destinations.plan(graph, node, None))
        }
    }

    /// Finds all routes, on all cores, and keeps them.
    pub fn all_routes(&self) -> &AllRoutes {
        self.all.get_or_init(|| {
            let nodes = (0..self.destinations.extended.switches.len()).into_par_iter();
            let mut all: Vec<_> = nodes.map(|node| self.routes(SwitchId::new(node))).collect();
            if self.network.is_balanced() {
                balance(&self.network, self.graph(), &mut all, None);
            }
            all.into()
        })
    }

    /// The routes to the switches that the controller makes when only the links of `graph` work.
    pub fn routes_on(&self, graph: Graph) -> Vec<Arc<Routes>> {
        let (network, intact) = (&self.network, self.routes_to_switches());
        let lost: Vec<_> =
            network.link_ids().filter(|&link| self.graph().has(link) && !graph.has(link)).collect();
        let planner = Planner::new(graph, network);
        let replan = |old: &Arc<Routes>| match old.may_change_without(network, &lost) {
            true => Arc::new(planner.routes_like(old)),
            false => old.clone(),
        };
        let mut routes: Vec<_> = intact.iter().map(replan).collect();
        if network.is_balanced() && !lost.is_empty() {
            balance(network, planner.graph(), &mut routes, Some(intact));
        }
        routes
    }

    /// Refuses an outside scheme whose rules loop or drop while nothing has failed.
    pub fn check_delivery(&self) -> Result<(), InputError> {
        let Some(scheme) = &self.network.routing.outside else { return Ok(()) };
        let mut all = self.routes_to_switches().iter();
        all.try_for_each(|routes| check_delivery(&self.network, self.graph(), routes)).map_err(
            |fault| {
                InputError::new(format!(
                    "under scheme {}, with nothing failed, {fault}",
                    scheme.name
                ))
                .help("`twinpath verify` with the same flags counts all such pairs")
            },
        )
    }

    /// The part of [`Self::all_routes`] that leads to switches.
    pub fn routes_to_switches(&self) -> &[Arc<Routes>] {
        &self.all_routes()[..self.network.switches.len()]
    }
}
