//! The usable links of a network, as flat adjacency arrays.

use twinpath_model::{LinkId, Network, SwitchId};

/// A link, seen from one of its ends.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Step {
    pub link: LinkId,
    pub to: SwitchId,
    /// In millionths.
    pub cost: u64,
}

/// Switches and links keep the network's IDs, whichever links are left out.
#[derive(Debug, Clone)]
pub struct Graph {
    starts: Vec<u32>,
    steps: Vec<Step>,
    links: Vec<([SwitchId; 2], u64)>,
}

impl Graph {
    pub fn new(network: &Network) -> Self {
        Self::with_links(network, |_| true)
    }

    /// Drained links are never usable.
    pub fn with_links(network: &Network, usable: impl Fn(LinkId) -> bool) -> Self {
        let cost = |link| Some(network.link(link)).filter(|spec| !spec.drained && usable(link));
        Self::with_costs(network, |link| cost(link).map(|spec| spec.cost.millionths()))
    }

    /// The links that `cost` gives a cost for, which must be above zero.
    pub fn with_costs(network: &Network, cost: impl Fn(LinkId) -> Option<u64>) -> Self {
        let mut links = Vec::new();
        let mut steps = Vec::new();
        for link in network.link_ids() {
            let [a, b] = network.link(link).switches();
            let cost = cost(link);
            links.push(([a, b], cost.unwrap_or(0)));
            if let Some(cost) = cost {
                steps.extend([(a, Step { link, to: b, cost }), (b, Step { link, to: a, cost })]);
            }
        }
        // RFC 7811 prescribes this order. The other schemes only need it to be fixed.
        steps.sort_unstable_by_key(|&(from, step)| (from, step.cost, step.to, step.link));
        let start = |switch| steps.partition_point(|(from, _)| from.index() < switch) as u32;
        Self {
            starts: (0..=network.switches.len()).map(start).collect(),
            steps: steps.iter().map(|&(_, step)| step).collect(),
            links,
        }
    }

    pub fn switch_count(&self) -> usize {
        self.starts.len() - 1
    }

    /// One more than the highest link ID, usable or not.
    pub fn link_count(&self) -> usize {
        self.links.len()
    }

    pub fn switches(&self) -> impl ExactSizeIterator<Item = SwitchId> + Clone + use<> {
        (0..self.switch_count()).map(SwitchId::new)
    }

    /// The links of a switch, cheapest first, then by neighbour.
    pub fn steps(&self, from: SwitchId) -> &[Step] {
        &self.steps[self.starts[from.index()] as usize..self.starts[from.index() + 1] as usize]
    }

    pub fn ends(&self, link: LinkId) -> [SwitchId; 2] {
        self.links[link.index()].0
    }

    pub fn across(&self, link: LinkId, from: SwitchId) -> SwitchId {
        let [a, b] = self.ends(link);
        if a == from { b } else { a }
    }

    pub fn cost_of(&self, links: &[LinkId]) -> u64 {
        links.iter().map(|link| self.links[link.index()].1).sum()
    }
}
