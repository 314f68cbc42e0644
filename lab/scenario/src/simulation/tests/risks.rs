//! Links that fail together, and failures that come one after another.

use twinpath_schemes::Risks;

use super::*;

const SHARED_DUCT: &str = "links:
- { a: s1, b: s2, risks: [duct] }
- { a: s1, b: s2, risks: [duct] }
- { a: s1, b: s3 }
- { a: s3, b: s2 }
";

fn cut_duct(settings: &str, keys: &str, events: &str) -> Scenario {
    scenario_on(SHARED_DUCT, &format!(
        "routing: {{ {settings} }}\nduration: 5s\nflows: [{{ name: f, from: s1, to: s2, rate: 1000, {keys} }}]
events: [{events}{{ at: 3s, cut_risk: duct }}, {{ at: 4s, restore_risk: duct }}]"
    ))
}

#[test]
fn a_duplicated_flow_survives_its_duct_only_if_the_setting_says_so() {
    assert!(run(&cut_duct("disjoint: link", "use: both", "")).flows[0].lost > 0);
    for keys in ["use: both", "use: both, paths: on-demand"] {
        assert_lossless(&run(&cut_duct("disjoint: risk", keys, "")));
    }
}

#[test]
fn standing_paths_need_no_controller_and_outlast_a_switch_that_is_out_of_reach() {
    for event in ["{ at: 0s, controller: stop }, ", "{ at: 0s, disconnect: s3 }, "] {
        assert_lossless(&run(&cut_duct("disjoint: risk, path_lifetime: 1s", "use: both", event)));
    }
}

#[test]
fn an_unknown_risk_is_named() {
    let text = "network: triangle\nduration: 1s\nevents: [{ at: 0s, cut_risk: duct }]";
    let error =
        Scenario::parse(text, Path::new(""), &RoutingOverrides::default(), None).unwrap_err();
    assert!(error.to_string().contains("unknown risk \"duct\""), "{error}");
}

#[test]
fn a_packet_is_repaired_again_at_a_second_failure() {
    // s1 repairs towards s2, and s2 towards s3.
    let network = "links: [{ a: s1, b: s4 }, { a: s1, b: s2, cost: 2 }, { a: s2, b: s4 }, { a: s2, b: s3 }, { a: s3, b: s4 }]";
    let rest = "duration: 1s\nflows: [{ name: f, from: s1, to: s4, rate: 1000 }]
events: [{ at: 0s, controller: stop }, { at: 100ms, cut: [s2, s4] }, { at: 300ms, cut: [s1, s4] }]";
    assert!(run(&scenario_on(network, rest)).flows[0].longest_gap_ms <= 50.0);
}

/// Cuts each duct of a random network in turn, under duplicated flows that have a pair clear of all.
fn cut_each_duct(seed: u64) {
    let (mut network, mut rng) =
        (twinpath_formats::generate::awkward(seed, 8), ChaCha8Rng::seed_from_u64(seed));
    for link in &mut network.links {
        link.risks = (0..3).filter(|_| rng.random_bool(0.25)).map(|n| format!("r{n}")).collect();
    }
    let text = write::yaml(&network);
    let (network, graph) = (twinpath_formats::parse(&text).unwrap(), Graph::new(&network));
    let risks = Risks::new(&network, &graph);
    let events = risks.ids().zip(0..).map(|(risk, turn)| {
        let (name, at) = (risks.name(risk), 500 + 3000 * turn);
        format!(
            "{{ at: {at}ms, cut_risk: {name} }}, {{ at: {}ms, restore_risk: {name} }}",
            at + 500
        )
    });
    let to = SwitchId(0);
    let flows = network.switch_ids().skip(1).map(|from| {
        let [from, to] = [from, to].map(|end| network.name(end));
        format!("{{ name: {from}, from: {from}, to: {to}, rate: 200, use: both }}")
    });
    let [events, flows] =
        [events.collect::<Vec<_>>(), flows.collect()].map(|items| items.join(", "));
    let rest = format!(
        "routing: {{ disjoint: risk }}\nduration: 8s\nflows: [{flows}]\nevents: [{events}]"
    );
    let scenario = scenario_on(&text, &rest);
    let mut simulation = start(&scenario);
    simulation.run_for(12 * SECOND);
    let planned: usize = simulation
        .config
        .tables()
        .iter()
        .map(|tables| tables.keys().filter(|key| key.table.is_on_demand()).count())
        .sum();
    let tables = [Table::ExplicitPath, Table::Encapsulation, Table::PathIdSwap];
    assert_eq!(tables.map(|table| simulation.count(table)).iter().sum::<usize>(), planned);
    simulation.reload(|_| {});
    simulation.run_for(3 * SECOND);
    assert_eq!(simulation.updates_written(), 0);

    let routes = simulation.config.intact_plan().routes(to);
    for (flow, from) in simulation.conclude().flows.iter().zip(network.switch_ids().skip(1)) {
        let is_clear = routes.pair_paths(&graph, from).is_some_and(|[a, b]| {
            risks.along(&a).iter().all(|risk| !risks.along(&b).contains(risk))
        });
        assert!(!is_clear || flow.lost == 0, "{} lost from {}", flow.lost, flow.name);
    }
}

#[test]
fn each_avoidable_duct_is_survived_and_a_restart_writes_nothing() {
    for_each_seed(0..10, cut_each_duct);
}
