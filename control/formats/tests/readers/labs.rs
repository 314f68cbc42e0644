use crate::support::{read, sample};

#[test]
fn p4_utils_numbers_ports_in_the_natural_order_of_the_links() {
    let lab = read(&sample("p4app-port-order.json"));
    assert_eq!(lab.ports(), "s1:3-s3:1, s1:2-s2:2, s2:3-s3:2");
    assert_eq!(
        lab.hosts(),
        "h1 s1:1 10.0.1.1/24 00:00:0a:00:01:01, h2 s2:1 10.0.2.2/24 00:00:0a:00:02:02"
    );
    assert_eq!(read(&sample("p4app-parallel.json")).ports(), "s1:2-s2:2, s1:3-s2:3");
    assert_eq!(read(&sample("p4app-l3-unnamed.json")).ports(), "s1:2-s2:2");
}

#[test]
fn p4_utils_addresses_hosts_by_its_strategy() {
    for (name, hosts) in [
        ("l2", "h1 s1:1 10.0.0.1/16 00:00:0a:00:00:01, h2 s2:1 10.0.0.2/16 00:00:0a:00:00:02"),
        ("l3", "h1 s1:1 10.1.1.2/24 00:00:0a:01:01:02, h2 s2:1 10.2.2.2/24 00:00:0a:02:02:02"),
        ("mixed", "h1 s1:1 10.0.1.1/24 00:00:0a:00:01:01, h2 s2:1 10.0.2.2/24 00:00:0a:00:02:02"),
        ("parallel", "h1 s1:1 10.0.0.1/8, h2 s2:1 10.0.0.2/8"),
        ("params-ip", "h1 s1:1 172.16.1.5/24 02:00:00:00:00:05, h2 s2:1 172.16.2.5/24"),
        (
            "l3-unnamed",
            "web s1:3 10.1.1.2/24 00:00:0a:01:01:02, db s1:1 10.1.2.2/24 00:00:0a:01:02:02, \
             cli s2:1 10.2.1.2/24 00:00:0a:02:01:02",
        ),
    ] {
        assert_eq!(read(&sample(&format!("p4app-{name}.json"))).hosts(), hosts, "{name}");
    }
}

const TWO_GENERATIONS: &str = r#"{"p4_src": "x.p4", "topology": {"assignment_strategy": "mixed",
    "hosts": {"h1": {}}, "switches": {"s10": {"cpu_port": true}, "s2": {}, "t1": {}},
    "links": [["t1", "s10", {"weight": 4}], ["s10", "s2"], ["h1", "s10"]]}}"#;

#[test]
fn p4_utils_numbers_switches_in_natural_order_and_a_cpu_port_like_a_link() {
    let switches = read(&sample("p4app-switch-order.json")).switches();
    assert_eq!(switches, "spine 9561 3 255, leaf1 9559 1 255, leaf2 9560 2 255");
    let lab = read(TWO_GENERATIONS);
    assert_eq!(lab.switches(), "s10 9560 2 3, s2 9559 1 255, t1 9561 3 255");
    assert_eq!((&*lab.ports(), &*lab.links()), ("t1:1-s10:4, s10:2-s2:1", "t1-s10 4, s10-s2 1"));
    assert_eq!(lab.hosts(), "h1 s10:1 10.0.2.1/24 00:00:0a:00:02:01");
}

