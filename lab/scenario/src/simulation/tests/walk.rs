//! The walk behind `trace` and `verify` says what the P4 program does, with any ports in either vector.

use std::collections::BTreeSet;

use twinpath_model::Protocol;
use twinpath_pipeline::{
    Message, Punt, PuntReason,
    frames::probe::{self, Request as Probe, Sender, Vector},
    walk::{Packet, Wires},
};

use super::*;
use crate::traffic::datagram;

/// What has really failed, and what each switch believes.
#[derive(Debug, Default)]
struct Trouble {
    cut: BTreeSet<LinkId>,
    /// The flag is set for the vector of confirmed failures.
    marks: BTreeSet<(SwitchId, LinkId, bool)>,
}

impl Wires for &Trouble {
    fn works(self, link: LinkId) -> bool {
        !self.cut.contains(&link)
    }

    fn is_marked(self, switch: SwitchId, link: LinkId, vector: Vector) -> bool {
        self.marks.contains(&(switch, link, vector == Vector::Confirmed))
    }
}

fn is_path_request(message: Message) -> bool {
    matches!(message, Message::Punt(Punt { reason: PuntReason::PathRequest { .. }, .. }))
}

impl Simulation<'_> {
    /// Draws failures and marks, which mostly agree, and puts the marks into the switches.
    fn draw_trouble(&mut self, rng: &mut ChaCha8Rng) -> Trouble {
        let (config, mut trouble) = (self.config.clone(), Trouble::default());
        for link in config.network().link_ids() {
            let is_troubled = rng.random_bool(0.25);
            trouble.cut.extend((is_troubled && rng.random_bool(0.7)).then_some(link));
            for End { switch, port } in config.network().link(link).ends {
                for vector in Vector::BOTH {
                    let frame = if is_troubled && rng.random_bool(0.8) {
                        trouble.marks.insert((switch, link, vector == Vector::Confirmed));
                        Probe::kill(vector).frame(Sender::Controller, port)
                    } else {
                        probe::revive(Sender::Controller, port, vector)
                    };
                    let device = self.nodes[switch.index()].device.as_mut().unwrap();
                    let packet = config.codec(switch).packet_out(port, frame);
                    device.packet_out(&packet, self.now, &mut Vec::new()).unwrap();
                }
            }
        }
        trouble
    }

    /// Carries one frame and its copies. Gives the links that they cross, and whether a host gets one.
    /// It is `None` for a packet that has to wait for an on-demand path.
    fn carry_at_once(
        &mut self,
        from: End,
        frame: Vec<u8>,
        trouble: &Trouble,
    ) -> Option<(Vec<LinkId>, bool)> {
        let network = self.config.network().clone();
        let (mut frames, mut links, mut arrives) = (vec![(from, frame)], Vec::new(), false);
        while let Some((End { switch, port }, frame)) = frames.pop() {
            let (device, mut outputs) = (self.nodes[switch.index()].device.as_mut(), Vec::new());
            device.unwrap().receive(port.0, &frame, self.now, &mut outputs);
            for output in outputs {
                let (port, frame) = match output {
                    Output::Frame { port, frame } => (port, frame),
                    Output::Stream(update) => {
                        let messages = self.config.codec(switch).decode_stream(update);
                        if messages.into_iter().any(is_path_request) {
                            return None;
                        }
                        continue;
                    }
                };
                let end = self.devices.end(switch, port);
                arrives |= network.hosts.iter().any(|host| host.at == end);
                let link = network.link_ids().find(|&link| network.link(link).ends.contains(&end));
                if let Some(link) = link.filter(|&link| trouble.works(link)) {
                    links.push(link);
                    frames.push((network.link(link).from(switch)[1], frame));
                }
            }
        }
        links.sort_unstable();
        Some((links, arrives))
    }
}

fn check(seed: u64) {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut network = twinpath_formats::generate::awkward(seed, 8);
    let count = network.hosts.len();
    for owner in rand::seq::index::sample(&mut rng, count, count.min(2)) {
        network.hosts[owner].prefixes.push("192.0.2.0/24".parse().unwrap());
    }
    network.switches[0].drained = rng.random_bool(0.2);
    let scheme = ["spdp", "dmrt", "mrt", "ecmp", "anhor"][seed as usize % 5];
    let kinds =
        ["", "use: both, paths: on-demand", "use: b, paths: on-demand", "use: a", "use: both"];
    let kinds = kinds.iter().take(if seed % 5 < 3 { 5 } else { 3 }).enumerate();
    let flows =
        kinds.map(|(n, kind)| format!("{{ name: f{n}, from: '*', to: '*', rate: 2, {kind} }}"));
    let rest = format!(
        "routing: {{ scheme: {scheme} }}\nagents: false\nduration: 9s\nflows: [{}]",
        flows.collect::<Vec<_>>().join(", ")
    );
    let scenario = scenario_on(&write::yaml(&network), &rest);
    let (network, mut simulation) = (&scenario.network, start(&scenario));
    // Some pairs are then on older epochs, and some paths on source routes.
    simulation
        .change(Change::Disconnect(SwitchId::new(rng.random_range(0..network.switches.len()))));
    simulation.run_for(SECOND * rng.random_range(1..4));
    let tables: Vec<_> = network.switch_ids().map(|switch| simulation.tables(switch)).collect();
    let (forwarding, config) = (Forwarding::new(network, &tables), simulation.config.clone());
    for _ in 0..30 {
        let trouble = simulation.draw_trouble(&mut rng);
        for _ in 0..20 {
            let [from, to] = [(); 2].map(|()| &network.hosts[rng.random_range(0..count)]);
            let dst =
                if rng.random_bool(0.2) { [192, 0, 2, 7].into() } else { to.ip.addr().into() };
            let port = scenario.flows[rng.random_range(0..scenario.flows.len())].port;
            let (src, protocol) = (from.ip.addr().into(), Protocol::UDP.0);
            let packet = Packet { src, dst, protocol, ports: [port; 2], dscp: 0 };
            let (_, copies) =
                forwarding
                    .trace(config.destinations(), from.at.switch, &packet, &trouble, |_| true);
            let mut links: Vec<_> =
                copies.iter().flat_map(|copy| copy.walk.links.clone()).collect();
            links.sort_unstable();
            let arrives = copies.iter().any(|copy| copy.walk.fate == Fate::Delivered);

            let frame = datagram(from.mac, [Some(src), Some(dst)], port, None, &[0; 8]);
            let Some(real) = simulation.carry_at_once(from.at, frame, &trouble) else { continue };
            assert_eq!(
                (links, arrives),
                real,
                "from {} to {dst}:{port} with {trouble:?}",
                from.name
            );
        }
    }
}

#[test]
fn the_walk_takes_the_links_that_the_p4_program_does() {
    for_each_seed(0..20, check);
}
