mod common;

use common::planner;
use twinpath_formats::{generate, load};
use twinpath_model::{Disjoint, RootChoice, Scheme, SwitchId};
use twinpath_schemes::{Graph, Tag, choose_root};

const ROUTERS: [u32; 21] =
    [1, 2, 3, 4, 5, 6, 7, 12, 13, 14, 15, 16, 17, 51, 52, 53, 55, 76, 77, 78, 79];
#[rustfmt::skip]
const LINKS: [(u32, u32, u32); 27] = [
    (1, 2, 10), (2, 3, 10), (3, 4, 11), (4, 5, 10), (5, 6, 10), (6, 7, 10), (6, 7, 10), (6, 7, 15),
    (7, 1, 10), (7, 51, 10), (51, 52, 10), (52, 53, 10), (53, 3, 10), (1, 55, 10), (55, 6, 10),
    (4, 12, 10), (12, 13, 10), (13, 14, 10), (14, 15, 10), (15, 16, 10), (16, 17, 10), (17, 4, 10),
    (5, 76, 10), (76, 77, 10), (77, 78, 10), (78, 79, 10), (79, 77, 10),
];

#[test]
fn next_hops_and_alternates_are_those_of_rfc_7811() {
    let index = |router| ROUTERS.binary_search(&router).unwrap();
    let links = LINKS.map(|(a, b, cost)| (index(a), index(b), f64::from(cost)));
    let mut network = generate::from_links(ROUTERS.len(), links).unwrap();
    network.routing.root = Some(SwitchId::new(index(3)));
    let planner = planner(&network, Scheme::Mrt, Disjoint::Node);
    let all = planner.map_routes(|routes| routes);

    let rows: Vec<_> =
        include_str!("data/rfc7811.txt").lines().filter(|line| !line.starts_with('#')).collect();
    assert_eq!(rows.len(), ROUTERS.len());
    let mut alternates_checked = 0;
    for (source, row) in network.switch_ids().zip(rows) {
        let neighbour = |link| ROUTERS[planner.graph().across(link, source).index()].to_string();
        for (routes, cell) in
            all.iter().zip(row.split(' ').skip(1)).filter(|(_, cell)| *cell != "-")
        {
            let expected: Vec<Vec<_>> =
                cell.split('/').map(|part| part.split('+').collect()).collect();
            let tags = routes.pair(source).unwrap();
            for (tag, allowed) in tags.into_iter().zip(&expected) {
                let next = neighbour(routes.path(planner.graph(), source, tag)[0]);
                assert!(
                    allowed.contains(&next.as_str()),
                    "{row}: {cell}, but {tag:?} goes to {next}"
                );
            }
            let default = &routes.rules(source).last().unwrap().next;
            let primary = neighbour(default[0].link);
            for (suffix, tag) in ["b", "r"].into_iter().zip(tags) {
                if expected[2].contains(&format!("{primary}{suffix}").as_str()) {
                    assert_eq!(default[1].set_tag, Some(tag), "{row}: {cell}");
                    alternates_checked += 1;
                }
            }
        }
    }
    assert!(alternates_checked > 100);
}

#[test]
fn a_chosen_root_is_the_best_by_brute_force() {
    let mut network = load("polska").unwrap();
    let graph = Graph::new(&network);
    let scores: Vec<_> = graph
        .switches()
        .map(|root| {
            network.routing.root = Some(root);
            let all = planner(&network, Scheme::Mrt, Disjoint::Link).map_routes(|routes| routes);
            let (mut longest, mut worst) = (0, vec![0; network.links.len()]);
            for failed in network.link_ids().map(Some).chain([None]) {
                let mut load = vec![0; network.links.len()];
                for (routes, source) in
                    all.iter().flat_map(|routes| graph.switches().map(move |s| (routes, s)))
                {
                    let walk = routes.walk(&graph, source, Tag(0), |link| Some(link) != failed);
                    walk.links.iter().for_each(|link| load[link.index()] += 1);
                    longest = longest.max(walk.links.len());
                }
                worst.iter_mut().zip(load).for_each(|(worst, load)| *worst = load.max(*worst));
            }
            [longest, worst.iter().sum()]
        })
        .collect();
    for (column, choice) in
        [RootChoice::ShortestRepairs, RootChoice::LeastCapacity].into_iter().enumerate()
    {
        let best = scores.iter().map(|score| score[column]).min();
        assert_eq!(Some(scores[choose_root(&graph, choice).index()][column]), best, "{choice}");
    }
}
