//! A duplicated flow loses nothing while one of its installed paths works, and has two disjoint
//! paths again soon after the network allows it. `TWINPATH_SEEDS` runs more seeds.

use twinpath_model::Disjoint;
use twinpath_schemes::disjoint_paths;

use super::*;

const STEPS: u32 = 30;
/// Within this time a controller has confirmed a failure or a return, and has moved the routes.
const SOON: Duration = Duration::from_millis(1500);

fn event(network: &Network, change: Change) -> String {
    let ends = |link| network.link(link).switches().map(|end| network.name(end)).join(", ");
    match change {
        Change::Cut(link) => format!("cut: [{}]", ends(link)),
        Change::Restore(link) => format!("restore: [{}]", ends(link)),
        Change::Controller(ControllerChange::Stop) => "controller: stop".into(),
        Change::Controller(ControllerChange::Start) => "controller: start".into(),
        other => other.describe(network).replacen(' ', ": ", 1),
    }
}

fn check(seed: u64) {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let scheme = ["spdp", "dmrt", "mrt"][rng.random_range(0..3)];
    let name = ["abilene", "polska", "trap", "triangle"][rng.random_range(0..4)];
    let network = twinpath_formats::load(name).unwrap();
    let ends = rand::seq::index::sample(&mut rng, network.switches.len(), 2);
    let [source, destination] = [0, 1].map(|end| SwitchId::new(ends.index(end)));
    let file = format!(
        "network: {name}\nrouting: {{ scheme: {scheme}, probe_interval: 20ms }}\nduration: {}ms
flows: [{{ name: f, from: {}, to: {}, rate: 200, use: both }}]",
        (STEPS * SOON).as_millis(),
        network.name(source),
        network.name(destination)
    );
    // What a seed prints is a scenario file, for `events/`.
    println!("{file}\nevents:");
    let scenario = scenario(&file);
    let mut simulation = start(&scenario);
    simulation.faults.delay = 20 * MS;
    let (mut cut, mut absent, mut has_controller) = (Vec::new(), None, true);
    let (began, mut undisturbed_since) = (simulation.now, simulation.now);
    for step in 0..STEPS {
        let link = LinkId::new(rng.random_range(0..network.links.len()));
        let pair = simulation.installed_pair(source, destination);
        let survives =
            |path: &Vec<LinkId>| path.iter().all(|other| *other != link && !cut.contains(other));
        let change = match rng.random_range(0..10) {
            0 => absent.map_or_else(
                || Change::Disconnect(SwitchId::new(rng.random_range(0..network.switches.len()))),
                Change::Reconnect,
            ),
            1 if has_controller => Change::Controller(ControllerChange::Stop),
            1..4 if !has_controller => Change::Controller(ControllerChange::Start),
            2..6 if !cut.is_empty() => Change::Restore(cut.remove(0)),
            _ if !cut.contains(&link) && pair.iter().any(survives) => Change::Cut(link),
            _ => continue,
        };
        match change {
            Change::Disconnect(switch) => absent = Some(switch),
            Change::Reconnect(_) => absent = None,
            Change::Controller(change) => has_controller = change == ControllerChange::Start,
            Change::Cut(link) => cut.push(link),
            _ => {}
        }
        println!(
            "- {{ at: {}us, {} }}",
            (simulation.now - began).as_micros(),
            event(&network, change)
        );
        simulation.change(change);
        simulation.run_for(if rng.random() {
            SOON
        } else {
            (SOON / 5).mul_f64(1.0 + rng.random::<f64>())
        });
        if absent.is_some()
            || !has_controller
            || matches!(change, Change::Reconnect(_) | Change::Controller(_))
        {
            undisturbed_since = simulation.now;
        }
        let graph = Graph::with_links(&network, |link| !cut.contains(&link));
        if simulation.now >= undisturbed_since + 2 * SOON
            && disjoint_paths(&graph, [source, destination], 2, Disjoint::Link).len() == 2
        {
            let is_protected = |simulation: &Simulation<'_>| {
                let links = simulation.installed_pair(source, destination).concat();
                let is_sound = |link: &LinkId| {
                    !cut.contains(link) && links.iter().filter(|&other| other == link).count() == 1
                };
                !links.is_empty() && links.iter().all(is_sound)
            };
            let deadline = simulation.now + SOON;
            while !is_protected(&simulation) {
                assert!(
                    simulation.now < deadline,
                    "no two disjoint paths after step {step}: {change:?}"
                );
                simulation.run_for(50 * MS);
            }
        }
    }
    assert_lossless(&simulation.conclude());
}

#[test]
fn a_duplicated_flow_is_protected_whenever_it_can_be() {
    for_each_seed(0..20, check);
}

fn replay(file: &str) {
    let scenario = scenario(file);
    let mut simulation = start(&scenario);
    simulation.faults.delay = 20 * MS;
    assert_lossless(&simulation.conclude());
}

#[test]
fn two_suspect_links_do_not_get_a_copy_each() {
    replay(include_str!("events/two-suspect-links.yaml"));
    replay(include_str!("events/two-suspect-links-and-restarts.yaml"));
}

#[test]
fn a_flow_does_not_swap_its_only_path_for_another() {
    replay(include_str!("events/only-path.yaml"));
}

#[test]
fn a_source_that_a_new_controller_has_not_seen_keeps_its_epoch() {
    replay(include_str!("events/unseen-source.yaml"));
}

#[test]
fn a_policy_protects_the_ports_of_its_ranges_and_no_others() {
    let ports = [21, 22, 23, 4999, 5000, 5007, 5008, 5010, 5011];
    let flows = ports.map(|port| {
        format!(
            "{{ name: p{port}, from: s0, to: s1, rate: 500, port: {port}, ipv6: {} }}",
            port % 2 == 0
        )
    });
    let report = run(&scenario_on(
        &(ring(3, "cost: 1") + "policies: [{ match: { dst_port: [22, 5000-5010] }, use: both }]"),
        &format!(
            "duration: 400ms\nevents: [{{ at: 200ms, cut: [s0, s1] }}]\nflows: [{}]",
            flows.join(", ")
        ),
    ));
    for (port, flow) in ports.into_iter().zip(&report.flows) {
        let is_listed = matches!(port, 22 | 5000..=5010);
        assert_eq!([flow.lost == 0, flow.choice == Choice::Both], [is_listed; 2], "{port}");
    }
}
