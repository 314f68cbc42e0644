mod common;

use common::{assert_disjoint, connected, min_cost_flow, planner, touches};
use twinpath_formats::generate;
use twinpath_model::{Disjoint, LinkId, Scheme, SwitchId};
use twinpath_schemes::{Fate, Tag};

#[test]
fn tagged_schemes_survive_every_single_failure_that_leaves_a_route() {
    for seed in 0..120 {
        let mut network = generate::awkward(seed, 20);
        network.routing.root = Some(SwitchId::new(seed as usize % network.switches.len()));
        for scheme in [Scheme::Spdp, Scheme::Dmrt, Scheme::Mrt] {
            let disjoint = if scheme == Scheme::Spdp && seed % 2 == 0 {
                Disjoint::Link
            } else {
                Disjoint::Node
            };
            let planner = planner(&network, scheme, disjoint);
            for t in network.switch_ids() {
                let routes = planner.routes(t);
                for s in network.switch_ids().filter(|&s| s != t) {
                    assert_eq!(routes.pair(s).is_some(), connected(&network, s, t, |_| true));
                    let Some([a, b]) = routes.pair(s) else { continue };
                    assert_disjoint(
                        &network,
                        [s, t],
                        &[a, b].map(|tag| routes.path(planner.graph(), s, tag)),
                        disjoint,
                    );
                    let check = |up: &dyn Fn(LinkId) -> bool| {
                        let possible = connected(&network, s, t, up);
                        for tag in [Tag(0), a, b] {
                            let walk = routes.walk(planner.graph(), s, tag, up);
                            assert_eq!(
                                walk.fate == Fate::Delivered,
                                possible,
                                "{scheme}, seed {seed}, {s:?} to {t:?}, {tag:?}: {walk:?}"
                            );
                        }
                    };
                    network.link_ids().for_each(|failed| check(&|link| link != failed));
                    for failed in network.switch_ids().filter(|_| disjoint == Disjoint::Node) {
                        check(&|link| !touches(&network, link, failed));
                    }
                }
            }
        }
    }
}

#[test]
fn no_scheme_loops_under_two_failures() {
    use Scheme::*;
    for scheme in [Spdp, Dmrt, Mrt, Anhor, AnhorSp, Lfa, Ecmp, Spf] {
        let mut loops = 0;
        for seed in 0..40 {
            let network = generate::awkward(seed, 10);
            let planner = planner(&network, scheme, Disjoint::Link);
            let of_switch = |v| network.link_ids().filter(|&l| touches(&network, l, v)).collect();
            let failures: Vec<Vec<_>> = network
                .link_ids()
                .map(|l| vec![l])
                .chain(network.switch_ids().map(of_switch))
                .collect();
            for routes in planner.map_routes(|routes| routes) {
                for (i, first) in failures.iter().enumerate() {
                    for second in &failures[..=i] {
                        let up = |link| !first.contains(&link) && !second.contains(&link);
                        for (s, tag) in
                            network.switch_ids().flat_map(|s| (0..3).map(move |tag| (s, Tag(tag))))
                        {
                            loops += usize::from(
                                routes.walk(planner.graph(), s, tag, up).fate == Fate::Loop,
                            );
                        }
                    }
                }
            }
        }
        assert_eq!(loops, 0, "{scheme}");
    }
}

#[test]
fn untagged_schemes_list_the_next_hops_that_define_them() {
    for seed in 0..60 {
        let network = generate::awkward(seed, 12);
        let distance =
            |s, t| if s == t { Some(0) } else { min_cost_flow(&network, s, t, Disjoint::Link, 1) };
        for t in network.switch_ids() {
            let [anhor, anhor_sp, ecmp, lfa] =
                [Scheme::Anhor, Scheme::AnhorSp, Scheme::Ecmp, Scheme::Lfa]
                    .map(|scheme| planner(&network, scheme, Disjoint::Link).routes(t));
            for link in network.link_ids() {
                let [a, b] = network.link(link).switches();
                let (Some(from_a), Some(from_b)) = (distance(a, t), distance(b, t)) else {
                    continue;
                };
                let uses = |routes: &twinpath_schemes::Routes, s| {
                    routes.rules(s).iter().any(|rule| rule.next.iter().any(|hop| hop.link == link))
                };
                // Full connectivity: every link serves in exactly one direction.
                assert_ne!(uses(&anhor, a), uses(&anhor, b));
                assert_ne!(uses(&anhor_sp, a), uses(&anhor_sp, b));
                for (s, here, there) in [(a, from_a, from_b), (b, from_b, from_a)] {
                    let is_shortest = here == there + network.link(link).cost.millionths();
                    assert!(uses(&anhor_sp, s) || !is_shortest);
                    assert_eq!(
                        ecmp.rules(s).iter().any(|rule| rule.next[0].link == link),
                        is_shortest
                    );
                    assert_eq!(uses(&lfa, s), there < distance(a, b).unwrap() + here);
                }
            }
        }
    }
}

#[test]
fn ecmp_reaches_every_path_of_two_splits_in_a_row() {
    let diamonds = [(0, 1), (0, 2), (1, 3), (2, 3), (3, 4), (3, 5), (4, 6), (5, 6)];
    let network = generate::from_links(7, diamonds.map(|(a, b)| (a, b, 1.0))).unwrap();
    let planner = planner(&network, Scheme::Ecmp, Disjoint::Link);
    let routes = planner.routes(SwitchId(6));
    let paths =
        (0..1 << routes.tag_bits).map(|tag| routes.path(planner.graph(), SwitchId(0), Tag(tag)));
    assert_eq!(paths.collect::<std::collections::HashSet<_>>().len(), 4);
}

#[test]
fn the_limit_on_next_hops_keeps_the_cheapest() {
    let mut network = generate::from_links(2, [3.0, 1.0, 2.0].map(|cost| (0, 1, cost))).unwrap();
    network.routing.max_next_hops = Some(2);
    let routes = planner(&network, Scheme::Anhor, Disjoint::Link).routes(SwitchId(1));
    let links: Vec<_> = routes.rules(SwitchId(0))[0].next.iter().map(|hop| hop.link.0).collect();
    assert_eq!(links, [1, 2]);
}
