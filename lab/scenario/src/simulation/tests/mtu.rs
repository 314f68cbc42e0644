//! Links' MTUs are found, and no packet that a first switch takes is too big for a later link.

use super::*;

/// A triangle whose repair path for s1 and s2 is the narrow one, and a wider link to s4.
const NETWORK: &str = "links:
- { a: s1, b: s2, mtu: 9000 }
- { a: s1, b: s3, mtu: 1500 }
- { a: s3, b: s2 }
- { a: s1, b: s4, mtu: 4000 }";

impl Simulation<'_> {
    fn mtus(&self) -> Vec<u16> {
        self.controller.as_ref().unwrap().view().unwrap().mtus.into_iter().flatten().collect()
    }
}

#[test]
fn the_limit_is_what_fits_every_path_that_a_packet_might_take() {
    let largest = [
        ("to: s2", 1492),
        ("to: s2, use: b", 1492),
        ("to: s2, use: both", 1488),
        ("to: s2, use: both, paths: on-demand", 1460),
        ("to: s2, ipv6: true", 1472),
        ("to: s2, ipv6: true, use: both", 1468),
        ("to: s4", 3992),
    ];
    let flows = largest.iter().flat_map(|(keys, size)| {
        [*size, size + 1]
            .map(|size| format!("{{ name: '{keys} {size}', from: s1, size: {size}, {keys} }}"))
    });
    let rest = format!(
        "duration: 1s\nrouting: {{ reconverge_delay: 10m }}\nflows: [{}]
events: [{{ at: 500ms, unplug: [s1, s2] }}]",
        flows.collect::<Vec<_>>().join(", ")
    );
    let report = run(&scenario_on(NETWORK, &rest));
    for [fits, too_big] in report.flows.as_chunks().0 {
        assert!(fits.lost <= 1 && too_big.received == 0, "{fits:?}\n{too_big:?}");
    }
    assert_eq!(report.drops["too_big"], 100 * largest.len() as u64);
}

#[test]
fn a_change_of_mtu_is_found_and_a_restart_writes_nothing() {
    let scenario = scenario_on(NETWORK, "duration: 1m");
    let mut simulation = start(&scenario);
    assert_eq!(simulation.mtus(), [9000, 1500, 9216, 4000]);
    for mtu in [1377, 2000] {
        simulation.world.wires[2].longest_frame = 14 + usize::from(mtu);
        simulation.run_for(10 * SECOND);
        assert_eq!(simulation.mtus(), [9000, 1500, mtu, 4000]);
        simulation.reload(|_| {});
        simulation.run_for(3 * SECOND);
        assert_eq!(simulation.updates_written(), 0);
    }
    assert_eq!(simulation.conclude().link_suspicions, 0);
}

#[test]
fn a_server_that_sends_no_jumbo_probes_does_not_lower_the_mtu() {
    let switches = (1..=4).map(|n| {
        format!("s{n}: {{ target: pi, device_id: 0, cpu_port: 192, port_ids: {{ 1: 129, 2: 130, 3: 131, 4: 132 }} }}")
    });
    let network = format!(
        "targets: {{ pi: {{ kind: tofino-pi, push: false }} }}\nswitches: {{ {} }}\n{NETWORK}",
        switches.collect::<Vec<_>>().join(", ")
    );
    assert_eq!(start(&scenario_on(&network, "duration: 1s")).mtus(), [9000, 1500, 9216, 4000]);
}
