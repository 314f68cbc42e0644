//! Switches that are drained for maintenance.

use super::*;

#[test]
fn a_switch_is_drained_stopped_started_and_undrained_with_nothing_lost() {
    for scheme in ["spdp", "mrt", "ecmp"] {
        let pinned = "use: both, paths: on-demand";
        let kinds = ["", pinned, "use: b", "use: both"];
        let flows =
            kinds.iter().take(if scheme == "ecmp" { 2 } else { 4 }).enumerate().map(|(n, kind)| {
                format!("{{ name: f{n}, from: Seattle, to: New York, rate: 200, {kind} }}")
            });
        let scenario = scenario(&format!(
            "network: abilene\nrouting: {{ scheme: {scheme}, probe_interval: 40ms }}\nduration: 9s
flows: [{}]\nevents: [{{ at: 3s, stop: Denver }}, {{ at: 4s, start: Denver }}]",
            flows.collect::<Vec<_>>().join(", ")
        ));
        let mut simulation = start(&scenario);
        let denver = simulation.id("Denver").index();
        for (wait, is_drained) in [(SECOND, true), (5 * SECOND, false)] {
            simulation.run_for(wait);
            simulation.reload(|network| network.switches[denver].drained = is_drained);
        }
        simulation.run_for(6 * SECOND);
        simulation.assert_tables_are_the_plan();
        assert_lossless(&simulation.conclude());
    }
}

#[test]
fn the_hosts_of_a_drained_switch_keep_both_their_paths() {
    let network =
        format!("switches: {{ s0: {{ drained: true }}, s1: , s2: , s3: }}\n{}", ring(4, "cost: 1"));
    for cut in ["s0, s1", "s1, s2", "s3, s0"] {
        let rest = format!(
            "duration: 1s\nevents: [{{ at: 500ms, cut: [{cut}] }}]\nflows:
- {{ name: out, from: s0, to: s2, rate: 500, use: both }}
- {{ name: in, from: s2, to: s0, rate: 500, use: both }}
- {{ name: pinned, from: s0, to: s2, rate: 500, use: both, paths: on-demand }}"
        );
        assert_lossless(&run(&scenario_on(&network, &rest)));
    }
}

#[test]
fn a_shared_prefix_leaves_a_drained_switch_unless_it_has_no_other_owner() {
    let network = "switches: { s1: , s2: { drained: true }, s3: }
links: [{ a: s1, b: s2 }, { a: s1, b: s3, cost: 5 }]
hosts:
  h1: { switch: s1 }
  g2: { switch: s2, prefixes: [192.0.2.0/24] }
  g3: { switch: s3, prefixes: [192.0.2.0/24] }";
    for (event, longest_gap_ms) in [("stop: s2", 11.0), ("unplug: [g3, s3]", 1000.0)] {
        let rest = format!(
            "duration: 3s\nflows: [{{ name: f, from: s1, to: 192.0.2.7 }}]\nevents: [{{ at: 1s, {event} }}]"
        );
        let report = run(&scenario_on(network, &rest));
        assert!(report.flows[0].longest_gap_ms < longest_gap_ms, "{event}: {report:?}");
    }
}
