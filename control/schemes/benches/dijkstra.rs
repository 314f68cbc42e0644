//! The time for one destination on one thread, beside one run of petgraph's Dijkstra.
//!
//! Arguments are networks. Each line of output is a network, a method and microseconds.

use std::{hint::black_box, time::Instant};

use petgraph::{
    algo::dijkstra,
    graph::{NodeIndex, UnGraph},
};
use twinpath_model::{Scheme, SwitchId};
use twinpath_schemes::{Graph, Planner};

const ROUNDS: usize = 15;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    for name in std::env::args().skip(1).filter(|argument| !argument.starts_with('-')) {
        let mut network = twinpath_formats::load(&name)?;
        let peer = UnGraph::<(), u64>::from_edges(network.links.iter().map(|link| {
            let [a, b] = link.switches();
            (a.0, b.0, link.cost.millionths())
        }));
        let [spdp, dmrt, anhor] = [Scheme::Spdp, Scheme::Dmrt, Scheme::AnhorSp].map(|scheme| {
            network.routing.scheme = scheme;
            Planner::new(Graph::new(&network), &network)
        });
        let shortest = |to: SwitchId| dijkstra(&peer, NodeIndex::from(to.0), None, |e| *e.weight());
        let methods: [(_, &dyn Fn(SwitchId)); _] = [
            ("petgraph", &|to| drop(black_box(shortest(to)))),
            ("pairs", &|to| drop(black_box(spdp.pairs(to)))),
            ("spdp", &|to| drop(black_box(spdp.routes(to)))),
            ("dmrt", &|to| drop(black_box(dmrt.routes(to)))),
            ("anhor-sp", &|to| drop(black_box(anhor.routes(to)))),
        ];
        // Taking turns exposes all to the same noise, and each keeps its best round.
        let mut best = methods.map(|_| f64::INFINITY);
        for _ in 0..ROUNDS {
            for ((_, method), best) in methods.iter().zip(&mut best) {
                let started = Instant::now();
                network.switch_ids().for_each(method);
                *best = best.min(started.elapsed().as_secs_f64());
            }
        }
        for ((method, _), seconds) in methods.iter().zip(best) {
            println!("{name}\t{method}\t{}", seconds * 1e6 / network.switches.len() as f64);
        }
    }
    Ok(())
}
