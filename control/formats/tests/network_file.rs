use std::time::Duration;

use twinpath_formats::{generate, load, parse, text::decode, write};
use twinpath_model::{Choice, CostModel, Port};

/// Every key of the format. Files that users have stored must go on meaning this.
const EVERYTHING: &str = r#"
switches:
  s1: { address: "127.0.0.1:9561", device_id: 1, cpu_port: 255, ip: 192.0.2.1, lon: 8.5, lat: 50 }
  Zürich: { address: "switch.example:50001", device_id: 0, cpu_port: 3, edge: false }
  3:
links:
  - { a: s1, b: Zürich, cost: 2.5, a_port: 2, b_port: 2, delay: 1.5ms, km: 300, risks: [duct-7] }
  - { a: s1, b: 3, b_port: 0, drained: true }
  - { a: 3, b: Zürich }
  - { a: 3, b: Zürich }
hosts:
  h1: { switch: s1, port: 3, ip: 10.0.1.1/24, mac: "02:00:00:00:01:01", prefixes: [0.0.0.0/0] }
  h2: { switch: Zürich, ip: 10.0.1.2/24, prefixes: [192.0.2.0/24] }
  no: { switch: 3 }
routing:
  scheme: mrt
  disjoint: node
  tag_field: dscp
  probe_interval: 20ms
  probe_misses: 4
  reconverge_delay: 2m
  max_next_hops: 3
  root: Zürich
  root_choice: least-capacity
  path_lifetime: 5s
policies:
  - match: { src: 10.0.1.1, dst: 10.0.2.0/24, protocol: udp, src_port: 1, dst_port: 5000, dscp: 46 }
    use: both
    paths: on-demand
  - { match: { protocol: 89 }, use: b, paths: discovered }
  - { match: {}, use: shortest }
"#;

#[test]
fn given_values_are_kept_and_defaults_avoid_them() {
    let network = parse(EVERYTHING).unwrap();
    let ports: Vec<_> = network.links.iter().map(|link| link.ends.map(|end| end.port.0)).collect();
    assert_eq!(ports, [[2, 2], [4, 0], [2, 4], [3, 5]]);
    assert_eq!(
        (network.links[0].cost.value(), network.links[0].delay),
        (2.5, Some(Duration::from_micros(1500)))
    );
    assert_eq!(
        (network.switches[2].address.as_str(), network.switches[2].device_id),
        ("127.0.0.1:9563", 3)
    );
    let host = &network.hosts[2];
    assert_eq!(
        (host.at.port, host.ip.to_string(), host.mac.to_string()),
        (Port(1), "10.0.3.1/24".into(), "02:00:00:00:03:01".into())
    );
    assert_eq!(network.routing.reconverge_delay, Duration::from_secs(120));
    assert_eq!(
        network.policies.iter().map(|policy| policy.choice).collect::<Vec<_>>(),
        [Choice::Both, Choice::B, Choice::Shortest]
    );
}

#[test]
fn what_is_written_reads_back_the_same() {
    let bundled = twinpath_topologies::NETWORKS.iter().map(|(_, text)| *text);
    let networks = bundled.chain([EVERYTHING]).map(|text| parse(text).unwrap());
    for network in networks.chain((0..20).map(|seed| generate::awkward(seed, 9))) {
        assert_eq!(parse(&write::yaml(&network)).unwrap(), network);
        assert_eq!(parse(&write::json(&network).to_string()).unwrap(), network);
    }
}

