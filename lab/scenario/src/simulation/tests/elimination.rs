//! No copy is delivered twice, which `conclude` asserts of every run. `TWINPATH_SEEDS` runs more seeds.

use super::*;
use crate::file::Power;

/// Path b from s1 to s2 is 149 ms slower than path a.
const SLOW_B: &str = "links: [{ a: s1, b: s2, delay: 1ms }, { a: s1, b: s3, delay: 75ms }, { a: s3, b: s2, delay: 75ms }]";

fn slow_b(duration: &str, rate: u32, events: &str) -> Scenario {
    let flow = format!("{{ name: f, from: s1, to: s2, rate: {rate}, size: 36, use: both }}");
    scenario_on(SLOW_B, &format!("duration: {duration}\nflows: [{flow}]\nevents: [{events}]"))
}

#[test]
fn a_copy_later_than_its_whole_window_is_dropped_and_was_warned_of() {
    let scenario = slow_b("160ms", 500_000, "");
    let [warning] = &scenario.warnings()[..] else { panic!("not one warning") };
    assert!(warning.contains("from s1 to s2 covers 439838 packets a second"), "{warning}");
    assert_lossless(&run(&scenario));
}

#[test]
fn a_window_sized_for_the_skew_loses_nothing_when_the_faster_path_returns() {
    let events = "{ at: 200ms, cut: [s1, s2] }, { at: 500ms, restore: [s1, s2] }";
    let scenario = slow_b("900ms", 40_000, events);
    assert_eq!(scenario.warnings(), [""; 0]);
    let report = run(&scenario);
    assert_lossless(&report);
    // What was on the slower path alone is overtaken.
    assert!(report.flows[0].reordered.abs_diff(40 * 149) <= 2, "{}", report.flows[0].reordered);
}

#[test]
fn a_restarted_first_switch_sends_one_copy_until_its_old_ones_have_arrived() {
    let report =
        run(&slow_b("1500ms", 17_000, "{ at: 250ms, stop: s1 }, { at: 251ms, start: s1 }"));
    assert!(report.flows[0].longest_gap_ms < 150.0, "{}", report.flows[0].longest_gap_ms);
    let events = "{ at: 250ms, stop: s1 }, { at: 251ms, start: s1 }, { at: 1500ms, cut: [s1, s2] }";
    let over_time = &run(&slow_b("2s", 1000, events)).flows[0].over_time;
    assert!(over_time[300..].iter().all(|[sent, received]| sent == received));
}

#[test]
fn a_restarted_last_switch_drops_and_counts_only_while_it_cannot_tell() {
    let restart = |at| {
        run(&slow_b("3s", 1000, &format!("{{ at: 500ms, stop: s2 }}, {{ at: {at}ms, start: s2 }}")))
    };
    // A copy that is repaired twice takes 300 ms.
    let quick = restart(510);
    assert!(quick.drops["unknown_flow"] > 0 && quick.flows[0].lost < 400, "{:?}", losses(&quick));
    assert_eq!(restart(1500).drops.get("unknown_flow"), None);
}

#[test]
fn a_reload_that_moves_the_windows_loses_and_doubles_nothing() {
    let scenario = slow_b("5s", 2000, "");
    let mut simulation = start(&scenario);
    let last = simulation.id("s2");
    let windows = |simulation: &Simulation<'_>| {
        let mut tables = simulation.tables(last);
        tables.retain(|key, _| key.table == Table::Window);
        tables
    };
    let before = windows(&simulation);
    simulation.run_for(500 * MS);
    simulation.reload(|network| network.links.iter_mut().for_each(|link| link.delay = None));
    simulation.run_for(4 * SECOND);
    assert_ne!(windows(&simulation), before);
    simulation.assert_tables_are_the_plan();
    assert_lossless(&simulation.conclude());
}

#[test]
fn a_delay_beyond_the_limit_is_refused_at_once() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("net"), "links: [{ a: s1, b: s2, delay: 10000m }]").unwrap();
    let overrides = RoutingOverrides::default();
    let error = Scenario::parse("network: net\nduration: 1s", folder.path(), &overrides, None);
    assert!(
        error
            .unwrap_err()
            .to_string()
            .contains("s1 - s2 has a delay of 600000s, and the limit is 10s")
    );
}

/// Restarts the two ends of fast duplicated flows, while links and the controller fail too.
fn restart_edges(seed: u64) {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut network = twinpath_formats::generate::awkward(seed, 6);
    for link in &mut network.links {
        link.delay = Some([1, 5, 40, 80][rng.random_range(0..4)] * MS);
    }
    let paths = ["tags", "tags", "on-demand"][seed as usize % 3];
    let ends = rand::seq::index::sample(&mut rng, network.switches.len(), 2);
    let ends = [0, 1].map(|end| SwitchId::new(ends.index(end)));
    let [from, to] = ends.map(|end| network.name(end));
    let flow = format!(
        "{{ name: f, from: {from}, to: {to}, rate: 3000, size: 36, use: both, paths: {paths} }}"
    );
    let mut scenario =
        scenario_on(&write::yaml(&network), &format!("duration: 4s\nflows: [{flow}]"));
    for _ in 0..6 {
        let link = LinkId::new(rng.random_range(0..network.links.len().max(1)));
        let changes = match rng.random_range(0..6) {
            0 if !network.links.is_empty() => [Change::Cut(link), Change::Restore(link)],
            1 => [ControllerChange::Stop, ControllerChange::Start].map(Change::Controller),
            end => [Power::Stop, Power::Start].map(|power| Change::Switch(ends[end % 2], power)),
        };
        let at = 3 * SECOND.mul_f64(rng.random());
        scenario.events.extend(
            [at, at + SECOND.mul_f64(rng.random::<f64>().powi(3))].into_iter().zip(changes),
        );
    }
    let mut simulation = start(&scenario);
    simulation.run_for(12 * SECOND);
    simulation.assert_tables_are_the_plan();
    simulation.conclude();
}

#[test]
fn no_restart_of_an_edge_delivers_a_packet_twice() {
    for_each_seed(0..15, restart_edges);
}
