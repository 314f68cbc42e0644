//! Each link's load: while nothing has failed, and at its worst under one failure, with local repair alone
//! and after recomputing. A packet that is lost loads the links that it takes until then.

mod report;

use std::sync::Arc;

use rayon::prelude::*;
use twinpath_model::{Choice, Demand, LinkId, Network};
use twinpath_pipeline::intact::IntactPlan;
use twinpath_schemes::{Graph, Routes, Spread};

pub use self::report::{COLUMNS, Report};
use crate::failures::{Element, Kind, elements};

/// A failure, by its place among the elements, and whether the controller has recomputed. Without a
/// failure the network is intact.
type Case = Option<(usize, bool)>;

/// What the links carry in one case.
struct Outcome {
    /// By arc.
    loads: Vec<f64>,
    /// The demands that do not arrive whole, each with the rate that it loses.
    lost: Vec<(usize, f64)>,
}

struct Study<'a> {
    plan: &'a IntactPlan,
    demands: Vec<Demand>,
    usual: Choice,
    elements: Vec<Element>,
}

impl Study<'_> {
    fn network(&self) -> &Network {
        self.plan.network()
    }

    /// Calls `take` for each of these demands, but for those of a switch that has failed.
    fn follow(
        &self,
        case: Case,
        demands: impl Iterator<Item = usize>,
        mut take: impl FnMut(usize, Spread),
    ) {
        let mut is_up: Vec<_> =
            self.network().link_ids().map(|link| self.plan.graph().has(link)).collect();
        let failed = case.iter().flat_map(|&(element, _)| &self.elements[element].links);
        failed.for_each(|link| is_up[link.index()] = false);
        let is_up = |link: LinkId| is_up[link.index()];
        let recomputed = case
            .filter(|&(_, recomputed)| recomputed)
            .map(|_| self.plan.routes_on(Graph::with_links(self.network(), is_up)));
        let routes: &[Arc<Routes>] =
            recomputed.as_deref().unwrap_or(self.plan.routes_to_switches());
        for index in demands {
            let Demand { from, to, choice, .. } = self.demands[index];
            let ends = [from, to].map(Kind::Switch);
            if case.is_some_and(|(element, _)| ends.contains(&self.elements[element].kind)) {
                continue;
            }
            take(
                index,
                routes[to.index()].spread(
                    self.plan.graph(),
                    from,
                    choice.unwrap_or(self.usual),
                    is_up,
                ),
            );
        }
    }

    /// Each arc that a demand takes, with the rate on it.
    fn arcs<'s>(
        &'s self,
        index: usize,
        spread: &'s Spread,
    ) -> impl Iterator<Item = (usize, f64)> + 's {
        let Demand { from, rate, .. } = self.demands[index];
        spread.walks.iter().flat_map(move |(share, walk)| {
            self.plan.graph().arcs(from, &walk.links).map(move |arc| (arc, share * rate))
        })
    }

    fn outcome(&self, case: Case, demands: impl Iterator<Item = usize>) -> Outcome {
        let mut outcome =
            Outcome { loads: vec![0.0; 2 * self.network().links.len()], lost: Vec::new() };
        self.follow(case, demands, |index, spread| {
            self.arcs(index, &spread).for_each(|(arc, rate)| outcome.loads[arc] += rate);
            outcome.lost.extend(
                (spread.delivered < 1.0)
                    .then(|| (index, (1.0 - spread.delivered) * self.demands[index].rate)),
            );
        });
        outcome
    }
}

/// `step_done` is called [`steps`] times.
pub fn load(plan: &IntactPlan, step_done: &(dyn Fn() + Sync)) -> Report {
    let network = plan.network();
    let study = Study {
        plan,
        demands: network.demands_or_uniform(),
        usual: network.usual_choice(),
        elements: elements(network, plan.graph()),
    };
    let all = || 0..study.demands.len();
    let (intact, mut users) = (study.outcome(None, all()), vec![Vec::new(); network.links.len()]);
    study.follow(None, all(), |index, spread| {
        study.arcs(index, &spread).for_each(|(arc, _)| users[arc / 2].push(index))
    });
    let under = |(place, element): (usize, &Element)| {
        let mut hit: Vec<_> =
            element.links.iter().flat_map(|link| &users[link.index()]).copied().collect();
        hit.sort_unstable();
        hit.dedup();
        // Local repair moves only the demands that meet the failure.
        let [before, mut local] =
            [None, Some((place, false))].map(|case| study.outcome(case, hit.iter().copied()));
        for ((load, before), intact) in local.loads.iter_mut().zip(before.loads).zip(&intact.loads)
        {
            *load += intact - before;
        }
        let mut both = [local, study.outcome(Some((place, true)), all())];
        for outcome in &mut both {
            let is_new = |index| intact.lost.binary_search_by_key(&index, |lost| lost.0).is_err();
            outcome.lost.retain(|&(index, _)| is_new(index));
        }
        step_done();
        both
    };
    let failures: Vec<_> = study.elements.par_iter().enumerate().map(under).collect();
    Report::new(&study, &intact, &failures)
}

pub fn steps(network: &Network) -> usize {
    elements(network, &Graph::new(network)).len()
}
