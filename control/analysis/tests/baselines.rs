//! TI-LFA and the coverage of risk groups, against a search through all paths and label stacks.

use itertools::Itertools;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use twinpath_analysis::compare::{Comparison, Options, Row, compare};
use twinpath_formats::generate;
use twinpath_model::{LinkId, Network, SwitchId};
use twinpath_pipeline::intact::IntactPlan;
use twinpath_schemes::{Fate, Graph, Planner, Tag};

const SWITCHES: usize = 7;
const RISKS: [&str; 3] = ["duct", "bridge", "tunnel"];

/// Costs differ in their low bits, so no two paths cost the same.
fn network(seed: u64) -> Network {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let links = (1..rng.random_range(8..13)).map(|link| {
        let a = if link < SWITCHES { link } else { rng.random_range(1..SWITCHES) };
        (a, rng.random_range(0..a), f64::from((rng.random_range(1..20) << 13) + (1 << link)))
    });
    let links: Vec<_> = links.map(|(a, b, cost)| (a as _, b as _, cost)).collect();
    let mut network = generate::from_links(SWITCHES as _, links).unwrap();
    for (link, risk) in (0..network.links.len()).cartesian_product(RISKS) {
        network.links[link].risks.extend(rng.random_bool(0.2).then(|| risk.into()));
    }
    network
}

/// The cheapest of all simple paths.
fn best(graph: &Graph, from: SwitchId, to: SwitchId, failed: &[LinkId]) -> Option<Vec<LinkId>> {
    if from == to {
        return Some(Vec::new());
    }
    let behind = [failed, &links_of(graph, from)].concat();
    let steps = graph.steps(from).iter().filter(|step| !failed.contains(&step.link));
    steps
        .filter_map(|step| Some([vec![step.link], best(graph, step.to, to, &behind)?].concat()))
        .min_by_key(|path| graph.cost_of(path))
}

fn links_of(graph: &Graph, switch: SwitchId) -> Vec<LinkId> {
    graph.steps(switch).iter().map(|step| step.link).collect()
}

#[derive(Debug, Clone, Copy)]
enum Label {
    Node(SwitchId),
    Adjacency(LinkId),
}

/// Routers that know only their own links' state, and the top label.
struct Routers<'a> {
    graph: &'a Graph,
    around_switches: bool,
}

impl Routers<'_> {
    /// The first link, and the smallest stack that steers a packet along the rest of the path.
    fn repair(&self, from: SwitchId, to: SwitchId) -> Option<(LinkId, Vec<Label>)> {
        let graph = self.graph;
        let dead = best(graph, from, to, &[])?[0];
        let around = best(graph, from, to, &links_of(graph, graph.across(dead, from)));
        let path =
            around.filter(|_| self.around_switches).or_else(|| best(graph, from, to, &[dead]))?;
        // Of equal stacks, which differ at a second failure, this finds the one that reaches farthest.
        let along = path.iter().scan(from, |here, &link| {
            *here = graph.across(link, *here);
            Some(Label::Node(*here))
        });
        let labels = along.collect::<Vec<_>>().into_iter().rev();
        let labels: Vec<_> = labels.chain(path.iter().copied().map(Label::Adjacency)).collect();
        let steers = |stack: &Vec<Label>| {
            let (mut here, mut taken) = (graph.across(path[0], from), vec![path[0]]);
            for &label in stack.iter().chain([&Label::Node(to)]) {
                let links = match label {
                    Label::Node(end) => best(graph, here, end, &[]).unwrap(),
                    Label::Adjacency(link) if graph.ends(link).contains(&here) => vec![link],
                    Label::Adjacency(_) => return false,
                };
                here = links.iter().fold(here, |here, &link| graph.across(link, here));
                taken.extend(links);
            }
            taken == path
        };
        let mut stacks = (0..).flat_map(|depth| labels.iter().copied().permutations(depth));
        Some((path[0], stacks.find(steers)?))
    }

    /// The cost of a packet's way, hop by hop, if it arrives before its TTL runs out.
    fn send(&self, mut here: SwitchId, to: SwitchId, failed: &[LinkId]) -> Option<u64> {
        let (mut stack, mut taken) = (vec![Label::Node(to)], Vec::new());
        while let Some(label) = stack.pop() {
            let link = match label {
                Label::Adjacency(link) => link,
                Label::Node(end) if end == here => continue,
                Label::Node(end) => {
                    stack.push(label);
                    match best(self.graph, here, end, &[])?[0] {
                        link if !failed.contains(&link) => link,
                        _ => {
                            let (link, labels) = self.repair(here, end)?;
                            stack.extend(labels.into_iter().rev());
                            link
                        }
                    }
                }
            };
            (!failed.contains(&link) && taken.len() < 40).then(|| taken.push(link))?;
            here = self.graph.across(link, here);
        }
        Some(self.graph.cost_of(&taken))
    }
}

fn pairs(graph: &Graph) -> impl Iterator<Item = (SwitchId, SwitchId)> {
    graph.switches().cartesian_product(graph.switches()).filter(|(from, to)| from != to)
}

