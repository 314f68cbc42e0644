//! The `version` of network and scenario files.

use std::process::Command;

const LINKS: &str = "links: [{ a: s1, b: s2 }]\n";
const SCENARIO: &str = "network: triangle\nduration: 1s\n";

/// Gives the exit status, standard output and standard error of a command on a file `f`.
fn twinpath(arguments: &str, text: &str) -> (i32, String, String) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("f"), text).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_twinpath"));
    // Lines of the log have the time in them.
    command.env("TWINPATH_LOG", "warn");
    let output = command.current_dir(&folder).args(arguments.split(' ')).output().unwrap();
    let [out, errors] = [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
    (output.status.code().unwrap(), out, errors)
}

fn refusal(arguments: &str, text: &str) -> String {
    let (status, out, errors) = twinpath(arguments, text);
    assert_eq!((status, out.as_str()), (2, ""), "{text}\n{errors}");
    errors
}

#[test]
fn version_1_means_what_no_version_means() {
    for (arguments, text) in [("convert f", LINKS), ("lab f --resolve", SCENARIO)] {
        let unversioned = twinpath(arguments, text);
        assert_eq!(unversioned.0, 0, "{}", unversioned.2);
        for versioned in [format!("version: 1\n{text}"), format!("{text}version: '1'\n")] {
            assert_eq!(twinpath(arguments, &versioned), unversioned);
        }
    }
    let json = r#"{ "links": [{ "a": "s1", "b": "s2" }], "version": 1 }"#;
    assert_eq!(twinpath("convert f", json), twinpath("convert f", LINKS));
}

#[test]
fn a_later_version_is_refused_before_any_other_fault() {
    let cases = [
        ("convert f", 1, "version: 7\nlinks: [{ a: s1, b: s2 }]"),
        ("convert f", 3, "zones: [west]\nlinks: [{ a: s1, b: s2, cost: 0 }]\nversion: 7"),
        ("convert f", 2, "links: [{ from: s1, to: s2 }]\n'version': 7 # new"),
        ("convert f", 2, "switches: [s1, s2]\nversion: 7\ncables: s1 s2"),
        ("convert f", 3, "links: []\nlinks: []\nversion: 7"),
        ("convert f", 2, "links: [{ a: s1\nversion: 7"),
        ("convert f", 2, "links: !include links.yaml\nversion: 7"),
        ("convert f", 4, "hosts:\n  network: x\n  duration: 1s\nversion: 7"),
        ("convert f", 1, "{ zones: 2, links: [], version: 7 }"),
        ("convert f", 2, "{ \"zones\": 2, \"links\": [{ \"ends\": [1, 2] }],\n\"version\": 7 }"),
        ("convert f", 1, r#"{ "links": [{ "a": "s1", "b": "s2" }], "version": 7, }"#),
        ("convert f", 1, r#"{ "links": [["s1", "s2"]], "routing": {}, "version": 7 }"#),
        ("lab f", 4, "network: nowhere\nduration: never\nweather: rain\nversion: 7"),
        ("lab f", 1, r#"{ "flows": 3, "version": 7 }"#),
    ];
    let release = env!("CARGO_PKG_VERSION");
    for (arguments, line, text) in cases {
        let expected = format!(
            "error: f:{line}: this file is in format version 7, and needs a later release of \
             twinpath that reads version 7\n help: this is twinpath {release}, which reads format \
             version 1\n"
        );
        assert_eq!(refusal(arguments, text), expected, "{text}");
    }
}

#[test]
fn an_unreadable_file_that_may_be_another_tools_is_refused_with_that_doubt() {
    for (text, doubt) in [
        ("version: 3\nservices:\n  web:\n    links: [db]", "either another tool's"),
        (r#"{ "version": 3, "fabric": {} }"#, "either another tool's"),
        (r#"{ "version": 3, "nodes": ["s1", "s2"], "links": [{}] }"#, "if this is a twinpath file"),
        (r#"{ "version": 3, "links": [[1]] }"#, "if this is a twinpath file"),
    ] {
        let errors = refusal("convert f", text);
        assert!(errors.contains(doubt) && errors.contains("that reads version 3"), "{errors}");
    }
}

#[test]
fn the_version_of_another_format_is_not_judged() {
    for text in [
        r#"{ "version": 2, "nodes": [{ "id": "s1" }, { "id": "s2" }],
             "links": [{ "source": "s1", "target": "s2" }] }"#,
        r#"{ "version": "0.3", "hosts": {}, "switches": { "s1": {}, "s2": {} },
             "links": [["s1-p2", "s2-p2"]] }"#,
        r#"{ "version": 2, "topology": { "hosts": {}, "switches": { "s1": {}, "s2": {} },
             "links": [["s1", "s2"]] } }"#,
        "graph [\nversion 2\nnode [ id 1 label \"s1\" ]\nnode [ id 2 label \"s2\" ]\n\
         edge [ source 1 target 2 ]\n]",
        "version: 2\nsource,target\ns1,s2\n",
        "switches: { s1: , s2: , version: }\nlinks: [{ a: s1, b: s2 }]",
    ] {
        let (status, out, errors) = twinpath("convert f", text);
        assert!(status == 0 && out.contains("a: s1, b: s2"), "{text}\n{errors}");
    }
}

#[test]
fn what_is_not_a_version_is_refused_with_the_remedy() {
    for (arguments, text) in [("convert f", LINKS), ("lab f", SCENARIO)] {
        for version in ["0", "-1", "1.5", "two", "true", "[1]", ""] {
            let errors = refusal(arguments, &format!("version: {version}\n{text}"));
            let is_clear = errors.contains("f:1: version must be a whole number from 1, not ");
            assert!(is_clear && errors.contains("write `version: 1`"), "{version}: {errors}");
        }
        let errors = refusal(arguments, &format!("version: .nan\n{text}"));
        assert!(errors.contains("f:1: ") && errors.contains("not a finite number"), "{errors}");
    }
}
