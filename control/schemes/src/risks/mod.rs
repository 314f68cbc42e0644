//! Shared-risk groups: links that fail together, such as those in one duct.
//!
//! A risk is *avoidable* for two switches if its failure leaves them a route. The best pair of paths
//! shares the fewest links, then the fewest avoidable risks, and then costs least.

mod repairs;
mod search;

use std::collections::BTreeMap;

use twinpath_model::{LinkId, Network, SwitchId};

pub use self::search::SEARCH_BUDGET;
use self::search::Search;
use crate::{Graph, Pairs, Routes, Tree, blocks::Blocks};

/// A risk's place among the risks, in the order of their names.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RiskId(usize);

#[derive(Debug, Clone)]
struct Group {
    name: String,
    links: Vec<LinkId>,
    /// The part that each switch is in once the links have failed, if they split the graph.
    parts: Option<Vec<SwitchId>>,
}

/// A network's risks, and what each would do to one graph of its links.
#[derive(Debug, Clone)]
pub struct Risks {
    groups: Vec<Group>,
    of_link: Vec<Vec<RiskId>>,
    /// The parts that the graph is in already.
    parts: Vec<SwitchId>,
}

impl Risks {
    pub fn new(network: &Network, graph: &Graph) -> Self {
        let mut members = BTreeMap::<_, Vec<_>>::new();
        for link in network.link_ids() {
            for name in &network.link(link).risks {
                members.entry(name).or_default().push(link);
            }
        }
        let (parts, mut of_link) =
            (graph.components(|_| true), vec![Vec::new(); network.links.len()]);
        let groups = members.into_iter().enumerate().map(|(index, (name, mut links))| {
            links.dedup();
            links.iter().for_each(|link| of_link[link.index()].push(RiskId(index)));
            let after = graph.components(|link| links.binary_search(&link).is_err());
            Group { name: name.clone(), links, parts: (after != parts).then_some(after) }
        });
        Self { groups: groups.collect(), of_link, parts }
    }

    pub fn ids(&self) -> impl ExactSizeIterator<Item = RiskId> + use<> {
        (0..self.groups.len()).map(RiskId)
    }

    pub fn name(&self, risk: RiskId) -> &str {
        &self.groups[risk.0].name
    }

    pub fn links(&self, risk: RiskId) -> &[LinkId] {
        &self.groups[risk.0].links
    }

    /// Whether two switches that have a route keep one when the risk's links fail.
    pub fn is_avoidable(&self, risk: RiskId, [a, b]: [SwitchId; 2]) -> bool {
        self.groups[risk.0].parts.as_ref().is_none_or(|parts| parts[a.index()] == parts[b.index()])
    }

    /// How many ordered pairs of switches lose every route with this risk.
    pub fn pairs_cut_off(&self, risk: RiskId) -> usize {
        let connected = |parts: &[SwitchId]| {
            let mut sizes = vec![0; parts.len()];
            parts.iter().for_each(|part| sizes[part.index()] += 1);
            sizes.into_iter().map(|size: usize| size * size).sum::<usize>()
        };
        let after = self.groups[risk.0].parts.as_ref();
        after.map_or(0, |after| connected(&self.parts) - connected(after))
    }

    /// The risks that a path runs, in order and each once.
    pub fn along(&self, path: &[LinkId]) -> Vec<RiskId> {
        let mut risks: Vec<_> =
            path.iter().flat_map(|link| &self.of_link[link.index()]).copied().collect();
        risks.sort_unstable();
        risks.dedup();
        risks
    }

    /// The avoidable risks that both of two paths between `ends` run.
    pub fn shared(&self, ends: [SwitchId; 2], [a, b]: &[Vec<LinkId>; 2]) -> Vec<RiskId> {
        let (mut risks, on_b) = (self.along(a), self.along(b));
        risks.retain(|&risk| on_b.binary_search(&risk).is_ok() && self.is_avoidable(risk, ends));
        risks
    }
}

/// Gives each source an explicit pair, unless that of its tags is as good. `model` has the routes to
/// the same destination on more links.
pub(crate) fn choose_pairs(
    graph: &Graph,
    blocks: &Blocks,
    risks: &Risks,
    shortest: &Pairs,
    routes: &mut Routes,
    model: Option<&Routes>,
) {
    let tree = Tree::new(graph, routes.destination);
    for source in graph.switches() {
        let Some(start) = shortest.paths(source) else { continue };
        let search = Search::new(graph, blocks, risks, &tree, source);
        let earlier = model.and_then(|model| model.explicit.get(&source));
        let (best, is_proven) = search.best_pair(start, earlier);
        let tagged = routes.pair_paths(graph, source);
        if tagged.is_none_or(|tagged| search.rank(&best) < search.rank(&tagged)) {
            routes.explicit.insert(source, best);
        }
        routes.unproven.extend((!is_proven).then_some(source));
    }
}
