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
    use twinpath_topology::generate::{Draws, Shape, generate};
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
