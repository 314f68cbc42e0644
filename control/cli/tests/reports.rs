//! What `-o` leaves on the disk.
#![cfg(unix)]

use std::{
    fs,
    io::{BufRead, BufReader},
    os::unix::fs::{PermissionsExt, symlink},
    path::Path,
    process::{Command, Stdio},
};

fn twinpath(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_twinpath"));
    command.current_dir(folder).args(arguments.split(' '));
    command
}

fn names(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names: Vec<_> =
        entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn an_interrupted_command_leaves_the_old_file() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name, text| fs::write(folder.path().join(name), text).unwrap();
    write("day.yaml", "network: triangle\nduration: 1440m");
    write("old.svg", "the old plot");
    let mut lab = twinpath(folder.path(), "lab day.yaml --plot old.svg");
    let mut lab =
        lab.env("TWINPATH_LOG", "twinpath_core=info").stderr(Stdio::piped()).spawn().unwrap();
    // The controller's first line comes after the plot's file has been checked.
    BufReader::new(lab.stderr.as_mut().unwrap()).lines().next().unwrap().unwrap();
    lab.kill().unwrap();
    assert_eq!(lab.wait().unwrap().code(), None);
    assert_eq!(fs::read_to_string(folder.path().join("old.svg")).unwrap(), "the old plot");
    assert_eq!(names(folder.path()), ["day.yaml", "old.svg"]);
}

#[test]
fn a_link_and_the_permissions_stay_and_a_pipe_is_written_in_place() {
    let folder = tempfile::tempdir().unwrap();
    let [file, link] = ["file", "link"].map(|name| folder.path().join(name));
    fs::write(&file, "old").unwrap();
    fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
    symlink("file", &link).unwrap();
    assert!(twinpath(folder.path(), "convert triangle -o link").status().unwrap().success());
    let piped = twinpath(folder.path(), "convert triangle -o /dev/stdout").output().unwrap().stdout;
    assert!(piped.starts_with(b"switches:") && fs::read(&file).unwrap() == piped);
    assert!(link.is_symlink() && file.metadata().unwrap().permissions().mode() & 0o777 == 0o640);
    assert_eq!(names(folder.path()), ["file", "link"]);
}
