//! Finds the links between switches that no controller leads, with their delays and MTUs.
//!
//! A size probe names the port that it left by, and is punted where it arrives. So the first probes find
//! the cabling, and the rest search each direction's MTU. Echoes then time the links that were found.

use std::{collections::BTreeMap, time::Duration};

use twinpath_model::{End, Link, Network, Port, SwitchId};
use twinpath_pipeline::{
    MAX_FABRIC_PORTS, Message, NodeId, Punt, PuntReason,
    frames::{
        probe::{self, MAX_LIMIT, Report, ReportKind, Request, Sender, Vector},
        size::SizeProbe,
    },
    tables::{Entry, Lookup, TableKey, Tables, identity, port_role},
};

use crate::{
    mtu::{JUMBO_MTU, Progress, Search, largest_probe},
    switches::{Credit, PacketOut, Query},
};

pub const ROUND: Duration = Duration::from_millis(100);
/// A port whose probes of this many rounds have not arrived has no link.
const FINDING_ROUNDS: u32 = 20;
/// A batch of size probes is given up after this many rounds.
const BATCH_ROUNDS: u32 = 10;
/// A link that is still not measured then is left without a delay or an MTU.
const MAX_ROUNDS: u32 = 300;
/// The shortest of this many round trips counts.
const ECHOES: usize = 8;
const CREDIT_LIFETIME: Duration = Duration::from_secs(2);

/// One direction of a link.
struct Way {
    to: End,
    search: Search,
    /// The round in which the last batch of size probes left.
    sent_in: u32,
    round_trips: Vec<Duration>,
}

pub struct Survey<'a> {
    network: &'a Network,
    ports: Vec<End>,
    ways: BTreeMap<End, Way>,
    credits: Vec<Credit>,
    round: u32,
}

fn sender(from: End) -> (NodeId, Port) {
    (NodeId(from.switch.0 as u16), from.port)
}

fn packet(End { switch, port }: End, probe: SizeProbe) -> PacketOut {
    PacketOut { switch, port, frame: probe.frame() }
}

impl Way {
    fn send_batch(&mut self, from: End, round: u32, out: &mut Vec<PacketOut>) {
        self.sent_in = round;
        out.extend(self.search.send(sender(from)).map(|probe| packet(from, probe)));
    }
}

impl<'a> Survey<'a> {
    pub fn new(network: &'a Network) -> Self {
        let credits = network.switch_ids().map(|_| Credit::default()).collect();
        Self { network, ports: Vec::new(), ways: BTreeMap::new(), credits, round: 0 }
    }

    /// Adds a switch's ports, but for those that its entries give to hosts. Returns the entries that
    /// the switch lacks, which are for the survey alone.
    pub fn add(
        &mut self,
        switch: SwitchId,
        ports: impl IntoIterator<Item = Port>,
        installed: &Tables,
    ) -> Vec<Entry> {
        let (spec, mut entries) = (self.network.switch(switch), Vec::new());
        if installed.action(identity::ONLY).is_none() {
            entries.push(identity::ONLY.entry(identity::Action::Identify {
                node_id: NodeId(1),
                cpu_port: spec.cpu_port,
                agent_port: spec.cpu_port,
                incarnation: 0,
                tag_in_dscp: false,
                punt_budget: 0,
                error_budget: 0,
            }));
        }
        let is_external = |&port: &Port| port != spec.cpu_port && Some(port) != spec.agent_port;
        for port in ports.into_iter().filter(is_external) {
            match installed.action(port_role::Key { port }) {
                Some(port_role::Action::Fabric { .. }) => {}
                Some(_) => continue,
                // Without a bit, the port can mark no other dead.
                None => entries.push(port_role::Key { port }.entry(port_role::Action::Fabric {
                    index: MAX_FABRIC_PORTS as u8 - 1,
                    port_bit: 0,
                    name: port,
                })),
            }
            self.ports.push(End { switch, port });
        }
        entries
    }

    fn query(&self, switch: SwitchId, Query { number, renews }: Query) -> PacketOut {
        let port = self.network.switch(switch).cpu_port;
        PacketOut {
            switch,
            port,
            frame: probe::numbered_query(port, number, renews.then_some(CREDIT_LIFETIME)),
        }
    }

