//! Switches that forward, but that the controller cannot reach or write to.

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
        simulation.tables(SwitchId(switch)).keys().filter(|key| key.table == Table::Rule).count()
    };
    assert_eq!([0, 1, 2].map(rules), [0, 1, 1]);
}
