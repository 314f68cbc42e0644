//! What a round asks of the controller's other jobs: a pair's paths, their delays and their counters.

use std::time::Duration;

use twinpath_model::{Choice, End, LinkId, Paths, SwitchId};
use twinpath_pipeline::Cell;

use super::{pair::Way, sweeps::Place};
use crate::{
    links::Links, numbering::Numbering, on_demand::OnDemand, planning::Planning,
    probing::WIDEST_LIMIT, switches::Switches,
};

pub struct Context<'a> {
    pub numbering: &'a Numbering,
    pub links: &'a Links,
    pub switches: &'a Switches,
    pub planning: &'a Planning,
    pub on_demand: &'a OnDemand,
    pub now: Duration,
}

impl Context<'_> {
    /// While Stratum fetches counters its writes wait, so it is read only if its target says so.
    pub(super) fn can_read(&self, switch: SwitchId) -> bool {
        self.switches.is_online(switch)
            && self.numbering.network.target(switch).profile.scrapes_counters()
    }

    /// The links of a pair's paths a and b, for each supplier of paths that it uses.
    fn paths(&self, ends @ [first, last]: [SwitchId; 2]) -> Vec<[Vec<LinkId>; 2]> {
        let Some(plan) = self.planning.plan().filter(|_| self.planning.is_live()) else {
            return Vec::new();
        };
        let mut policies = self.numbering.network.policies.iter();
        let has_tags = policies.any(|it| (it.choice, it.paths) == (Choice::Both, Paths::Tags));
        let routes = plan.routes_from(first, last).filter(|_| has_tags);
        let tagged = routes.and_then(|routes| routes.pair_paths(plan.planner(last).graph(), first));
        let on_demand = self.on_demand.duplicating(ends).map(|paths| paths.map(Vec::from));
        tagged.into_iter().chain(on_demand).collect()
    }

    pub(super) fn ways(&self, ends @ [first, _]: [SwitchId; 2]) -> Vec<Way> {
        let (network, pairs) = (&self.numbering.network, self.paths(ends));
        let way = |path: usize| {
            let mut way = Way::new();
            for links in pairs.iter().map(|pair| &pair[path]) {
                let steps = links.iter().zip(network.switches_along(first, links));
                let steps = steps.map(|(&link, switch)| (link, network.link(link).from(switch)[0]));
                way.extend(steps.filter(|step| !way.contains(step)).collect::<Vec<_>>());
            }
            way
        };
        let mut ways = vec![way(0), way(1)];
        ways.dedup();
        ways.retain(|way| !way.is_empty());
        ways
    }

    /// A path may be slower than its probes' round trips, for queues that have only just built up.
    pub(super) fn delay(&self, way: &Way) -> Duration {
        let views = way.iter().map(|&(link, _)| (link, self.links.view(self.numbering, link)));
        let declared = |link| self.numbering.network.link(link).delay.unwrap_or_default();
        let lateness = views.clone().flat_map(|(_, view)| view.limits).max().unwrap_or_default();
        views.map(|(link, view)| view.round_trip.max(declared(link))).sum::<Duration>()
            + lateness.min(WIDEST_LIMIT)
    }

    pub(super) fn cells_of_pair(&self, [first, last]: [SwitchId; 2], path: usize) -> [Place; 2] {
        let id = |switch| self.numbering.node_id(switch);
        [(first, Cell::CopiesSent(id(last))), (last, Cell::CopiesReceived(id(first), path))]
    }

    pub(super) fn cells_of_link(&self, link: LinkId, from: End) -> [Place; 2] {
        let to = self.numbering.network.link(link).from(from.switch)[1];
        [(from.switch, Cell::Sent(from.port)), (to.switch, Cell::Received(to.port))]
    }
}
