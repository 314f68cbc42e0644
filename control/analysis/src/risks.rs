//! What shared risks leave of a plan's protection.

use std::sync::Arc;

use itertools::Itertools;
use serde::Serialize;
use twinpath_model::{Network, SwitchId};
use twinpath_schemes::{Graph, Planner, Risks, Routes, SEARCH_BUDGET};

/// A sentence names this many things, and counts the rest.
const MAX_NAMED: usize = 5;

/// A risk whose failure splits the network, so that no routing can avoid it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Unavoidable {
    pub risk: String,
    /// The ordered pairs of switches that it cuts off from each other.
    pub pairs: usize,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Pair {
    pub from: String,
    pub to: String,
    /// The avoidable risks that its two paths share.
    pub risks: Vec<String>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
pub struct RiskReport {
    pub unavoidable: Vec<Unavoidable>,
    /// The pairs that travel on path IDs. This and the rest are for `disjoint: risk` only.
    pub explicit_pairs: usize,
    /// The pairs that can avoid each of their risks, but not all with the same two paths.
    pub sharing: Vec<Pair>,
    /// The pairs whose search ran out of its budget.
    pub unproven: Vec<Pair>,
}

fn has_risks(network: &Network) -> bool {
    network.links.iter().any(|link| !link.risks.is_empty())
}

/// A warning, if the network has risks that its setting ignores.
pub fn ignored(network: &Network) -> Option<String> {
    (has_risks(network) && !network.routing.avoids_risks()).then(|| {
        let setting = network.routing.disjoint;
        format!("the links have `risks`, which `disjoint: {setting}` ignores; `disjoint: risk` avoids them")
    })
}

pub fn unavoidable(network: &Network, graph: &Graph) -> Vec<Unavoidable> {
    let risks = Risks::new(network, graph);
    let all = risks
        .ids()
        .map(|id| Unavoidable { risk: risks.name(id).into(), pairs: risks.pairs_cut_off(id) });
    all.filter(|risk| risk.pairs > 0).collect()
}

impl RiskReport {
    /// `None` for a network without risks. `all` are routes of the planner, and are looked at only if
    /// that avoids risks.
    pub fn new<'a>(
        network: &Network,
        planner: &Planner,
        all: impl IntoIterator<Item = &'a Arc<Routes>>,
    ) -> Option<Self> {
        let graph = has_risks(network).then(|| planner.graph())?;
        let mut report = Self { unavoidable: unavoidable(network, graph), ..Self::default() };
        if let Some(risks) = planner.risks() {
            for routes in all {
                network
                    .switch_ids()
                    .for_each(|from| report.add(network, graph, risks, routes, from));
            }
        }
        Some(report)
    }

    fn add(
        &mut self,
        network: &Network,
        graph: &Graph,
        risks: &Risks,
        routes: &Routes,
        from: SwitchId,
    ) {
        let Some(paths) = routes.pair_paths(graph, from) else { return };
        let shared = risks.shared([from, routes.destination], &paths);
        let pair = || Pair {
            from: network.name(from).into(),
            to: network.name(routes.destination).into(),
            risks: shared.iter().map(|&risk| risks.name(risk).into()).collect(),
        };
        self.explicit_pairs += usize::from(routes.explicit_pairs().contains_key(&from));
        self.sharing.extend((!shared.is_empty()).then(pair));
        self.unproven.extend(routes.unproven().contains(&from).then(pair));
    }

    /// The report in words, a sentence each.
    pub fn sentences(&self) -> Vec<String> {
        let splitting = self
            .unavoidable
            .iter()
            .map(|Unavoidable { risk, pairs }| format!("{risk} ({pairs} pairs)"));
        let mut sentences = vec![format!("Risks that no routing can avoid: {}.", some(splitting))];
        let named = |Pair { from, to, risks }: &Pair| match risks.is_empty() {
            true => format!("{from} to {to}"),
            false => format!("{from} to {to} ({})", risks.join(", ")),
        };
        if self.explicit_pairs > 0 {
            sentences.push(format!("Pairs on path IDs instead of tags: {}.", self.explicit_pairs));
        }
        if !self.sharing.is_empty() {
            let pairs = some(self.sharing.iter().map(named));
            sentences.push(format!("Pairs whose best two paths still share a risk: {pairs}."));
        }
        if !self.unproven.is_empty() {
            let pairs = some(self.unproven.iter().map(named));
            sentences.push(format!("Pairs with the best paths found in {SEARCH_BUDGET} searches, which may not be the best of all: {pairs}."));
        }
        sentences
    }
}

/// Names the first few.
pub(crate) fn some(mut names: impl ExactSizeIterator<Item = impl std::fmt::Display>) -> String {
    match names.len() {
        0 => "none".into(),
        count if count <= MAX_NAMED + 1 => names.join(", "),
        count => format!("{} and {} more", names.take(MAX_NAMED).join(", "), count - MAX_NAMED),
    }
}
