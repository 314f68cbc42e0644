//! Takes the rules of a scheme that is not twinpath's own.

use std::sync::OnceLock;

use twinpath_model::{GivenPlan, GivenRoutes, LinkId, Network, OutsideScheme, SwitchId, TagField};

use crate::{Fate, Graph, MAX_REPAIRS, Routes, Tag};

/// A program is asked only once its rules are needed.
pub struct Given {
    scheme: OutsideScheme,
    /// For a replanner's answers, which must work on the planner's graph.
    network: Option<Box<Network>>,
    plan: OnceLock<GivenPlan>,
}

impl Given {
    pub fn new(network: &Network) -> Option<Self> {
        let scheme = network.routing.outside.clone()?;
        let network = scheme.replanner.as_ref().map(|_| Box::new(network.clone()));
        Some(Self { scheme, network, plan: OnceLock::new() })
    }

    pub fn routes(&self, graph: &Graph, destination: SwitchId) -> Routes {
        let plan = self.plan.get_or_init(|| {
            match self.scheme.replanner.as_ref().zip(self.network.as_ref()) {
                Some((replanner, network)) => {
                    let down: Vec<_> =
                        network.link_ids().filter(|&link| !graph.has(link)).collect();
                    let check = |plan: &[GivenRoutes]| {
                        let mut all =
                            graph.switches().map(|to| routes_of(graph, to, &plan[to.index()]));
                        all.try_for_each(|routes| check_delivery(network, graph, &routes))
                    };
                    replanner.plan(&down, &check)
                }
                None => self.scheme.intact.clone(),
            }
        });
        routes_of(graph, destination, &plan[destination.index()])
    }
}

fn routes_of(graph: &Graph, destination: SwitchId, given: &GivenRoutes) -> Routes {
    let mut routes = Routes::build(graph, destination, given.tag_bits, |switch, rules| {
        rules.extend(given.rules.get(&switch).into_iter().flatten().cloned());
        given.pairs.get(&switch).copied()
    });
    (routes.hashed, routes.repairs) = (given.hashed, given.repairs.max(MAX_REPAIRS));
    routes.explicit = given.explicit.clone();
    routes
}

/// Names a packet that has a route in `graph`, and that the rules drop or send round a loop there.
pub fn check_delivery(network: &Network, graph: &Graph, routes: &Routes) -> Result<(), String> {
    let (to, is_up) = (routes.destination, |link: LinkId| graph.has(link));
    let takes_any = routes.hashed || network.routing.tag_field == TagField::Dscp;
    let parts = graph.between(&[to]).components(is_up);
    for from in graph.switches().filter(|from| parts[from.index()] == parts[to.index()]) {
        let plain =
            routes.classes(graph, from, if takes_any { routes.tag_mask() } else { 0 }, is_up);
        let pair = routes.pair(from).into_iter().flatten();
        let pair = pair.map(|tag| (tag, routes.walk(graph, from, tag, is_up)));
        let mut walks = plain.map(|class| (class.tag, class.walk)).chain(pair);
        if let Some((Tag(tag), walk)) = walks.find(|(_, walk)| walk.fate != Fate::Delivered) {
            let end = if walk.fate == Fate::Loop { "loops" } else { "is dropped" };
            let (path, to) = (network.path_name(from, &walk.links), network.name(to));
            return Err(format!("a packet for {to:?} with tag {tag} {end} after {path}"));
        }
    }
    Ok(())
}
