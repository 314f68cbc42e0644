use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use twinpath_formats::{load, parse, text::decode, write};
use twinpath_model::Network;

/// One network in each format: Köln and Ulm are joined twice, and Bonn joins both.
const SAMPLES: [&str; 11] = [
    r#"<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d0" for="node" attr.name="label"/><key id="d1" for="edge" attr.name="weight"><default>1</default></key>
<graph edgedefault="undirected">
<node id="0"><data key="d0">Köln</data></node><node id="1"><data key="d0">Ulm</data></node><node id="Bonn"/>
<edge source="0" target="1"><data key="d1">2.5</data></edge><edge source="0" target="1"/><edge source="1" target="1"/>
<edge source="1" target="Bonn"><data key="d1">3</data></edge><edge source="Bonn" target="0"/>
</graph></graphml>"#,
    "Creator \"someone\"\ngraph [\n # a comment\n node [ id 0 label \"K&#246;ln\" graphics [ x 1 ] ]\n node [ id 1 label \"Ulm\" ]\n node [ id 2 label \"Bonn\" ]
 edge [ source 0 target 1 weight 2.5 ] edge [ source 0 target 1 weight 1 ] edge [ source 1 target 2 weight 3 ] edge [ source 2 target 0 weight 1 ]\n]\n",
    "?SNDlib native format; type: network; version: 1.0\nNODES (\n Köln\n Ulm\n Bonn\n)\nLINKS (\n L1 ( Köln Ulm ) 0.00 0.00 2.50 0.00 ( 1 2 )
 L2 ( Köln Ulm ) 0 0 1 0 ( )\n L3 ( Ulm Bonn ) 0 0 3 0 ( )\n L4 ( Bonn Köln ) 0 0 1 0 ( )\n)\nDEMANDS (\n D ( Ulm Bonn ) 1 2 UNLIMITED\n)\n",
    r#"<network><networkStructure><nodes><node id="Köln"/><node id="Ulm"/><node id="Bonn"/></nodes><links>
<link><source>Köln</source><target>Ulm</target><routingCost>2.5</routingCost></link><link><source>Köln</source><target>Ulm</target><routingCost>1</routingCost></link>
<link><source>Ulm</source><target>Bonn</target><routingCost>3</routingCost></link><link><source>Bonn</source><target>Köln</target><routingCost>1</routingCost></link>
</links></networkStructure></network>"#,
    "NODES 3\nlabel x y\nKöln 0 0\nUlm 0 0\nBonn 0 0\n\nEDGES 6\nlabel src dest weight bw delay\nL0 0 1 2.5 9 1\nL1 0 1 1 9 1\nL2 1 2 2 9 1\nL3 2 0 1 9 1\nL4 2 1 3 9 1\nL5 1 0 2.5 9 1\n",
    r#"{"directed": false, "nodes": [{"id": 7, "name": "Köln"}, {"id": "Ulm"}, {"id": "Bonn"}],
"links": [{"source": 7, "target": "Ulm", "weight": 2.5}, {"source": 7, "target": "Ulm", "weight": 1}, {"source": "Ulm", "target": "Bonn", "cost": 3}, {"source": "Bonn", "weight": 1, "target": 7}]}"#,
    "Köln Ulm 2.5\nKöln Ulm 1\nUlm Bonn 3\nBonn Köln 1\nUlm Köln 2.5\nBonn Bonn 1\n",
    "source,target,cost\nKöln,Ulm,2.5\nKöln,Ulm,1\nUlm,Bonn,3\nBonn,Köln,1\n",
    "Köln Ulm {'weight': 2.5}\nKöln Ulm {'weight': 1}\nUlm Bonn {'colour': 'red', 'weight': 3}\nBonn Köln {'weight': 1}\n",
    r#"{"topology": {"switches": {"Köln": {}, "Ulm": {}, "Bonn": {}}, "hosts": {"h1": {}},
"links": [["h1", "Ulm"], ["Köln", "Ulm", {"weight": 2.5}], ["Köln", "Ulm"], ["Ulm", "Bonn", {"weight": 3}], ["Bonn", "Köln"]]}}"#,
    "links:\n- { a: Köln, b: Ulm, cost: 2.5 }\n- { a: Köln, b: Ulm }\n- { a: Ulm, b: Bonn, cost: 3 }\n- { a: Bonn, b: Köln }\n",
];
const EXPECTED: &str = "Köln Ulm 2.5; Köln Ulm 1; Ulm Bonn 3; Bonn Köln 1";

