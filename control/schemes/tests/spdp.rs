mod common;

use common::{assert_disjoint, min_cost_flow, planner};
use twinpath_formats::{generate, load};
use twinpath_model::{Disjoint, Scheme};
use twinpath_schemes::{Fate, Graph, Planner, Tag};

#[test]
fn pairs_cost_what_minimum_cost_flow_gives_and_tags_select_them() {
    for (seed, disjoint) in
        (0..150).flat_map(|seed| [(seed, Disjoint::Link), (seed, Disjoint::Node)])
    {
        let network = generate::awkward(seed, 16);
        let planner = planner(&network, Scheme::Spdp, disjoint);
        let graph = planner.graph();
        for t in network.switch_ids() {
            let (routes, pairs) = (planner.routes(t), planner.pairs(t));
            for s in network.switch_ids().filter(|&s| s != t) {
                let paths = routes.pair(s).map(|tags| tags.map(|tag| routes.path(graph, s, tag)));
                assert_eq!(paths, pairs.paths(s), "seed {seed}");
                let cost = paths.as_ref().map(|paths| graph.cost_of(&paths.concat()));
                assert_eq!(cost, min_cost_flow(&network, s, t, disjoint, 2), "seed {seed}");
                let Some(paths) = paths else { continue };
                assert_disjoint(&network, [s, t], &paths, disjoint);
                let shortest = graph.cost_of(&routes.path(graph, s, Tag(0)));
                assert_eq!(Some(shortest), min_cost_flow(&network, s, t, disjoint, 1));
            }
        }
    }
}

#[test]
fn every_tag_from_every_source_arrives_under_two_rules() {
    let random = (0..150).map(|seed| generate::awkward(seed, 60));
    for network in
        random.chain(["india35", "janos-us-ca", "germany50"].map(|name| load(name).unwrap()))
    {
        for disjoint in [Disjoint::Link, Disjoint::Node] {
            let planner = planner(&network, Scheme::Spdp, disjoint);
            for t in network.switch_ids() {
                let (routes, pairs) = (planner.routes(t), planner.pairs(t));
                for s in network.switch_ids() {
                    let Some(tags) = routes.pair(s) else { continue };
                    assert!(routes.rules(s).len() <= 2);
                    assert_eq!(
                        Some(tags.map(|tag| routes.path(planner.graph(), s, tag))),
                        pairs.paths(s)
                    );
                    for tag in (0..2 << routes.tag_bits).map(Tag) {
                        assert_eq!(
                            routes.walk(planner.graph(), s, tag, |_| true).fate,
                            Fate::Delivered
                        );
                    }
                }
            }
        }
    }
}

#[test]
fn stable_tags_select_the_shortest_pairs_and_every_tag_arrives() {
    for seed in 0..200 {
        let mut network = generate::awkward(seed, 40);
        network.routing.disjoint = [Disjoint::Link, Disjoint::Node][seed as usize % 2];
        let intact = Planner::new(Graph::new(&network), &network);
        let every = 2 + seed as u32 % 20;
        let graph = Graph::with_links(&network, |link| link.0 % every != 1);
        let planner = Planner::new(graph.clone(), &network);
        for t in network.switch_ids() {
            let (routes, pairs) = (planner.routes_like(&intact.routes(t)), planner.pairs(t));
            for s in network.switch_ids() {
                let paths = routes.pair(s).map(|tags| tags.map(|tag| routes.path(&graph, s, tag)));
                assert_eq!(paths, pairs.paths(s), "seed {seed}");
                for tag in (0..2 << routes.tag_bits).map(Tag).filter(|_| paths.is_some()) {
                    assert_eq!(routes.walk(&graph, s, tag, |_| true).fate, Fate::Delivered);
                }
            }
        }
    }
}

#[test]
fn a_cut_changes_few_rules_besides_those_whose_hops_change() {
    let network = load("germany50").unwrap();
    let intact = Planner::new(Graph::new(&network), &network).map_routes(|routes| routes);
    let (mut needed, mut stable, mut fresh) = (0, 0, 0);
    for cut in network.link_ids() {
        let planner = Planner::new(Graph::with_links(&network, |link| link != cut), &network);
        for before in &intact {
            let [alike, anew] = [planner.routes_like(before), planner.routes(before.destination)];
            for s in network.switch_ids() {
                let [old, new] = [before, &alike].map(|routes| {
                    routes.rules(s).iter().map(|rule| rule.next[0].link).collect::<Vec<_>>()
                });
                needed += usize::from(old != new);
                stable += usize::from(alike.rules(s) != before.rules(s));
                fresh += usize::from(anew.rules(s) != before.rules(s));
            }
        }
    }
    println!("hops {needed}, stable {stable}, fresh {fresh}");
    assert!(stable < 3 * needed && 2 * stable < fresh);
}

#[test]
fn tags_are_no_wider_than_the_papers() {
    let widths = [
        ("abilene", 2),
        ("bt-europe", 2),
        ("bt-north-america", 3),
        ("dfn", 4),
        ("polska", 3),
        ("india35", 3),
        ("janos-us-ca", 3),
        ("germany50", 3),
    ];
    for (name, allowed) in widths {
        let mut network = load(name).unwrap();
        network.keep_core().unwrap();
        let bits =
            planner(&network, Scheme::Spdp, Disjoint::Link).map_routes(|routes| routes.tag_bits);
        assert!(bits.iter().all(|&bits| bits <= allowed), "{name}: {bits:?}");
    }
}

#[test]
fn the_trap_is_avoided() {
    let network = load("trap").unwrap();
    let [s, t] = ["s", "t"].map(|name| network.find(name, 0).unwrap());
    let paths = planner(&network, Scheme::Spdp, Disjoint::Link).pairs(t).paths(s).unwrap();
    assert_eq!(paths.map(|path| network.path_name(s, &path)), ["s > a > d > t", "s > c > b > t"]);
}
