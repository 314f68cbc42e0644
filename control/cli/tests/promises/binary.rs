//! Runs the `twinpath` binary in the folder of the recorded files.

use std::process::{Command, Output};

use serde_json::Value;

pub const DATA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/promises/data");

pub fn command(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_twinpath"));
    command.current_dir(DATA).args(arguments.split_whitespace()).env("TWINPATH_LOG", "error");
    command
}

pub fn run(arguments: &str) -> Output {
    command(arguments).output().unwrap()
}

/// Gives the output of a command that must succeed and print JSON.
pub fn json_of(arguments: &str) -> Value {
    let output = run(arguments);
    assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

/// Gives the lines of a recorded list that are neither blank nor comments.
pub fn entries(list: &str) -> impl Iterator<Item = &str> {
    list.lines().filter(|line| !line.is_empty() && !line.starts_with('#'))
}
