//! The control loop on stand-ins for Tofino, with the P4Infos of its compilation.

use std::collections::BTreeSet;

use serde_json::json;
use strum::VariantArray;
use twinpath_model::TargetKind;
use twinpath_pipeline::{
    GroupId,
    tables::{
        Key, Kind, TableKey, Value,
        group::{self, Replica},
    },
};
use twinpath_proto::{info::action_ref::Scope, low_bits};
use twinpath_stand_in::{Chip, Limits};

use super::*;

const KINDS: usize = 5;

/// Gives the switches each kind of target in turn, from `first`, and port IDs to suit.
pub fn mixed(network: &Network, first: usize) -> serde_json::Value {
    with_kinds(network, |place| (first + place) % KINDS)
}

fn with_kinds(network: &Network, kind: impl Fn(usize) -> usize) -> serde_json::Value {
    let mut file = write::json(network);
    file["targets"] = json!({
        "stratum": { "kind": "stratum", "push": false },
        "translated": { "kind": "stratum", "push": false, "translate_ports": true },
        "pi": { "kind": "tofino-pi", "push": false },
        "counted": { "kind": "bmv2", "ageing": "counters" },
    });
    for (place, switch) in file["switches"].as_object_mut().unwrap().values_mut().enumerate() {
        let (target, cpu_port, first_id, stride) = match kind(place) {
            0 => ("stratum", 320u32, 256, 3),
            1 => ("translated", 0xFFFF_FFFD, 0x8000_0000, 70_000),
            2 => ("pi", 192, 128, 3),
            3 => ("counted", 510, 400, 1),
            _ => continue,
        };
        let ids =
            (1..=20u32).map(|port| (port.to_string(), json!(first_id + stride * (21 - port))));
        (switch["target"], switch["cpu_port"]) = (target.into(), cpu_port.into());
        switch["port_ids"] = ids.collect::<serde_json::Map<_, _>>().into();
    }
    file
}

fn all_of_kind(name: &str, kind: usize) -> String {
    with_kinds(&twinpath_formats::load(name).unwrap(), |_| kind).to_string()
}

/// A Tofino has no agent, so no switch gets one, and all are probed at the same moments.
const EVERY_FEATURE: &str = "agents: false\nrouting: { path_lifetime: 2s }\nduration: 4s\nflows:
- { name: plain, from: '*', to: '*', rate: 50 }
- { name: tags, from: '*', to: '*', rate: 50, use: both }
- { name: tag_b, from: '*', to: '*', rate: 50, use: b }
- { name: pinned, from: '*', to: '*', rate: 50, use: both, paths: on-demand }
- { name: asked, from: '*', to: '*', rate: 50, use: a, request: true }
- { name: found, from: '*', to: '*', rate: 50, use: both, paths: discovered }
events: [{ at: 1s, cut: [Denver, Kansas City] }, { at: 2s, restore: [Denver, Kansas City] }]";

#[test]
fn every_target_and_a_mix_deliver_what_bmv2_does() {
    let outcome = |network: &str| {
        let scenario = scenario_on(network, EVERY_FEATURE);
        let mut simulation = start(&scenario);
        simulation.run_for(3 * SECOND);
        assert!(simulation.count(Table::PathIdSwap) > 0);
        simulation.run_for(8 * SECOND);
        simulation.assert_tables_are_the_plan();
        assert_eq!(
            [Table::ExplicitPath, Table::Encapsulation, Table::PathIdSwap]
                .map(|t| simulation.count(t)),
            [0; 3]
        );
        let report = simulation.conclude();
        assert!(report.detours["repaired"] > 0);
        (losses(&report), report.plans, report.path_computations, report.drops)
    };
    let on_bmv2 = outcome(&all_of_kind("abilene", KINDS - 1));
    assert_eq!([1, 3, 5].map(|duplicated| on_bmv2.0[duplicated]), [0; 3]);
    for kind in 0..KINDS - 1 {
        assert_eq!(outcome(&all_of_kind("abilene", kind)), on_bmv2, "kind {kind}");
    }
    let mix = mixed(&twinpath_formats::load("abilene").unwrap(), 0);
    assert_eq!(outcome(&mix.to_string()), on_bmv2);
}

