//! Switches that forward, but that the controller cannot reach or write to.

use twinpath_pipeline::{
    NodeId,
    tables::{TableKey, rule},
};

use super::*;

/// Flows across a square, from s0 to s2. It has s1 on one side, and s3 on the other.
fn on_square(events: &str) -> Scenario {
    scenario_on(
        &ring(4, "cost: 1"),
        &format!(
            "duration: 9s\nevents: [{events}]\nflows:
- {{ name: tags, from: s0, to: s2, rate: 200, use: both }}
- {{ name: back, from: s2, to: s0, rate: 200, use: both }}
- {{ name: on-demand, from: s0, to: s2, rate: 200, use: both, paths: on-demand }}
- {{ name: discovered, from: s0, to: s2, rate: 200, use: both, paths: discovered }}
- {{ name: plain, from: s0, to: s2, rate: 200 }}"
        ),
    )
}

#[test]
fn an_absent_switch_carries_the_second_path_of_those_who_need_it() {
    let restart = "{ at: 4s, controller: stop }, { at: 4100ms, controller: start },";
    for (between, cut) in [("", "s2, s3"), ("", "s0, s3"), ("", "s1, s2"), (restart, "s2, s3")] {
        let scenario = on_square(&format!(
            "{{ at: 1s, disconnect: s1 }}, {between} {{ at: 7s, cut: [{cut}] }}"
        ));
        let losses = losses(&run(&scenario));
        assert!(losses[..4] == [0; 4] && losses[4] <= 8, "{between} {cut}: {losses:?}");
    }
}

#[test]
fn a_new_path_through_a_silent_switch_holds_up_only_its_first_packets() {
    // Both kinds of path wait for the swaps of every switch on them.
    for (switches, paths) in [(4, "discovered"), (15, "on-demand")] {
        let report = run(&scenario_on(
            &ring(switches, "cost: 1"),
            &format!(
                "duration: 4s\nevents: [{{ at: 0s, disconnect: s3 }}]
flows: [{{ name: f, from: s0, to: s2, rate: 1000, use: both, paths: {paths} }}]"
            ),
        ));
        assert_lossless(&report);
        let flow = &report.flows[0];
        // 32 wait, and the path overtakes any that are passing through the controller.
        assert!(flow.longest_gap_ms < 50.0 && flow.reordered < 40, "{paths}: {flow:?}");
    }
}

#[test]
fn those_who_do_not_need_an_absent_switch_leave_it() {
    let network = ring(4, "cost: 1") + "- { a: s0, b: s2, cost: 9 }\n";
    let scenario = scenario_on(
        &network,
        "duration: 5s\nevents: [{ at: 0s, disconnect: s1 }]
flows: [{ name: f, from: s0, to: s2, use: both }]",
    );
    let mut simulation = start(&scenario);
    simulation.run_for(4 * SECOND);
    let mut pair = simulation.installed_pair(SwitchId(0), SwitchId(2));
    pair.sort();
    assert_eq!(pair, [vec![LinkId(3), LinkId(2)], vec![LinkId(4)]]);
    assert_lossless(&simulation.conclude());
}

#[test]
fn what_is_kept_for_a_switch_does_not_grow_with_reloads() {
    for fault in ["stop", "disconnect"] {
        let scenario = scenario(&format!(
            "network: abilene\nduration: 70s\nevents: [{{ at: 0s, {fault}: Houston }}]"
        ));
        let (mut simulation, mut rng) = (start(&scenario), ChaCha8Rng::seed_from_u64(0));
        let one_plan = simulation.count(Table::Rule);
        for _ in 0..10 {
            simulation.reload(|network| {
                let mut costs: Vec<_> = network.links.iter().map(|link| link.cost).collect();
                rand::seq::SliceRandom::shuffle(&mut costs[..], &mut rng);
                network.links.iter_mut().zip(costs).for_each(|(link, cost)| link.cost = cost);
            });
            simulation.run_for(6 * SECOND);
            // A switch that forwards unseen may need the base, and either of two older epochs.
            let plans = if fault == "stop" { 1 } else { 4 };
            assert!(simulation.count(Table::Rule) <= plans * one_plan, "{fault}");
        }
    }
}

