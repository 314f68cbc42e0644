//! IPv6 has all that IPv4 has.

use strum::VariantArray;
use twinpath_model::Scheme;

use super::*;

/// The same flow in each family.
fn twins(from: &str, to: &str, keys: &str) -> String {
    let flow = |ipv6| {
        format!(
            "{{ name: '{keys} {ipv6}', from: {from}, to: {to}, rate: 500, ipv6: {ipv6}, {keys} }}"
        )
    };
    [false, true].map(flow).join(", ")
}

#[test]
fn every_scheme_carries_and_repairs_it_as_it_does_ipv4() {
    for &scheme in Scheme::VARIANTS {
        let report = run(&scenario(&format!(
            "network: triangle\nrouting: {{ scheme: {scheme}, reconverge_delay: 200ms }}\nduration: 600ms
flows: [{}]\nevents: [{{ at: 100ms, cut: [s1, s2] }}]",
            twins("s1", "s2", "size: 200")
        )));
        let [ipv4, ipv6] = losses(&report)[..] else { panic!() };
        assert!(ipv6 == ipv4 && (1..150).contains(&ipv6), "{scheme}: {ipv4} and {ipv6}");
    }
}

#[test]
fn duplication_loses_nothing_whoever_supplies_the_paths() {
    let paths = ["tags", "on-demand", "discovered"];
    let flows = paths.map(|paths| twins("s", "t", &format!("use: both, paths: {paths}")));
    let report = run(&scenario(&format!(
        "network: trap\nduration: 1s\nflows: [{}]\nevents: [{{ at: 500ms, cut: [a, d] }}]",
        flows.join(", ")
    )));
    assert_lossless(&report);
    assert!(report.flows.iter().all(|flow| flow.option_bytes >= 12.0));
}

#[test]
fn a_policy_with_addresses_matches_its_own_family_and_the_first_match_wins() {
    let network = r#"
links: [{ a: s1, b: s2 }, { a: s1, b: s3 }, { a: s3, b: s2 }]
hosts:
  h1: { switch: s1, ip6: "fd00:1::1/64" }
  h2: { switch: s2, prefixes: ["2001:db8::/32", "::/0", 0.0.0.0/0] }
policies:
  - { match: { dst: "2001:db8:0:1::8/125" }, use: shortest }
  - { match: { dst: "2001:db8::/48", src: "fd00::/16" }, use: both }
  - { match: { dst: "2001:db8:0:2::/64" }, use: shortest }
  - { match: { dst: "2001:db8::/32", src: "fd00:9::/64" }, use: both }
  - { match: { dst: 0.0.0.0/0 }, use: both }
"#;
    let wanted = [
        ("2001:db8:0:1::9", false),
        ("2001:db8:0:1::7", true),
        ("2001:db8:0:2::1", true),
        ("2001:db8:1::1", false),
        ("3fff::1", false),
        ("198.51.100.7", true),
    ];
    let flows = wanted.map(|(to, _)| format!("{{ name: '{to}', from: s1, to: '{to}' }}"));
    let report =
        run(&scenario_on(network, &format!("duration: 100ms\nflows: [{}]", flows.join(", "))));
    assert_lossless(&report);
    for ((to, is_duplicated), flow) in wanted.into_iter().zip(&report.flows) {
        assert_eq!(flow.option_bytes, if is_duplicated { 12.0 } else { 8.0 }, "{to}");
        assert_eq!(flow.choice == Choice::Both, is_duplicated, "{to}");
    }
}
