//! Runs a scheme.

use twinpath_schemes::{self as new, Pairs};
use twinpath_topology::{LinkId, Network, Routing, SwitchId, Targets};

use crate::{Graph, Risks, Routes};

pub struct Planner {
    inner: new::Planner,
    graph: Graph,
    risks: Option<Risks>,
}

impl Planner {
    fn of(graph: Graph, network: &twinpath_model::Network) -> Self {
        let inner = new::Planner::new(graph.0.clone(), network);
        Self { risks: inner.risks().cloned().map(Risks), inner, graph }
    }

    pub fn new(graph: Graph, routing: &Routing) -> Self {
        // Only risks would need the links, and a `Routing` cannot ask to avoid those.
        let mut network = twinpath_model::Network::default();
        network.routing = routing.into();
        Self::of(graph, &network)
    }

    pub fn for_network(graph: Graph, network: &Network, targets: &Targets) -> Self {
        Self::of(graph, &network.to_model(targets))
    }

    pub fn repairing_around_risks(self, network: &Network) -> Self {
        Self { risks: Some(Risks::new(network, &self.graph)), ..self }
    }

    pub fn risks(&self) -> Option<&Risks> {
        self.risks.as_ref()
    }

    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    forward! { inner: fn pairs(destination: SwitchId) -> Pairs; }

    fn finish(&self, mut routes: new::Routes) -> Routes {
        if let (Some(Risks(risks)), None) = (&self.risks, self.inner.risks()) {
            routes.steer_repairs(&self.graph.0, risks);
        }
        Routes::new(routes)
    }

    pub fn routes(&self, destination: SwitchId) -> Routes {
        self.finish(self.inner.routes(destination))
    }

    pub fn routes_like(&self, model: &Routes) -> Routes {
        self.finish(self.inner.routes_like(&model.inner))
    }

    pub fn pairs_under(&self, routes: &Routes) -> Vec<Option<[Vec<LinkId>; 2]>> {
        self.inner.pairs_under(&routes.inner)
    }

    pub fn map_routes<T: Send>(&self, keep: impl Fn(Routes) -> T + Sync) -> Vec<T> {
        self.inner.map_routes(|routes| keep(self.finish(routes)))
    }
}
