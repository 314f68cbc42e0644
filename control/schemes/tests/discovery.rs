mod common;

use std::{collections::HashSet, time::Duration};

use common::{connected, min_cost_flow};
use petgraph::{algo::ford_fulkerson, graph::DiGraph};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use twinpath_formats::generate::{self, Draws, Shape};
use twinpath_model::{Disjoint, LinkId, Network, SwitchId};
use twinpath_schemes::{
    Graph,
    discovery::{References, nominal_delay, simulate, timed_graph},
    disjoint_paths,
};

fn assert_real_and_disjoint(network: &Network, [from, to]: [SwitchId; 2], paths: &[Vec<LinkId>]) {
    let (mut links, mut inner) = (HashSet::new(), HashSet::new());
    for path in paths {
        let switches = network.switches_along(from, path);
        assert!(
            path.iter()
                .zip(&switches)
                .all(|(&link, switch)| network.link(link).switches().contains(switch))
        );
        assert_eq!(
            (switches.last(), switches.iter().collect::<HashSet<_>>().len()),
            (Some(&to), switches.len())
        );
        assert!(path.iter().all(|link| links.insert(*link)));
        assert!(
            network.routing.disjoint == Disjoint::Link
                || switches[1..path.len()].iter().all(|switch| inner.insert(*switch))
        );
    }
}

fn timed(network: &Network) -> Graph {
    timed_graph(network, |link| nominal_delay(network, link))
}

#[test]
fn meshes_yield_93_percent_of_repeated_dijkstras_paths() {
    for (size, disjoint) in
        (2..=6).flat_map(|size| [(size, Disjoint::Link), (size, Disjoint::Node)])
    {
        let (mut found, mut reference) = (0, 0);
        for seed in 0..10 {
            let draws =
                Draws { seed, max_cost: None, max_delay: Some(Duration::from_micros(1500)) };
            let mut network =
                generate::generate(Shape::Grid { rows: size, columns: size }, draws).unwrap();
            network.routing.disjoint = disjoint;
            let (graph, references) =
                (timed(&network), References::of(&network, &timed(&network), &|| ()));
            let count = simulate(&network, &graph, |_| |_, _, delay| [delay]).path_count();
            assert!(count.max(references.repeated_dijkstra) <= references.optimum);
            (found, reference) = (found + count, reference + references.repeated_dijkstra);
        }
        println!("{size} x {size}, {disjoint}: {found} of {reference}");
        assert!(
            100 * found >= 93 * reference,
            "{size} x {size}, {disjoint}: {found} of {reference}"
        );
    }
}

#[test]
fn paths_stay_right_when_frames_are_lost_repeated_and_reordered_and_a_link_dies() {
    for seed in 0..300 {
        let mut network = generate::awkward(seed, 14);
        network.routing.disjoint = if seed % 2 == 0 { Disjoint::Link } else { Disjoint::Node };
        network
            .switches
            .iter_mut()
            .skip(seed as usize % 20)
            .step_by(3)
            .for_each(|switch| switch.is_edge = false);
        let bad_wire = |source: SwitchId| {
            let mut rng = ChaCha8Rng::seed_from_u64(seed << 8 | u64::from(source.0));
            move |link: LinkId, now: Duration, delay: Duration| {
                let copies = if link.0 == 1 && now > 4 * delay {
                    0
                } else {
                    [0, 1, 1, 1, 1, 1, 1, 1, 2, 3][rng.random_range(0..10)]
                };
                (0..copies)
                    .map(|_| delay.mul_f64(20.0 * rng.random::<f64>().powi(3)))
                    .collect::<Vec<_>>()
            }
        };
        let graph = timed(&network);
        let perfect = simulate(&network, &graph, |_| |_, _, delay| [delay]);
        for (&ends, paths) in
            simulate(&network, &graph, bad_wire).paths.iter().chain(&perfect.paths)
        {
            assert_real_and_disjoint(&network, ends, paths);
            assert!(paths.is_sorted_by_key(|path| graph.cost_of(path)));
        }
        for (from, to) in
            network.switch_ids().flat_map(|from| network.switch_ids().map(move |to| (from, to)))
        {
            let is_wanted =
                from != to && [from, to].iter().all(|end| network.switches[end.index()].is_edge);
            assert_eq!(
                perfect.paths.contains_key(&[from, to]),
                is_wanted && connected(&network, from, to, |_| true),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn minimum_cost_flow_finds_the_most_paths_at_the_least_cost() {
    for seed in 0..100 {
        let mut network = generate::awkward(seed, 10);
        let disjoint = if seed % 2 == 0 { Disjoint::Link } else { Disjoint::Node };
        network.routing.disjoint = disjoint;
        let graph = Graph::new(&network);
        let through = network
            .switch_ids()
            .map(|v| (2 * v.0, 2 * v.0 + 1, if disjoint == Disjoint::Node { 1 } else { 99 }));
        let across = network
            .links
            .iter()
            .map(|link| link.switches())
            .flat_map(|[a, b]| [(2 * a.0 + 1, 2 * b.0, 1), (2 * b.0 + 1, 2 * a.0, 1)]);
        let capacities = DiGraph::<(), u32>::from_edges(through.chain(across));
        let (from, to) = (SwitchId(0), SwitchId::new(network.switches.len() - 1));
        let paths = disjoint_paths(&graph, [from, to], usize::MAX, disjoint);
        assert_eq!(paths.len() as u32, ford_fulkerson(&capacities, 1.into(), (2 * to.0).into()).0);
        assert_real_and_disjoint(&network, [from, to], &paths);
        for count in 1..=paths.len() {
            let cost = graph.cost_of(&disjoint_paths(&graph, [from, to], count, disjoint).concat());
            assert_eq!(Some(cost), min_cost_flow(&network, from, to, disjoint, count as i64));
        }
    }
}
