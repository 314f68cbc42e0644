//! `twinpath load`, and balanced traffic.

mod common;

use std::collections::BTreeMap;

use common::{json_of, twinpath};
use serde_json::{Value, json};

const PAGE: &str = include_str!("../../../docs/load.md");

fn block(title: &str) -> &'static str {
    PAGE.split_once(&format!("# {title}\n")).unwrap().1.split_once("```").unwrap().0
}

fn column(report: &Value, key: &str) -> Vec<f64> {
    report["links"].as_array().unwrap().iter().map(|row| row[key].as_f64().unwrap()).collect()
}

fn assert_close(ours: &[f64], theirs: &[f64], what: &str) {
    assert!(
        ours.len() == theirs.len() && ours.iter().zip(theirs).all(|(a, b)| (a - b).abs() < 1e-6),
        "{what}: {ours:?} {theirs:?}"
    );
}

/// Follows `plan`'s JSON with no code of twinpath's, and adds to the loads.
fn walk(
    plan: &Value,
    [from, to]: [&str; 2],
    mut tag: u64,
    rate: f64,
    failed: Option<u64>,
    loads: &mut [f64],
) {
    let (mut here, mut repairs) = (from, 0);
    while here != to {
        let mut rules = plan["destinations"][to]["rules"][here].as_array().unwrap().iter();
        let rule = rules
            .find(|rule| json!(tag & rule["mask"].as_u64().unwrap()) == rule["value"])
            .unwrap();
        let mut hops = rule["next"].as_array().unwrap().iter();
        let Some(hop) = hops.find(|hop| hop["link"].as_u64() != failed) else { return };
        repairs += usize::from(hop["set_tag"].is_u64());
        if repairs > 2 {
            return;
        }
        tag = hop["set_tag"].as_u64().unwrap_or(tag);
        let link = hop["link"].as_u64().unwrap() as usize;
        let is_backwards = plan["links"][link]["b"] == here;
        loads[2 * link + usize::from(is_backwards)] += rate;
        here = plan["links"][link][if is_backwards { "a" } else { "b" }].as_str().unwrap();
    }
}

fn with_gravity(network: &str, choice: &str) -> Value {
    let mut network = json_of(&[], &format!("convert {network} --demands gravity:3"));
    network["policies"] = json!([{ "match": {}, "use": choice }]);
    network
}

#[test]
fn loads_are_those_of_a_walk_of_the_plan() {
    for (scheme, choice) in [
        ("spdp", "shortest"),
        ("spdp", "both"),
        ("spdp", "balanced"),
        ("dmrt", "balanced"),
        ("mrt", "balanced"),
        ("anhor", "balanced"),
        ("lfa", "shortest"),
        ("ecmp", "shortest"),
    ] {
        let network = with_gravity(&format!("polska --cost unit --scheme {scheme}"), choice);
        let text = network.to_string();
        let [plan, report] =
            ["plan net", "load net"].map(|command| json_of(&[("net", &text)], command));
        let under =
            |failed: Option<u64>| {
                let mut loads = vec![0.0; 36];
                for demand in network["demands"].as_array().unwrap() {
                    let ends @ [from, to] = ["from", "to"].map(|end| demand[end].as_str().unwrap());
                    let (routes, mut tags) = (&plan["destinations"][to], Vec::new());
                    if choice == "both" {
                        let copies = routes["pairs"][from].as_array().unwrap().iter();
                        tags.extend(
                            copies
                                .filter(|path| path["links"][0].as_u64() != failed)
                                .map(|path| (path["tag"].as_u64().unwrap(), 1.0)),
                        );
                    } else if let Some(runs) = routes["weights"][from].as_array() {
                        tags.extend(runs.iter().map(|run| {
                            (run["tag"].as_u64().unwrap(), run["share"].as_f64().unwrap())
                        }));
                    } else {
                        let count = 1
                            << if routes["hashed"] == true {
                                routes["tag_bits"].as_u64().unwrap()
                            } else {
                                0
                            };
                        tags.extend((0..count).map(|tag| (tag, 1.0 / count as f64)));
                    }
                    for (tag, share) in tags {
                        walk(
                            &plan,
                            ends,
                            tag,
                            share * demand["rate"].as_f64().unwrap(),
                            failed,
                            &mut loads,
                        );
                    }
                }
                loads
            };
        assert_close(&column(&report, "load"), &under(None), scheme);
        let each: Vec<_> = (0..18).map(|link| under(Some(link))).collect();
        let worst: Vec<_> = (0..36)
            .map(|arc| each.iter().fold(0.0, |most: f64, loads| most.max(loads[arc])))
            .collect();
        assert_close(&column(&report, "worst"), &worst, scheme);
        for (arc, row) in report["links"].as_array().unwrap().iter().enumerate() {
            let named = row["worst_failure"].as_u64().map(|link| each[link as usize][arc]);
            let is_raised = worst[arc] > row["load"].as_f64().unwrap() + 1e-6;
            assert_eq!(named.is_some(), is_raised, "{scheme}: {row}");
            assert!(named.is_none_or(|load| (load - worst[arc]).abs() < 1e-6), "{scheme}: {row}");
        }
        if choice == "balanced" {
            let busiest = |report: &Value| column(report, "load").into_iter().fold(0.0, f64::max);
            assert!(
                busiest(&report)
                    < 0.9 * busiest(&json_of(&[("net", &text)], "load net --use shortest")),
                "{scheme}"
            );
            assert_eq!(twinpath(&[("net", &text)], "verify net").0, 0);
        }
    }
}