#[test]
fn a_switch_that_stalls_its_writes_holds_up_only_those_who_need_it() {
    let scenario = scenario(
        "network: polska\nduration: 30s\nevents: [{ at: 0s, cut: [Warsaw, Lodz] }]
flows: [{ name: f, from: '*', to: '*', spread: true, rate: 50, use: both }]",
    );
    let mut simulation = start(&scenario);
    let [slow, from, to] = ["Bydgoszcz", "Warsaw", "Lodz"].map(|name| simulation.id(name));
    simulation.nodes[slow.index()].write_delay = 2500 * MS;
    let cut = scenario.network.links_between(from, to).next().unwrap();
    let uses_cut_link =
        |simulation: &Simulation<'_>| simulation.installed_pair(from, to).concat().contains(&cut);
    simulation.run_for(400 * MS);
    assert!(uses_cut_link(&simulation));
    simulation.run_for(500 * MS);
    assert!(!uses_cut_link(&simulation));
    simulation.finish();
    // These are the first, one with the switch, one without it, and one when it has caught up.
    assert_eq!(simulation.plans(), 4);
    assert_lossless(&simulation.conclude());
}

#[test]
fn a_switch_that_is_cut_off_keeps_no_routes() {
    let scenario = scenario(
        "network: triangle\nduration: 4s\nevents: [{ at: 0s, cut: [s1, s2] }, { at: 0s, cut: [s1, s3] }]",
    );
    let mut simulation = start(&scenario);
    simulation.run_for(3 * SECOND);
    let rules = |switch| {
        let tables = simulation.tables(SwitchId(switch));
        tables
            .keys()
            .filter_map(rule::Key::unpack)
            .filter(|key| key.destination != NodeId::NOTES)
            .count()
    };
    assert_eq!([0, 1, 2].map(rules), [0, 1, 1]);
}

const SQUARE_WITH_OWNERS: &str = "
links: [{ a: s1, b: s2 }, { a: s2, b: s3 }, { a: s3, b: s4 }, { a: s4, b: s1 }]
hosts:
  h1: { switch: s1 }
  g2: { switch: s2, prefixes: [192.0.2.0/24] }
  g3: { switch: s3, prefixes: [192.0.2.0/24] }";

/// The longest gaps, in milliseconds, of a plain flow and of a duplicated one between these `ends`.
fn gaps(network: &str, settings: &str, ends: &str, events: &str) -> [f64; 2] {
    let flows = format!("[{{ name: plain, {ends} }}, {{ name: both, {ends}, use: both }}]");
    let rest = format!("{settings}\nduration: 12s\nflows: {flows}\nevents: [{events}]");
    let report = run(&scenario_on(network, &rest));
    [0, 1].map(|flow| report.flows[flow].longest_gap_ms)
}

#[test]
fn a_switch_that_returns_empty_gets_the_rules_of_old_epochs() {
    // It is the source, and then a transit switch of the absent source's only path.
    for (ends, stopped, earlier) in
        [("from: s0, to: s1", "s0", ""), ("from: s2, to: s0", "s1", "{ at: 0s, cut: [s3, s0] },")]
    {
        let events = format!(
            "{earlier} {{ at: 2s, disconnect: s2 }}, {{ at: 3s, stop: {stopped} }},
            {{ at: 4s, controller: stop }}, {{ at: 4100ms, controller: start }},
            {{ at: 8s, start: {stopped} }}"
        );
        let gaps = gaps(&ring(4, "cost: 1"), "", ends, &events);
        assert!(gaps.iter().all(|&gap| gap < 5500.0), "{ends}: {gaps:?}");
    }
}

#[test]
fn a_pair_on_an_old_plan_leaves_a_dead_owner() {
    let events = "{ at: 1s, disconnect: s4 }, { at: 5s, unplug: [g2, s2] }";
    let gaps = gaps(SQUARE_WITH_OWNERS, "", "from: s1, to: 192.0.2.7", events);
    assert!(gaps.iter().all(|&gap| gap < 1000.0), "{gaps:?}");
}

#[test]
fn an_owner_that_returns_while_its_agent_is_stopped_is_used_again() {
    let events = "{ at: 1s, unplug: [g2, s2] }, { at: 2s, stop_agent: s2 },
        { at: 5s, restore: [g2, s2] }, { at: 10s, unplug: [g3, s3] }";
    let gaps = gaps(SQUARE_WITH_OWNERS, "", "from: s1, to: 192.0.2.7", events);
    assert!(gaps.iter().all(|&gap| gap < 1000.0), "{gaps:?}");
}

#[test]
fn no_pair_counts_on_an_absent_switch_to_repair() {
    let kite = "links: [{ a: s4, b: s2, cost: 3 }, { a: s2, b: s1 }, { a: s1, b: s3, cost: 3 },
        { a: s3, b: s4 }, { a: s4, b: s1 }]";
    let events = "{ at: 1s, disconnect: s4 }, { at: 5s, cut: [s4, s1] }";
    let gaps = gaps(kite, "agents: false", "from: s3, to: s2", events);
    assert!(gaps.iter().all(|&gap| gap < 1000.0), "{gaps:?}");
}

