//! LANs in the network file.

use twinpath_formats::parse;

fn with_office(rest: &str) -> String {
    format!(
        "links: [{{ a: s1, b: s2, a_port: 2 }}]
lans:
  office: {{ switch: s1, gateway: 10.1.0.1/24, gateway6: 'fd00:1::1/64' }}
{rest}"
    )
}

#[test]
fn a_lan_is_one_prefix_of_each_family_and_brings_no_default_hosts() {
    let network = parse(&with_office("")).unwrap();
    let [lan] = &network.hosts[..] else { panic!("{:?}", network.hosts) };
    let routes: Vec<_> = lan.routes().map(|net| net.to_string()).collect();
    assert_eq!(routes, ["10.1.0.0/24", "fd00:1::/64"]);
    assert_eq!(
        [false, true].map(|v6| lan.address(v6).unwrap().to_string()),
        ["10.1.0.2", "fd00:1::2"]
    );
    // A host may have one of its addresses, or a prefix around it.
    parse(&with_office("hosts: { h: { switch: s2, ip: 10.1.0.9/24, prefixes: [0.0.0.0/0] } }"))
        .unwrap();
}

#[test]
fn what_overlaps_or_cannot_be_a_lan_is_named_with_its_lines() {
    let other = |keys: &str| format!("  lab: {{ switch: s1, {keys} }}");
    let host = |keys: &str| format!("hosts: {{ h: {{ switch: s2, {keys} }} }}");
    for (rest, wanted) in [
        (
            other("gateway: 10.1.0.129/25"),
            "overlaps the subnet 10.1.0.0/24 of LAN \"office\" on line 3",
        ),
        (
            other("gateway: 10.0.0.1/8"),
            "LAN \"lab\" has 10.0.0.0/8, which overlaps the subnet 10.1.0.0/24",
        ),
        (
            other("gateway: 10.2.0.1/24, gateway6: 'fd00:1::9/64'"),
            "overlaps the subnet fd00:1::/64",
        ),
        (other("gateway: 10.2.0.1/24, port: 2"), "already used by a link on line 1"),
        (other("gateway: 10.2.0.1"), "10.2.0.1/32 cannot be the gateway"),
        (other("gateway: 10.2.0.1/0"), "from /8 to /30"),
        (other("gateway: 10.2.0.0/24"), "10.2.0.0/24 cannot be the gateway"),
        (other("gateway: 10.2.0.1/24, gateway6: 10.3.0.1/24"), "give it as `gateway`"),
        (host("ip: 10.1.0.1/24"), "which is the gateway of LAN \"office\" on line 3"),
        (host("prefixes: [10.1.0.0/24]"), "overlaps the subnet 10.1.0.0/24 of LAN"),
        (host("mtu: 576"), "1300"),
    ] {
        let error = parse(&with_office(&rest)).unwrap_err().to_string();
        assert!(error.starts_with("line 4: ") && error.contains(wanted), "{rest}: {error}");
    }
}

#[test]
fn an_address_that_no_switch_forwards_opens_and_is_refused_for_running() {
    for (prefix, is_refused) in [
        ("239.1.1.1/32", true),
        ("224.0.0.0/4", true),
        ("127.0.0.0/8", true),
        ("0.0.0.0/1", false),
        ("128.0.0.0/1", false),
    ] {
        let text = format!(
            "links: [{{ a: s1, b: s2 }}]\nhosts: {{ h: {{ switch: s2, prefixes: [{prefix}] }} }}"
        );
        assert_eq!(parse(&text).unwrap().check_addresses().is_err(), is_refused, "{prefix}");
    }
}
