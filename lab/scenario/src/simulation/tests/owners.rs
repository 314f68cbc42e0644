//! A prefix with several owners outlives any one of them. `TWINPATH_SEEDS` runs more seeds.

use rand::seq::index::sample;
use twinpath_formats::generate;

use super::*;
use crate::file::Power;

/// s1 is next to the owner on s2, and three links from the one on s4.
const TWO_GATEWAYS: &str = r#"
links: [{ a: s1, b: s2 }, { a: s2, b: s3 }, { a: s3, b: s4 }, { a: s4, b: s5 }, { a: s5, b: s1, cost: 5 }]
hosts:
  h1: { switch: s1 }
  near: { switch: s2, prefixes: [0.0.0.0/0, "::/0"] }
  far: { switch: s4, prefixes: [0.0.0.0/0, "::/0"] }
"#;

fn gateways(settings: &str, keys: &[&str], events: &str) -> Scenario {
    let flows = keys.iter().flat_map(|keys| {
        ["198.51.100.7", "2001:db8::7"]
            .map(|to| format!("{{ name: '{to} {keys}', from: s1, to: '{to}', rate: 500, {keys} }}"))
    });
    let flows = flows.collect::<Vec<_>>().join(", ");
    scenario_on(TWO_GATEWAYS, &format!("{settings}\nflows: [{flows}]\nevents: [{events}]"))
}

fn assert_gaps_within(report: &Report, millis: f64) {
    assert!(report.flows.iter().all(|flow| flow.longest_gap_ms <= millis), "{:#?}", losses(report));
}

#[test]
fn another_owner_is_reached_without_the_controller() {
    for failure in ["stop: s2", "unplug: [near, s2]"] {
        let events = format!("{{ at: 100ms, controller: stop }}, {{ at: 300ms, {failure} }}");
        let report = run(&gateways("duration: 1s", &["size: 200"], &events));
        assert_gaps_within(&report, 50.0);
        assert!(report.detours["repaired"] > 600, "{failure}");
    }
}

#[test]
fn traffic_goes_to_the_nearest_owner_and_comes_back_to_it() {
    let events = "{ at: 100ms, unplug: [s2, near] }, { at: 1s, restore: [s2, near] }";
    let scenario = gateways("duration: 4s", &["size: 200"], events);
    let mut simulation = start(&scenario);
    let hops = |simulation: &Simulation<'_>| {
        let (view, all) = (
            simulation.controller.as_ref().unwrap().view().unwrap(),
            simulation.config.destinations(),
        );
        let (source, (node, _)) = (simulation.id("s1"), all.find_proxy("::/0").unwrap());
        view.plan
            .as_ref()
            .unwrap()
            .routes_from(source, node)
            .unwrap()
            .path(&all.whole_graph(), source, Tag(0))
            .len()
            - 1
    };
    for (wait, expected) in [(50, 1), (800, 3), (2500, 1)] {
        simulation.run_for(wait * MS);
        assert_eq!(hops(&simulation), expected);
    }
    simulation.reload(|_| {});
    simulation.run_for(500 * MS);
    assert_eq!(simulation.updates_written(), 0);
    assert_gaps_within(&simulation.conclude(), 5.0);
}

#[test]
fn both_copies_go_to_one_owner_which_the_controller_replaces() {
    let keys = ["use: both", "use: both, paths: on-demand", "use: both, paths: discovered"];
    // Path b passes the other owner's switch.
    let held_off = "duration: 1s\nrouting: { reconverge_delay: 10m }";
    assert_lossless(&run(&gateways(held_off, &keys, "{ at: 500ms, cut: [s1, s2] }")));
    for failure in ["stop: s2", "unplug: [near, s2]"] {
        let report = run(&gateways("duration: 2s", &keys, &format!("{{ at: 500ms, {failure} }}")));
        assert_gaps_within(&report, 300.0);
    }
}

#[test]
fn owners_that_the_controller_cannot_reach_still_serve() {
    let events = "{ at: 100ms, disconnect: s2 }, { at: 100ms, disconnect: s4 }";
    assert_lossless(&run(&gateways("duration: 12s", &["size: 200", "use: both"], events)));
}

/// Fails each link, switch and owner's link in turn, each from a fresh start and with no controller.
fn check(seed: u64) {
    let (mut network, mut rng) = (generate::awkward(seed, 8), ChaCha8Rng::seed_from_u64(seed));
    network.routing.scheme = ["spdp", "dmrt", "mrt"][seed as usize % 3].parse().unwrap();
    let count = rng.random_range(2..=3).min(network.hosts.len() - 1);
    let owners = sample(&mut rng, network.hosts.len(), count).into_vec();
    for &owner in &owners {
        network.hosts[owner].prefixes.push("0.0.0.0/0".parse().unwrap());
    }
    let flows = network.hosts.iter().filter(|host| host.prefixes.is_empty()).map(|host| {
        let from = network.name(host.at.switch);
        format!("{{ name: {from}, from: {from}, to: 198.51.100.7, rate: 200 }}")
    });
    let rest = format!("duration: 150ms\nflows: [{}]", flows.collect::<Vec<_>>().join(", "));
    let scenario = scenario_on(&write::yaml(&network), &rest);

    let cuts = network.link_ids().map(Change::Cut);
    let deaths = network.switch_ids().map(|switch| Change::Switch(switch, Power::Stop));
    for failure in cuts.chain(deaths).chain(owners.iter().map(|&host| Change::Plug(host, false))) {
        let mut simulation = start(&scenario);
        simulation.change_controller(ControllerChange::Stop);
        simulation.run_for(20 * MS);
        simulation.change(failure);
        let runs = |switch| failure != Change::Switch(switch, Power::Stop);
        let parts = Graph::new(&network).components(|link| {
            failure != Change::Cut(link) && network.link(link).switches().into_iter().all(runs)
        });
        for flow in simulation.conclude().flows {
            let source = network.find(&flow.name, 0).unwrap();
            let serves = |&host: &usize| {
                let last = network.hosts[host].at.switch;
                failure != Change::Plug(host, false) && parts[last.index()] == parts[source.index()]
            };
            let has_route = runs(source) && owners.iter().any(serves);
            assert!(!has_route || flow.longest_gap_ms <= 50.0, "{failure:?}, from {}", flow.name);
        }
    }
}

#[test]
fn every_single_failure_that_leaves_a_route_to_some_owner_is_survived() {
    for_each_seed(0..6, check);
}
