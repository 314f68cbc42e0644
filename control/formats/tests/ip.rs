//! MTUs, IPv6 and shared prefixes in the network file.

use twinpath_formats::{changes, load_beside, write};
use twinpath_model::{InputError, LinkId, Network};

const BOTH_FAMILIES: &str = r#"
links:
  - { a: s1, b: s2, mtu: 1500 }
  - { a: s1, b: s2 }
  - { a: s3, b: s2, mtu: 9000 }
hosts:
  h1: { switch: s1, ip6: "fd00:1::1/64", prefixes: [192.0.2.0/24, "::/0"] }
  h2: { switch: s2, prefixes: ["2001:db8::/32", 192.0.2.0/24, "::/0"] }
policies:
  - { match: { dst: "2001:db8::/48", protocol: udp }, use: both }
  - { match: { src: 10.0.1.0/24 }, use: a }
  - { match: { src: "fd00:1::1", dst: "::/0" }, use: b }
  - { match: {}, use: both }
"#;

fn read(text: &str) -> Result<Network, InputError> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("net"), text).unwrap();
    load_beside(folder.path(), "net", 0, &Default::default())
}

#[test]
fn the_keys_are_read_and_written_back() {
    let network = read(BOTH_FAMILIES).unwrap();
    let mtus = [0, 1, 2].map(|link| network.link(LinkId(link)).mtu);
    assert_eq!(mtus, [Some(1500), None, Some(9000)]);
    let routes: Vec<_> = network.hosts[0].routes().map(|net| net.to_string()).collect();
    assert_eq!(routes, ["10.0.1.1/32", "fd00:1::1/128", "192.0.2.0/24", "::/0"]);
    let matched = [0, 1, 2, 3]
        .map(|index| &network.policies[index].matches)
        .map(|it| format!("{:?}", [it.src, it.dst]));
    assert_eq!(
        matched,
        [
            "[None, Some(2001:db8::/48)]",
            "[Some(10.0.1.0/24), None]",
            "[Some(fd00:1::1/128), Some(::/0)]",
            "[None, None]"
        ]
    );
    let json = write::json(&network).to_string();
    for text in [write::yaml(&network), json] {
        assert_eq!(read(&text).unwrap(), network, "{text}");
    }
}

#[test]
fn a_reload_names_what_has_changed() {
    let edited = BOTH_FAMILIES.replace("1500", "1400").replace("db8::/48", "db8::/56");
    let [old, new] = [BOTH_FAMILIES, &edited].map(|text| read(text).unwrap());
    let found = changes(&old, &new);
    assert_eq!(found[0], "change link s1 - s2: mtu from 1500 to 1400");
    assert!(found.len() == 2 && found[1].contains("policy 1") && found[1].contains("::/56"));
}

#[test]
fn a_mistake_is_named_with_its_line() {
    let two = |h1: &str, h2: &str| {
        format!("hosts:\n  h1: {{ switch: s1, {h1} }}\n  h2: {{ switch: s2, {h2} }}")
    };
    let cases = [
        ("  - { a: s1, b: s2, mtu: 1339 }".into(), 3, "needs at least 1340"),
        ("  - { a: s1, b: s2, mtu: 70000 }".into(), 3, "16000"),
        (two("", "ip6: 10.0.0.1/24"), 5, "give it as `ip`"),
        (two("", "ip6: 'fd00::g/64'"), 5, "not an IPv6 address"),
        (two("", "ip6: 'fe80::1/64'"), 5, "not an address that the fabric routes"),
        (two("", "ip6: 'ff02::1'"), 5, "not an address that the fabric routes"),
        (two("", "prefixes: ['ff00::/8']"), 5, "routes no address of ff00::/8"),
        (two("", "prefixes: ['fd00::1/64']"), 5, "did you mean fd00::/64?"),
        (two("ip6: 'fd00::1/64'", "ip6: 'fd00::1/48'"), 5, "both have the address fd00::1"),
        (two("ip6: 'fd00::1/64'", "prefixes: ['fd00::1']"), 5, "both have the address fd00::1"),
        (two("ip6: 'fd00::1/64'", "prefixes: ['fd00::/80']"), 5, "overlaps the subnet fd00::/64"),
        (two("prefixes: [10.0.2.1]", ""), 5, "both have the address 10.0.2.1"),
        (
            two("prefixes: ['::/0']", "prefixes: ['::/0']").replace("s2", "s1"),
            5,
            "different switches",
        ),
        ("policies:\n  - { match: { src: '::/0', dst: 10.0.0.1 }, use: a }".into(), 4, "families"),
    ];
    for (rest, line, cause) in cases {
        let error = read(&format!("links:\n  - {{ a: s1, b: s2 }}\n{rest}\n")).unwrap_err();
        assert!(error.line == Some(line) && error.to_string().contains(cause), "{rest}\n{error}");
    }
}
