//! A link that flaps or loses frames is avoided, but never at the cost of a pair's second path.

use super::*;

/// Two flaps of s1 - s2, after which it is held for half a second.
const FLAPS: &str = "{ at: 200ms, cut: [s1, s2] }, { at: 300ms, restore: [s1, s2] },
  { at: 800ms, cut: [s1, s2] }, { at: 900ms, restore: [s1, s2] }";

#[test]
fn a_held_link_carries_a_duplicated_flow_when_the_other_path_is_cut() {
    for (settings, event) in
        [("", ""), ("agents: false", ""), ("", "{ at: 0s, controller: stop },")]
    {
        assert_lossless(&run(&scenario(&format!(
            "network: triangle\nduration: 3s\n{settings}
flows: [{{ name: f, from: s1, to: s2, rate: 1000, use: both }}]
events: [{event} {FLAPS}, {{ at: 1100ms, cut: [s3, s2] }}]"
        ))));
    }
}

#[test]
fn a_held_link_is_a_plain_flows_repair() {
    for (event, cut) in
        [("", "s1, s3"), ("", "s3, s2"), ("{ at: 0s, controller: stop },", "s1, s3")]
    {
        let events = format!("{event} {FLAPS}, {{ at: 1100ms, cut: [{cut}] }}");
        let report = run(&on_triangle("", &events));
        assert!(report.flows[0].longest_gap_ms <= 55.0, "{event} {cut}: {report:?}");
    }
}

#[test]
fn both_ends_count_a_failure_once() {
    let scenario = on_triangle("", FLAPS);
    let mut simulation = start(&scenario);
    simulation.run_for(1100 * MS);
    let link = simulation.link(0);
    assert_eq!((link.state, link.failures, link.suspicions), (Health::Damped, 2, 2));
    simulation.run_for(500 * MS);
    assert_eq!(simulation.link(0).state, Health::Up);
}

#[test]
fn one_failure_at_a_time_costs_a_duplicated_flow_nothing() {
    for_each_seed(0..4, |seed| {
        assert_lossless(&run(&scenario(&format!(
            "network: triangle\nduration: 30s\nseed: {seed}
flows: [{{ name: f, from: s1, to: s2, rate: 1000, use: both }}]
failures: {{ every: 1s, repair_after: 500ms, at_most: 1, survivable: true }}"
        ))))
    });
}

#[test]
fn fifty_failures_cost_duplicated_flows_nothing() {
    for_each_seed(7..13, |seed| {
        let scenario = Scenario::load("fifty-failures", &RoutingOverrides::default(), Some(seed));
        assert_lossless(&run(&scenario.unwrap()))
    });
}

#[test]
fn a_lossy_link_is_measured_and_avoided_and_stays_the_second_path() {
    for_each_seed(0..6, |seed| {
        let loss = [0.02, 0.05, 0.2][seed as usize % 3];
        let scenario = scenario(&format!(
            "network: triangle\nduration: 60s\nseed: {seed}
flows: [{{ name: plain, from: s1, to: s2 }}, {{ name: twice, from: s1, to: s2, use: both }}]
events: [{{ at: 0s, degrade: [s1, s2], loss: {loss} }}, {{ at: 20s, restore: [s1, s2] }},
  {{ at: 21s, cut: [s3, s2] }}, {{ at: 22s, restore: [s3, s2] }}]"
        ));
        let mut simulation = start(&scenario);
        simulation.run_for(19 * SECOND);
        let link = simulation.link(0);
        assert!(link.is_lossy && (0.6 * loss..1.5 * loss).contains(&link.loss), "{link:?}");
        assert!(!simulation.link(1).is_lossy);
        // Its copies must arrive for 30 s before it is trusted again.
        simulation.run_for(40 * SECOND);
        simulation.assert_tables_are_the_plan();
        let report = simulation.conclude();
        // The plain flow loses its share for a few seconds, and three packets to the cut.
        assert!(report.flows[0].lost <= 20, "{:?}", losses(&report));
        assert_eq!(report.flows[1].lost, 0);
    });
}

/// A run of chance losses before the link is known to be lossy can look like a short cut.
#[test]
fn a_link_that_begins_to_lose_a_tenth_of_its_frames_is_seldom_taken_for_failed() {
    let failures = (0..100).map(|seed| {
        let scenario = scenario(&format!(
            "network: triangle\nduration: 3s\nseed: {seed}
events: [{{ at: 0.5s, degrade: [s1, s2], loss: 0.1 }}]"
        ));
        let mut simulation = start(&scenario);
        simulation.run_for(3 * SECOND);
        let link = simulation.link(0);
        assert!(link.is_lossy, "seed {seed}: {link:?}");
        link.failures
    });
    assert!(failures.sum::<u64>() <= 2);
}
