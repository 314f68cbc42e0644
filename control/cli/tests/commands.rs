//! The binary, as scripts use it.

mod common;

use common::{json_of, twinpath};
use serde_json::json;

#[test]
fn the_demo_loses_only_unprotected_packets_over_grpc() {
    let report = json_of(&[("abilene", "not a network")], "demo");
    let [unprotected, duplicated] = [0, 1].map(|flow| &report["flows"][flow]);
    assert!(unprotected["lost"].as_u64() > Some(0));
    assert_eq!(
        [&duplicated["use"], &duplicated["lost"], &duplicated["duplicates"]],
        [&json!("both"), &json!(0), &json!(0)]
    );
    assert_eq!((&duplicated["received"], &report["passed"]), (&duplicated["sent"], &json!(true)));
}

#[test]
fn a_switch_and_the_controller_can_restart_over_grpc() {
    let scenario = "network: trap\nduration: 3s\nrouting: { disjoint: node, probe_interval: 50ms }
flows: [{ name: f, from: s, to: t, use: both }]\nexpect: { f: { lost: 0, duplicates: 0 } }
events: [{ at: 200ms, stop: d }, { at: 600ms, start: d }, { at: 1s, controller: stop }, { at: 1200ms, controller: start }]";
    assert_eq!(json_of(&[("s", scenario)], "lab s")["flows"][0]["received"], 300);
}

#[test]
fn plan_prints_the_documented_json() {
    let network =
        "links: [{ a: s1, b: s2, cost: 10 }, { a: s1, b: s3 }, { a: s3, b: s2 }, { a: x, b: y }]";
    let plan = json_of(&[("n", network)], "plan n --to s2");
    assert_eq!(plan["links"][0], json!({ "a": "s1", "b": "s2", "cost": 10 }));
    let to_s2 = &plan["destinations"]["s2"];
    assert_eq!(
        to_s2["pairs"]["s1"],
        json!([{ "tag": 0, "links": [1, 2] }, { "tag": 1, "links": [0] }])
    );
    let rules = json!([
        { "value": 1, "mask": 1, "next": [{ "link": 0 }, { "link": 1, "set_tag": 0 }] },
        { "value": 0, "mask": 0, "next": [{ "link": 1 }, { "link": 0, "set_tag": 1 }] },
    ]);
    assert_eq!((&to_s2["rules"]["s1"], to_s2["pairs"].get("x")), (&rules, None));
    let summary = json_of(&[("n", network)], "plan n --summary");
    assert_eq!(
        (&summary["totals"]["reachable_pairs"], summary.get("destinations")),
        (&json!(8), None)
    );
}

#[test]
fn an_exceeded_limit_gives_status_1() {
    let scenario = "network: triangle\nduration: 1s\nflows: [{ name: f, from: s1, to: s2 }]
events: [{ at: 500ms, cut: [s1, s2] }]\nexpect: { f: { lost: 0 } }";
    let (status, out, _) = twinpath(&[("s", scenario)], "lab s --virtual-time");
    assert!(status == 1 && out.contains("FAILED f: lost is "), "{out}");
}

#[test]
fn bad_input_gives_status_2_with_its_place_and_cause() {
    let scenario = |rest| format!("network: triangle\nduration: 1s\n{rest}");
    let star = (0..65)
        .fold("links:\n".to_owned(), |text, leaf| text + &format!("- {{ a: hub, b: s{leaf} }}\n"));
    let cases = [
        (
            "run f",
            "links:\n- { a: s1, b: s2, cost: 0 }".into(),
            "error: f:2: cost must be above zero",
        ),
        (
            "run f",
            "links: [{ a: s1, b: s2, a_port: 511 }]".into(),
            "f:1: switch \"s1\" cannot have a port 511",
        ),
        ("run f", star, "\"hub\" has 65 links"),
        ("plan abilen", String::new(), "the bundled networks are abilene"),
        ("plan abilene --to Denvr", String::new(), "did you mean \"Denver\"?"),
        ("plan triangle --cost distance", String::new(), "has no length"),
        ("demo --probe-misses 1", String::new(), "probe_misses must be from 2 to 1000, not 1"),
        ("verify germany50 --failures 9", String::new(), "add --sample"),
        ("demo --scheme lfa", String::new(), "use scheme spdp, dmrt or mrt, or `paths: on-demand`"),
        ("lab f", scenario("events: [{ at: 0s, cut: [s1, s9] }]"), "f:3: unknown switch \"s9\""),
        (
            "lab f",
            scenario("events: [{ at: 2s, stop: s1 }]"),
            "f:3: the event at 2s comes after the end",
        ),
        ("lab f", scenario("events: [{ at: 0s }]"), "f:3: an event needs exactly one of"),
        (
            "lab f",
            scenario("flows: [{ name: x, from: s1, to: s2, rate: 0 }]"),
            "f:3: rate must be from",
        ),
        ("lab f", scenario("expect: { x: { lost: 0 } }"), "f:3: unknown flow \"x\""),
        ("lab f", scenario("expect: { 3: {}, '3': {} }"), "the key \"3\" is given twice"),
    ];
    for (arguments, text, cause) in cases {
        let (status, out, errors) = twinpath(&[("f", &text)], arguments);
        assert!(status == 2 && out.is_empty() && errors.contains(cause), "{arguments}: {errors}");
    }
}

