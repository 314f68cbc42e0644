//! A graph, and what is computed from it without a scheme.

use twinpath_schemes::{self as new, RiskId, Step};
use twinpath_topology::{Disjoint, LinkId, Network, RootChoice, SwitchId, Targets};

pub fn model(network: &Network) -> twinpath_model::Network {
    network.to_model(&Targets::default())
}

#[derive(Debug, Clone)]
pub struct Graph(pub(crate) new::Graph);

impl Graph {
    pub fn new(network: &Network) -> Self {
        Self(new::Graph::new(&model(network)))
    }

    pub fn with_links(network: &Network, usable: impl Fn(LinkId) -> bool) -> Self {
        Self(new::Graph::with_links(&model(network), usable))
    }

    pub fn with_costs(network: &Network, cost: impl Fn(LinkId) -> Option<u64>) -> Self {
        Self(new::Graph::with_costs(&model(network), cost))
    }

    forward! { 0:
        fn switch_count() -> usize;
        fn link_count() -> usize;
        fn switches() -> impl ExactSizeIterator<Item = SwitchId> + Clone + use<>;
        fn steps(from: SwitchId) -> &[Step];
        fn ends(link: LinkId) -> [SwitchId; 2];
        fn across(link: LinkId, from: SwitchId) -> SwitchId;
        fn cost_of(links: &[LinkId]) -> u64;
        fn components(usable: impl Fn(LinkId) -> bool) -> Vec<SwitchId>;
        fn single_points_of_failure() -> (Vec<LinkId>, Vec<SwitchId>);
    }
}

#[derive(Debug, Clone)]
pub struct Tree(new::Tree);

impl Tree {
    pub fn new(graph: &Graph, root: SwitchId) -> Self {
        Self(new::Tree::new(&graph.0, root))
    }

    pub fn over(graph: &Graph, root: SwitchId, usable: impl Fn(LinkId) -> bool) -> Self {
        Self(new::Tree::over(&graph.0, root, usable))
    }

    forward! { 0:
        fn distance(from: SwitchId) -> Option<u64>;
        fn next(from: SwitchId) -> Option<Step>;
        fn steps(from: SwitchId) -> impl Iterator<Item = Step>;
        fn path(from: SwitchId) -> Vec<LinkId>;
    }
}

#[derive(Debug, Clone)]
pub struct Risks(pub(crate) new::Risks);

impl Risks {
    pub fn new(network: &Network, graph: &Graph) -> Self {
        Self(new::Risks::new(&model(network), &graph.0))
    }

    forward! { 0:
        fn ids() -> impl ExactSizeIterator<Item = RiskId> + use<>;
        fn name(risk: RiskId) -> &str;
        fn links(risk: RiskId) -> &[LinkId];
        fn is_avoidable(risk: RiskId, ends: [SwitchId; 2]) -> bool;
        fn pairs_cut_off(risk: RiskId) -> usize;
        fn along(path: &[LinkId]) -> Vec<RiskId>;
        fn shared(ends: [SwitchId; 2], paths: &[Vec<LinkId>; 2]) -> Vec<RiskId>;
    }
}

pub fn disjoint_paths(
    graph: &Graph,
    ends: [SwitchId; 2],
    most: usize,
    disjoint: Disjoint,
) -> Vec<Vec<LinkId>> {
    new::disjoint_paths(&graph.0, ends, most, disjoint.into())
}

pub fn choose_root(graph: &Graph, choice: RootChoice) -> SwitchId {
    new::choose_root(&graph.0, choice.into())
}
