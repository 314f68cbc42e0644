//! Runs a scheme: first what all destinations share, then each destination by itself.
//!
//! A drained switch is left out, except for the routes to it, and is then attached as a source.

use rayon::prelude::*;
use twinpath_model::{Disjoint, LinkId, Network, Scheme, SwitchId};

use crate::{
    Graph, Pairs, Risks, Routes, Tree, anhor, blocks::Blocks, disjoint_paths, drained, ecmp, lfa,
    mrt, outside::Given, risks, rules::untagged, spdp,
};

pub struct Planner {
    /// This has the links of the drained switches too.
    graph: Graph,
    has_pairs: bool,
    /// These rules take the place of the scheme's.
    given: Option<Given>,
    transit: Transit,
    towards_drained: Vec<(SwitchId, Transit)>,
}

/// Plans a graph in which every switch may carry transit traffic.
struct Transit {
    graph: Graph,
    disjoint: Disjoint,
    max_next_hops: usize,
    blocks: Blocks,
    shared: Shared,
    risks: Option<Risks>,
}

enum Shared {
    Spdp,
    Dmrt,
    Mrt(Box<mrt::Gadag>),
    Anhor { keep_shortest: bool, tag_bits: u32 },
    Lfa(lfa::Surroundings),
    Ecmp,
    Spf,
}

impl Planner {
    /// Plans a network's links, or some of them, as its `routing` says.
    pub fn new(graph: Graph, network: &Network) -> Self {
        let between = |ends: &[_]| Transit::new(graph.between(ends).into_owned(), network);
        Self {
            has_pairs: network.routing.scheme.has_pairs(),
            given: Given::new(network),
            transit: between(&[]),
            towards_drained: graph.drained().iter().map(|&end| (end, between(&[end]))).collect(),
            graph,
        }
    }

    fn towards(&self, destination: SwitchId) -> &Transit {
        let own = self.towards_drained.iter().find(|(end, _)| *end == destination);
        own.map_or(&self.transit, |(_, transit)| transit)
    }

    fn plan(&self, destination: SwitchId, routes: impl Fn(&Transit) -> Routes) -> Routes {
        let routes = || routes(self.towards(destination));
        match (&self.given, self.graph.drained()) {
            (Some(given), _) => given.routes(&self.graph, destination),
            (None, []) => routes(),
            (None, _) => {
                drained::attach(&self.graph, routes(), self.has_pairs, self.transit.disjoint)
            }
        }
    }

    /// The risks that it avoids, if it does.
    pub fn risks(&self) -> Option<&Risks> {
        self.transit.risks.as_ref()
    }

    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// The shortest pairs to a destination from the switches that are not drained, whatever the scheme.
    pub fn pairs(&self, destination: SwitchId) -> Pairs {
        self.towards(destination).pairs(destination)
    }

    /// The shortest pair from a source that is drained, or else its one path twice.
    pub fn drained_pair(
        &self,
        source: SwitchId,
        destination: SwitchId,
    ) -> Option<[Vec<LinkId>; 2]> {
        let ends = self.graph.drained().contains(&source).then_some([source, destination])?;
        let paths = disjoint_paths(&self.graph.between(&ends), ends, 2, self.transit.disjoint);
        Some([paths.first()?.clone(), paths.last()?.clone()])
    }

    pub fn routes(&self, destination: SwitchId) -> Routes {
        self.plan(destination, |transit| transit.with_pairs(transit.rules(destination), None))
    }

    /// Like [`Self::routes`], without the slow search for the explicit pairs that avoid risks.
    pub fn rules(&self, destination: SwitchId) -> Routes {
        self.plan(destination, |transit| transit.rules(destination))
    }

    /// Each source's paths a and b under `routes`. Where those have none, it is the shortest pair.
    pub fn pairs_under(&self, routes: &Routes) -> Vec<Option<[Vec<LinkId>; 2]>> {
        let shortest = std::cell::LazyCell::new(|| self.pairs(routes.destination));
        let pair = |source| match routes.rules(source).is_empty() {
            true => None,
            false => routes
                .pair_paths(&self.graph, source)
                .or_else(|| shortest.paths(source))
                .or_else(|| self.drained_pair(source, routes.destination)),
        };
        self.graph.switches().map(pair).collect()
    }

