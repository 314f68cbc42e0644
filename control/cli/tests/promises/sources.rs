//! The promises that are checked in the sources, since no quick run without root shows them all.

use std::{collections::BTreeSet, fs, path::Path};

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");

/// Joins the files with this extension below a folder, without tests and hidden folders.
fn text_below(folder: &Path, extension: &str) -> String {
    let text_of = |entry: fs::DirEntry| {
        let (path, name) = (entry.path(), entry.file_name().to_string_lossy().into_owned());
        if name.starts_with('.') || ["target", "tests", "tests.rs"].contains(&name.as_str()) {
            String::new()
        } else if path.is_dir() {
            text_below(&path, extension)
        } else if name.ends_with(extension) {
            fs::read_to_string(path).unwrap()
        } else {
            String::new()
        }
    };
    fs::read_dir(folder).unwrap().map(|entry| text_of(entry.unwrap())).collect()
}

#[test]
fn every_alarm_keeps_its_name() {
    let sources = text_below(&Path::new(ROOT).join("control"), ".rs");
    let alarms = "link_down link_up link_flapping miswired switch_offline entries_refused tampered \
                  table_full epochs_exhausted reload_refused etcd_unreachable leadership_lost \
                  agent_silent counters_unreadable election_id_raised etcd_member_down link_lossy \
                  mtu_too_small owner_down panic punt_cut routes_waiting stream_error switch_stalled";
    let sources: String = sources.split_whitespace().collect();
    for alarm in alarms.split(' ') {
        let is_raised = |how: &&str| sources.contains(&format!("{how}\"{alarm}\""));
        assert!(
            ["alarm=", ".raise(", ".raise_for("].iter().any(is_raised),
            "nothing raises {alarm}"
        );
    }
}

#[test]
fn the_metrics_that_need_traffic_or_etcd_keep_their_names() {
    let sources = text_below(&Path::new(ROOT).join("control/controller"), ".rs");
    for metric in ["copies_eliminated", "etcd_member_up"] {
        assert!(sources.contains(&format!("(\"{metric}\", ")), "{metric} is gone");
    }
}

#[test]
fn the_mininet_lab_keeps_its_flags() {
    assert!(Path::new(ROOT).join("bmv2-tests/run").is_file());
    let folders = ["bmv2-tests", "lab"].map(|folder| Path::new(ROOT).join(folder));
    let sources: String = folders.iter().map(|folder| text_below(folder, ".py")).collect();
    let sources: String = sources.split_whitespace().collect();
    for flag in ["switch", "cli", "scenario", "measure", "record", "benchmark"] {
        assert!(sources.contains(&format!("add_argument(\"--{flag}\"")), "--{flag} is gone");
    }
    for value in
        "bmv2 embedded planning control writes packets virtual thousand updates detection load"
            .split(' ')
    {
        assert!(sources.contains(&format!("\"{value}\"")), "{value} is gone");
    }
}

/// Lists the statements of a `.proto` file, each after the service or message that it is in.
fn declarations(proto: &str) -> BTreeSet<String> {
    let code: Vec<_> = proto.lines().filter_map(|line| line.split("//").next()).collect();
    let (mut scopes, mut found) = (Vec::new(), BTreeSet::new());
    for piece in code.join(" ").split_inclusive([';', '{', '}']) {
        let words = piece.split(|c: char| !c.is_alphanumeric() && !"._".contains(c));
        let statement = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
        found.insert(format!("{}: {statement}", scopes.join(", ")));
        if piece.ends_with('{') {
            scopes.push(statement);
        } else if piece.ends_with('}') {
            scopes.pop();
        }
    }
    found
}

#[test]
fn the_grpc_api_keeps_its_routes_and_field_numbers() {
    let recorded = declarations(include_str!("data/control.proto"));
    assert!(recorded.contains("message Link: uint64 failures 4"));
    let now = fs::read_to_string(format!("{ROOT}/proto/twinpath/v1/control.proto")).unwrap();
    let now = declarations(&now);
    let gone: Vec<_> = recorded.difference(&now).collect();
    assert!(gone.is_empty(), "gone or changed: {gone:#?}");
}
