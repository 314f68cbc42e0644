//! Schemes from files and programs, and experiments.

mod common;

use common::{json_of, twinpath};
use serde_json::{Value, json};

fn triangle_with(change: impl FnOnce(&mut Value)) -> String {
    let mut plan = json_of(&[], "plan triangle");
    change(&mut plan["destinations"]["s2"]);
    plan.to_string()
}

#[test]
fn each_schemes_plan_read_back_gives_its_own_figures() {
    for scheme in ["spdp", "dmrt", "mrt", "anhor", "anhor-sp", "lfa", "ecmp", "spf"] {
        let network = "abilene --cost unit";
        let plan = json_of(&[], &format!("plan {network} --scheme {scheme}")).to_string();
        let files = [("rules", &*plan)];
        let [own, read] = [&*format!("--scheme {scheme}"), "--rules rules"]
            .map(|flag| json_of(&files, &format!("verify {network} --failures 2 {flag}")));
        assert_eq!(
            (&read["results"], &read["scheme"]),
            (&own["results"], &json!("rules")),
            "{scheme}"
        );
        let compared =
            json_of(&files, &format!("compare {network} --scheme {scheme} --rules rules"));
        let mut columns = compared["networks"][0]["schemes"].clone();
        columns[0]["scheme"] = scheme.into();
        assert_eq!(columns[0], columns[1]);
        assert_eq!(json_of(&files, &format!("plan {network} --rules rules")).to_string(), plan);
    }
}

