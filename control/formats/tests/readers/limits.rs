use std::fs;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use twinpath_formats::{parse, write};

use crate::support::{assert_refused, samples};

fn repeated(count: usize, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect()
}

#[test]
fn every_reader_stops_at_the_limits() {
    let many = |part: fn(usize) -> String| repeated(50_001, part);
    let group = |name: &str| repeated(600, |n| format!("{name}{n} "));
    let lsp = |n: usize| {
        let id = |n: usize| format!("0000.0000.{n:04x}.00");
        format!(
            "{}-00 1 0x1 0x1 1 0/0/0\n Extended Reachability: {} (Metric: 1)\n",
            id(n),
            id(n ^ 1)
        )
    };
    let lsa = |n| format!(r#"{{"linkStateId": "{n}", "routerLinks": {{}}}},"#);
    for (text, cause) in [
        (format!("graph {}", "{".repeat(100_000)), "nested deeper"),
        (format!("{{\"topology\": {}1{}}}", "[".repeat(70), "]".repeat(70)), "nested deeper"),
        (format!("{{\"routerId\": 1, \"routerLinkStates\": {}", "[".repeat(70)), "nested deeper"),
        (format!("topology:\n  nodes:\n    x: {}{}", "[".repeat(70), "]".repeat(70)), "file:3"),
        (format!("graph {{ {} }}", many(|n| format!("s{n};"))), "50000 switches"),
        (format!("graph {{ {{ {} }} -- {{ {} }} }}", group("a"), group("b")), "150000 links"),
        (("1 ".repeat(600) + "\n").repeat(600), "150000 links"),
        (
            format!("graph {{ {} -- {{ {} }} }}", "x".repeat(200_000), group("b")),
            "names are too long",
        ),
        (many(|n| format!("{n} @x (0) -> =x r0\n")), "50000 switches"),
        (
            format!("{{\"topology\": {{\"switches\": [{}0]}}}}", many(|n| format!("{n},"))),
            "50000 switches",
        ),
        (format!("IS-IS Level-2\nLSP ID\n{}", repeated(50_002, lsp)), "50000 switches"),
        (
            format!("{{\"routerId\": 1, \"routerLinkStates\": [{}0]}}", repeated(50_001, lsa)),
            "50000 switches",
        ),
    ] {
        assert_refused(text, cause);
    }
}

/// Each has 20,000 values that hold for 20,000 links, which must not be copied to every link.
#[test]
fn what_many_links_share_is_stored_once() {
    const COUNT: usize = 20_000;
    let many = |part: fn(usize) -> String| repeated(COUNT, part);
    let dot = format!(
        "graph {{ {} {} }}",
        many(|n| format!("edge [a{n}=1, weight=2];")),
        many(|n| format!("{{ s{n} -- s{} }}", n + 1))
    );
    let graphml = format!(
        "<graphml>{}<graph><node id='x'/><node id='y'/>{}</graph></graphml>",
        many(|n| format!("<key id='cost({n})' for='edge'><default>2</default></key>")),
        "<edge source='x' target='y'/>".repeat(COUNT)
    );
    let p4app = format!(
        r#"{{"topology": {{"default": {{{}"weight": 2}}, "switches": {{"x": {{"cpu_port": true}}, "y": {{"cpu_port": true}}}}, "links": [{}]}}}}"#,
        many(|n| format!("\"a{n}x\": 1,")),
        ["[\"x\", \"y\"]"; COUNT].join(",")
    );
    for text in [dot, graphml, p4app] {
        let links = parse(&text).map(|network| network.links);
        assert!(links.is_ok_and(
            |links| links.len() == COUNT && links.iter().all(|link| link.cost.value() == 2.0)
        ));
    }
}

#[test]
fn no_damage_to_a_sample_makes_its_reader_panic() {
    let rounds = std::env::var("TWINPATH_FUZZ").map_or(300, |rounds| rounds.parse().unwrap());
    let mut paths: Vec<_> =
        fs::read_dir(samples()).unwrap().map(|file| file.unwrap().path()).collect();
    paths.sort();
    let samples: Vec<_> = paths.iter().map(|path| fs::read(path).unwrap()).collect();
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let (mut accepted, mut refused) = (0, 0);
    for sample in samples.iter().flat_map(|sample| std::iter::repeat_n(sample, rounds)) {
        let mut bytes = sample.clone();
        for _ in 0..rng.random_range(1..4) {
            let at = rng.random_range(0..=bytes.len());
            let end = (at + rng.random_range(0..12)).min(bytes.len());
            let other =
                [sample, &samples[rng.random_range(0..samples.len())]][rng.random_range(0..2)];
            let from = rng.random_range(0..other.len() - 12);
            let sign = br#""{}[](),;:<>-\ 0"#[rng.random_range(0..16)];
            let odd: [&[u8]; 8] = [
                b"",
                b"-1",
                b"18446744073709551615",
                "é".as_bytes(),
                b"\n",
                &[sign],
                &[rng.random()],
                &other[from..from + 12],
            ];
            bytes.splice(at..end, odd[rng.random_range(0..odd.len())].iter().copied());
        }
        match parse(&String::from_utf8_lossy(&bytes)) {
            Ok(network) => {
                assert_eq!(parse(&write::yaml(&network)), Ok(network));
                accepted += 1;
            }
            Err(_) => refused += 1,
        }
    }
    assert!(accepted > rounds && refused > rounds);
}