#[test]
fn a_restart_keeps_the_swaps_of_a_source_that_it_has_not_read() {
    // The second flow shares swaps with the first, and then falls idle.
    let scenario = scenario_on(
        &ring(5, "cost: 1"),
        "duration: 12s\nrouting: { path_lifetime: 2s }\nflows:
- { name: both, from: s0, to: s1, rate: 500, use: both, paths: on-demand }
- { name: rare, from: s4, to: s1, rate: 0.2, use: both, paths: on-demand }
events: [{ at: 500ms, disconnect: s0 }, { at: 2s, controller: stop },
  { at: 2100ms, controller: start }, { at: 9900ms, cut: [s0, s1] }]",
    );
    assert_lossless(&run(&scenario));
}

#[test]
fn a_restart_keeps_the_second_paths_of_a_plan_that_was_made_after_a_failure() {
    let network = ring(4, "cost: 1") + "- { a: s0, b: s2 }\n";
    let events =
        "{ at: 0s, cut: [s0, s2] }, { at: 2s, disconnect: s1 }, { at: 5s, controller: stop },
        { at: 5100ms, controller: start }, { at: 11s, cut: [s3, s2] }";
    assert_eq!(gaps(&network, "", "from: s0, to: s2", events)[1].round(), 10.0);
}

#[test]
fn a_restart_knows_of_a_failure_that_only_the_absent_switch_routes_around() {
    let network = "links: [{ a: s0, b: s1 }, { a: s1, b: s2, cost: 3 }, { a: s2, b: s3, cost: 3 },
        { a: s3, b: s4, cost: 3 }, { a: s4, b: s0 }, { a: s0, b: s4, cost: 2 }]";
    let events =
        "{ at: 0s, cut: [s4, s0] }, { at: 2s, disconnect: s0 }, { at: 5s, controller: stop },
        { at: 5100ms, controller: start }, { at: 11s, cut: [s1, s2] }";
    assert_eq!(gaps(network, "", "from: s1, to: s4", events)[1].round(), 10.0);
}

#[test]
fn no_pair_counts_on_a_switch_that_only_absent_ones_could_vouch_for() {
    let events =
        "events: [{ at: 0s, disconnect: s1 }, { at: 1s, disconnect: s3 }, { at: 2s, stop: s0 }]";
    let rest = format!("duration: 8s\nflows: [{{ name: f, from: s2, to: s1, use: b }}]\n{events}");
    let report = run(&scenario_on(&ring(4, "cost: 1"), &rest));
    assert!(report.flows[0].longest_gap_ms < 1000.0, "{:?}", losses(&report));
}

#[test]
fn a_controller_that_starts_without_a_switch_converges_and_obeys_the_delay() {
    let scenario = scenario_on(
        &(ring(4, "cost: 1") + "- { a: s0, b: s2 }\n"),
        "routing: { reconverge_delay: 10m }\nduration: 12s\nevents: [{ at: 0s, controller: stop },
  { at: 0s, stop: s3 }, { at: 1s, controller: start }, { at: 3s, cut: [s0, s2] }, { at: 8s, start: s3 }]",
    );
    let mut simulation = start(&scenario);
    let state = |simulation: &Simulation<'_>| {
        let view = simulation.controller.as_ref().unwrap().view().unwrap();
        (simulation.is_ready, view.has_converged)
    };
    simulation.is_ready = false;
    simulation.run_for(2500 * MS);
    assert_eq!(state(&simulation), (false, true));
    let plans = simulation.plans();
    simulation.run_for(5 * SECOND);
    assert_eq!((state(&simulation), simulation.plans()), ((false, false), plans));
    simulation.run_for(3 * SECOND);
    assert_eq!(state(&simulation), (true, true));
}

#[test]
fn a_session_that_moves_to_another_address_causes_no_plan() {
    for agents in [true, false] {
        let scenario = on_triangle(
            &format!("agents: {agents}"),
            "{ at: 0s, disconnect: s1 }, { at: 700ms, reconnect: s1 }",
        );
        let (mut simulation, switch) = (start(&scenario), SwitchId(0));
        let plans = simulation.plans();
        simulation.run_for(710 * MS);
        simulation.deliver(Event::Moved { switch, installed: simulation.tables(switch) });
        simulation.run_for(4 * SECOND);
        assert_eq!(simulation.plans(), plans);
        assert_lossless(&simulation.conclude());
    }
}