#[test]
fn each_mistake_is_named_with_its_line() {
    const LINK: &str = "links:\n  - { a: s1, b: s2 }\n";
    let cases = [
        ("  - { a: s1, b: s2, weight: 3 }", 3, "unknown field `weight`"),
        ("colour: red", 3, "unknown field `colour`"),
        ("  - { a: s1, b: s2, cost: 0 }", 3, "cost must be above zero, not 0"),
        ("  - { a: s1, b: s2, cost: -4 }", 3, "cost must be above zero, not -4"),
        ("  - { a: s1, b: s2, km: far }", 3, "`far` is not a number"),
        ("  - { a: s1, b: s2, drained: 2 }", 3, "`2` is not true or false"),
        ("policies:\n  - { match: { dscp: 1-5 }, use: a }", 4, "`1-5` is not a whole number"),
        ("routing: { probe_misses: 70000 }", 3, "`70000` is not a whole number from 0 to 65535"),
        ("  - { a: s1, b: s1 }", 3, "joins switch \"s1\" to itself"),
        ("  - { a: s1, b: s2, delay: 5 }", 3, "not a duration"),
        ("  - { a: s1, b: s2, a_port: 255 }", 3, "is its CPU port"),
        (
            "  - { a: s1, b: s2, a_port: 7 }\n  - { a: s2, b: s1, b_port: 7 }",
            4,
            "port 7 of switch \"s1\" is already used by a link on line 3",
        ),
        ("switches: { s1: {}, S2: {} }", 2, "unknown switch \"s2\"\n help: did you mean \"S2\"?"),
        (
            "switches:\n  s1: { address: 'a:1' }\n  s2: { address: 'a:1' }",
            5,
            "both have the address a:1",
        ),
        ("switches:\n  s1: { address: [] }\n  s2:", 4, "an empty list of addresses"),
        ("switches:\n  s1: { address: ['a:1', 'a:1'] }\n  s2:", 4, "a:1 twice"),
        ("switches:\n  s1: { address: ['a:1', b] }\n  s2:", 4, "\"b\" is not an address"),
        ("switches:\n  s1: { address: 9559 }\n  s2:", 4, "`address` must be text such as"),
        ("switches:\n  s1: { address: nowhere }\n  s2:", 4, "not an address"),
        ("switches:\n  s1:\n  s2:\n  s1:", 6, "duplicate"),
        ("switches:\n  s1:\n  s2:\n  3:\n  '3':", 7, "\"3\" is given twice"),
        ("hosts:\n  3: { switch: s1 }\n  '3': { switch: s2 }", 5, "\"3\" is given twice"),
        ("hosts:\n  h1: { switch: s9 }", 4, "unknown switch \"s9\""),
        (
            "hosts:\n  h1: { switch: s1, ip: 10.0.2.1/24 }\n  h2: { switch: s2 }",
            5,
            "both have the address 10.0.2.1",
        ),
        (
            "hosts:\n  h1: { switch: s1 }\n  h2: { switch: s2, prefixes: [10.0.1.0/25] }",
            5,
            "overlaps the subnet 10.0.1.0/24",
        ),
        ("hosts:\n  h1: { switch: s1, prefixes: [10.9.9.9/8] }", 4, "did you mean 10.0.0.0/8?"),
        ("hosts:\n  h1: { switch: s1, mac: '02:00' }", 4, "not a MAC address"),
        ("routing:\n  scheme: ospf", 4, "spdp"),
        ("routing:\n  probe_interval: 0s", 4, "probe_interval must be from 1ms"),
        (
            "routing: { scheme: anhor }\npolicies:\n  - { match: {}, use: both }",
            5,
            "use scheme spdp, dmrt or mrt, or `paths: on-demand`",
        ),
        (
            "policies:\n  - { match: { protocol: icmp, dst_port: 1 }, use: a }",
            4,
            "icmp has no ports",
        ),
        ("  - { a: \"s\\e[2J\", b: s2 }", 3, "control character"),
    ];
    for (rest, line, cause) in cases {
        let error = parse(&format!("{LINK}{rest}\n")).unwrap_err();
        assert!(error.line == Some(line) && error.to_string().contains(cause), "{rest}\n{error}");
    }
}

#[test]
fn every_way_of_saving_the_text_reads_the_same() {
    let utf16 =
        |to_bytes: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(to_bytes).collect();
    let marked = format!("\u{feff}{EVERYTHING}");
    let forms: [Vec<u8>; 7] = [
        marked.clone().into(),
        utf16(u16::to_le_bytes, &marked),
        utf16(u16::to_be_bytes, &marked),
        utf16(u16::to_le_bytes, EVERYTHING),
        EVERYTHING.chars().map(|c| c as u8).collect(),
        EVERYTHING.replace('\n', "\r\n").into(),
        EVERYTHING.replace('\n', "\r").into(),
    ];
    for bytes in forms {
        assert_eq!(parse(&decode(&bytes).unwrap()), parse(EVERYTHING));
    }
}

