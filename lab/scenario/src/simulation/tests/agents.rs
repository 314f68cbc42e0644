//! Probing goes on whoever stops: the controller, an agent or a switch.

use super::*;

const CUT: &str = "{ at: 1003ms, cut: [s1, s2] }";

fn gap(settings: &str, events: &str) -> f64 {
    run(&on_triangle(settings, events)).flows[0].longest_gap_ms
}

#[test]
fn a_cut_is_repaired_as_fast_without_a_controller_or_without_an_agent() {
    let usual = gap("", CUT);
    assert!((20.0..=32.0).contains(&usual), "{usual}");
    assert_eq!(gap("", &format!("{{ at: 100ms, controller: stop }}, {CUT}")), usual);
    for (settings, event) in [
        ("agents: false", ""),
        ("", "{ at: 100ms, stop_agent: s1 },"),
        ("", "{ at: 100ms, pause_agent: s1 },"),
    ] {
        let found = gap(settings, &format!("{event} {CUT}"));
        assert!((20.0..=32.0).contains(&found), "{settings}{event}: {found}");
    }
}

#[test]
fn carrier_loss_is_repaired_at_once() {
    assert!(gap("", "{ at: 100ms, controller: stop }, { at: 1s, unplug: [s1, s2] }") <= 3.1);
}

#[test]
fn without_a_controller_a_link_that_returns_is_used_again() {
    for failure in ["cut", "unplug"] {
        let report = run(&on_triangle(
            "",
            &format!(
                "{{ at: 0s, controller: stop }}, {{ at: 100ms, {failure}: [s1, s2] }},
  {{ at: 1s, restore: [s1, s2] }}, {{ at: 1100ms, cut: [s1, s3] }}"
            ),
        ));
        // Only the first failure costs anything, since the flow has left the second link by then.
        assert!(report.flows[0].lost <= 31, "{failure}: {:?}", losses(&report));
        assert!(report.detours["repaired"] < 950, "{failure}: {:?}", report.detours);
    }
}

#[test]
fn a_cut_just_after_a_start_is_found_as_fast_as_any_other() {
    let restarts = [
        ("", "{ at: 1000ms, controller: stop }, { at: 1001ms, controller: start }"),
        ("agents: false", "{ at: 1000ms, controller: stop }, { at: 1001ms, controller: start }"),
        (
            "",
            "{ at: 0s, controller: stop }, { at: 1000ms, stop_agent: s1 }, { at: 1001ms, start_agent: s1 }",
        ),
    ];
    for (settings, restart) in restarts {
        let found = gap(settings, &format!("{restart}, {{ at: 1002ms, cut: [s1, s2] }}"));
        assert!(found < 50.0, "{settings} {restart}: {found}");
    }
}

#[test]
fn a_paused_or_killed_agent_raises_no_suspicion_even_on_a_long_link() {
    for (fault, link) in ["pause_agent", "stop_agent"]
        .into_iter()
        .flat_map(|fault| ["cost: 1", "delay: 12ms", "delay: 60ms"].map(|link| (fault, link)))
    {
        let events =
            [15, 25, 45, 130, 290, 320, 900].into_iter().zip(1..).map(|(pause, second)| {
                let end = 1000 * second + pause;
                format!("{{ at: {second}s, {fault}: s0 }}, {{ at: {end}ms, start_agent: s0 }},")
            });
        let events: String = events.collect();
        let rest =
            format!("duration: 9s\nflows: [{{ name: f, from: s0, to: s1 }}]\nevents: [{events}]");
        let report = run(&scenario_on(&ring(3, link), &rest));
        let found = (losses(&report), report.plans, report.link_suspicions, report.detours.len());
        assert_eq!(found, (vec![0], 1, 0, 0), "{fault}, {link}");
    }
}

#[test]
fn the_controller_hands_the_probing_back_to_an_agent_that_returns() {
    let scenario = on_triangle("", "{ at: 100ms, stop_agent: s1 }, { at: 1s, start_agent: s1 }");
    let mut simulation = start(&scenario);
    for expected in [AgentHealth::Silent, AgentHealth::Up] {
        simulation.run_for(600 * MS);
        let agents = simulation.controller.as_ref().unwrap().view().unwrap().agents;
        assert_eq!(agents, [expected, AgentHealth::Up, AgentHealth::Up]);
    }
}

#[test]
fn a_new_controller_does_not_count_what_an_agent_has_counted_before() {
    let scenario = on_triangle(
        "",
        "{ at: 100ms, cut: [s1, s2] }, { at: 800ms, restore: [s1, s2] },
  { at: 1s, controller: stop }, { at: 1020ms, controller: start }",
    );
    let mut simulation = start(&scenario);
    simulation.run_for(1500 * MS);
    assert_eq!((simulation.link(0).state, simulation.link(0).failures), (Health::Up, 0));
}

#[test]
fn events_that_cannot_happen_are_refused() {
    for (settings, event, complaint) in [
        ("agents: false", "stop_agent: s1", "switch \"s1\" has no agent"),
        ("", "degrade: [s1, s2]", "`degrade` and `loss` go together"),
        ("", "cut: [s1, s2], loss: 0.1", "`degrade` and `loss` go together"),
        ("", "degrade: [s1, s2], loss: 5", "loss"),
        ("", "degrade: [s1, s2], loss: .nan", "loss"),
    ] {
        let text =
            format!("network: triangle\nduration: 1s\n{settings}\nevents: [{{ at: 0s, {event} }}]");
        let error =
            Scenario::parse(&text, Path::new(""), &RoutingOverrides::default(), None).unwrap_err();
        assert!(error.to_string().contains(complaint) && error.line == Some(4), "{error}");
    }
}