#[test]
fn recomputed_loads_are_those_of_the_network_without_the_link() {
    let network = with_gravity("abilene", "shortest");
    let (report, mut worst) =
        (json_of(&[("net", &network.to_string())], "load net"), vec![0.0; 28]);
    for link in 0..14 {
        let mut without = network.clone();
        without["links"][link]["drained"] = true.into();
        let loads = column(&json_of(&[("net", &without.to_string())], "load net"), "load");
        worst.iter_mut().zip(loads).for_each(|(most, load)| *most = load.max(*most));
    }
    assert_close(&column(&report, "recomputed"), &worst, "abilene");
}

#[test]
fn the_page_opens_with_its_answer_in_every_format() {
    let files = [("net", block("busy.yaml"))];
    let (status, out, _) = twinpath(&files, "load net");
    assert!(status == 1 && out.starts_with(block("the answer")), "{out}");
    let csv = twinpath(&files, "load net --format csv").1;
    assert!(
        csv.lines().nth(1).unwrap().starts_with("0,s1,s2,10.0,8.0,12.0,12.0,2,12.0,2,"),
        "{csv}"
    );
    assert!(
        twinpath(&files, "load net --format svg").1.contains("<title>s1 - s2: at most 12</title>")
    );
    assert_eq!(twinpath(&files, "load net --scale-demands 0.8").0, 0);
}

#[test]
fn demands_that_are_cut_off_are_reported() {
    let network = "links: [{ a: s1, b: s2 }, { a: s3, b: s4 }]\ndemands: [{ from: s1, to: s3, rate: 2 }, { from: s1, to: s2, rate: 5 }]";
    let out = twinpath(&[("net", network)], "load net").1;
    assert!(out.contains("Even with nothing down, 2 is cut off: s1 to s3.\nWith link s1 - s2 down, 5 is cut off: s1 to s2."), "{out}");
}

#[test]
fn every_form_of_a_file_of_demands_reads_alike() {
    let xml = "<network><demands><demand id='a'><source>s1</source><target>s2</target><demandValue>2.5</demandValue></demand>
<demand id='b'><source>s3</source><target>s1</target><demandValue>4</demandValue></demand></demands></network>";
    for (text, unit) in [
        ("s1,s2,2.5\ns3,s1,4\n", ""),
        ("Traffic in May,,\n,,\nfrom,to,rate\ns1,s2,2.5\ns3,s1,4\n", ""),
        (
            "\u{feff}sep=;\r\nSource;Target;Rate (Mbit/s);;\r\n\"s1\";s2;2,5;;\r\n;;;;\r\ns3;s1;4;;\r\n",
            "Mbit",
        ),
        ("id\tto\tfrom\trate\n1\ts2\ts1\t2.5 Gbps\n2\ts1\ts3\t4000Mbit\n", "Gbit"),
        (",s1,s2,s3\ns1,,2.5,0\ns2,0,0,0\ns3,4,-,\n", ""),
        ("0 2.5 0\n0 0 0\n4 0 0\n", ""),
        ("DEMANDS 2\nlabel src dest bw\nd0 0 1 2.5\nd1 2 0 4\n", "kbit"),
        ("DEMANDS (\n  a ( s1 s2 ) 1 2.50 UNLIMITED\n  b ( s3 s1 ) 1 4.00 UNLIMITED\n)\n", ""),
        ("demands:\n- { from: s1, to: s2, rate: 2.5 }\n- { from: s3, to: s1, rate: 4 }", ""),
        (xml, ""),
    ] {
        let rate =
            |rate: f64| if unit.is_empty() { json!(rate) } else { json!(format!("{rate}{unit}")) };
        let expected = json!([{ "from": "s1", "to": "s2", "rate": rate(2.5) }, { "from": "s3", "to": "s1", "rate": rate(4.0) }]);
        assert_eq!(
            json_of(&[("file", text)], "convert triangle --demands file")["demands"],
            expected,
            "{text}"
        );
    }
}