/// Each failure with each pair that it hits and leaves a route.
fn cases<'a>(
    graph: &Graph,
    failures: &'a [Vec<LinkId>],
) -> Vec<(SwitchId, SwitchId, &'a [LinkId])> {
    let all = pairs(graph).cartesian_product(failures);
    all.map(|((from, to), failed)| (from, to, &failed[..]))
        .filter(|&(from, to, failed)| {
            best(graph, from, to, failed).is_some_and(|way| Some(way) != best(graph, from, to, &[]))
        })
        .collect()
}

fn risk_groups(network: &Network) -> [Vec<LinkId>; 3] {
    RISKS.map(|risk| {
        network.link_ids().filter(|&id| network.link(id).risks.contains(&risk.into())).collect()
    })
}

#[track_caller]
fn assert_mean(found: Option<f64>, values: impl IntoIterator<Item = f64>) {
    let values: Vec<_> = values.into_iter().collect();
    assert_eq!(found.is_none(), values.is_empty());
    let expected = values.iter().sum::<f64>() / values.len() as f64;
    assert!(found.is_none_or(|found| (found - expected).abs() < 1e-5), "{found:?}, {expected}");
}

fn row<'a>(comparison: &'a Comparison, scheme: &str) -> &'a Row {
    comparison.schemes.iter().find(|row| row.scheme == scheme).unwrap()
}

#[test]
fn ti_lfa_has_the_figures_of_routers_that_search_all_stacks() {
    let mut deepest = 0.0f64;
    for network in (0..25).map(network) {
        let graph = &Graph::new(&network);
        let comparison =
            compare("", &IntactPlan::new(network.clone()).unwrap(), &Options::default(), &|| ());
        let links: Vec<_> = network.link_ids().combinations(1).collect();
        let doubles: Vec<_> = network.link_ids().combinations(2).collect();
        let switches: Vec<_> = graph.switches().map(|switch| links_of(graph, switch)).collect();
        for (scheme, around_switches) in [("ti-lfa-link", false), ("ti-lfa-node", true)] {
            let (routers, Row { resilience, state, .. }) =
                (Routers { graph, around_switches }, row(&comparison, scheme));
            for (found, failures) in [
                (resilience.link_coverage, &links[..]),
                (resilience.switch_coverage, &switches),
                (resilience.double_coverage, &doubles),
                (resilience.risk_coverage, &risk_groups(&network)),
            ] {
                let arrives = |(from, to, failed)| routers.send(from, to, failed).is_some().into();
                assert_mean(found, cases(graph, failures).into_iter().map(arrives));
            }
            let stretch = |(from, to, failed)| {
                let shortest = graph.cost_of(&best(graph, from, to, &[]).unwrap());
                routers.send(from, to, failed).unwrap() as f64 / shortest as f64
            };
            assert_mean(
                resilience.repair_stretch_mean,
                cases(graph, &links).into_iter().map(stretch),
            );
            let repairs = pairs(graph).filter_map(|(from, to)| routers.repair(from, to));
            let depths: Vec<_> = repairs.map(|(_, stack)| stack.len() as f64).collect();
            assert_eq!(state.repair_labels_most, depths.iter().copied().reduce(f64::max));
            assert_mean(state.repair_labels_mean, depths);
            deepest = deepest.max(state.repair_labels_most.unwrap_or_default());
        }
    }
    assert!(deepest >= 2.0);
}

/// Two labels are enough for a link of symmetric cost (RFC 9855), with equal-cost paths too.
#[test]
fn ti_lfa_survives_every_single_failure_that_it_protects_against() {
    for network in (0..20).map(|seed| generate::awkward(seed, 16)) {
        let comparison =
            compare("", &IntactPlan::new(network.clone()).unwrap(), &Options::default(), &|| ());
        let [link, node] = ["ti-lfa-link", "ti-lfa-node"].map(|name| row(&comparison, name));
        let (link_labels, [link, node]) =
            (link.state.repair_labels_most, [&link.resilience, &node.resilience]);
        let coverages = [link.link_coverage, node.link_coverage, node.switch_coverage];
        assert!(coverages.into_iter().flatten().all(|share| share == 1.0));
        assert!(link_labels.is_none_or(|most| most <= 2.0));
    }
}

#[test]
fn a_schemes_coverage_of_risk_groups_counts_the_pairs_that_keep_a_route() {
    for network in (0..25).map(network) {
        let (graph, groups) = (&Graph::new(&network), risk_groups(&network));
        let comparison =
            compare("", &IntactPlan::new(network.clone()).unwrap(), &Options::default(), &|| ());
        let planner = Planner::new(graph.clone(), &network);
        let arrives = |(from, to, failed): (_, _, &[LinkId])| {
            let walk = planner.routes(to).walk(graph, from, Tag(0), |link| !failed.contains(&link));
            (walk.fate == Fate::Delivered).into()
        };
        let found = row(&comparison, "spdp").resilience.risk_coverage;
        assert_mean(found, cases(graph, &groups).into_iter().map(arrives));

        let splits =
            |failed| pairs(graph).any(|(from, to)| best(graph, from, to, failed).is_none());
        let splitting = RISKS.iter().zip(&groups).filter(|(_, failed)| splits(failed));
        let splitting: Vec<_> = splitting.map(|(&risk, _)| risk).sorted().collect();
        assert_eq!(comparison.exposure.splitting_risks, splitting);
    }
}
