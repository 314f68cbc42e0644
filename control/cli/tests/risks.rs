//! `plan`, `verify` and `compare` on shared risks and duplicate windows.

use std::process::Command;

use serde_json::{Value, json};

/// s4 hangs on one link, in a duct of its own.
const DUCTS: &str = "links:
- { a: s1, b: s2, risks: [duct] }
- { a: s1, b: s2, risks: [duct] }
- { a: s1, b: s3 }
- { a: s3, b: s2 }
- { a: s3, b: s4, risks: [spur] }
";

/// Gives the exit status, the JSON and the log.
fn run(network: &str, arguments: &str) -> (i32, Value, String) {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("network.yaml");
    std::fs::write(&file, network).unwrap();
    let mut twinpath = Command::new(env!("CARGO_BIN_EXE_twinpath"));
    let output =
        twinpath.args(arguments.split(' ')).arg(file).arg("--format=json").output().unwrap();
    let json = serde_json::from_slice(&output.stdout).unwrap_or_default();
    (output.status.code().unwrap(), json, String::from_utf8(output.stderr).unwrap())
}

#[test]
fn one_copy_leaves_the_duct_on_a_path_without_a_tag() {
    let (_, plan, log) = run(&format!("{DUCTS}routing: {{ disjoint: Risk }}"), "plan");
    assert_eq!(
        plan["destinations"]["s2"]["pairs"]["s1"],
        json!([{ "links": [0] }, { "links": [2, 3] }])
    );
    assert_eq!(plan["risks"]["unavoidable"], json!([{ "risk": "spur", "pairs": 6 }]));
    assert!(!log.contains("ignores"), "{log}");
    assert_eq!(run(DUCTS, "convert --disjoint risk").1["routing"]["disjoint"], "risk");
}

#[test]
fn a_setting_that_ignores_the_risks_is_warned_of() {
    for command in ["plan", "verify", "compare"] {
        let (status, json, log) = run(DUCTS, command);
        assert!(status == 0 && log.contains("`disjoint: link` ignores"), "{command}: {log}");
        assert!(json.to_string().contains("spur"), "{command}");
    }
}

#[test]
fn verify_finds_no_duplicated_pair_lost_to_an_avoidable_risk() {
    let (status, verdict, _) = run(DUCTS, "verify --disjoint risk");
    let row = verdict["results"].as_array().unwrap().last().unwrap();
    assert_eq!((status, &row["failures"]), (0, &json!("one risk group, duplicated")));
    assert_eq!(["delivered", "split", "dropped"].map(|count| &row[count]), [18, 6, 0]);
}

#[test]
fn explicit_paths_that_overflow_a_table_are_refused_with_the_size_needed() {
    // Each leaf reaches the hub h by two links in one duct, and by way of g.
    let links = (0..30).map(|leaf| {
        let duct = format!("- {{ a: l{leaf}, b: h, risks: [d{leaf}] }}\n");
        format!("{duct}{duct}- {{ a: l{leaf}, b: g, cost: 5 }}\n")
    });
    let folder = tempfile::tempdir().unwrap();
    let p4info = folder.path().join("p4info.txtpb");
    let (before, from_table) = twinpath_p4::P4INFO.split_once("pinned.path_id").unwrap();
    let smaller = from_table.replacen("size: 16384", "size: 20", 1);
    std::fs::write(&p4info, format!("{before}pinned.path_id{smaller}")).unwrap();
    let network = format!(
        "targets: {{ small: {{ kind: bmv2, push: false, p4info: {p4info:?} }} }}
switches: {{ {}g: {{ target: small }}, h: {{ target: small }} }}
routing: {{ disjoint: risk }}\npolicies: [{{ match: {{}}, use: both }}]\nlinks:\n{}",
        (0..30).map(|leaf| format!("l{leaf}: {{}}, ")).collect::<String>(),
        links.collect::<String>()
    );
    let (status, _, log) = run(&network, "verify");
    assert!(
        status == 2 && log.contains("entries in table `pinned.path_id`, which holds 20"),
        "{log}"
    );
}

#[test]
fn the_plan_gives_each_windows_rate_and_warns_of_faster_links() {
    let network = |rate| {
        format!(
            "links: [{{ a: s1, b: s2 }}, {{ a: s1, b: s3, delay: 100ms, bandwidth: {rate} }}, {{ a: s3, b: s2 }}]"
        )
    };
    let (_, plan, log) = run(&network("100Mbit"), "plan");
    let expected = json!({ "slots": 65536, "skew_ms": 100.0, "rate": 655_360 });
    assert_eq!(plan["destinations"]["s2"]["windows"]["s1"], expected);
    assert!(!log.contains("window"), "{log}");
    let (_, _, log) = run(&network("1Gbit"), "plan --summary");
    assert!(log.contains("1Gbit carry up to 1488095 small packets"), "{log}");
}