#[test]
fn a_counter_keeps_a_path_for_its_lifetime_after_the_last_packet() {
    let flow = "routing: { path_lifetime: 3s }\nduration: 10s
flows: [{ name: f, from: s, to: t, rate: 0.5, use: both, paths: on-demand }]";
    for kind in 0..KINDS - 1 {
        let scenario = scenario_on(&all_of_kind("trap", kind), flow);
        let mut simulation = start(&scenario);
        simulation.run_for(100 * MS);
        // The last packet leaves at 8 s, and the counters are read each second.
        for _ in 0..108 {
            assert_eq!(simulation.count(Table::ExplicitPath), 1, "at {:?}", simulation.now);
            simulation.run_for(100 * MS);
        }
        simulation.run_for(1200 * MS);
        assert_eq!(simulation.count(Table::ExplicitPath), 0);
        assert_lossless(&simulation.conclude());
    }
}

fn set_limits(simulation: &mut Simulation<'_>, limits: Limits) {
    let devices = simulation.nodes.iter_mut().filter_map(|node| node.device.as_mut());
    let chips = devices
        .filter_map(|device| (&mut **device as &mut dyn std::any::Any).downcast_mut::<Chip>());
    chips.for_each(|chip| chip.limits = limits);
}

#[test]
fn a_slow_read_of_a_busy_path_does_not_make_it_idle() {
    let flow = "routing: { path_lifetime: 2s }\nduration: 5s
flows: [{ name: f, from: s1, to: s2, rate: 1, use: both, paths: on-demand }]";
    let scenario = scenario_on(&all_of_kind("triangle", 0), flow);
    let mut simulation = start(&scenario);
    simulation.run_for(1500 * MS);
    let device = simulation.nodes[0].device.as_ref().unwrap();
    let mut ageing =
        Ageing::new(simulation.config.codec(SwitchId(0)), TargetKind::Stratum).unwrap();
    let mut idle = |asked_at: u32, answered_at: u32| {
        let found = device.read(&ageing.wanted(asked_at * SECOND)).unwrap();
        ageing.sweep(&found, answered_at * SECOND).len()
    };
    // The count is known to have stood still only from the 9th second to the 10th, and then the 21st.
    assert_eq!([idle(0, 0), idle(1, 9), idle(10, 20), idle(21, 21)], [0, 0, 0, 1]);
}

/// Links fail, writes go wrong, counter reads time out, and hash tables are full early.
#[test]
fn a_chips_limits_cost_no_duplicated_packet_and_deliver_none_twice() {
    for_each_seed(0..6, |seed| {
        let flows = format!(
            "routing: {{ path_lifetime: 2s }}\nduration: 8s\nseed: {seed}
flows: [{{ name: f, from: '*', to: '*', rate: 10, use: both, paths: on-demand }},
  {{ name: g, from: '*', to: '*', rate: 10, use: both, paths: discovered }}]
failures: {{ every: 3s, repair_after: 1s }}"
        );
        let scenario = scenario_on(&all_of_kind("abilene", seed as usize % 3), &flows);
        let (mut simulation, mut rng) = (start(&scenario), ChaCha8Rng::seed_from_u64(seed));
        simulation.faults = Faults { delay: 20 * MS, refused: 0.01, broken: 0.0 };
        let crowded_from = rng.random_range(0.0..0.002);
        for _ in 0..8 {
            let counter_sync = rng.random_range(0..3) * SECOND;
            set_limits(&mut simulation, Limits { counter_sync, crowded_from, ..Limits::default() });
            simulation.run_for(SECOND);
        }
        let paths = simulation.count(Table::ExplicitPath);
        assert!((1..2 * 11 * 10).contains(&paths), "{paths}");
        simulation.faults = Faults::default();
        set_limits(&mut simulation, Limits::default());
        simulation.run_for(12 * SECOND);
        simulation.assert_tables_are_the_plan();
        assert_eq!(simulation.count(Table::ExplicitPath), 0);
        assert_lossless(&simulation.conclude());
    });
}

