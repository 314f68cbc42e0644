//! Tables that are nearly full.

use super::*;

/// Abilene, on switches whose `route.rule` holds this many entries. One plan takes 20.
fn with_room_for(rules: i64, folder: &Path, rest: &str) -> Scenario {
    let mut p4info = bundled().config().p4info.clone().unwrap();
    let mut tables = p4info.tables.iter_mut();
    tables.find(|table| table.preamble.as_ref().unwrap().name == "route.rule").unwrap().size =
        rules;
    let path = folder.join("p4info.bin");
    std::fs::write(&path, prost::Message::encode_to_vec(&p4info)).unwrap();
    let mut program: serde_json::Value = serde_json::from_str(twinpath_p4::BMV2_JSON).unwrap();
    let mut tables = program["pipelines"][0]["tables"].as_array_mut().unwrap().iter_mut();
    tables.find(|table| table["name"] == "route.rule").unwrap()["max_size"] = rules.into();
    let pipeline = folder.join("program.json");
    std::fs::write(&pipeline, program.to_string()).unwrap();
    let mut network = write::json(&twinpath_formats::load("abilene").unwrap());
    network["targets"] =
        serde_json::json!({ "small": { "kind": "bmv2", "p4info": path, "pipeline": pipeline } });
    network["switches"]
        .as_object_mut()
        .unwrap()
        .values_mut()
        .for_each(|switch| switch["target"] = "small".into());
    scenario_on(&network.to_string(), rest)
}

#[test]
fn a_change_waits_for_room_and_starts_no_storm() {
    let folder = tempfile::tempdir().unwrap();
    let scenario = with_room_for(
        40,
        folder.path(),
        "duration: 12s\nflows: [{ name: f, from: Seattle, to: Sunnyvale, use: both }]
events: [{ at: 0s, cut: [Denver, Kansas City] }, { at: 100ms, restore: [Denver, Kansas City] },
  { at: 200ms, cut: [Houston, Atlanta] }, { at: 300ms, restore: [Houston, Atlanta] },
  { at: 400ms, cut: [Los Angeles, Houston] }, { at: 500ms, restore: [Los Angeles, Houston] },
  { at: 600ms, cut: [Chicago, New York] }, { at: 8s, restore: [Chicago, New York] }]",
    );
    let mut simulation = start(&scenario);
    let [from, to] = ["Chicago", "New York"].map(|name| simulation.id(name));
    let mut fullest = 0;
    let mut run_for = |simulation: &mut Simulation<'_>, milliseconds| {
        for _ in 0..milliseconds / 10 {
            simulation.run_for(10 * MS);
            let rules = |switch| {
                simulation.tables(switch).keys().filter(|key| key.table == Table::Rule).count()
            };
            fullest = scenario.network.switch_ids().map(rules).fold(fullest, usize::max);
        }
    };
    let has_moved = |simulation: &Simulation<'_>| {
        simulation.installed_pair(from, to).iter().all(|path| path.len() > 1)
    };
    run_for(&mut simulation, 900);
    assert!(!has_moved(&simulation));
    run_for(&mut simulation, 2000);
    assert!(has_moved(&simulation));
    run_for(&mut simulation, 9000);
    assert!(
        fullest <= 40 && simulation.plans() <= 10,
        "{fullest} rules, {} plans",
        simulation.plans()
    );
    simulation.assert_tables_are_the_plan();
    assert_lossless(&simulation.conclude());
}

#[test]
fn a_table_that_has_refused_an_on_demand_path_is_tried_again() {
    let scenario = scenario(
        "network: triangle\nrouting: { path_lifetime: 2s }\nduration: 4s
flows: [{ name: f, from: s1, to: s2, use: b, paths: on-demand }]",
    );
    let mut simulation = start(&scenario);
    simulation.nodes[0].full_table = Some(Table::ExplicitPath);
    simulation.run_for(500 * MS);
    simulation.nodes[0].full_table = None;
    simulation.run_for(SECOND);
    assert_eq!(simulation.count(Table::ExplicitPath), 0);
    simulation.run_for(2 * SECOND);
    assert_eq!(simulation.count(Table::ExplicitPath), 1);
    assert_lossless(&simulation.conclude());
}