#[test]
fn p4_utils_keeps_the_numbers_that_are_given() {
    let text = TWO_GENERATIONS
        .replace(r#""t1": {}"#, r#""t1": {"device_id": 1, "grpc_port": 9559}"#)
        .replace(r#""weight": 4"#, r#""port2": 1"#);
    let lab = read(&text);
    assert_eq!(lab.switches(), "s10 9561 3 4, s2 9560 2 255, t1 9559 1 255");
    assert_eq!(lab.ports(), "t1:1-s10:1, s10:3-s2:1");
}

#[test]
fn the_first_p4_utils_went_by_the_files_order_and_the_names() {
    let old = TWO_GENERATIONS.replace("p4_src", "program");
    let lab =
        read(&old.replace(r#""assignment_strategy": "mixed","#, r#""default_link_weight": 2,"#));
    assert_eq!(lab.switches(), "s10 50052 10 4, s2 50051 2 255, t1 50053 1 255");
    assert_eq!((&*lab.ports(), &*lab.links()), ("t1:1-s10:1, s10:2-s2:1", "t1-s10 4, s10-s2 2"));
    assert_eq!(lab.hosts(), "h1 s10:3 10.0.10.1/24 00:00:0a:00:0a:01");
    let manual =
        old.replace("mixed", "manual").replace(r#""h1": {}"#, r#""h1": {"ip": "10.9.8.7"}"#);
    assert_eq!(read(&manual).hosts(), "h1 s10:3 10.9.8.7/24 00:00:0a:09:08:07");
}

#[test]
fn the_file_that_p4_utils_writes_has_hosts() {
    let lab = read(&sample("nodelink-p4utils.json"));
    assert_eq!(lab.switches(), "s1 9559 1 255, s2 9560 2 255");
    assert_eq!((&*lab.ports(), &*lab.hosts()), ("s1:2-s2:1", "h1 s1:1 10.0.1.7/24"));
}

#[test]
fn the_tutorials_start_switches_in_natural_order() {
    let switches = |name| read(&sample(name)).switches();
    assert_eq!(switches("tutorials-switch-order.json"), "s2 50052 1 255, s1 50051 0 255");
    assert_eq!(switches("tutorials-cpu-port.json"), "s1 50051 0 510, s2 50052 1 510");
}

#[test]
fn the_first_tutorials_derive_ports_and_addresses_from_the_names() {
    let lab = read(&sample("tutorials-old.json"));
    assert_eq!(lab.ports(), "s1:3-s3:1, s1:2-s2:2, s3:2-s2:3");
    assert_eq!(
        lab.hosts(),
        "h1 s1:1 10.0.1.1/24 00:00:00:00:01:01, h2 s2:1 10.0.2.2/24 00:00:00:00:02:02"
    );
}

#[test]
fn containerlab_has_two_forms_of_links_and_ports_in_its_interface_names() {
    let lab = read(&sample("triangle.clab.yml"));
    assert_eq!(lab.ports(), "r1:4-r2:7, r1:2-r3:9, r2:3-r3:2");
    assert_eq!(lab.links(), "r1-r2 10, r1-r3 20, r2-r3 5");
    assert_eq!(lab.hosts(), "web r1:1 192.0.2.7/24, db r3:5 198.51.100.2/24 02:00:00:00:00:db");
    lab.assert_says("left out: line 27, line 28");
}

#[test]
fn a_containerlab_node_without_links_is_named() {
    let lab = read(
        "topology:\n  nodes: { x: {}, y: {}, z: {} }\n  links: [endpoints: ['x:eth1', 'y:eth1']]",
    );
    assert_eq!(lab.network.switches.len(), 2);
    lab.assert_says("nodes without a link to another node are left out: z");
}

#[test]
fn interfaces_whose_numbers_repeat_still_get_a_port_each() {
    let ports = |[first, second]: [&str; 2]| {
        read(&format!(
            "topology:\n  nodes: {{ x: {{}}, y: {{}} }}\n  links:
    - endpoints: ['x:{first}', 'y:eth1']\n    - endpoints: ['x:{second}', 'y:eth2']"
        ))
    };
    assert_eq!(ports(["1/1/c7/1", "1/1/c3/1"]).ports(), "x:7-y:1, x:3-y:2");
    assert_eq!(ports(["Ethernet5/1", "Ethernet6/1"]).ports(), "x:5-y:1, x:6-y:2");
    let counted = ports(["wan", "lan"]);
    assert_eq!(counted.ports(), "x:2-y:1, x:1-y:2");
    counted.assert_says("ports count from 1");
}

#[test]
fn a_host_with_two_links_carries_no_transit() {
    let lab = read(
        "topology:\n  nodes: { x: { kind: ceos }, y: { kind: ceos }, client1: { kind: linux } }\n  links:
    - endpoints: [x:eth1, y:eth1]\n    - endpoints: [x:eth2, client1:eth1]\n    - endpoints: [y:eth2, client1:eth2]",
    );
    assert_eq!(
        (&*lab.links(), &*lab.hosts()),
        ("x-y 1", "client1 x:2 10.0.1.1/24, client1/2 y:2 10.0.2.1/24")
    );
}