    /// Sends a round's probes. Returns whether there is more to do.
    pub fn tick(&mut self, out: &mut Vec<PacketOut>) -> bool {
        self.round += 1;
        for switch in self.network.switch_ids() {
            let query = self.credits[switch.index()].query();
            out.push(self.query(switch, query));
        }
        for &from in &self.ports {
            let Some(way) = self.ways.get_mut(&from) else {
                let (sender, size) = (sender(from), SizeProbe::SMALLEST);
                out.push(packet(from, SizeProbe { sender, size, batch: 0, is_last: false }));
                continue;
            };
            if way.search.result.is_none() && self.round >= way.sent_in + BATCH_ROUNDS {
                way.search.restart();
                way.send_batch(from, self.round, out);
            }
            if way.round_trips.len() < ECHOES {
                let echo =
                    Request { report: true, limit: MAX_LIMIT, ..Request::kill(Vector::Suspect) };
                let End { switch, port } = from;
                out.push(PacketOut { switch, port, frame: echo.frame(Sender::Controller, port) });
            }
        }
        // Only a link that works both ways has a round trip.
        let is_open = |way: &Way| {
            way.search.result.is_none()
                || way.round_trips.len() < ECHOES && self.ways.contains_key(&way.to)
        };
        self.round < FINDING_ROUNDS || self.round < MAX_ROUNDS && self.ways.values().any(is_open)
    }

    pub fn receive(&mut self, switch: SwitchId, message: &Message, out: &mut Vec<PacketOut>) {
        let renewal = self.credits[switch.index()].charge(message);
        out.extend(renewal.map(|query| self.query(switch, query)));
        let Message::Punt(Punt { reason: PuntReason::Probe, port, frame }) = message else {
            return;
        };
        let at = End { switch, port: *port };
        if let Some(probe) = SizeProbe::parse(frame) {
            self.arrived(at, probe, out);
        } else if let Some(Report { kind: ReportKind::Echo(echo), .. }) = Report::parse(frame) {
            self.ways
                .get_mut(&at)
                .into_iter()
                .for_each(|way| way.round_trips.push(echo.round_trip));
        }
    }

    fn arrived(&mut self, to: End, probe: SizeProbe, out: &mut Vec<PacketOut>) {
        let from = End { switch: SwitchId(probe.sender.0.0.into()), port: probe.sender.1 };
        let Some(way) = self.ways.get_mut(&from) else {
            if self.ports.contains(&from) {
                let search = Search::new(largest_probe(self.network, from.switch, JUMBO_MTU), None);
                let mut way = Way { to, search, sent_in: 0, round_trips: Vec::new() };
                way.send_batch(from, self.round, out);
                self.ways.insert(from, way);
            }
            return;
        };
        if way.to == to && way.search.receive(probe) == Progress::NeedsBatch {
            way.send_batch(from, self.round, out);
        }
    }

    /// The links, and the pairs of ports between which probes passed that make no link: they pass one
    /// way only, or join a switch to itself, or share a segment with a third.
    pub fn result(&self) -> (Vec<Link>, Vec<[End; 2]>) {
        let (mut links, mut others) = (Vec::new(), Vec::new());
        for (&from, way) in &self.ways {
            match self
                .ways
                .get(&way.to)
                .filter(|back| back.to == from && way.to.switch != from.switch)
            {
                Some(back) if from < way.to => {
                    let mut link = Link::new([from, way.to]);
                    link.mtu = way.search.result.min(back.search.result);
                    let round_trip = way.round_trips.iter().chain(&back.round_trips).min();
                    // The switches' own time is in a round trip, so finer digits would be noise.
                    let delay = round_trip.map(|time| time.as_micros() as u64 / 2 / 100 * 100);
                    link.delay = delay.filter(|&micros| micros > 0).map(Duration::from_micros);
                    links.push(link);
                }
                Some(_) => {}
                None => others.push([from, way.to]),
            }
        }
        (links, others)
    }
}