#[test]
fn a_fault_in_the_rules_is_named_by_its_place() {
    for (rules, complaint) in [
        (json!({ "s9": [] }), r#"destinations.s2.rules: unknown switch "s9""#),
        (
            json!({ "s1": [{ "next": [{ "link": 2 }] }] }),
            r#"rules.s1[0].next[0].link: link 2 is not at switch "s1""#,
        ),
        (
            json!({ "s1": [{ "next": [{ "link": 0, "set_tag": 16384 }] }] }),
            "next[0].set_tag: 16384 is too wide",
        ),
        (json!({ "s1": [{ "next": [] }] }), "rules.s1[0].next: it is empty"),
        (json!({ "s1": [{ "next": [{ "link": 0, "settag": 1 }] }] }), r#"unknown key "settag""#),
    ] {
        let plan = triangle_with(|to| *to = json!({ "rules": rules }));
        let (status, _, error) = twinpath(&[("rules", &plan)], "verify triangle --rules rules");
        assert!(status == 2 && error.contains(complaint), "{error}");
    }
}

#[test]
fn rules_that_loop_are_shown_by_verify_and_refused_by_run() {
    let back_and_forth = json!([{ "next": [{ "link": 1 }] }]);
    let plan =
        triangle_with(|to| to["rules"] = json!({ "s1": back_and_forth, "s3": back_and_forth }));
    let scenario =
        "network: triangle\nduration: 1s\nflows: [{ name: f, from: s1, to: s2, use: both }]";
    let files = [("rules", &*plan), ("scenario", scenario)];
    let (status, out, _) = twinpath(&files, "verify triangle --rules rules");
    assert!(status == 1 && out.contains("with nothing down") && out.contains("a loop"), "{out}");
    for command in ["run triangle", "lab scenario --virtual-time"] {
        let (status, _, error) = twinpath(&files, &format!("{command} --rules rules"));
        assert!(status == 2 && error.contains("loops after s1 > s3 > s1"), "{error}");
    }
}

#[test]
fn a_packet_is_repaired_as_often_as_its_scheme_asks() {
    // Each switch of the chain retags, so s0 needs three repairs. Overlapping rules keep their order.
    let network = "links: [{ a: s0, b: s1 }, { a: s1, b: s2 }, { a: s2, b: s3 }]";
    let mut plan = json_of(&[("net", network)], "plan net --scheme spf");
    let hop = |link: u64| {
        json!([
            { "value": link, "mask": 3, "next": [{ "link": link, "set_tag": link + 1 }] },
            { "value": link & 1, "mask": 1, "next": [{ "link": link.saturating_sub(1) }] },
            { "next": [{ "link": link, "set_tag": link + 1 }] },
        ])
    };
    plan["destinations"]["s3"] = json!({ "repairs": 3, "rules": { "s0": hop(0), "s1": hop(1), "s2": [{ "next": [{ "link": 2, "set_tag": 3 }] }] } });
    let scenario = "network: net\nduration: 1s\nflows: [{ name: f, from: s0, to: s3 }]";
    let thrice = plan.to_string();
    let files = [("net", network), ("scenario", scenario), ("rules", &thrice)];
    let report = json_of(&files, "lab scenario --virtual-time --rules rules");
    assert_eq!(
        (&report["flows"][0]["lost"], &report["detours"]),
        (&json!(0), &json!({ "repaired": 300 }))
    );
    let twice = thrice.replace(r#""repairs":3"#, r#""repairs":2"#);
    assert_eq!(
        twinpath(&[files[0], files[1], ("rules", &twice)], "lab scenario --rules rules").0,
        2
    );
}

#[test]
fn a_program_that_fails_is_named_with_its_last_words_and_no_file_can_name_one() {
    for (script, complaint) in [
        ("echo no idea >&2; exit 3", "failed with exit status: 3; its standard error: no idea"),
        ("echo rubbish", "gave no usable rules: this is not JSON"),
    ] {
        let (status, _, error) =
            twinpath(&[("script", script)], "plan triangle --scheme-command sh<script");
        assert!(status == 2 && error.contains(complaint), "{error}");
    }
    for key in ["outside", "scheme_command", "rules"] {
        let network = format!("links: [{{ a: s1, b: s2 }}]\nrouting: {{ {key}: ls }}");
        let (status, _, error) = twinpath(&[("net", &network)], "plan net");
        assert!(status == 2 && error.contains(key), "{error}");
    }
}

#[test]
fn fixed_rules_stay_through_a_cut_and_duplicate_where_they_have_pairs() {
    let plan = json_of(&[], "plan abilene").to_string();
    let report = json_of(&[("rules", &plan)], "demo --virtual-time --rules rules");
    let [plain, duplicated] = [0, 1].map(|flow| report["flows"][flow]["lost"].as_u64().unwrap());
    assert!((1..50).contains(&plain) && duplicated == 0, "{report}");
    assert!(report["detours"]["repaired"].as_u64() > Some(100), "{report}");
}

#[test]
fn an_experiment_gives_the_rows_of_its_single_runs_and_the_same_each_time() {
    let scenario = "network: triangle\nduration: 3s\nfailures: { every: 1s, repair_after: 500ms }
flows: [{ name: =all, from: '*', to: '*', rate: 200 }]\nexpect: { =all: { reordered: 1000 } }";
    let files = [("scenario", scenario)];
    let command = "lab scenario --scheme spdp,spf --seeds 1..4";
    let [first, again] =
        [(); 2].map(|()| twinpath(&files, &format!("{command} --format csv --plot /dev/stderr")));
    assert_eq!((first.0, first.1.lines().count(), &first.1), (0, 1 + 2 * 3 * 2, &again.1));
    assert!(
        first.1.starts_with("scheme,seed,failure,at_s,flow,lost,gap_ms\nspdp,1,cut s")
            && first.1.contains(",'=all,")
    );
    assert!(first.2.contains("spf (n = 6)"), "{}", first.2);

    let (all, one) = (
        json_of(&files, command),
        json_of(&files, "lab scenario --virtual-time --scheme spf --seed 3"),
    );
    let rows = one["outages"].as_array().unwrap();
    assert_eq!(&all["outages"].as_array().unwrap()[10..], rows);
    let column = |key: &'static str| rows.iter().map(move |row| row[key].as_f64().unwrap());
    let totals = ["lost", "longest_gap_ms"].map(|key| one["flows"][0][key].as_f64().unwrap());
    assert_eq!([column("lost").sum(), column("gap_ms").fold(0.0, f64::max)], totals);
}

#[test]
fn expect_limits_reordering() {
    let network = "links: [{ a: s1, b: s2, delay: 1ms }, { a: s1, b: s2, delay: 40ms }]";
    let scenario = "network: net\nduration: 3s\nflows: [{ name: f, from: s1, to: s2, use: both }]
events: [{ at: 1s, cut: [s1, s2] }, { at: 1100ms, restore: [s1, s2] }]\nexpect: { f: { reordered: 0 } }";
    let (status, out, _) =
        twinpath(&[("net", network), ("scenario", scenario)], "lab scenario --virtual-time");
    assert!(status == 1 && out.contains("FAILED f: reordered is"), "{out}");
}