fn links(network: &Network) -> String {
    let link = |link: &twinpath_model::Link| {
        format!("{} {}", link.switches().map(|end| network.name(end)).join(" "), link.cost)
    };
    network.links.iter().map(link).collect::<Vec<_>>().join("; ")
}

#[test]
fn every_format_reads_the_same_however_it_was_saved() {
    for sample in SAMPLES {
        let utf16 = format!("\u{feff}{sample}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        let code_page = sample.replace("utf-8", "ISO-8859-1").chars().map(|c| c as u8).collect();
        let forms: [Vec<u8>; 5] = [
            sample.into(),
            format!("\u{feff}{sample}").into(),
            utf16,
            code_page,
            format!("\n{sample}\n\n").replace('\n', "\r\n").into(),
        ];
        for bytes in forms {
            assert_eq!(
                parse(&decode(&bytes).unwrap()).map(|network| links(&network)).as_deref(),
                Ok(EXPECTED),
                "{sample}"
            );
        }
    }
}

#[test]
fn edge_lists_read_the_same_from_any_spreadsheet() {
    for text in [
        "Köln;Ulm;2,5\nKöln;Ulm;1\nUlm;Bonn;3,0\nBonn;Köln;1\n",
        "sep=;\nOur backbone;;\n;;\nFrom;To;Cost (ms)\nKöln;Ulm;2,5\nKöln;Ulm;1\n;;\nUlm;Bonn;3\nBonn;Köln;1\n",
        "Our backbone, 2026\nsource, target, weight\n\"Köln\", \"Ulm\", \"2,5\"\nKöln, Ulm, 1\nUlm, Bonn, 3\nBonn, Köln, 1\n",
        "cost\tnote\tb\ta\n2.5\tan old one\tUlm\tKöln\n1\t\tUlm\tKöln\n3\t\tBonn\tUlm\n1\t\tKöln\tBonn\n",
        "Our backbone\nKöln Ulm 2,5\nKöln   Ulm 1,0\nUlm\tBonn 3,0 # leased\nBonn Köln 1,0\n",
        "Stadt,Nachbar,Kosten\nKöln,Ulm,2.5\nKöln,Ulm,1\nUlm,Bonn,3\nBonn,Köln,1",
    ] {
        assert_eq!(parse(text).map(|network| links(&network)).as_deref(), Ok(EXPECTED), "{text}");
    }
}

#[test]
fn names_may_hold_spaces_commas_and_the_words_of_a_header() {
    for (text, expected) in [
        ("Site 1,Site 2\nSite 2,Site 3\n", "Site 1 Site 2 1; Site 2 Site 3 1"),
        ("Perth,+AU1 Darwin,+AU2 2.5\nDarwin,+AU2 Perth,+AU1 2.5\n", "Perth,+AU1 Darwin,+AU2 2.5"),
        ("a b\nb c\n", "a b 1; b c 1"),
        ("a,b\ns1,s2\n", "s1 s2 1"),
        ("1 2\n2 3\n", "1 2 1; 2 3 1"),
    ] {
        assert_eq!(links(&parse(text).unwrap()), expected);
    }
}

#[test]
fn repeated_labels_and_missing_coordinates_are_tidied() {
    let text = "graph [ node [ id 0 label \"x\" Longitude 1 Latitude 2 ] node [ id 1 label \"x\" Longitude 3 ] node [ id 2 label \"x-1\" ] node [ id 3 label \"\x1b\" ] ]";
    let switches: Vec<_> = parse(text)
        .unwrap()
        .switches
        .into_iter()
        .map(|switch| (switch.name, switch.position))
        .collect();
    assert_eq!(
        switches,
        [
            ("x".into(), Some((1.0, 2.0))),
            ("x-1-1".into(), None),
            ("x-1".into(), None),
            ("3".into(), None)
        ]
    );
}

#[test]
fn a_tutorials_topology_keeps_its_ports_hosts_and_addresses() {
    let network = parse(r#"{"hosts": {"h1": {"ip": "10.0.1.7/24", "mac": "08:00:00:00:01:11"}}, "switches": {"s1": {}, "s2": {}},
        "links": [["h1", "s2-p4"], ["s1-p3", "s2-p1", "5ms", 10]]}"#).unwrap();
    let written = write::yaml(&network);
    for line in [
        r#"s2: { address: "127.0.0.1:50052", device_id: 1,"#,
        r#"{ a: s1, b: s2, cost: 1, a_port: 3, b_port: 1, delay: "5ms" }"#,
        r#"h1: { switch: s2, port: 4, ip: "10.0.1.7/24", mac: "08:00:00:00:01:11" }"#,
    ] {
        assert!(written.contains(line), "{written}");
    }
}

#[test]
fn graphml_reads_back_with_any_name() {
    let mut network = load("abilene").unwrap();
    network.switches[0].name = r#"<a href="x">&'\"#.into();
    assert_eq!(parse(&write::graphml(&network)).unwrap(), network);
    assert!(write::dot(&network).contains(r#"[label="<a href=\"x\">&amp;'\\"]"#));
}

#[test]
fn what_is_unclear_or_too_much_is_refused_with_its_cause() {
    let aliases = (1..30)
        .fold("links:\n- { a: x, b: y, risks: &l0 [r, r] }\n".to_owned(), |text, n| {
            text + &format!("- {{ a: x, b: y, <<: &l{n} [*l{0}, *l{0}] }}\n", n - 1)
        });
    let wide = format!(
        "links:\n- &l {{ a: x, b: y, risks: [{}] }}\n{}",
        "r,".repeat(5000),
        "- *l\n".repeat(5000)
    );
    let chain = |line: fn(usize) -> String| (0..50_001).map(line).collect::<String>();
    let cases = [
        (
            "a;b;1,234\n".to_owned(),
            "line 1: \"1,234\" may be a fraction or have a thousands separator",
        ),
        ("a;b;1.234\n".into(), "thousands separator"),
        ("a,b,1\nb,c,2,5\n".into(), "line 2: this line has 4 columns, not 3"),
        ("a b 1\nb c high\n".into(), "line 2: \"high\" is not a number"),
        ("a b 1\nb c 0\n".into(), "line 2: cost must be above zero"),
        ("hello\n".into(), "no format that twinpath reads"),
        (SAMPLES[1].replace("target 2", "target 9"), "line 7: a link names the node \"9\""),
        (SAMPLES[1].replace("\n]", ""), "line 2: the file ends inside this `graph`"),
        (SAMPLES[4].replace("EDGES 6", "EDGES 7"), "7 EDGES are announced, and 6 follow"),
        (SAMPLES[5].replace("7}]}", "7}]"), "not valid JSON"),
        (
            "<!DOCTYPE x [<!ENTITY a \"aa\"><!ENTITY b \"&a;&a;\">]><graphml>&b;</graphml>".into(),
            "entity declarations",
        ),
        ("<a>".repeat(100_000), "nested deeper"),
        (format!("graph [{}", " a [".repeat(100_000)), "nested deeper"),
        ("{\"a\":".repeat(100_000), "nested deeper"),
        (format!("links: {}", "[".repeat(100_000)), "line 1"),
        (aliases, "line"),
        (wide, "too large or too complex"),
        (chain(|n| format!("s{n} s{}\n", n + 1)), "limit of 50000 switches"),
        (
            "links:\n".to_owned() + &chain(|n| format!("- {{ a: s{n}, b: s{} }}\n", n + 1)),
            "limit of 50000 switches",
        ),
    ];
    for (text, cause) in cases {
        let error = parse(&text).unwrap_err().to_string();
        assert!(error.contains(cause), "{cause}: {error}");
    }
}

#[test]
fn no_damage_makes_a_reader_panic() {
    let rounds = std::env::var("TWINPATH_FUZZ").map_or(1500, |rounds| rounds.parse().unwrap());
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let (mut accepted, mut refused) = (0, 0);
    for sample in SAMPLES.iter().flat_map(|sample| std::iter::repeat_n(sample, rounds)) {
        let mut bytes = sample.as_bytes().to_vec();
        for _ in 0..rng.random_range(1..4) {
            let at = rng.random_range(0..bytes.len());
            let end = (at + rng.random_range(0..12)).min(bytes.len() - 1).max(at);
            let other = SAMPLES[rng.random_range(0..SAMPLES.len())].as_bytes();
            let from = rng.random_range(0..other.len() - 8);
            let odd: [&[u8]; 8] = [
                b"",
                b"-1",
                b"1e999",
                b"99999999999999999999",
                b"\"",
                b"\n",
                &[rng.random()],
                &other[from..from + 8],
            ];
            bytes.splice(at..end, odd[rng.random_range(0..odd.len())].iter().copied());
        }
        match decode(&bytes).and_then(|text| parse(&text)) {
            Ok(network) => {
                assert_eq!(parse(&write::yaml(&network)), Ok(network));
                accepted += 1;
            }
            Err(_) => refused += 1,
        }
    }
    assert!(accepted > rounds && refused > rounds);
}
