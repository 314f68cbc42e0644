use super::*;

const ALL_BOTH: &str =
    "flows: [{ name: f, from: '*', to: '*', spread: true, rate: 200, use: both }]";

#[test]
fn the_bundled_scenarios_pass_and_replay_exactly() {
    for (name, text) in twinpath_topologies::SCENARIOS {
        let scenario = scenario(text);
        let report = run(&scenario);
        assert!(report.passed, "{name}: {:?}", report.violations);
        assert_eq!(report, run(&scenario));
    }
}

#[test]
fn fifty_overlapping_failures_cost_duplicated_traffic_nothing() {
    for scheme in ["spdp", "dmrt", "mrt"] {
        let scenario = scenario(&format!(
            "network: polska\nrouting: {{ scheme: {scheme}, probe_interval: 20ms }}\nduration: 51s
flows: [{{ name: f, from: '*', to: '*', spread: true, rate: 50, use: both }}]
failures: {{ every: 1s, repair_after: 1200ms, survivable: true }}"
        ));
        assert_eq!(scenario.events.len(), 99);
        assert_lossless(&run(&scenario));
    }
}

#[test]
fn a_return_loses_nothing_of_any_flow_even_with_slow_writes_and_long_links() {
    let mut network = twinpath_formats::load("abilene").unwrap();
    network
        .links
        .iter_mut()
        .for_each(|link| link.delay = link.km.map(|km| Duration::from_secs_f64(km / 200e3)));
    for scheme in ["spdp", "mrt", "anhor", "lfa", "ecmp", "spf"] {
        let scenario = scenario_on(&write::yaml(&network), &format!(
            "routing: {{ scheme: {scheme} }}\ncost: unit\nduration: 6s\nflows: [{{ name: f, from: '*', to: '*', spread: true, rate: 300 }}]
events: [{{ at: 0s, cut: [Denver, Kansas City] }}, {{ at: 0s, cut: [Chicago, New York] }},
  {{ at: 3s, restore: [Denver, Kansas City] }}, {{ at: 3020ms, restore: [Chicago, New York] }}]"
        ));
        let mut simulation = start(&scenario);
        simulation.faults.delay = 100 * MS;
        simulation.run_for(6 * SECOND);
        simulation.assert_tables_are_the_plan();
        let over_time = simulation.conclude().flows.remove(0).over_time;
        assert!(
            over_time[over_time.len() / 3..].iter().all(|[sent, received]| sent == received),
            "{scheme}"
        );
    }
}

#[test]
fn a_switch_that_forwards_but_does_not_answer_keeps_its_epoch_through_300_changes() {
    let scenario = scenario(&format!(
        "network: polska\nrouting: {{ probe_interval: 100ms }}\nduration: 458s\n{}
failures: {{ every: 3s, repair_after: 1500ms }}",
        ALL_BOTH.replace("200", "2")
    ));
    let mut simulation = start(&scenario);
    let absent = simulation.id("Gdansk");
    simulation.nodes[absent.index()].is_disconnected = true;
    simulation.run_for(458 * SECOND);
    assert!(simulation.controller.as_ref().unwrap().statistics().plans > 300);
    simulation.nodes[absent.index()].is_disconnected = false;
    simulation.run_for(10 * SECOND);
    simulation.assert_tables_are_the_plan();
    assert_lossless(&simulation.conclude());
}

#[test]
fn a_switch_that_falls_silent_in_the_middle_of_a_change_costs_nothing() {
    for after in (20..45).step_by(2) {
        let scenario = scenario(&format!(
            "network: abilene\nduration: 5s\n{ALL_BOTH}\nevents: [{{ at: 0s, cut: [Denver, Sunnyvale] }}]"
        ));
        let mut simulation = start(&scenario);
        simulation.run_for(after * MS);
        let absent = simulation.id("Houston");
        simulation.nodes[absent.index()].is_disconnected = true;
        assert_lossless(&simulation.conclude());
    }
}

#[test]
fn only_destinations_whose_rules_change_are_rewritten() {
    // No path uses the last of four parallel links.
    let network = ring(4, "cost: 1")
        + &[2, 3, 9].map(|cost| format!("- {{ a: s0, b: s1, cost: {cost} }}\n")).concat();
    let mut scenario = scenario_on(&network, "duration: 3s");
    scenario.events.push((MS, crate::schedule::Change::Cut(twinpath_model::LinkId(6))));
    let mut simulation = start(&scenario);
    let before = simulation.updates_written();
    simulation.run_for(3 * SECOND);
    assert_eq!((simulation.updates_written(), simulation.conclude().plans), (before, 2));
}

