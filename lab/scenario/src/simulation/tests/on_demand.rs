use super::*;

fn entries(simulation: &Simulation<'_>) -> [usize; 3] {
    [Table::ExplicitPath, Table::Encapsulation, Table::PathIdSwap]
        .map(|table| simulation.count(table))
}

#[test]
fn converging_paths_share_swaps_and_idle_ones_go() {
    // A line, so that both paths of all five sources converge.
    let line = (0..5)
        .fold("links:\n".to_owned(), |text, i| text + &format!("- {{ a: s{i}, b: s{} }}\n", i + 1));
    let scenario = scenario_on(
        &line,
        "routing: { path_lifetime: 4s }\nduration: 1s
flows: [{ name: f, from: '*', to: s5, use: both, paths: on-demand }]",
    );
    let mut simulation = start(&scenario);
    simulation.run_for(4 * SECOND);
    assert_eq!(entries(&simulation), [5, 10, 4]);
    simulation.run_for(3 * SECOND);
    assert_eq!(entries(&simulation), [0; 3]);
    let report = simulation.conclude();
    assert_eq!((losses(&report), report.path_computations), (vec![0], 1));
}

#[test]
fn both_copies_survive_any_single_failure_beside_any_scheme() {
    for (scheme, asking) in
        [("spf", "request: true"), ("anhor", "paths: on-demand"), ("spdp", "paths: on-demand")]
    {
        for (disjoint, switches) in [("link", false), ("node", true)] {
            let mut scenario = scenario(&format!(
                "network: abilene\nrouting: {{ scheme: {scheme}, disjoint: {disjoint}, path_lifetime: 3s, reconverge_delay: 300ms, probe_interval: 20ms }}
duration: 30s\nflows: [{{ name: f, from: Seattle, to: New York, use: both, {asking} }}]
failures: {{ every: 2s, repair_after: 1s, switches: {switches} }}"
            ));
            let ends = ["Seattle", "New York"].map(|name| scenario.network.find(name, 0).unwrap());
            scenario.events.retain(|(_, change)| !matches!(change, crate::schedule::Change::Switch(switch, _) if ends.contains(switch)));
            assert_lossless(&run(&scenario));
        }
    }
}

#[test]
fn paths_of_every_length_around_the_options_limits_end_up_on_ids() {
    for (switches, choice) in [(13, "both"), (14, "both"), (19, "b"), (20, "b"), (40, "both")] {
        let report = run(&scenario_on(
            &ring(switches, "cost: 1"),
            &format!(
                "duration: 1s\nflows: [{{ name: f, from: s0, to: s1, use: {choice}, paths: on-demand }}]"
            ),
        ));
        assert_lossless(&report);
        assert!(report.detours.is_empty(), "{switches}: {:?}", report.detours);
        let by_id = if choice == "both" { 20.0 } else { 8.0 };
        assert!(
            (by_id..by_id + 1.0).contains(&report.flows[0].option_bytes),
            "{switches}: {}",
            report.flows[0].option_bytes
        );
    }
}

#[test]
fn a_packet_whose_next_link_is_dead_falls_to_local_repair() {
    let report = run(&scenario(
        "network: trap\nrouting: { reconverge_delay: 10m }\nduration: 1s
flows: [{ name: f, from: s, to: t, use: b, paths: on-demand, rate: 1000 }]\nevents: [{ at: 500ms, cut: [b, t] }]",
    ));
    assert!(
        report.flows[0].longest_gap_ms <= 50.0 && report.detours["repaired"] > 400,
        "{report:?}"
    );
}

#[test]
fn a_request_for_an_unreachable_destination_is_asked_once() {
    let scenario = scenario_on(
        "links: [{ a: s1, b: s2 }, { a: s3, b: s4 }]",
        "duration: 1s\nflows: [{ name: f, from: s1, to: s3, use: a, request: true }]",
    );
    let mut simulation = start(&scenario);
    simulation.run_for(SECOND);
    assert_eq!(entries(&simulation), [1, 0, 0]);
    assert_eq!(simulation.conclude().drops["no_route"], 100);
}

