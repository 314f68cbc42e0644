use super::*;

#[test]
fn every_link_and_a_switch_are_bypassed_within_50_ms_without_the_controller() {
    let network = twinpath_formats::load("abilene").unwrap();
    let ends = network.links.iter().map(|link| link.switches().map(|switch| network.name(switch)));
    let cuts = ends.flat_map(|[a, b]| {
        [(a, b, format!("cut: [{a}, {b}]")), (a, b, format!("cut_one_way: [{a}, {b}]"))]
    });
    for (index, (from, to, event)) in
        cuts.chain([("Seattle", "Atlanta", "stop: Denver".into())]).enumerate()
    {
        let scheme = ["spdp", "dmrt", "mrt"][index % 3];
        let report = run(&scenario(&format!(
            "network: abilene\nrouting: {{ scheme: {scheme}, disjoint: node, reconverge_delay: 10m }}\nduration: 200ms
flows: [{{ name: f, from: {from}, to: {to}, rate: 1000 }}]\nevents: [{{ at: {}ms, {event} }}]", 50 + index
        )));
        assert!(
            report.flows[0].lost > 0 && report.flows[0].longest_gap_ms <= 50.0,
            "{event}: {report:?}"
        );
    }
}

#[test]
fn spf_has_no_repair() {
    let report = run(&scenario(
        "network: triangle\nrouting: { scheme: spf, reconverge_delay: 10m }\nduration: 1s
flows: [{ name: f, from: s1, to: s2 }]\nevents: [{ at: 500ms, cut: [s1, s2] }]",
    ));
    assert_eq!((report.flows[0].lost, report.flows[0].longest_gap_ms.round()), (50, 510.0));
}

#[test]
fn long_links_survive_the_start_and_every_pause_of_probing() {
    let scenario = scenario_on(
        &ring(3, "delay: 60ms"),
        "agents: false\nduration: 8s\nflows: [{ name: f, from: s0, to: s1 }]",
    );
    let mut simulation = start(&scenario);
    for pause in [15, 25, 45, 130, 900] {
        simulation.run_for(SECOND);
        let controller = simulation.controller.take();
        simulation.run_for(pause * MS);
        simulation.controller = controller;
    }
    let report = simulation.conclude();
    assert_eq!((losses(&report), report.plans, report.detours.len()), (vec![0], 1, 0));
}

#[test]
fn a_long_link_is_found_dead_as_soon_after_its_last_echo_as_a_short_one() {
    let report = run(&scenario_on(
        &ring(3, "delay: 60ms"),
        "duration: 2s\nflows: [{ name: f, from: s0, to: s1, rate: 1000 }]\nevents: [{ at: 1s, cut: [s0, s1] }]",
    ));
    // The 60 ms that were on the wire, and 20 to 30 ms of detection, to within a packet.
    assert!((79..=91).contains(&report.flows[0].lost), "{:?}", losses(&report));
}

#[test]
fn a_flapping_link_is_damped_from_its_second_failure() {
    let flaps = |count: u32| {
        let flap = |n| {
            format!(
                "{{ at: {}ms, cut: [s1, s2] }}, {{ at: {}ms, restore: [s1, s2] }},",
                100 + 200 * n,
                200 + 200 * n
            )
        };
        let events: String = (0..count).map(flap).collect();
        let scenario = scenario(&format!(
            "network: triangle\nduration: 6s\nflows: [{{ name: f, from: s1, to: s2, rate: 1000 }}]\nevents: [{events}]"
        ));
        let mut simulation = start(&scenario);
        // Twenty flaps earn the longest hold, of 8 s.
        simulation.run_for(15 * SECOND);
        simulation.assert_tables_are_the_plan();
        let report = simulation.conclude();
        (report.flows[0].lost, report.plans)
    };
    let [once, twice, often] = [1, 2, 20].map(flaps);
    assert_eq!((twice.0, twice.1), (2 * once.0, 5));
    assert_eq!(often, twice);
}

#[test]
fn a_link_that_an_agent_has_damped_serves_after_one_more_detection() {
    // Without s3 the second controller is not ready. The last three events come when it is.
    let report = |early_failure: &str| {
        run(&scenario(&format!(
            "network: triangle\nduration: 3s\nflows: [{{ name: f, from: s1, to: s2, rate: 1000 }}]
events: [{{ at: 0ms, stop: s3 }}, {{ at: 10ms, controller: stop }}, {{ at: 20ms, controller: start }},
  {early_failure} {{ at: 1400ms, start: s3 }},
  {{ at: 2600ms, cut: [s1, s2] }}, {{ at: 2700ms, restore: [s1, s2] }},
  {{ at: 2800ms, cut: [s1, s3] }}]"
        )))
    };
    let early_failure = "{ at: 1200ms, cut: [s1, s2] }, { at: 1300ms, restore: [s1, s2] },";
    let [without, with] = ["", early_failure].map(report);
    // The early failure costs what was sent into the link. It also makes the next one a flap, so the
    // flow is still on s1 - s3 when that is cut, but it does not wait for the end of the hold.
    let more = with.flows[0].lost - without.flows[0].lost;
    assert!((100 + 20..=100 + 50).contains(&more), "{more}");
}

#[test]
fn a_link_whose_first_echo_takes_over_a_second_is_up_when_the_controller_is_ready() {
    for agents in [true, false] {
        let rest = format!("agents: {agents}\nduration: 3s");
        let scenario = scenario_on(&ring(3, "delay: 600ms"), &rest);
        let simulation = start(&scenario);
        assert_eq!([0, 1, 2].map(|link| simulation.link(link).state), [Health::Up; 3]);
        let report = simulation.conclude();
        assert_eq!((report.plans, report.link_suspicions), (1, 0));
    }
}
