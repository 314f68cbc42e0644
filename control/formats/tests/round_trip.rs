//! Every key of the network file survives being written and read.

use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};
use twinpath_formats::{generate::awkward, parse, write};

/// Gives each of `keys` one of its values, or leaves it as it is.
fn draw(rng: &mut ChaCha8Rng, part: &mut Value, keys: Value) {
    for (key, values) in keys.as_object().unwrap() {
        if rng.random() {
            part[key] = values.as_array().unwrap().choose(rng).unwrap().clone();
        }
    }
}

/// A file as twinpath writes it, with values that are spelled in only one way.
fn file(seed: u64) -> Value {
    let (mut file, rng) = (write::json(&awkward(seed, 6)), &mut ChaCha8Rng::seed_from_u64(seed));
    file["targets"] =
        json!({ "soft": { "kind": "bmv2" }, "no": { "kind": "stratum", "push": false } });
    draw(
        rng,
        &mut file["targets"]["soft"],
        json!({
            "p4info": ["/a b.txtpb"], "pipeline": ["/p.json"], "ageing": ["counters", "timeouts"],
            "scrape_counters": [true, false],
        }),
    );
    draw(rng, &mut file["targets"]["no"], json!({ "translate_ports": [false] }));
    for (n, switch) in file["switches"].as_object_mut().unwrap().values_mut().enumerate() {
        draw(
            rng,
            switch,
            json!({
                "address": [format!("[::1]:{}", n + 1), [format!("a:{}", n + 1), format!("[::2]:{}", n + 1)]],
                "device_id": [0, u64::MAX], "cpu_port": [192],
                "agent_port": [254], "target": ["soft", "no"], "port_ids": [{ "1": 1001 }],
                "entries": ["s1-runtime.json"],
                "interfaces": [{ "1": "eth0", "7": "12" }],
                "ip": ["192.0.2.1"], "edge": [false], "drained": [true],
            }),
        );
        if switch.get("interfaces").is_some() {
            switch["agent_port"] = 254.into();
        }
        if rng.random() {
            (switch["lon"], switch["lat"]) =
                (json!(rng.random_range(-180.0..180.0f32)), json!(-0.5));
        }
    }
    for link in file["links"].as_array_mut().unwrap() {
        draw(
            rng,
            link,
            json!({
                "cost": [0.000001, 2.5, 1_000_000_000], "delay": ["1500us", "2s"], "km": [0.0, 12.75],
                "mtu": [1340, 9000], "bandwidth": ["1.234kbit", "10Gbit"], "drained": [true],
                "risks": [["007", "no", "a, b"], ["Zürich: #1"]],
            }),
        );
    }
    for (n, host) in file["hosts"].as_object_mut().unwrap().values_mut().enumerate() {
        draw(
            rng,
            host,
            json!({
                "ip": [format!("172.16.{n}.9/28")], "ip6": [format!("fd00:{}::9/64", n + 1)],
                "mac": ["02:00:00:00:10:20"], "prefixes": [["0.0.0.0/0", "::/0"], ["2001:db8::/32"]],
                "mtu": [1300, 9000],
            }),
        );
    }
    if rng.random() {
        file["lans"] =
            json!({ "on": { "switch": "s1", "port": 99, "gateway": "192.168.0.254/24" } });
        draw(rng, &mut file["lans"]["on"], json!({ "gateway6": ["fd99::1/64"], "mtu": [1400] }));
    }
    draw(
        rng,
        &mut file["routing"],
        json!({
            "scheme": ["dmrt", "mrt"], "disjoint": ["node", "risk"], "tag_field": ["dscp"],
            "probe_interval": ["2500us"], "probe_misses": [9], "reconverge_delay": ["90s"],
            "max_next_hops": [2], "root": ["s2"], "root_choice": ["least-capacity"], "path_lifetime": ["7s"],
        }),
    );
    let policy = |_| {
        let mut policy = json!({ "match": {}, "use": "shortest", "paths": "tags" });
        draw(
            rng,
            &mut policy,
            json!({ "use": ["a", "b", "both"], "paths": ["on-demand", "discovered"] }),
        );
        let nets =
            if rng.random() { ["10.0.0.0/8", "10.0.1.1/32"] } else { ["::/0", "fd00::1/128"] };
        let ports = json!([0, 65535, "5000-5010", [22, "80-90", 443]]);
        draw(
            rng,
            &mut policy["match"],
            json!({
                "src": nets, "dst": nets, "protocol": ["tcp", "sctp"], "src_port": ports, "dst_port": ports,
                "dscp": [0, 63],
            }),
        );
        policy
    };
    file["policies"] = (0..3).map(policy).collect();
    let Some(ends) = file["links"].get(0) else { return file };
    let mut demand = json!({ "from": ends["a"], "to": ends["b"] });
    demand["rate"] = if rng.random() { json!(0.125) } else { json!("2.5Gbit") };
    draw(rng, &mut demand, json!({ "use": ["both", "balanced"] }));
    file["demands"] = json!([demand]);
    file
}

#[test]
fn a_network_is_the_same_after_yaml_and_after_json() {
    for seed in 0..200 {
        let file = file(seed);
        let network =
            parse(&file.to_string()).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        assert_eq!(write::json(&network), file, "seed {seed}");
        assert_eq!(parse(&write::yaml(&network)).unwrap(), network, "seed {seed}");
    }
}

/// The reader lists the keys that it knows when it meets one that it does not.
#[test]
fn those_networks_have_every_key_that_the_reader_knows() {
    let files: Vec<_> = (0..200).map(file).filter(|file| file["links"][0].is_object()).collect();
    for part in [
        "/targets/soft /targets/no",
        "/switches/s1",
        "/links/0",
        "/hosts/h1",
        "/routing",
        "/policies/0",
        "/policies/0/match",
    ] {
        let parts =
            files.iter().flat_map(|file| part.split(' ').map(|part| file.pointer(part).unwrap()));
        let drawn: BTreeSet<_> =
            parts.flat_map(|part| part.as_object().unwrap().keys()).map(String::as_str).collect();
        let mut file = files[0].clone();
        file.pointer_mut(part.split(' ').next().unwrap()).unwrap()["unheard"] = json!(1);
        let error = parse(&file.to_string()).unwrap_err().message;
        let known =
            error.split_once("one of ").unwrap().1.split(", ").map(|key| key.trim_matches('`'));
        assert_eq!(drawn, known.collect(), "draw each key of {part} in `file`");
    }
}

#[test]
fn ports_are_merged_and_their_mistakes_are_named() {
    let read = |ports: &str| {
        let text = format!(
            "links: [{{ a: x, b: y }}]\npolicies:\n- {{ match: {{ dst_port: {ports} }}, use: a }}"
        );
        parse(&text).map(|network| write::json(&network)["policies"][0]["match"]["dst_port"].take())
    };
    for (given, written) in [
        ("[80]", json!(80)),
        ("0x50", json!(80)),
        ("80-80", json!(80)),
        ("[9, 5 - 8, '7', 65535]", json!(["5-9", 65535])),
    ] {
        assert_eq!(read(given), Ok(written), "{given}");
    }
    for (given, cause) in [
        ("9-5", "write 5-9"),
        ("65536", "not a port"),
        ("-1", "not a port"),
        ("[]", "empty"),
        ("[1, http]", "http"),
        ("1.5", "a port"),
    ] {
        let error = read(given).unwrap_err();
        assert!(error.line == Some(3) && error.message.contains(cause), "{given}: {error}");
    }
}