#[test]
fn the_core_keeps_parallel_links_and_drops_bridges() {
    let links = [(0, 1), (1, 2), (1, 2), (2, 3), (3, 4), (4, 2), (4, 5), (5, 6), (6, 7), (7, 5)];
    let mut network = generate::from_links(9, links.map(|(a, b)| (a, b, 1.0))).unwrap();
    network.keep_core().unwrap();
    let names: Vec<_> = network.switches.iter().map(|switch| switch.name.as_str()).collect();
    assert_eq!(
        (names, network.links.len(), network.hosts.len()),
        (vec!["s2", "s3", "s4", "s5"], 5, 4)
    );
}

#[test]
fn distances_from_coordinates_are_the_published_lengths() {
    let given = load("abilene").unwrap();
    let mut measured = given.clone();
    measured.links.iter_mut().for_each(|link| link.km = None);
    measured.set_costs(CostModel::Distance).unwrap();
    for (given, measured) in given.links.iter().zip(&measured.links) {
        assert!((given.cost.value() - measured.cost.value()).abs() <= 2.0);
    }
}

#[test]
fn generated_networks_have_their_size_and_connectivity() {
    use generate::{Draws, Shape::*, generate};
    let size = |shape| {
        generate(shape, Draws::default())
            .map(|network| (network.switches.len(), network.links.len()))
    };
    assert_eq!(size(Grid { rows: 5, columns: 4 }), Ok((20, 31)));
    assert_eq!(size(Mesh { switches: 16 }), Ok((16, 120)));
    assert_eq!(size(FatTree { arity: 4 }), Ok((20, 32)));
    assert!(
        size(Mesh { switches: usize::MAX }).is_err()
            && size(Random { switches: 9, links: 9, connectivity: 3 }).is_err()
    );
    for (switches, connectivity) in (6..10usize).flat_map(|n| (1..6).map(move |k| (n, k))) {
        let links = (switches * connectivity).div_ceil(2).max(switches - 1);
        let network = generate(Random { switches, links, connectivity }, Draws::default()).unwrap();
        assert_eq!(network.links.len(), links);
        for removed in
            (0..1u32 << switches).filter(|set| (set.count_ones() as usize) < connectivity)
        {
            let kept = network
                .links
                .iter()
                .map(|link| link.switches().map(|switch| switch.0))
                .filter(|ends| ends.iter().all(|end| removed >> end & 1 == 0));
            let mut parts = petgraph::unionfind::UnionFind::new(switches);
            let joins = kept.filter(|&[a, b]| parts.union(a, b)).count();
            assert_eq!(joins, switches - removed.count_ones() as usize - 1);
        }
    }
}

#[test]
fn damaged_utf8_is_refused_and_lookalike_names_are_one() {
    let error = decode(&["Köln Zürich\nUlm ".as_bytes(), b"\xff"].concat()).unwrap_err();
    assert_eq!(error.line, Some(2));
    assert_eq!(decode("Ko\u{308}ln\u{a0}Ost".as_bytes()).unwrap(), "Köln Ost");
}

#[test]
fn changes_are_listed_by_name() {
    let old = parse("links: [{ a: x, b: y }, { a: x, b: y }, { a: y, b: z }]").unwrap();
    let new = parse("links: [{ a: x, b: y, cost: 2, drained: true }, { a: y, b: z, a_port: 4 }]\npolicies: [{ match: {}, use: a }]").unwrap();
    let expected = [
        "remove link x - y (2)",
        "change link x - y: cost from 1 to 2",
        "change link x - y: drained from unset to true",
        "add policy 1",
    ];
    assert_eq!(
        (twinpath_formats::changes(&old, &new), twinpath_formats::changes(&old, &old)),
        (expected.map(String::from).into(), Vec::new())
    );
}
