//! The flags for other tools' files, and what is said about those files on standard error.

use std::{fs, process::Command};

/// The exit status, standard output and standard error, with `content` in the file `f`.
fn run(content: &[u8], arguments: &str) -> (Option<i32>, String, String) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("f"), content).unwrap();
    let mut twinpath = Command::new(env!("CARGO_BIN_EXE_twinpath"));
    let output = twinpath.current_dir(&folder).args(arguments.split(' ')).output().unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    (output.status.code(), text(&output.stdout), text(&output.stderr))
}

#[test]
fn cost_from_chooses_the_column_that_the_warning_names() {
    let csv = b"source,target,value\nx,y,5\n";
    let (_, out, errors) = run(csv, "convert f");
    assert!(out.contains("cost: 1,") && errors.contains("\"value\" are ignored"), "{out}{errors}");

    let (_, out, errors) = run(csv, "convert f --cost-from value");
    assert!(out.contains("cost: 5,") && !out.contains("edge list"), "{out}");
    assert!(errors.ends_with("read an edge list: 2 switches, 1 link, costs from \"value\"\n"));
    assert_eq!(errors.lines().count(), 1, "{errors}");

    for flags in ["--cost-from price", "--cost-from value --cost unit"] {
        let (status, _, errors) = run(csv, &format!("convert f {flags}"));
        assert!(status == Some(2) && errors.contains("--cost-from"), "{errors}");
    }
}

#[test]
fn flags_and_scenarios_take_their_words_in_any_letter_case() {
    let scenario = "network: triangle\ncost: unit\nduration: 100ms
flows: [{ name: f, from: s1, to: s2, rate: 100, use: both }]\nevents: [{ at: 50ms, controller: stop }]";
    let shouted = ["unit", "both", "stop"]
        .iter()
        .fold(scenario.to_owned(), |text, word| text.replace(word, &word.to_uppercase()));
    for (command, words) in [
        ("convert trap --scheme {} --cost {} --format {}", ["dmrt", "unit", "json"]),
        (
            "lab f --virtual-time --disjoint {} --format {} --log-format {}",
            ["node", "json", "text"],
        ),
    ] {
        let with = |words: [String; 3]| {
            words.iter().fold(command.to_owned(), |line, word| line.replacen("{}", word, 1))
        };
        let (status, out, errors) = run(shouted.as_bytes(), &with(words.map(str::to_uppercase)));
        assert_eq!(status, Some(0), "{errors}");
        assert_eq!(out, run(scenario.as_bytes(), &with(words.map(String::from))).1);
    }
}

#[test]
fn encoding_names_the_code_page() {
    let koi8 = b"\xef\xcd\xd3\xcb,\xf4\xd5\xcc\xc1\n";
    assert!(run(koi8, "convert f").2.contains("--encoding"));
    let (_, out, errors) = run(koi8, "convert f --encoding KOI8-R");
    assert!(out.contains("Омск") && !errors.contains("WARN"), "{out}{errors}");
    assert_eq!(run(koi8, "convert f --encoding morse").0, Some(2));
}