fn too_many_policies() -> String {
    (0..4100).map(|port| format!("- {{ match: {{ dst_port: {port} }}, use: a }}\n")).collect()
}

#[test]
fn a_plan_that_would_overflow_a_table_is_refused_with_the_size_needed() {
    let policies = too_many_policies();
    let network = format!("links: [{{ a: s1, b: s2 }}]\npolicies:\n{policies}");
    let (status, _, errors) = twinpath(&[("f", &network)], "run f");
    assert!(
        status == 2
            && errors.contains("needs 4100 entries in table `classify.policy`, which holds 4096"),
        "{errors}"
    );
}

#[test]
fn a_live_verification_asks_the_switches_even_if_the_plan_would_not_fit() {
    // It hangs up on whoever connects.
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || listener.incoming().for_each(drop));
    let policies = too_many_policies();
    let network = format!(
        "switches: {{ s1: {{ address: '{address}' }}, s2: }}\nlinks: [{{ a: s1, b: s2 }}]\npolicies:\n{policies}"
    );
    let (status, _, errors) = twinpath(&[("f", &network)], "verify f --live");
    assert!(status == 1 && errors.contains(&format!("switch \"s1\" ({address})")), "{errors}");
}

#[test]
fn a_targets_fault_is_placed_in_the_network_file_and_not_in_the_scenario() {
    let network = "targets: { t: { kind: stratum, push: false } }
switches:\n  s1:\n  s2: { target: t }\nlinks: [{ a: s1, b: s2 }]";
    let files = [("n", network), ("s", "network: n\nduration: 1s")];
    let (status, _, errors) = twinpath(&files, "lab s --virtual-time");
    assert!(status == 2 && errors.contains("error: n:4: switch \"s2\" cannot have"), "{errors}");
}

#[test]
fn random_failures_that_would_start_after_the_end_are_warned_of() {
    for (every, is_warned) in [("1s", true), ("999ms", false)] {
        let scenario = format!(
            "network: triangle\nduration: 1s\nfailures: {{ every: {every}, repair_after: 1s }}"
        );
        let (status, _, errors) = twinpath(&[("s", &scenario)], "lab s --virtual-time");
        assert_eq!((status, errors.contains("nothing fails")), (0, is_warned), "{errors}");
    }
}

#[test]
fn sampling_stands_in_for_too_many_failures() {
    let verdict = json_of(&[], "verify abilene --failures 9 --sample 50");
    let sets =
        verdict["results"].as_array().unwrap().iter().map(|tally| tally["sets"].as_u64().unwrap());
    assert_eq!((sets.sum::<u64>(), &verdict["sampled"]), (1 + 14 + 11 + 50, &json!(true)));
}

#[test]
fn names_stay_plain_text_in_every_output() {
    let network = "source,target\n=cmd(),</script><b>\n</script><b>,\x1b[2Jx\n\x1b[2Jx,=cmd()\n";
    for arguments in [
        "compare =n",
        "compare =n --format csv",
        "compare =n --format html",
        "draw =n --from =cmd() --to </script><b>",
        "plan =n",
    ] {
        let (status, out, errors) = twinpath(&[("=n", network)], arguments);
        assert_eq!(status, 0, "{errors}");
        let is_markup = out.starts_with('<');
        assert!(!out.contains('\x1b'), "{arguments}");
        assert!(!(is_markup && out.contains("<b>")), "{arguments}");
        assert!(
            !arguments.ends_with("csv") || !out.contains(",=") && !out.contains("\n="),
            "{out}"
        );
    }
}

