//! Finds the pairs of paths that the costs make far slower than they need be.

use std::time::Duration;

use twinpath_model::{Cost, LinkId, Network, Scheme, SwitchId, units::Time};
use twinpath_schemes::{Graph, Planner};

/// A pair is far slower if its slower path takes twice as long as it need, and this much longer.
const MARGIN: Duration = Duration::from_millis(10);
/// A large network is sampled, so that every command can afford this.
const MOST_DESTINATIONS: usize = 32;

/// A warning that names the worst such pair, if every link has a delay.
pub fn slow_pair(network: &Network) -> Option<String> {
    let delays: Vec<_> = network.links.iter().map(|link| link.delay).collect::<Option<_>>()?;
    // Shortest pairs are the same under every scheme, and this one prepares nothing.
    let mut plain = network.clone();
    (plain.routing.scheme, plain.routing.outside) = (Scheme::Spf, None);
    let by_delay = |link: LinkId| {
        (!network.link(link).drained).then(|| Cost::of_delay(delays[link.index()]).millionths())
    };
    let planners = [Graph::new(network), Graph::with_costs(network, by_delay)]
        .map(|graph| Planner::new(graph, &plain));
    let of_path =
        |path: Vec<LinkId>| path.iter().map(|link| delays[link.index()]).sum::<Duration>();
    let destinations =
        network.switch_ids().step_by(network.switches.len().div_ceil(MOST_DESTINATIONS));
    let pairs = destinations.flat_map(|to| {
        let pairs = planners.each_ref().map(|planner| planner.pairs(to));
        network.switch_ids().filter_map(move |from: SwitchId| {
            let [chosen, best] =
                pairs.each_ref().map(|pairs| Some(pairs.paths(from)?.map(of_path)));
            let [chosen, best] = [chosen?, best?].map(|[a, b]| [a.min(b), a.max(b)]);
            (chosen[1] >= (2 * best[1]).max(best[1] + MARGIN))
                .then(|| (chosen[1] - best[1], [from, to], chosen, best))
        })
    });
    let (_, ends, chosen, best) = pairs.max()?;
    let ([from, to], [a, b], [c, d]) =
        (ends.map(|end| network.name(end)), chosen.map(Time), best.map(Time));
    Some(format!(
        "the paths between {from:?} and {to:?} take {a} and {b}; with --cost delay they would take {c} and {d}"
    ))
}
