use super::*;

/// Three ways from s to t. The dearest is the fastest, and the cheapest the slowest.
const THREE_WAYS: &str = "links:
- { a: s, b: x, cost: 9, delay: 1ms }\n- { a: x, b: t, cost: 9, delay: 1ms }
- { a: s, b: y, cost: 5, delay: 4ms }\n- { a: y, b: t, cost: 5, delay: 4ms }
- { a: s, b: t, cost: 1, delay: 30ms }\n";

#[test]
fn paths_are_chosen_by_delay_and_found_again_after_a_change() {
    let scenario = scenario_on(THREE_WAYS, "routing: { scheme: spf }\nduration: 4s
flows: [{ name: a, from: s, to: t, use: a, paths: discovered }, { name: both, from: s, to: t, use: both, paths: discovered }]
events: [{ at: 1s, cut: [x, t] }, { at: 3s, cut: [y, t] }]");
    let mut simulation = start(&scenario);
    let first_ports = |simulation: &Simulation<'_>| {
        let tables = simulation.tables(SwitchId(0));
        let mut ports: Vec<_> = tables
            .entries::<encapsulation::Key>()
            .map(|(key, _)| (key.path_b, key.port.0))
            .collect();
        ports.sort_unstable();
        ports.iter().map(|&(_, port)| port).collect::<Vec<_>>()
    };
    simulation.run_for(900 * MS);
    assert_eq!(first_ports(&simulation), [2, 3]);
    simulation.run_for(2 * SECOND);
    assert_eq!(first_ports(&simulation), [3, 4]);
    assert_eq!(simulation.conclude().flows[1].lost, 0);
}

#[test]
fn a_duplicated_flow_on_discovered_paths_loses_nothing_on_a_mesh() {
    use twinpath_formats::generate::{Draws, Shape, generate};
    for seed in 0..5 {
        let mesh = generate(
            Shape::Grid { rows: 3, columns: 3 },
            Draws { seed, max_cost: None, max_delay: Some(2 * MS) },
        )
        .unwrap();
        assert_lossless(&run(&scenario_on(&write::yaml(&mesh), &format!(
            "duration: 25s\nseed: {seed}\nrouting: {{ probe_interval: 20ms }}\nfailures: {{ every: 2s, repair_after: 1s }}
flows: [{{ name: f, from: '*', to: '*', spread: true, use: both, paths: discovered }}]"
        ))));
    }
}

/// s reaches d by a, b or c, each slower than the last. A stub hangs on c.
const WITH_STUB: &str = "links:
- { a: s, b: a, delay: 1ms }\n- { a: a, b: d, delay: 1ms }
- { a: s, b: b, delay: 2ms, cost: 2 }\n- { a: b, b: d, delay: 2ms, cost: 2 }
- { a: s, b: c, delay: 3ms, cost: 3 }\n- { a: c, b: d, delay: 3ms, cost: 3 }\n- { a: c, b: stub }\n";
const DISCOVERED: &str =
    "flows: [{ name: f, from: s, to: d, rate: 1000, use: both, paths: discovered }]";

#[test]
fn a_discovered_path_over_a_dead_link_is_not_used_again() {
    let events = "events: [{ at: 300ms, cut: [s, a] }, { at: 400ms, cut: [s, b] }]";
    assert_lossless(&run(&scenario_on(
        WITH_STUB,
        &format!("duration: 2s\n{DISCOVERED}\n{events}"),
    )));
}

#[test]
fn a_flap_elsewhere_lets_rounds_end() {
    let flap = |at| {
        format!("{{ at: {at}ms, cut: [c, stub] }}, {{ at: {}ms, restore: [c, stub] }},", at + 150)
    };
    let flaps: String = (400..4500).step_by(300).map(flap).collect();
    let events =
        format!("events: [{flaps} {{ at: 300ms, cut: [s, a] }}, {{ at: 3s, cut: [s, b] }}]");
    let scenario = scenario_on(WITH_STUB, &format!("duration: 5s\n{DISCOVERED}\n{events}"));
    let mut simulation = start(&scenario);
    simulation.run_for(2 * SECOND);
    let found = simulation.controller.as_ref().unwrap().view().unwrap().discovered.unwrap();
    assert_eq!(found.paths[&["s", "d"].map(|name| simulation.id(name))].len(), 2);
    assert_lossless(&simulation.conclude());
}

#[test]
fn a_duplicated_packet_is_repaired_at_its_first_switch() {
    // The rules prefer c, which discovery ranks last. No controller is there to change that.
    let network = WITH_STUB.replace("cost: 3", "cost: 0.5");
    let events = "events: [{ at: 200ms, controller: stop }, { at: 300ms, cut: [s, a] }, { at: 600ms, cut: [s, b] }]";
    let report = run(&scenario_on(&network, &format!("duration: 2s\n{DISCOVERED}\n{events}")));
    assert!(report.flows[0].longest_gap_ms < 50.0 && report.flows[0].lost < 50, "{report:?}");
}