#[test]
fn a_folder_is_compared_file_by_file_past_a_bad_one() {
    let result = json_of(
        &[("a", "x y\ny z\nz x\n"), ("b", "nonsense"), ("c", "x y 2\n")],
        "compare . --scheme spdp",
    );
    let sizes: Vec<_> =
        result["networks"].as_array().unwrap().iter().map(|network| &network["links"]).collect();
    assert_eq!(
        (sizes, result["skipped"].as_array().unwrap().len()),
        (vec![&json!(3), &json!(1)], 1)
    );
}

#[test]
fn a_stand_in_that_no_controller_could_use_does_not_start() {
    for (flags, cause) in [
        ("stratum", "no device 0"),
        ("tofino-pi --port-id 132=1", "only Stratum translates"),
        ("stratum --device-id 1 --port-id 132=1", "needs its CPU port"),
        ("stratum --device-id 1 --port-id 132=0", "above 0"),
        ("stratum --device-id 1 --port-id 132=1 --port-id 140=1 --cpu-port 192", "given twice"),
    ] {
        let (status, _, errors) = twinpath(&[], &format!("switch --stand-in {flags}"));
        assert!(status == 2 && errors.contains(cause), "{errors}");
    }
}

#[test]
fn a_wrong_kind_of_file_is_named() {
    let files = [("net.yaml", "links:\n  - { a: x, b: y }\n")];
    for (arguments, status, words) in [
        ("lab net.yaml", 2, "this is a network, not a scenario"),
        ("lab triangle", 2, "the bundled scenarios are demo, "),
        ("draw net.yaml -o map.PNG", 2, "cannot write png"),
        ("compare net.yaml -o report.svg", 2, "name the file .json, .csv, .html"),
        ("convert net.yaml -o copy.gml", 2, "cannot write gml"),
        ("demo --virtual-time --plot gaps.pdf", 2, "cannot write pdf"),
        ("compare net.yaml -o nowhere/report.txt", 2, "cannot write it"),
        ("compare net.yaml -o report.txt", 0, ""),
    ] {
        let (found, _, errors) = twinpath(&files, arguments);
        assert!(found == status && errors.contains(words), "{arguments}: {found} {errors}");
    }
}

#[test]
fn plan_warns_of_a_network_that_is_too_large_to_run_and_verify_refuses_it() {
    let ports: Vec<_> = (1..=3000).map(|port| 2 * port).collect();
    let network = format!(
        "links: [{{ a: x, b: y }}]\npolicies: [{{ match: {{ src_port: {ports:?}, dst_port: {ports:?} }}, use: a }}]"
    );
    for (command, wanted) in [("plan", 0), ("plan --to x", 0), ("verify", 2), ("run", 2)] {
        let (status, _, errors) = twinpath(&[("net", &network)], &format!("{command} net"));
        assert!(
            status == wanted && errors.contains("needs 9000000 entries"),
            "{command}: {errors}"
        );
    }
}

#[test]
fn drains_are_drawn_and_a_file_that_they_split_draws_a_warning() {
    let line = "switches: { a: {}, b: { drained: true }, c: {} }
links: [{ a: a, b: b }, { a: b, b: c }, { a: a, b: c, drained: true }]";
    for command in ["plan n", "verify n", "draw n"] {
        let (_, out, errors) = twinpath(&[("n", line)], command);
        assert!(errors.contains(r#"n: its drains cut off "c""#), "{errors}");
        assert!(command != "draw n" || out.contains("b (drained)") && out.contains(">drained<"));
    }
}

#[test]
fn costs_from_delays_pick_the_quick_pair_and_others_draw_a_warning() {
    let link = |delay| format!("- {{ a: s1, b: s2, {delay} }}\n");
    let network = ["delay: 300ms", "delay: 40ms", "delay: 5ms"].map(link).concat();
    let [timed, untimed] = ["", &link("")].map(|more| format!("links:\n{network}{more}"));
    let files = [("net", &*timed), ("untimed", &*untimed)];
    let plan = json_of(&files, "plan net --cost delay");
    let pair = &plan["destinations"]["s2"]["pairs"]["s1"];
    assert_eq!([&pair[0]["links"], &pair[1]["links"]], [&json!([2]), &json!([1])]);
    let warning = "take 40ms and 300ms; with --cost delay they would take 5ms and 40ms";
    assert!(twinpath(&files, "plan net").2.contains(warning));
    assert!(!twinpath(&files, "plan net --cost delay").2.contains("WARN"));
    let (status, _, error) = twinpath(&files, "plan untimed --cost delay");
    assert!(status == 2 && error.contains("link s1 - s2 (link 3) has no delay"), "{error}");
}
