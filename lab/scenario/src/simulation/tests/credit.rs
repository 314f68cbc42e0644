//! A controller that reads nothing, and hosts that would have it read much.

use twinpath_pipeline::{
    Message,
    frames::probe::{CREDIT_BYTES, MESSAGE_BYTES},
};

use super::*;

const FULL_SIZE: usize = 1514;

/// A packet of full size from the host of s1 in the triangle.
fn packet(to: [u8; 4], ttl: u8) -> Vec<u8> {
    let headers = etherparse::PacketBuilder::ethernet2([2; 6], [2; 6]);
    let mut frame = Vec::new();
    headers.ipv4([10, 0, 1, 1], to, ttl).udp(1, 1).write(&mut frame, &[0; FULL_SIZE - 42]).unwrap();
    frame
}

impl Simulation<'_> {
    /// The host of s1 asks for every kind of ICMP error, each millisecond.
    fn flood_for(&mut self, time: Duration) {
        let (host, until) = (self.config.network().hosts[0].at, self.now + time);
        let frames = [packet([10, 0, 2, 1], 1), packet([192, 0, 2, 1], 64)];
        while self.now < until {
            frames.iter().for_each(|frame| self.hand_over(host, frame));
            self.run_for(MS);
        }
    }

    /// What a switch has sent to a frozen controller.
    fn unread_bytes(&self, from: SwitchId) -> usize {
        let bytes = |item: &Item| match item {
            Item::Answer(switch, _, Event::Message { message, .. }) if *switch == from => {
                match message {
                    Message::Punt(punt) => punt.frame.len() + usize::from(MESSAGE_BYTES),
                    _ => 2 * usize::from(MESSAGE_BYTES),
                }
            }
            _ => 0,
        };
        self.unread.iter().flatten().map(bytes).sum()
    }
}

#[test]
fn a_frozen_controller_is_sent_no_more_than_its_credit_and_traffic_goes_on() {
    let scenario = scenario(
        "network: triangle\nduration: 8s
flows: [{ name: both, from: s1, to: s2, use: both }, { name: plain, from: s1, to: s2, port: 9 }]
events: [{ at: 1s, controller: freeze }, { at: 4s, cut: [s1, s2] }, { at: 6s, controller: start }]",
    );
    let mut simulation = start(&scenario);
    let [s1, s3] = ["s1", "s3"].map(|name| simulation.id(name));
    simulation.flood_for(3500 * MS);
    let unread = [s1, s3].map(|switch| simulation.unread_bytes(switch));
    assert!((FULL_SIZE..2 * usize::from(CREDIT_BYTES)).contains(&unread[0]), "{unread:?}");
    // s3 has credit left, which has expired.
    assert!((1..usize::from(CREDIT_BYTES) / 2).contains(&unread[1]), "{unread:?}");
    simulation.flood_for(2 * SECOND);
    assert_eq!([s1, s3].map(|switch| simulation.unread_bytes(switch)), unread);

    simulation.run_for(2 * SECOND);
    assert_eq!((simulation.link(0).state, simulation.link(0).failures), (Health::Down, 1));
    let report = simulation.conclude();
    assert!(matches!(losses(&report)[..], [0, 1..10]), "{:?}", losses(&report));
}

#[test]
fn a_flood_of_punts_takes_nothing_from_the_probes() {
    for agents in [true, false] {
        let scenario = on_triangle(&format!("agents: {agents}"), "");
        let mut simulation = start(&scenario);
        let plans = simulation.plans();
        simulation.flood_for(1900 * MS);
        let view = simulation.controller.as_ref().unwrap().view().unwrap();
        assert_eq!(view.agents[0], if agents { AgentHealth::Up } else { AgentHealth::None });
        assert_eq!((simulation.plans(), simulation.link(0).suspicions), (plans, 0));
        assert_lossless(&simulation.conclude());
    }
}

#[test]
fn an_outage_that_has_ended_while_the_controller_was_frozen_counts_once() {
    // The controller hears of the first outage from each end in turn, and of the second only by its count.
    for (cut, restore) in [("300ms", "800ms"), ("3s", "3500ms")] {
        let scenario = scenario(&format!(
            "network: triangle\nduration: 7s\nevents: [{{ at: 100ms, controller: freeze }},
  {{ at: {cut}, cut: [s1, s2] }}, {{ at: {restore}, restore: [s1, s2] }}, {{ at: 5s, controller: start }}]"
        ));
        let mut simulation = start(&scenario);
        simulation.run_for(6500 * MS);
        assert_eq!(
            (simulation.link(0).state, simulation.link(0).failures),
            (Health::Up, 1),
            "{cut}"
        );
    }
}

#[test]
fn a_window_takes_any_number_after_an_outage_of_any_length() {
    let scenario = scenario(
        "network: triangle\nduration: 1s\nflows: [{ name: f, from: s1, to: s2, use: both, port: 1 }]",
    );
    let mut simulation = start(&scenario);
    let (network, mut now) = (simulation.config.network().clone(), simulation.now);
    let mut send = |to: End, frame: &[u8], now| {
        let mut out = Vec::new();
        simulation.nodes[to.switch.index()]
            .device
            .as_mut()
            .unwrap()
            .receive(to.port.0, frame, now, &mut out);
        Vec::from_iter(out.into_iter().filter_map(|output| match output {
            Output::Frame { frame, .. } => Some(frame),
            Output::Stream(_) => None,
        }))
    };
    let mut copy = send(network.hosts[0].at, &packet([10, 0, 2, 1], 64), now).swap_remove(0);
    // The clock's low 32 bits wrap after 4,295 s.
    for (outage, arrives) in [(0, true), (100, false), (35, true), (4297, true), (86_400, true)] {
        // The number goes back by 2^20, into the same slot.
        copy[39] = copy[39].wrapping_sub(0x10);
        let header = etherparse::Ipv4Header::from_slice(&copy[14..]).unwrap().0;
        copy[24..26].copy_from_slice(&header.calc_header_checksum().to_be_bytes());
        now += outage * SECOND;
        assert_eq!(
            send(network.links[0].ends[1], &copy, now).len(),
            usize::from(arrives),
            "{outage} s"
        );
    }
}
