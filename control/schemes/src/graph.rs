//! The usable links of a network, as flat adjacency arrays.

use std::borrow::Cow;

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
    drained: Vec<SwitchId>,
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
        let links =
            network.link_ids().map(|link| (network.link(link).switches(), cost(link).unwrap_or(0)));
        let drained = network.switch_ids().filter(|&switch| network.switch(switch).drained);
        Self::of_links(network.switches.len(), links.collect(), drained.collect())
    }

    /// A link that costs nothing is left out.
    fn of_links(switches: usize, links: Vec<([SwitchId; 2], u64)>, drained: Vec<SwitchId>) -> Self {
        let mut steps = Vec::new();
        for (index, &([a, b], cost)) in links.iter().enumerate().filter(|(_, (_, cost))| *cost > 0)
        {
            let link = LinkId::new(index);
            steps.extend([(a, Step { link, to: b, cost }), (b, Step { link, to: a, cost })]);
        }
        // RFC 7811 prescribes this order. The other schemes only need it to be fixed.
        steps.sort_unstable_by_key(|&(from, step)| (from, step.cost, step.to, step.link));
        let start = |switch| steps.partition_point(|(from, _)| from.index() < switch) as u32;
        Self {
            starts: (0..=switches).map(start).collect(),
            steps: steps.iter().map(|&(_, step)| step).collect(),
            links,
            drained,
        }
    }

    /// The switches at which a path may only start or end.
    pub fn drained(&self) -> &[SwitchId] {
        &self.drained
    }

    /// The links that traffic between these switches may take. Every other drained switch has none.
    pub fn between(&self, ends: &[SwitchId]) -> Cow<'_, Self> {
        if self.drained.is_empty() {
            return Cow::Borrowed(self);
        }
        let is_out = |switch| self.drained.contains(switch) && !ends.contains(switch);
        let links = self
            .links
            .iter()
            .map(|(both, cost)| (*both, if both.iter().any(is_out) { 0 } else { *cost }));
        Cow::Owned(Self::of_links(self.switch_count(), links.collect(), Vec::new()))
    }

    /// Lets a drained switch carry transit traffic.
    pub fn undrain(&mut self, switch: SwitchId) {
        self.drained.retain(|&other| other != switch);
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

    pub fn has(&self, link: LinkId) -> bool {
        self.links[link.index()].1 > 0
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
