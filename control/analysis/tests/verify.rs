use std::collections::BTreeSet;

use twinpath_analysis::{Outcome, Verdict, VerifyOptions, verify};
use twinpath_core::CheckedConfig;
use twinpath_formats::{generate, load, parse};
use twinpath_model::{Choice, Disjoint, LinkId, Network, Policy, Scheme, SwitchId, TagField};
use twinpath_pipeline::{
    tables::{TableAction, Tables, next_hop},
    walk::Forwarding,
};
use twinpath_schemes::{Fate, Graph, Planner, Tag};

fn tables(network: &Network) -> Vec<Tables> {
    CheckedConfig::new(network.clone()).unwrap().tables()
}

fn check(network: &Network, tables: &[Tables], failures: usize) -> Verdict {
    verify(network, tables, VerifyOptions { failures, sample: None, seed: 0 }, &|| ()).unwrap()
}

#[test]
fn every_scheme_keeps_its_promise_under_two_failures() {
    use Scheme::*;
    for (seed, scheme) in (0..24).flat_map(|seed| {
        [Spdp, Dmrt, Mrt, Anhor, AnhorSp, Lfa, Ecmp, Spf].map(|scheme| (seed, scheme))
    }) {
        let mut network = generate::awkward(seed, 12);
        network.routing.scheme = scheme;
        network.routing.disjoint = if seed % 2 == 0 { Disjoint::Node } else { Disjoint::Link };
        if scheme.has_pairs() {
            network.routing.tag_field =
                if seed % 3 == 0 { TagField::Dscp } else { TagField::Option };
            network.policies.extend(
                [Choice::A, Choice::B, Choice::Both]
                    .map(|choice| Policy::new(Default::default(), choice, Default::default())),
            );
        }
        let verdict = check(&network, &tables(&network), 2);
        assert!(verdict.passed, "{scheme}, seed {seed}: {:?}", verdict.examples[0]);
    }
}

#[test]
fn a_drained_switch_carries_no_transit_traffic_and_every_promise_holds() {
    use Scheme::*;
    for (seed, scheme) in
        (0..40).flat_map(|seed| [Spdp, Dmrt, Mrt, Lfa, Ecmp].map(|scheme| (seed, scheme)))
    {
        let mut network = generate::awkward(seed, 10);
        network.routing.scheme = scheme;
        network.routing.disjoint = if seed % 2 == 0 { Disjoint::Node } else { Disjoint::Link };
        let count = network.switches.len();
        [seed as usize % count, seed as usize / 3 % count]
            .into_iter()
            .for_each(|index| network.switches[index].drained = true);
        let both = Policy::new(Default::default(), Choice::Both, Default::default());
        network.policies.extend(scheme.has_pairs().then_some(both));
        let verdict = check(&network, &tables(&network), 2);
        assert!(verdict.passed, "{scheme}, seed {seed}: {:?}", verdict.examples[0]);
        for routes in Planner::new(Graph::new(&network), &network).map_routes(|routes| routes) {
            for switch in network.switch_ids() {
                for hop in routes.rules(switch).iter().flat_map(|rule| &rule.next) {
                    let next = network.link(hop.link).from(switch)[1].switch;
                    assert!(next == routes.destination || !network.switch(next).drained);
                }
            }
        }
    }
}

#[test]
fn no_scheme_loops_under_three_failures_on_the_small_bundled_networks() {
    use Scheme::*;
    for name in ["triangle", "trap", "abilene", "polska"] {
        for scheme in [Spdp, Dmrt, Mrt, Anhor, AnhorSp, Lfa, Ecmp, Spf] {
            let mut network = twinpath_formats::load(name).unwrap();
            network.routing.scheme = scheme;
            let results = check(&network, &tables(&network), 3).results;
            assert!(results.iter().any(|tally| tally.failures == "3 at once"));
            assert!(results.iter().all(|tally| tally.looped == 0), "{scheme} on {name}");
        }
    }
}

#[test]
fn counts_are_those_of_walking_every_pair_through_the_rules() {
    for (seed, scheme) in (0..20)
        .flat_map(|seed| [Scheme::Lfa, Scheme::Spdp, Scheme::Anhor].map(|scheme| (seed, scheme)))
    {
        let mut network = generate::awkward(seed, 10);
        network.routing.scheme = scheme;
        let planner = Planner::new(Graph::new(&network), &network);
        let (graph, mut expected) = (planner.graph(), [0; 4]);
        for (routes, failed) in planner
            .map_routes(|routes| routes)
            .iter()
            .flat_map(|routes| graph.switches().map(move |failed| (routes, failed)))
        {
            let is_up = |link| !graph.ends(link).contains(&failed);
            let parts = graph.components(is_up);
            for source in graph.switches().filter(|&source| {
                source != failed && ![source, failed].contains(&routes.destination)
            }) {
                expected[match routes.walk(graph, source, Tag(0), is_up).fate {
                    Fate::Delivered => 0,
                    Fate::Loop => 3,
                    _ if parts[source.index()] != parts[routes.destination.index()] => 1,
                    _ => 2,
                }] += 1;
            }
        }
        let verdict = check(&network, &tables(&network), 1);
        let tally = verdict.results.iter().find(|tally| tally.failures == "one switch").unwrap();
        assert_eq!([tally.delivered, tally.split, tally.dropped, tally.looped], expected);
    }
}