    /// Plans the destination of `model`, which is the same scheme's routes for it on more links. The
    /// paths are those of [`Self::routes`], but the tags differ from the model's as little as may be.
    pub fn routes_like(&self, model: &Routes) -> Routes {
        self.plan(model.destination, |transit| transit.routes_like(model))
    }

    /// Plans every destination, on all cores, and keeps what `keep` makes of each.
    pub fn map_routes<T: Send>(&self, keep: impl Fn(Routes) -> T + Sync) -> Vec<T> {
        let destinations = (0..self.graph.switch_count()).into_par_iter().map(SwitchId::new);
        destinations.map(|destination| keep(self.routes(destination))).collect()
    }
}

impl Transit {
    fn new(graph: Graph, network: &Network) -> Self {
        let routing = &network.routing;
        let shared = match routing.scheme {
            Scheme::Spdp => Shared::Spdp,
            Scheme::Dmrt => Shared::Dmrt,
            Scheme::Mrt => {
                let root =
                    routing.root.unwrap_or_else(|| mrt::choose_root(&graph, routing.root_choice));
                Shared::Mrt(Box::new(mrt::Gadag::new(&graph, root)))
            }
            Scheme::Anhor | Scheme::AnhorSp => Shared::Anhor {
                keep_shortest: routing.scheme == Scheme::AnhorSp,
                tag_bits: if network.is_balanced() { anhor::BALANCING_BITS } else { 0 },
            },
            Scheme::Lfa => Shared::Lfa(lfa::Surroundings::new(&graph)),
            Scheme::Ecmp => Shared::Ecmp,
            Scheme::Spf => Shared::Spf,
            scheme => unimplemented!("scheme {scheme} has no planner"),
        };
        Self {
            risks: routing.avoids_risks().then(|| Risks::new(network, &graph)),
            blocks: Blocks::new(&graph, graph.switches()),
            graph,
            disjoint: routing.disjoint,
            max_next_hops: routing.max_next_hops.unwrap_or(usize::MAX),
            shared,
        }
    }

    fn pairs(&self, destination: SwitchId) -> Pairs {
        Pairs::new(&self.graph, &self.blocks, destination, self.disjoint)
    }

    fn rules(&self, destination: SwitchId) -> Routes {
        self.around_risks(self.scheme_routes(destination))
    }

    fn around_risks(&self, mut routes: Routes) -> Routes {
        if let Some(risks) = &self.risks {
            routes.steer_repairs(&self.graph, risks);
        }
        routes
    }

    fn with_pairs(&self, mut routes: Routes, model: Option<&Routes>) -> Routes {
        if let Some(risks) = &self.risks {
            let shortest = self.pairs(routes.destination);
            risks::choose_pairs(&self.graph, &self.blocks, risks, &shortest, &mut routes, model);
        }
        routes
    }

    fn scheme_routes(&self, destination: SwitchId) -> Routes {
        let (graph, limit) = (&self.graph, self.max_next_hops);
        let tree = || Tree::new(graph, destination);
        let dmrt = || mrt::routes(graph, &mrt::Gadag::new(graph, destination), &tree());
        match &self.shared {
            Shared::Spdp => spdp::routes(graph, &self.pairs(destination)).unwrap_or_else(|| {
                let mut routes = dmrt();
                routes.too_wide_for_spdp = true;
                routes
            }),
            Shared::Dmrt => dmrt(),
            Shared::Mrt(gadag) => mrt::routes(graph, gadag, &tree()),
            Shared::Anhor { keep_shortest, tag_bits } => anhor::routes(
                graph,
                destination,
                keep_shortest.then(tree).as_ref(),
                limit,
                *tag_bits,
            ),
            Shared::Lfa(surroundings) => {
                lfa::routes(graph, surroundings, &tree(), self.disjoint, limit)
            }
            Shared::Ecmp => ecmp::routes(graph, &tree(), limit),
            Shared::Spf => {
                let tree = tree();
                Routes::build(graph, destination, 0, |switch, rules| {
                    rules.extend(untagged(tree.next(switch).map(|step| step.link)));
                    None
                })
            }
        }
    }

    fn routes_like(&self, model: &Routes) -> Routes {
        let alike = match self.shared {
            Shared::Spdp if !model.too_wide_for_spdp => {
                spdp::routes_like(&self.graph, &self.pairs(model.destination), model)
            }
            _ => None,
        };
        let routes = alike.unwrap_or_else(|| self.scheme_routes(model.destination));
        self.with_pairs(self.around_risks(routes), Some(model))
    }
}
