mod common;

use std::collections::BTreeSet;

use common::connected;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use twinpath_formats::generate;
use twinpath_model::{Disjoint, LinkId, Network, Scheme, SwitchId};
use twinpath_schemes::{Fate, Graph, Planner, Tag};

const DUCTS: usize = 6;

fn with_ducts(seed: u64, switches: usize) -> Network {
    let (mut network, mut rng) =
        (generate::awkward(seed, switches), ChaCha8Rng::seed_from_u64(seed));
    for link in &mut network.links {
        link.risks = (0..DUCTS).filter(|_| rng.random_bool(0.2)).map(|n| n.to_string()).collect();
    }
    network.routing.scheme =
        [Scheme::Spdp, Scheme::Dmrt, Scheme::Spdp, Scheme::Lfa][seed as usize % 4];
    network.routing.disjoint = Disjoint::Risk;
    network
}

fn all_paths(graph: &Graph, seen: &[SwitchId], to: SwitchId) -> Vec<Vec<LinkId>> {
    let here = seen[seen.len() - 1];
    if here == to {
        return vec![Vec::new()];
    }
    let steps = graph.steps(here).iter().filter(|step| !seen.contains(&step.to));
    steps
        .flat_map(|step| {
            let rests = all_paths(graph, &[seen, &[step.to]].concat(), to);
            rests.into_iter().map(|rest| [vec![step.link], rest].concat())
        })
        .collect()
}

fn assert_best(
    network: &Network,
    graph: &Graph,
    [s, t]: [SwitchId; 2],
    found: Option<[Vec<LinkId>; 2]>,
) {
    let survives = |risk: &String| {
        connected(network, s, t, |link| {
            graph.cost_of(&[link]) > 0 && !network.link(link).risks.contains(risk)
        })
    };
    let avoidable: Vec<_> = (0..DUCTS).map(|n| n.to_string()).filter(survives).collect();
    let describe = |path: &Vec<LinkId>| {
        let risks = path.iter().flat_map(|&link| &network.link(link).risks);
        let risks: BTreeSet<_> = risks.filter(|risk| avoidable.contains(risk)).cloned().collect();
        (path.clone(), risks, graph.cost_of(path))
    };
    let rank = |(a, on_a, cost_a): &(Vec<LinkId>, BTreeSet<_>, u64),
                (b, on_b, cost_b): &(Vec<LinkId>, _, _)| {
        (
            a.iter().filter(|link| b.contains(link)).count(),
            on_a.intersection(on_b).count(),
            cost_a + cost_b,
        )
    };
    let paths = all_paths(graph, &[s], t);
    assert!(found.iter().flatten().all(|path| paths.contains(path)));
    let paths: Vec<_> = paths.iter().map(describe).collect();
    let best = (0..paths.len())
        .flat_map(|a| (0..=a).map(move |b| (a, b)))
        .map(|(a, b)| rank(&paths[a], &paths[b]))
        .min();
    assert_eq!(found.map(|[a, b]| rank(&describe(&a), &describe(&b))), best, "{s:?} to {t:?}");
}

#[test]
fn pairs_are_those_of_brute_force_before_and_after_a_cut() {
    let mut explicit = 0;
    for seed in 0..120 {
        let network = with_ducts(seed, 7);
        let intact = Planner::new(Graph::new(&network), &network);
        let graph = Graph::with_links(&network, |link| link.0 != seed as u32 % 5);
        let cut = Planner::new(graph, &network);
        for t in network.switch_ids() {
            let before = intact.routes(t);
            for (planner, routes) in [(&cut, &cut.routes_like(&before)), (&intact, &before)] {
                assert!(routes.unproven().is_empty());
                for s in network.switch_ids().filter(|&s| s != t) {
                    let graph = planner.graph();
                    assert_best(&network, graph, [s, t], routes.pair_paths(graph, s));
                }
            }
            if network.routing.scheme == Scheme::Spdp {
                explicit += before.explicit_pairs().len();
            }
        }
    }
    assert!(explicit > 100, "only {explicit} pairs needed the search");
}

#[test]
fn repairs_survive_more_ducts_and_still_every_single_link() {
    let mut lost = [0, 0];
    for seed in (0..200).filter(|seed| seed % 4 != 3) {
        let mut network = with_ducts(seed, 12);
        let wary = Planner::new(Graph::new(&network), &network);
        network.routing.disjoint = Disjoint::Link;
        let blind = Planner::new(Graph::new(&network), &network);
        for t in network.switch_ids() {
            for (lost, routes) in lost.iter_mut().zip([blind.routes(t), wary.routes(t)]) {
                for s in network.switch_ids() {
                    let is_lost = |up: &dyn Fn(LinkId) -> bool| {
                        let fate = routes.walk(blind.graph(), s, Tag(0), up).fate;
                        assert_ne!(fate, Fate::Loop);
                        fate != Fate::Delivered && connected(&network, s, t, up)
                    };
                    assert!(network.link_ids().all(|dead| !is_lost(&|link| link != dead)));
                    let ducts = (0..DUCTS).map(|n| n.to_string());
                    *lost += ducts
                        .filter(|duct| is_lost(&|link| !network.link(link).risks.contains(duct)))
                        .count();
                }
            }
        }
    }
    assert!(lost[1] * 2 < lost[0], "{lost:?}");
}
