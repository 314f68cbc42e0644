//! `lab --outside-controller`.

use std::{
    io::{BufRead, BufReader},
    process::{Command, Stdio},
};

const SCENARIO: &str = "network: triangle
routing: { probe_interval: 50ms }
duration: 0.2s
flows: [{ name: f, from: s1, to: s2 }]
expect: { f: { lost: 0 } }
";

fn twinpath(folder: &tempfile::TempDir, arguments: &str) -> Command {
    std::fs::write(folder.path().join("s.yaml"), SCENARIO).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_twinpath"));
    command.current_dir(folder).args(arguments.split(' '));
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

#[test]
fn no_file_is_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let output = twinpath(&folder, "lab s.yaml --outside-controller s.yaml").output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8(output.stderr).unwrap().contains("cannot create s.yaml"));
    assert_eq!(std::fs::read_to_string(folder.path().join("s.yaml")).unwrap(), SCENARIO);
}

#[test]
fn traffic_waits_for_the_routes_and_the_file_ends_with_the_lab() {
    let folder = tempfile::tempdir().unwrap();
    let mut lab = twinpath(&folder, "lab s.yaml --outside-controller n.json").spawn().unwrap();
    let mut log = BufReader::new(lab.stderr.take().unwrap()).lines();
    assert!(log.any(|line| line.unwrap().contains("waiting for `twinpath run n.json`")));
    let mut controller = twinpath(&folder, "run n.json --api 127.0.0.1:0").spawn().unwrap();
    let output = lab.wait_with_output().unwrap();
    controller.kill().unwrap();
    controller.wait().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stdout));
    assert!(!folder.path().join("n.json").exists());
}
