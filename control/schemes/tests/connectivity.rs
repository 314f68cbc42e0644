//! Connected parts and single points of failure, against shortest-path searches.

use twinpath_formats::generate::awkward;
use twinpath_model::{LinkId, SwitchId};
use twinpath_schemes::{Graph, Tree};

fn reaches(graph: &Graph, [a, b]: [SwitchId; 2], is_up: impl Fn(LinkId) -> bool) -> bool {
    Tree::over(graph, a, is_up).distance(b).is_some()
}

#[test]
fn a_part_is_named_by_its_lowest_switch() {
    for seed in 0..300 {
        let graph = Graph::with_links(&awkward(seed, 14), |link| link.0 % 7 != 3);
        let is_up = |link: LinkId| link.0 % 4 != 1;
        let lowest = |a| graph.switches().find(|&b| reaches(&graph, [a, b], is_up)).unwrap();
        let expected: Vec<_> = graph.switches().map(lowest).collect();
        assert_eq!(graph.components(is_up), expected, "seed {seed}");
    }
}

#[test]
fn single_points_of_failure_are_those_that_part_their_neighbours() {
    for seed in 0..300 {
        let network = awkward(seed, 14);
        let is_usable = |link: LinkId| link.0 % 7 != 3;
        let graph = Graph::with_links(&network, is_usable);
        let bridges = network.link_ids().filter(|&link| {
            is_usable(link) && !reaches(&graph, graph.ends(link), |other| other != link)
        });
        let cut_switches = graph.switches().filter(|&switch| {
            let avoids = |link| !graph.ends(link).contains(&switch);
            let mut pairs = graph.steps(switch).windows(2);
            pairs.any(|pair| !reaches(&graph, [pair[0].to, pair[1].to], avoids))
        });
        let expected = (bridges.collect(), cut_switches.collect());
        assert_eq!(graph.single_points_of_failure(), expected, "seed {seed}");
    }
}
