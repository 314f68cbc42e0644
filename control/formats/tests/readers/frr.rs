//! The samples are from the six routers of bmv2-tests/tests/test_frr.py.

use crate::support::{Read, assert_refused, read, sample};

const LINKS: &str = "lan-r3 2.5, lan-r4 2.5, lan-r5 2.5, r1-r2 10, r1-r2 25, r1-r4 30, r2-r3 7, r2-r3 7, r2-r6 18, r5-r6 6";

/// In order, and with the same names for both protocols.
fn links(read: &Read) -> String {
    let name = |end| match read.network.name(end) {
        segment if segment.starts_with("lan-") => "lan".to_owned(),
        router => router.replace("10.255.0.", "r"),
    };
    let links = read.network.links.iter().map(|link| {
        let mut ends = link.switches().map(name);
        ends.sort();
        format!("{} {}", ends.join("-"), link.cost)
    });
    let mut links: Vec<_> = links.collect();
    links.sort();
    links.join(", ")
}

fn isis_with_hostnames() -> String {
    sample("frr-8.4-isis-hostnames.txt") + &sample("frr-8.4-isis.txt")
}

#[test]
fn both_protocols_give_the_metrics_the_parallel_links_and_the_segments() {
    for text in [
        sample("frr-8.4-ospf.json"),
        format!("r1# show ip ospf database router json\n{}r1# ", sample("frr-8.4-ospf.json")),
        sample("frr-8.4-isis.txt"),
        isis_with_hostnames(),
        sample("frr-10.3-isis.json"),
    ] {
        let read = read(&text);
        assert_eq!(links(&read), LINKS);
        assert_eq!((read.network.hosts.len(), read.network.edge_switches().len()), (6, 6));
        read.assert_no_warning();
    }
}

#[test]
fn a_link_that_one_end_no_longer_reports_is_left_out() {
    let without = |text: String| {
        text.replace("  Extended Reachability: 0000.0000.0004.00 (Metric: 30)\n", "")
    };
    let read = read(&without(isis_with_hostnames()));
    assert_eq!(links(&read), LINKS.replace(" r1-r4 30,", ""));
    read.assert_says("only one end reports are left out: r4 - r1");
    assert_refused(without(sample("frr-8.4-isis.txt")), "show isis hostname");
}

#[test]
fn a_router_that_has_left_a_segment_is_not_on_it() {
    let expected = LINKS
        .replace("lan-r3 2.5, lan-r4 2.5, lan-r5 2.5, ", "")
        .replace("r5-r6", "r3-r5 5, r5-r6");
    let ospf = sample("frr-8.4-ospf.json")
        .replace(r#""10.255.0.4": { "attachedRouterId": "10.255.0.4" }, "#, "");
    let isis = sample("frr-8.4-isis.txt")
        .replace("0000.0000.0004.00 (Metric: 0)", "0000.0000.0003.00 (Metric: 0)");
    assert_eq!(links(&read(&ospf)), expected);
    assert_eq!(links(&read(&format!("{}{isis}", sample("frr-8.4-isis-hostnames.txt")))), expected);
}

#[test]
fn a_link_in_both_levels_of_isis_counts_once() {
    let level_2 = sample("frr-8.4-isis.txt");
    assert_eq!(links(&read(&(level_2.replace("Level-2", "Level-1") + &level_2))), LINKS);
}

#[test]
fn metrics_that_a_link_cannot_have_are_named() {
    let text = sample("frr-8.4-isis.txt").replacen("(Metric: 30)", "(Metric: 40)", 1).replacen(
        "24 (Metric: 5)",
        "24 (Metric: 9)",
        1,
    );
    let read = read(&text);
    read.assert_says("the higher is used: r1 - r4 (40 and 30)");
    read.assert_says("a path costs the mean of two across lan-r4.24");
}

#[test]
fn output_that_lacks_the_links_is_refused_with_the_right_command() {
    assert_refused(
        sample("frr-8.4-isis.json"),
        "holds only the last LSP\n help: give the output of `vtysh",
    );
    let summary = r#"{"routerId": "1.1.1.1", "areas": {"0.0.0.0": {"routerLinkStates": [{"lsId": "1.1.1.1"}]}}}"#;
    assert_refused(summary, "show ip ospf database router json");
    assert_refused("\n   OSPF Router with ID (1.1.1.1)\n", "show ip ospf database router json");
}

#[test]
fn routers_that_share_a_host_name_stay_apart() {
    let network = read(&sample("isis-same-hostname.txt")).network;
    assert_eq!((network.switches.len(), network.links.len(), network.hosts.len()), (4, 4, 3));
    assert_eq!(
        network.link_name(twinpath_model::LinkId(0)),
        "lab-0000.0000.0002 - lab-0000.0000.0003"
    );
}

#[test]
fn a_database_without_ipv4_gives_its_ipv6_topology() {
    assert_eq!(read(&sample("isis-ipv6-only.txt")).links(), "r1-r2 3, r1-r3 4, r2-r3 5");
    let lsp = |from: u8, to: u8| {
        let reach = serde_json::json!({ "mtId": "MT", "id": format!("0000.0000.000{to}.00"), "metric": 7, "mtName": "ipv6-unicast" });
        serde_json::json!({ "lsp": { "id": format!("r{from}.00-00") }, "extReach": [reach] })
    };
    let json = serde_json::json!({ "areas": [{ "levels": [{ "lsps": [lsp(1, 2), lsp(2, 1)] }] }] });
    assert_eq!(read(&json.to_string()).links(), "r1-r2 7");
}