#[test]
fn with_a_full_table_traffic_stays_on_source_routes_or_the_shortest_path() {
    // Per hop of three: a source route; a mark; a mark.
    for (table, option_bytes) in
        [("pinned.path_id", 12.0), ("edge.pinned", 8.0), ("rewrite.stamp", 8.0)]
    {
        let scenario = scenario(
            "network: trap\nrouting: { scheme: spf }\nduration: 3s\nflows: [{ name: f, from: s, to: t, use: b, request: true }]",
        );
        // The switches have less room than their P4Info says: none.
        let mut config = bundled().config().clone();
        let mut program: serde_json::Value =
            serde_json::from_slice(&config.p4_device_config).unwrap();
        let tables = program["pipelines"]
            .as_array_mut()
            .unwrap()
            .iter_mut()
            .flat_map(|control| control["tables"].as_array_mut().unwrap());
        tables
            .filter(|found| found["name"] == table)
            .for_each(|found| found["max_size"] = 0.into());
        config.p4_device_config = serde_json::to_vec(&program).unwrap();

        let mut simulation = Simulation::start_with(&scenario, Observers::default(), |devices| {
            devices.running(Pipeline::new(config).unwrap())
        })
        .unwrap();
        let before = simulation.updates_written();
        simulation.run_for(3 * SECOND);
        assert!(simulation.updates_written() - before < 20, "{table}");
        let report = simulation.conclude();
        assert_eq!(
            (losses(&report), report.plans, report.flows[0].option_bytes.round()),
            (vec![0], 1, option_bytes),
            "{table}"
        );
    }
}

#[test]
fn a_restarted_controller_adopts_the_paths() {
    let scenario = scenario(
        "network: abilene\nduration: 6s\nflows: [{ name: f, from: '*', to: '*', use: both, paths: on-demand }]",
    );
    let mut simulation = start(&scenario);
    simulation.run_for(SECOND);
    simulation.change_controller(ControllerChange::Stop);
    simulation.change_controller(ControllerChange::Start);
    simulation.run_for(4 * SECOND);
    assert_eq!(simulation.updates_written(), 0);
    assert_lossless(&simulation.conclude());
}

#[test]
fn garbage_from_a_switch_changes_nothing() {
    use twinpath_model::Choice;
    use twinpath_pipeline::{Message, NodeId, PairId, Punt, PuntReason};

    let scenario = scenario(
        "network: trap\nrouting: { path_lifetime: 1s }\nduration: 5s\nflows: [{ name: f, from: s, to: t, use: both }]",
    );
    let mut simulation = start(&scenario);
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    for _ in 0..5000 {
        let (destination, port) = (NodeId(rng.random_range(0..9)), Port(rng.random_range(0..6)));
        let message = match rng.random() {
            true => Message::SourceRoute {
                destination,
                ports: (0..rng.random_range(0..5)).map(|_| Port(rng.random_range(0..6))).collect(),
            },
            false => {
                let choice = [Choice::Shortest, Choice::A, Choice::Both][rng.random_range(0..3)];
                let request = PuntReason::PathRequest {
                    destination,
                    choice,
                    pair: PairId(rng.random_range(0..2)),
                };
                let reasons = [
                    request,
                    request,
                    PuntReason::Probe,
                    PuntReason::Discovery,
                    PuntReason::Arp,
                    PuntReason::TtlExpired,
                ];
                let frame = (0..rng.random_range(0..80)).map(|_| rng.random()).collect();
                Message::Punt(Punt {
                    reason: reasons[rng.random_range(0..reasons.len())],
                    port,
                    frame,
                })
            }
        };
        simulation.deliver(Event::Message { switch: SwitchId(rng.random_range(0..6)), message });
    }
    simulation.run_for(5 * SECOND);
    assert_eq!(entries(&simulation), [0; 3]);
    simulation.assert_tables_are_the_plan();
    assert_lossless(&simulation.conclude());
}
