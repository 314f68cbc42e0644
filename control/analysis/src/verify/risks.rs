//! The promise of `disjoint: risk`: a duplicated packet survives every risk but those that cut its
//! switches off, and those that even their best pair of paths shares.

use twinpath_model::{Choice, LinkId, SwitchId};
use twinpath_pipeline::{
    PairId,
    intact::IntactPlan,
    tables::Tables,
    walk::{Forwarding, Start},
};
use twinpath_schemes::{Fate, Walk};

use super::{Example, Tally, Verdict};
use crate::{
    engine::{Engine, Failure, Outcome, Traffic},
    failures::{Kind, elements},
};

/// The duplicated packets to one destination. Only a copy that needs no repair is sure to lose nothing.
struct Unrepaired {
    destination: SwitchId,
    /// Each source, with the start and the way of each of its copies.
    flows: Vec<(SwitchId, Vec<(Start, Walk)>)>,
}

impl Traffic for Unrepaired {
    fn ends(&self, flow: usize) -> [SwitchId; 2] {
        [self.flows[flow].0, self.destination]
    }

    fn follow(&self, flow: usize, is_up: impl Fn(LinkId) -> bool + Copy) -> Walk {
        let copies = &self.flows[flow].1;
        let is_spared = |walk: &Walk| {
            walk.fate == Fate::Delivered && walk.links.iter().all(|&link| is_up(link))
        };
        let spared = copies.iter().map(|(_, walk)| walk).find(|walk| is_spared(walk));
        spared.cloned().unwrap_or_else(|| {
            let links = copies[0].1.links.iter().copied().take_while(|&link| is_up(link)).collect();
            Walk { links, fate: Fate::NoLiveHop }
        })
    }
}

impl Verdict {
    /// Adds a row for duplicated packets, if the plan avoids risks.
    pub fn add_duplicated(&mut self, plan: &IntactPlan, tables: &[Tables]) {
        let (network, graph) = (plan.network(), plan.graph());
        let Some(risks) = plan.planner().risks().filter(|risks| risks.ids().len() > 0) else {
            return;
        };
        let (forwarding, mut groups) = (Forwarding::new(network, tables), elements(network, graph));
        groups.retain(|element| matches!(element.kind, Kind::Risk(_)));
        let (failures, sets) = ("one risk group, duplicated".into(), groups.len() as u64);
        let (mut tally, mut worst) =
            (Tally { failures, sets, ..Tally::default() }, None::<Example>);
        for routes in plan.routes_to_switches() {
            let (destination, towards) =
                (routes.destination, forwarding.towards(routes.destination));
            let flows = network.switch_ids().filter_map(|from| {
                let starts = towards.starts(from, (Choice::Both, PairId::TAGS), 0).into_iter();
                let copies: Vec<_> =
                    starts.map(|start| (start, towards.follow(from, start, |_| true))).collect();
                (!copies.is_empty() && routes.pair_paths(graph, from).is_some())
                    .then_some((from, copies))
            });
            let traffic = Unrepaired { destination, flows: flows.collect() };
            let (engine, mut failure) =
                (Engine::new(graph, &traffic, 0..traffic.flows.len()), Failure::none(graph));
            for (group, risk) in groups.iter().zip(risks.ids()) {
                failure.set([group]);
                tally.delivered += traffic.flows.len() as u64;
                for (flow, outcome, walk) in engine.under(&failure) {
                    tally.delivered -= u64::from(outcome != Outcome::Delivered);
                    tally.split += u64::from(outcome == Outcome::Split);
                    if outcome != Outcome::Dropped {
                        continue;
                    }
                    tally.dropped += 1;
                    let (ends, first) = (traffic.ends(flow), traffic.flows[flow].1[0].0);
                    let best = routes.pair_paths(graph, ends[0]);
                    let breaks_promise = network.routing.outside.is_none()
                        && best.is_none_or(|best| !risks.shared(ends, &best).contains(&risk));
                    if worst.as_ref().is_none_or(|worst| breaks_promise && !worst.breaks_promise) {
                        let failed = vec![group.name(network)];
                        worst = Some(Example {
                            breaks_promise,
                            failed,
                            ..Example::of_drop(network, ends, first, walk)
                        });
                    }
                }
            }
        }
        self.passed &= worst.as_ref().is_none_or(|example| !example.breaks_promise);
        self.results.extend((tally.delivered + tally.split + tally.dropped > 0).then_some(tally));
        self.examples.extend(worst);
        self.examples.sort_by_key(|example| !example.breaks_promise);
    }
}