#[test]
fn a_cut_takes_few_updates_before_new_routes_are_live() {
    let scenario = scenario("network: germany50\nrouting: { probe_interval: 50ms }\nduration: 60s");
    let mut simulation = start(&scenario);
    let mut updates = Vec::new();
    for link in scenario.network.link_ids().step_by(10) {
        let before = simulation.updates_written();
        simulation.change(Change::Cut(link));
        simulation.run_for(500 * MS);
        updates.push(simulation.updates_written() - before);
        simulation.change(Change::Restore(link));
        simulation.run_for(3 * SECOND);
        simulation.assert_tables_are_the_plan();
    }
    updates.sort_unstable();
    assert!((50..50 * 49 / 2).contains(&updates[updates.len() / 2]), "{updates:?}");
}

#[test]
fn either_edge_can_restart_under_a_duplicated_flow() {
    for edge in ["s1", "s2"] {
        let report = run(&scenario(&format!(
            "network: triangle\nduration: 4s\nflows: [{{ name: f, from: s1, to: s2, rate: 1000, use: both }}]
events: [{{ at: 2s, stop: {edge} }}, {{ at: 2100ms, start: {edge} }}]"
        )));
        // Were the first switch's new numbers taken for old ones, 2,000 would be lost.
        assert!((100..300).contains(&report.flows[0].lost), "{edge}: {:?}", losses(&report));
    }
}

#[test]
fn a_restart_writes_nothing_and_keeps_what_is_dead_dead() {
    let scenario = scenario(&format!(
        "network: abilene\nduration: 8s\n{ALL_BOTH}\nevents: [{{ at: 0s, cut: [Denver, Sunnyvale] }}]"
    ));
    let mut simulation = start(&scenario);
    simulation.run_for(3 * SECOND);
    simulation.change_controller(ControllerChange::Stop);
    simulation.change_controller(ControllerChange::Start);
    simulation.run_for(4 * SECOND);
    assert_eq!(simulation.updates_written(), 0);
    assert_lossless(&simulation.conclude());
}

#[test]
fn a_restart_with_another_scheme_and_other_costs_loses_nothing() {
    let scenario = scenario(&format!("network: abilene\nduration: 5s\n{ALL_BOTH}"));
    let mut simulation = start(&scenario);
    simulation.run_for(SECOND);
    let mut changed: Network = scenario.network.clone();
    changed.set_costs(twinpath_model::CostModel::Unit).unwrap();
    changed.routing.scheme = twinpath_model::Scheme::Dmrt;
    simulation.change_controller(ControllerChange::Stop);
    simulation.config = CheckedConfig::new(changed).unwrap();
    simulation.change_controller(ControllerChange::Start);
    simulation.run_for(4 * SECOND);
    simulation.assert_tables_are_the_plan();
    assert_lossless(&simulation.conclude());
}

#[test]
fn entries_deleted_behind_the_controllers_back_are_put_right() {
    let scenario = scenario("network: triangle\nduration: 1s");
    let mut simulation = start(&scenario);
    let rules = simulation.tables(SwitchId(0)).into_keys().filter(|key| key.table == Table::Rule);
    let updates: Vec<_> = rules.map(|key| bundled().encode(&Update::Delete(key))).collect();
    simulation.nodes[0].device.as_mut().unwrap().write(&updates, simulation.now).unwrap();
    assert_eq!(simulation.count(Table::Rule), 8);
    simulation.run_for(21 * SECOND);
    simulation.assert_tables_are_the_plan();
}

#[test]
fn switches_that_are_slow_to_program_share_one_first_plan() {
    let scenario =
        scenario("network: germany50\nrouting: { probe_interval: 100ms }\nduration: 40s");
    let mut simulation = start(&scenario);
    simulation.faults.delay = 2900 * MS;
    simulation.change_controller(ControllerChange::Stop);
    for power in [Power::Stop, Power::Start] {
        scenario.network.switch_ids().for_each(|switch| simulation.power_switch(switch, power));
    }
    simulation.change_controller(ControllerChange::Start);
    simulation.run_for(30 * SECOND);
    simulation.assert_tables_are_the_plan();
    assert_eq!(simulation.conclude().plans, 1);
}
