use std::path::Path;

use twinpath_formats::{changes, load_beside, write};
use twinpath_model::{InputError, Network, Port, TargetKind};

/// Every key of a target. Files that users have stored must go on meaning this.
const EVERYTHING: &str = r#"
targets:
  chip: { kind: stratum, p4info: out/p4info.json, pipeline: out, translate_ports: true }
  old: { kind: tofino-pi, push: false }
  soft: { kind: bmv2, ageing: counters }
switches:
  s1: { target: chip, port_ids: { 2: 70000 } }
  s2: { target: old, cpu_port: 192, port_ids: { 1: 132, "2": 140 } }
  s3: { target: soft }
  s4:
links: [{ a: s1, b: s2 }, { a: s3, b: s4 }]
"#;

fn load(folder: &Path, text: &str) -> Result<Network, InputError> {
    std::fs::write(folder.join("net"), text).unwrap();
    load_beside(folder, "net", 0, &Default::default())
}

#[test]
fn each_switch_gets_its_profile_and_paths_are_beside_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let network = load(folder.path(), EVERYTHING).unwrap();
    let seen = network.switches.iter().map(|switch| {
        let target = network.target_of(switch);
        let ids = [switch.cpu_port, Port(1), Port(2)].map(|port| target.port_id(port));
        (target.profile.kind, target.profile.pushes(), target.profile.ages_by_counters(), ids)
    });
    let expected = [
        (TargetKind::Stratum, true, true, [0xFFFF_FFFD, 1, 70_000]),
        (TargetKind::TofinoPi, false, true, [192, 132, 140]),
        (TargetKind::Bmv2, true, true, [255, 1, 2]),
        (TargetKind::Bmv2, true, false, [255, 1, 2]),
    ];
    assert_eq!(seen.collect::<Vec<_>>(), expected);
    assert_eq!(
        network.target_of(&network.switches[0]).profile.pipeline,
        Some(folder.path().join("out"))
    );
}

#[test]
fn a_written_file_means_the_same_in_another_folder() {
    let folders = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let network = load(folders[0].path(), EVERYTHING).unwrap();
    let json = write::json(&network).to_string();
    for text in [json, write::yaml(&network)] {
        assert_eq!(load(folders[1].path(), &text).unwrap(), network);
    }
}

#[test]
fn a_change_of_target_is_a_change() {
    let folder = tempfile::tempdir().unwrap();
    let old = load(folder.path(), EVERYTHING).unwrap();
    let new = load(folder.path(), &EVERYTHING.replace("counters", "timeouts")).unwrap();
    let said = changes(&old, &new);
    assert_eq!(said, ["change target soft: ageing from counters to timeouts"]);
}

#[test]
fn a_mistake_is_named_with_its_line() {
    let folder = tempfile::tempdir().unwrap();
    for (right, wrong, causes) in [
        ("target: soft", "target: sofy", ["net:9", "\"soft\""]),
        ("kind: bmv2", "kind: tofino", ["net:5", "tofino-pi"]),
        ("push: false", "psuh: false", ["net:4", "psuh"]),
        ("2: 70000", "x: 70000", ["net:7", "not a port"]),
        ("1: 132", "192: 132", ["net:8", "is its CPU port"]),
        ("1: 132", "02: 132", ["net:8", "twice"]),
        ("1: 132", "2: 132", ["net:8", "twice"]),
    ] {
        let error = load(folder.path(), &EVERYTHING.replace(right, wrong)).unwrap_err().to_string();
        assert!(causes.iter().all(|cause| error.contains(cause)), "{error}");
    }
}

#[test]
fn an_agent_port_is_its_agents_alone() {
    let folder = tempfile::tempdir().unwrap();
    let load = |text: &str| load(folder.path(), text);
    let file = |port: u16| {
        format!(
            "switches: {{ s1: {{ agent_port: {port} }}, s2: }}
links: [{{ a: s1, b: s2, a_port: 7 }}, {{ a: s1, b: s2 }}]\nhosts: {{ h: {{ switch: s1, port: 9 }} }}"
        )
    };
    for (port, user) in [(7, "a link"), (9, "a host"), (255, "its CPU port")] {
        let error = load(&file(port)).unwrap_err().to_string();
        assert!(error.contains(user) && error.contains("agent_port"), "{error}");
    }
    // A link without a port of its own gives way.
    let network = load(&file(2)).unwrap();
    assert_eq!(network.links[1].ends[0].port.0, 3);
    let written = write::json(&network).to_string();
    assert_eq!(load(&written).unwrap(), network);
}