#[test]
fn a_punt_that_stratum_has_cut_short_gets_its_path_and_is_not_sent_on() {
    let flow = "duration: 1s
flows: [{ name: f, from: s1, to: s2, rate: 100, size: 4000, use: both, paths: on-demand }]";
    let report = run(&scenario_on(&all_of_kind("triangle", 0), flow));
    // A Tofino would not drop what is left of the packet, as the stand-in's program does.
    assert_eq!((losses(&report), report.drops.get("truncated")), (vec![1], None));
    assert_eq!(report.path_computations, 1);
}

/// What the P4Info allows is the list to go through, so a kind of entry cannot be forgotten.
#[test]
fn every_kind_of_entry_fits_tofinos_p4info_at_its_highest_values_and_reads_back() {
    for kind in 0..3 {
        let scenario = scenario_on(&all_of_kind("triangle", kind), "duration: 1s");
        let config = CheckedConfig::new(scenario.network.clone()).unwrap();
        let (devices, codec) = (Devices::new(&config).unwrap(), config.codec(SwitchId(0)));
        let p4info = codec.config().p4info.as_ref().unwrap();
        assert_eq!(p4info.pkg_info.as_ref().unwrap().arch, "tna");
        // Only a port has another width here than in the control loop.
        let highest =
            |bits: u32, on_tofino: i32| if bits == on_tofino as u32 { low_bits(bits) } else { 2 };

        let replicas = [1, 2].map(|instance| Replica { instance, port: Port(instance as u16 + 1) });
        let group =
            group::Key { id: GroupId(5000) }.entry(group::Action { replicas: replicas.into() });
        let mut entries = vec![group];
        for described in &p4info.tables {
            let name = &described.preamble.as_ref().unwrap().name;
            let &table = Table::VARIANTS.iter().find(|table| table.name() == name).unwrap();
            let fields = table.spec().key.iter().zip(&described.match_fields);
            let fields = fields.map(|(spec, field)| (highest(spec.bits, field.bitwidth), u64::MAX));
            let is_ternary = table.spec().key.iter().any(|field| field.kind == Kind::Ternary);
            let key = Key::from_fields(table, fields, if is_ternary { 0xff_ffff } else { 0 });
            for allowed in described.action_refs.iter().filter(|r| r.scope() != Scope::DefaultOnly)
            {
                let mut actions = p4info.actions.iter();
                let described =
                    actions.find(|a| a.preamble.as_ref().unwrap().id == allowed.id).unwrap();
                let name = &described.preamble.as_ref().unwrap().name;
                let actions = table.spec().actions;
                let action = actions.iter().position(|action| action.name == name).unwrap();
                let values = actions[action].parameters.iter().zip(&described.params);
                let values = values.map(|(spec, p)| highest(spec.bits, p.bitwidth));
                let lifetime =
                    if table == Table::ExplicitPath { 60 * SECOND } else { Duration::ZERO };
                let value = Value::from_parameters(table, action as u8, values).expiring(lifetime);
                entries.push((key, value));
            }
        }
        let kinds: (BTreeSet<_>, BTreeSet<_>) =
            entries.iter().map(|(key, value)| (key.table, (key.table, value.spec().name))).unzip();
        let actions = Table::VARIANTS.iter().map(|table| table.spec().actions.len()).sum();
        assert_eq!((kinds.0.len(), kinds.1.len()), (Table::VARIANTS.len(), actions));

        let mut device = devices.start(SwitchId(0));
        for (key, value) in entries {
            let installed = Tables::from_iter([(key, value.clone())]);
            for (update, after) in [
                (Update::Insert(key, value.clone()), &installed),
                (Update::Modify(key, value), &installed),
                (Update::Delete(key), &Tables::default()),
            ] {
                assert!(
                    device.write(&[codec.encode(&update)], Duration::ZERO).is_ok(),
                    "{update:?}"
                );
                assert_eq!(
                    &codec.decode_tables(&device.read(&codec.all_entries()).unwrap()),
                    after
                );
            }
        }
    }
}
