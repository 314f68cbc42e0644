//! `plan` and `verify` on a prefix with two owners.

use std::process::Command;

use serde_json::{Value, json};

const NETWORK: &str = r#"
links: [{ a: s1, b: s2 }, { a: s2, b: s3 }, { a: s3, b: s4 }, { a: s4, b: s1, cost: 5 }]
hosts:
  h1: { switch: s1 }
  near: { switch: s2, prefixes: [0.0.0.0/0, "::/0"] }
  far: { switch: s4, prefixes: [0.0.0.0/0, "::/0"] }
"#;

fn run(command: &str, flags: &[&str]) -> Value {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("network.yaml");
    std::fs::write(&file, NETWORK).unwrap();
    let mut twinpath = Command::new(env!("CARGO_BIN_EXE_twinpath"));
    let output = twinpath.arg(command).arg(file).args(flags).arg("--format=json").output().unwrap();
    assert!(output.status.success(), "{output:?}");
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn the_plan_has_a_path_to_each_owner() {
    let plan = run("plan", &["--to", "2001:db8::1"]);
    assert_eq!(plan["destinations"], json!({}));
    let shared = &plan["shared"][0];
    assert_eq!(shared["prefixes"], json!(["0.0.0.0/0", "::/0"]));
    assert_eq!(shared["owners"][1], json!({ "host": "far", "switch": "s4", "link": 5 }));
    let paths = [0, 1].map(|path| shared["pairs"]["s1"][path]["links"].clone());
    assert_eq!(paths, [json!([0, 4]), json!([3, 5])]);
    assert_eq!(run("plan", &[])["shared"], plan["shared"]);
}

#[test]
fn verify_fails_the_owners_switches_and_links_too() {
    let row = |verdict: &Value, failures: &str| {
        let mut rows = verdict["results"].as_array().unwrap().iter();
        let row = rows.find(|row| row["failures"] == format!("{failures}, to 0.0.0.0/0")).unwrap();
        ["sets", "delivered", "dropped"].map(|count| row[count].as_u64().unwrap())
    };
    let verdict = run("verify", &[]);
    assert_eq!(row(&verdict, "one link"), [6, 24, 0]);
    assert_eq!(row(&verdict, "one switch"), [4, 12, 0]);
    // Without repair, s1 loses its way with s2, and so does s3 with the owner that it uses.
    assert_eq!(row(&run("verify", &["--scheme", "spf"]), "one switch"), [4, 10, 2]);
}
