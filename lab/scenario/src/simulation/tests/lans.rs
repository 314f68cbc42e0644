//! Hosts that no file names are learned, kept and forgotten.

use std::net::Ipv4Addr;

use twinpath_model::Mac;
use twinpath_pipeline::{Message, Punt, PuntReason, frames::arp};

use super::*;

const OFFICES: &str = r#"
links: [{ a: s1, b: s2 }, { a: s2, b: s3 }, { a: s3, b: s1 }]
hosts: { printer: { switch: s3, ip: 10.1.0.77/32 } }
lans:
  west: { switch: s1, gateway: 10.1.0.1/16, gateway6: "fd00:1::1/64" }
  east: { switch: s2, gateway: 10.2.0.1/24, gateway6: "fd00:2::1/64" }
"#;

impl Simulation<'_> {
    fn neighbours(&self) -> Vec<String> {
        let view = self.controller.as_ref().unwrap().view().unwrap();
        view.neighbours.iter().map(|known| known.address.to_string()).collect()
    }

    /// A host on the western LAN says that it has an address.
    fn claim(&mut self, address: Ipv4Addr) {
        let asked = arp::request([10, 1, 0, 1].into(), address);
        let frame = arp::reply(&asked, address, Mac([2, 9, 9, 9, 9, 9])).unwrap();
        let message = Message::Punt(Punt { reason: PuntReason::Arp, port: Port(1), frame });
        self.deliver(Event::Message { switch: self.id("s1"), message });
    }
}

#[test]
fn no_first_packet_is_lost_or_doubled_and_neighbours_outlive_the_controller() {
    for keys in ["use: shortest", "use: both", "use: both, paths: on-demand"] {
        let flows = ["to: east", "to: s2, ipv6: true", "to: 10.2.0.50", "to: 'fd00:2::50'"]
            .map(|to| format!("{{ name: \"{to}\", from: s1, {to}, {keys} }}"));
        let events = "{ at: 500ms, controller: stop }, { at: 1s, controller: start }";
        let scenario = scenario_on(
            OFFICES,
            &format!("duration: 4s\nflows: [{}]\nevents: [{events}]", flows.join(", ")),
        );
        let mut simulation = start(&scenario);
        simulation.run_for(3 * SECOND);
        assert_eq!(simulation.neighbours(), ["10.2.0.2", "10.2.0.50", "fd00:2::2", "fd00:2::50"]);
        assert_lossless(&simulation.conclude());
    }
}

#[test]
fn made_up_neighbours_are_bounded_and_age_out_while_a_real_one_stays() {
    let flow = "{ name: f, from: east, to: west, rate: 10 }";
    let scenario = scenario_on(OFFICES, &format!("duration: 50s\nflows: [{flow}]"));
    let mut simulation = start(&scenario);
    simulation.run_for(SECOND);
    for foreign in ["10.1.0.1", "10.1.0.0", "10.1.255.255", "10.1.0.77", "10.2.0.9", "192.0.2.1"] {
        simulation.claim(foreign.parse().unwrap());
    }
    assert_eq!(simulation.neighbours(), ["10.1.0.2"]);
    let entries = simulation.count(Table::Prefix);
    (0..5000).for_each(|nth| simulation.claim(Ipv4Addr::from_bits(0x0a01_1000 + nth)));
    simulation.run_for(SECOND);
    assert_eq!(
        (simulation.neighbours().len(), simulation.count(Table::Prefix)),
        (512, entries + 511)
    );
    simulation.run_for(45 * SECOND);
    assert_eq!(simulation.neighbours(), ["10.1.0.2"]);
    assert_eq!(simulation.count(Table::Prefix), entries);
    assert_lossless(&simulation.conclude());
}
