//! Runs the binary.

use std::process::Command;

use serde_json::Value;

/// The exit status, standard output and standard error, run in a folder with these files.
pub fn twinpath(files: &[(&str, &str)], arguments: &str) -> (i32, String, String) {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    let mut command = Command::new(env!("CARGO_BIN_EXE_twinpath"));
    // A proxy must not divert the controller from its switches.
    command.current_dir(&folder).args(arguments.split(' ')).env("http_proxy", "http://127.0.0.1:1");
    let output = command.output().unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

pub fn json_of(files: &[(&str, &str)], arguments: &str) -> Value {
    let (status, out, errors) = twinpath(files, &format!("{arguments} --format json"));
    assert_eq!(status, 0, "{out}{errors}");
    serde_json::from_str(&out).unwrap()
}
