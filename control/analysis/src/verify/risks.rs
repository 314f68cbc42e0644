//! The promise of `disjoint: risk`: a duplicated packet survives every risk but those that cut its
//! switches off, and those that even their best pair of paths shares.

use std::sync::Arc;

use twinpath_pipeline::{PairId, tables::Tables, walk::Forwarding};
use twinpath_routing::{Fate, Planner, Routes};
use twinpath_topology::{Choice, LinkId, Network};

use super::{Example, Tally, Verdict};

impl Verdict {
    /// Adds a row for duplicated packets. `planned` has the routes of a planner that avoids risks.
    pub fn add_duplicated(
        &mut self,
        network: &Network,
        tables: &[Tables],
        (planner, planned): (&Planner, &[Arc<Routes>]),
    ) {
        let Some(risks) = planner.risks().filter(|risks| risks.ids().len() > 0) else { return };
        let forwarding = Forwarding::new(network, tables);
        let (failures, sets) = ("one risk group, duplicated".into(), risks.ids().len() as u64);
        let (mut tally, mut worst) =
            (Tally { failures, sets, ..Tally::default() }, None::<Example>);
        for routes in planned {
            let towards = forwarding.towards(routes.destination);
            for from in network.switch_ids() {
                let Some(best) = routes.pair_paths(planner.graph(), from) else { continue };
                let (ends, copies) = (
                    [from, routes.destination],
                    towards.starts(from, (Choice::Both, PairId::TAGS), 0),
                );
                let (Some(&first), conceded) = (copies.first(), risks.shared(ends, &best)) else {
                    continue;
                };
                let intact: Vec<_> =
                    copies.iter().map(|&start| towards.follow(from, start, |_| true)).collect();
                for risk in risks.ids() {
                    let is_up = |link: LinkId| !risks.links(risk).contains(&link);
                    // Only a copy that needs no repair is sure to lose nothing.
                    let is_spared = intact.iter().any(|walk| {
                        walk.fate == Fate::Delivered && walk.links.iter().all(|&link| is_up(link))
                    });
                    if is_spared {
                        tally.delivered += 1;
                    } else if !risks.is_avoidable(risk, ends) {
                        tally.split += 1;
                    } else {
                        tally.dropped += 1;
                        let breaks_promise = !conceded.contains(&risk);
                        if worst
                            .as_ref()
                            .is_none_or(|worst| breaks_promise && !worst.breaks_promise)
                        {
                            let mut walk = intact[0].clone();
                            walk.links.truncate(
                                walk.links.iter().take_while(|&&link| is_up(link)).count(),
                            );
                            walk.fate = Fate::NoLiveHop;
                            let failed = vec![format!("risk group {}", risks.name(risk))];
                            worst = Some(Example {
                                breaks_promise,
                                failed,
                                ..Example::of_drop(network, ends, first, walk)
                            });
                        }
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
