//! Follows docs/tutorial.md: saves its files, runs its commands and compares their outputs.

use std::{fs, path::Path, process::Command};

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/tutorial.md");

/// Compares two sequences, where a `...` in `shown` stands for any run of items.
fn matches(shown: &[&str], actual: &[&str], is_same: fn(&str, &str) -> bool) -> bool {
    match (shown, actual) {
        (["...", rest @ ..], _) => {
            (0..=actual.len()).any(|skipped| matches(rest, &actual[skipped..], is_same))
        }
        ([first, rest @ ..], [other, others @ ..]) => {
            is_same(first, other) && matches(rest, others, is_same)
        }
        _ => shown.is_empty() && actual.is_empty(),
    }
}

/// Compares two lines word by word, so that the widths of columns do not count.
fn is_same_line(shown: &str, actual: &str) -> bool {
    let [shown, actual] = [shown, actual].map(|line| line.split_whitespace().collect::<Vec<_>>());
    matches(&shown, &actual, |shown, actual| shown == actual)
}

fn assert_prints(folder: &Path, command: &str, shown: &str) {
    let arguments = command.strip_prefix("$ twinpath ").expect("a console block has one command");
    let mut twinpath = Command::new(env!("CARGO_BIN_EXE_twinpath"));
    let output = twinpath.current_dir(folder).args(arguments.split(' ')).output().unwrap();
    let [out, errors] = [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
    assert!(output.status.success(), "{command}\n{out}{errors}");
    let [shown, actual] = [shown, &out].map(|text| text.lines().collect::<Vec<_>>());
    assert!(matches(&shown, &actual, is_same_line), "{command} now prints\n{out}");
}

#[test]
fn the_tutorial_prints_what_it_shows() {
    let (page, folder) = (fs::read_to_string(PAGE).unwrap(), tempfile::tempdir().unwrap());
    let mut commands = 0;
    for block in page.split("```").skip(1).step_by(2) {
        let (language, body) = block.split_once('\n').unwrap();
        let (first, rest) = body.split_once('\n').unwrap();
        match language {
            "yaml" => {
                let name = first.strip_prefix("# ").expect("a file starts with its name");
                fs::write(folder.path().join(name), body).unwrap();
            }
            "console" => {
                assert_prints(folder.path(), first, rest);
                commands += 1;
            }
            _ => panic!("this test cannot follow a block of {language:?}"),
        }
    }
    assert!(commands >= 3, "only {commands} commands were found");
}