#[test]
fn a_bad_demand_is_named_with_its_line() {
    for (line, complaint) in [
        ("s1,s9,1", r#"unknown switch "s9""#),
        ("s1,s3,-1", "the rate -1 is negative"),
        ("s1,s3,1Mbit", "the rate 1Mbit has a unit, and that on line 2 has none"),
        ("s1,s3,1MB", r#""1MB" is not a rate"#),
        ("s1,s3", "a demand needs two switches and a rate"),
    ] {
        let (status, _, error) = twinpath(
            &[("file", &format!("from,to,rate\ns1,s2,1\n{line}\n"))],
            "load triangle --demands file",
        );
        assert!(status == 2 && error.contains(&format!("file:3: {complaint}")), "{error}");
    }
}

#[test]
fn what_may_be_a_thousand_is_not_taken_for_one() {
    for text in ["s1;s2;1.400", "s1,s2,\"1,400\""] {
        let (status, _, error) = twinpath(&[("file", text)], "load triangle --demands file");
        assert!(status == 2 && error.contains("thousands separator"), "{error}");
    }
}

#[test]
fn a_failed_switchs_own_traffic_overloads_nothing() {
    let network = block("busy.yaml").replace("b: s2, bandwidth: 10", "b: s2, bandwidth: 12");
    assert_eq!(twinpath(&[("net", &network)], "load net").0, 0);
}

#[test]
fn sndlib_and_repetita_bring_their_capacities() {
    let sndlib = "NODES (\n a\n b\n)\nLINKS (\n L ( a b ) 40.00 0.00 1.00 0.00 ( )\n)\nDEMANDS (\n D ( a b ) 1 50.00 UNLIMITED\n)\n";
    let repetita = "NODES 2\nlabel x y\na 0 0\nb 0 0\nEDGES 2\nlabel src dest weight bw delay\ne0 0 1 1 40000 1\ne1 1 0 1 90000 1\n";
    for (text, status) in [(sndlib, 1), (repetita, 0)] {
        assert_eq!(json_of(&[("net", text)], "convert net")["links"][0]["bandwidth"], "40Mbit");
        assert_eq!(twinpath(&[("net", text)], "load net").0, status);
    }
}

#[test]
fn compare_weighs_capacity_by_the_demands() {
    let compared = json_of(&[("net", block("busy.yaml"))], "compare net --scheme spdp");
    assert_eq!(compared["networks"][0]["schemes"][0]["capacity_busiest"], 12.0 / 8.0);
}

#[test]
fn flows_that_overload_the_shortest_path_arrive_when_balanced_and_through_a_change() {
    let network = "links:
- { a: s1, b: s2, bandwidth: 1Mbit }
- { a: s1, b: s3, bandwidth: 1Mbit }
- { a: s3, b: s2, bandwidth: 1Mbit }
- { a: s3, b: s4 }
- { a: s4, b: s2, cost: 5 }
demands: [{ from: s1, to: s2, rate: 1.3Mbit }]";
    let lost_by = |choice: &str| {
        let flows: Vec<_> = (0..64)
            .map(|n| {
                format!("{{ name: f{n}, from: s1, to: s2, rate: 25, size: 80, use: {choice} }}")
            })
            .collect();
        let scenario = format!(
            "network: net\nduration: 4s\nflows: [{}]\nevents: [{{ at: 1s, cut: [s4, s2] }}]",
            flows.join(",")
        );
        let report =
            json_of(&[("net", network), ("scenario", &scenario)], "lab scenario --virtual-time");
        let mut sums = BTreeMap::new();
        for (key, flow) in ["lost", "reordered"]
            .into_iter()
            .flat_map(|key| report["flows"].as_array().unwrap().iter().map(move |flow| (key, flow)))
        {
            *sums.entry(key).or_insert(0) += flow[key].as_u64().unwrap();
        }
        (sums["lost"], sums["reordered"])
    };
    assert!(lost_by("shortest").0 > 100);
    assert_eq!(lost_by("balanced"), (0, 0));
}