#[test]
fn missing_repair_entries_break_the_promise_with_an_example() {
    let network = load("triangle").unwrap();
    let mut tables = tables(&network);
    tables[0].retain(|_, value| {
        !matches!(TableAction::unpack(value), Some(next_hop::Action::Repair { .. }))
    });
    let verdict = check(&network, &tables, 1);
    let example = &verdict.examples[0];
    assert!(!verdict.passed && example.breaks_promise);
    assert_eq!(
        (example.failed.join(""), example.path.join(""), example.fate),
        ("link s1 - s2".into(), "s1".into(), Fate::NoLiveHop)
    );
}

#[test]
fn a_loop_is_reported_and_breaks_the_promise() {
    let [network, other] = [[5, 1], [1, 5]].map(|[from_x, from_y]| {
        let links = format!("{{ a: x, b: e, cost: {from_x} }}, {{ a: y, b: e, cost: {from_y} }}");
        parse(&format!("routing: {{ scheme: spf }}\nlinks: [{{ a: x, b: y }}, {links}]")).unwrap()
    });
    // x and y each have the plan in which the other is the way to e.
    let mut mixed = tables(&network);
    mixed[1] = tables(&other).swap_remove(1);
    let verdict = check(&network, &mixed, 0);
    let example =
        verdict.examples.iter().find(|example| example.outcome == Outcome::Looped).unwrap();
    assert!(!verdict.passed);
    assert_eq!(example.path.join(" "), "x y x");
}

#[test]
fn a_risk_group_fails_as_one() {
    let network = parse("links: [{ a: x, b: y, risks: [duct] }, { a: x, b: y, risks: [duct] }, { a: x, b: y, risks: [duct] }, { a: x, b: y, cost: 2 }]").unwrap();
    let verdict = check(&network, &tables(&network), 1);
    assert_eq!(
        (verdict.results[3].failures.as_str(), verdict.results[3].dropped),
        ("one risk group", 2)
    );
}

#[test]
fn every_address_of_the_file_is_followed_and_one_that_is_lost_is_named() {
    let with_hosts = |h3: &str, h4: &str| {
        let hosts = format!(
            "h1: {{ switch: x }}, h2: {{ switch: y }}, h3: {{ switch: y, ip: 10.0.7.1/24, {h3} }}, \
             h4: {{ switch: z, {h4} }}"
        );
        let links = "{ a: x, b: y }, { a: y, b: z }, { a: z, b: x }";
        parse(&format!("links: [{links}]\nhosts: {{ {hosts} }}")).unwrap()
    };
    let (wide, shared) = ("prefixes: [10.8.0.0/16]", "prefixes: [10.8.0.0/16, 10.9.0.0/16]");
    // What the file has, what the switches were given, and the address that shows the difference.
    for (file, given, lost) in [
        ([wide, ""], ["", ""], "10.8.0.0/16"),
        (["ip6: 'fd00:3::1/64'", ""], ["", ""], "fd00:3::1"),
        ([wide, ""], [wide, "prefixes: [10.8.7.0/24]"], "10.8.7.0/24"),
        ([shared, shared], [wide, wide], "10.9.0.0/16"),
    ] {
        let [file, given] = [file, given].map(|[h3, h4]| with_hosts(h3, h4));
        assert!(check(&file, &tables(&file), 1).passed);
        let verdict = check(&file, &tables(&given), 1);
        assert!(!verdict.passed, "{lost}");
        assert_eq!(verdict.examples[0].address.as_deref(), Some(lost));
    }
}

#[test]
fn every_hash_is_followed() {
    let mut network = load("grid-5x5").unwrap();
    network.routing.scheme = Scheme::Ecmp;
    let tables = tables(&network);
    let forwarding = Forwarding::new(&network, &tables);
    for (destination, failed) in [(24, 3), (12, 20), (7, 11)] {
        let (towards, is_up) =
            (forwarding.towards(SwitchId(destination)), |link| link != LinkId(failed));
        for source in network.switch_ids() {
            let bits = towards.hashed_bits(source, Choice::Shortest);
            let all: BTreeSet<_> =
                (0..=bits).map(|tag| towards.walk(source, Tag(tag), is_up).links).collect();
            assert_eq!(
                all,
                towards.walk_each(source, bits, is_up).map(|(_, walk)| walk.links).collect()
            );
        }
    }
    assert!(!check(&network, &tables, 1).sampled);
}

#[test]
fn more_hashed_paths_than_can_be_followed_are_called_a_sample() {
    // Two hundred switches leave about a hundred classes for a pair, and seven double links make 128.
    let doubled = (0..7).flat_map(|n| [(n, n + 1); 2]);
    let links = doubled.chain((8..200).map(|n| (2 + n % 4, n)));
    let text: String = links.map(|(a, b)| format!("- {{ a: s{a}, b: s{b} }}\n")).collect();
    let network = parse(&format!("routing: {{ scheme: ecmp }}\nlinks:\n{text}")).unwrap();
    let verdict = check(&network, &tables(&network), 0);
    assert!(verdict.passed && verdict.sampled && verdict.sampled_tags);
}
