//! What the deprecated types do with a file that says more than they can hold.
#![allow(deprecated, reason = "the deprecated crate is what is tested")]

use std::{fs, path::Path};

use twinpath_topology::{Policy, load_beside, load_with_targets, parse, write};

use crate::binary::DATA;

fn logged(work: impl FnOnce()) -> String {
    let file = tempfile::NamedTempFile::new().unwrap();
    let logger = tracing_subscriber::fmt().with_max_level(tracing::Level::WARN);
    tracing::subscriber::with_default(logger.with_writer(file.reopen().unwrap()).finish(), work);
    fs::read_to_string(file.path()).unwrap()
}

#[test]
fn a_network_without_its_targets_warns_of_what_it_drops() {
    let said = logged(|| drop(load_beside(Path::new(DATA), "dual-stack.yaml", 0).unwrap()));
    assert!(said.contains("cannot hold") && said.contains("mtu from 9000 to unset"), "{said}");
    let said = logged(|| {
        load_with_targets(Path::new(DATA), "dual-stack.yaml", 0).unwrap();
        parse("links: [{ a: x, b: y }]\npolicies: [{ match: { dst_port: 9 }, use: a }]").unwrap();
    });
    assert_eq!(said, "");
}

#[test]
fn policies_that_the_old_type_cannot_hold_outlive_new_ones_around_them() {
    let folder = tempfile::tempdir().unwrap();
    let policies = serde_json::json!([
        { "match": { "dst": "fd00::/16", "dst_port": 80 }, "use": "both", "paths": "tags" },
        { "match": { "src": "10.0.0.0/8", "dst_port": [22, "5000-5010"] }, "use": "a", "paths": "tags" },
    ]);
    fs::write(
        folder.path().join("net"),
        format!("links: [{{ a: x, b: y }}]\npolicies: {policies}"),
    )
    .unwrap();
    let (mut network, targets) = load_with_targets(folder.path(), "net", 0).unwrap();
    [2, 1, 0].into_iter().for_each(|place| network.policies.insert(place, Policy::default()));
    let written = &write::json_with_targets(&network, &targets)["policies"];
    assert_eq!([&written[1], &written[3]], [&policies[0], &policies[1]]);
}
