//! Everything around the switches: wires, hosts, and the scenario's events.

use std::{io::Write, time::Duration};

use pcap_file::pcap::{PcapPacket, PcapWriter};
use twinpath_core::Statistics;
use twinpath_pipeline::{Codec, Counters, tables::Table};
use twinpath_switch::Device;
use twinpath_topology::{End, LinkId, SwitchId};

use crate::{
    LabError, Report, Scenario, file::Power, queue::EventQueue, report::ratio, schedule::Change,
    traffic::Traffic,
};

/// A link that gives no delay has this one.
const DEFAULT_DELAY: Duration = Duration::from_micros(50);
/// How long after the last packet is sent the lab listens on, beyond the links' delays.
const LINGER: Duration = Duration::from_millis(300);

/// What a caller can watch a run by.
#[derive(Default)]
pub struct Observers<'a> {
    /// Gets the IP packets that hosts send and that switches send each other, in pcap format.
    pub capture: Option<Box<dyn Write + Send + 'a>>,
    /// Is told, now and then, how much of the scenario's time has passed.
    pub progress: Option<Box<dyn FnMut(Duration) + Send + 'a>>,
}

/// What a driver must see to.
pub enum WorldEvent {
    Frame(End, Vec<u8>),
    Switch(SwitchId, Power),
    Controller(Power),
    End,
}

enum Item {
    Arrive { to: End, by: Option<LinkId>, frame: Vec<u8> },
    Send(usize),
    Change(Change),
    Progress(Duration),
    End,
}

#[derive(Clone, Copy)]
enum Cable {
    Link(LinkId),
    Host(usize),
}

pub struct World<'a> {
    scenario: &'a Scenario,
    queue: EventQueue<Item>,
    /// These are indexed by switch and then by port.
    cables: Vec<Vec<Option<Cable>>>,
    /// Per link, whether what arrives at each end is lost.
    loses_at: Vec<[bool; 2]>,
    traffic: Traffic<'a>,
    capture: Option<Result<PcapWriter<Box<dyn Write + Send + 'a>>, pcap_file::PcapError>>,
    progress: Option<Box<dyn FnMut(Duration) + Send + 'a>>,
    looped: u64,
    traversals: u64,
}

impl<'a> World<'a> {
    pub fn new(scenario: &'a Scenario, observers: Observers<'a>) -> Self {
        let network = &scenario.network;
        let links = network
            .link_ids()
            .flat_map(|link| network.link(link).ends.map(|end| (end, Cable::Link(link))));
        let hosts =
            network.hosts.iter().enumerate().map(|(index, host)| (host.at, Cable::Host(index)));
        let mut cables = vec![Vec::new(); network.switches.len()];
        for (end, cable) in links.chain(hosts) {
            let (ports, port) = (&mut cables[end.switch.index()], usize::from(end.port.0));
            ports.resize(ports.len().max(port + 1), None);
            ports[port] = Some(cable);
        }
        Self {
            scenario,
            queue: EventQueue::new(),
            cables,
            loses_at: vec![[false; 2]; network.links.len()],
            traffic: Traffic::new(scenario),
            capture: observers.capture.map(PcapWriter::new),
            progress: observers.progress,
            looped: 0,
            traversals: 0,
        }
    }

    /// Starts the scenario's clock.
    pub fn begin(&mut self, now: Duration) {
        let Scenario { network, duration, events, .. } = self.scenario;
        events.iter().for_each(|&(at, change)| self.queue.add(now + at, Item::Change(change)));
        (0..self.traffic.begin(now)).for_each(|stream| self.schedule(stream));
        (1..=1000)
            .map(|step| *duration * step / 1000)
            .for_each(|passed| self.queue.add(now + passed, Item::Progress(passed)));
        let delays: Duration = network.links.iter().filter_map(|link| link.delay).sum();
        self.queue.add(now + *duration + 2 * delays + LINGER, Item::End);
    }

    fn schedule(&mut self, stream: usize) {
        if let Some(at) = self.traffic.next_due(stream) {
            self.queue.add(at, Item::Send(stream));
        }
    }

    pub fn next_time(&self) -> Option<Duration> {
        self.queue.next_time()
    }

    /// Does the next thing, which is due.
    pub fn step(&mut self, now: Duration) -> Option<WorldEvent> {
        match self.queue.pop()? {
            Item::Arrive { to, by: Some(link), .. }
                if self.loses_at[link.index()][self.side(link, to.switch)] => {}
            Item::Arrive { to, by, frame } => {
                if by.is_none() {
                    self.record(&frame, now);
                }
                self.traversals += 1;
                self.looped += u64::from(is_ip(&frame) && frame[22] <= 1);
                return Some(WorldEvent::Frame(to, frame));
            }
            Item::Send(stream) => {
                self.traffic.send(stream, |to, frame| {
                    self.queue.add(now, Item::Arrive { to, by: None, frame })
                });
                self.schedule(stream);
            }
            Item::Change(Change::Cut(link) | Change::Unplug(link)) => {
                self.loses_at[link.index()] = [true; 2]
            }
            Item::Change(Change::CutFrom(link, from)) => {
                let far = 1 - self.side(link, from);
                self.loses_at[link.index()][far] = true;
            }
            Item::Change(Change::Restore(link)) => self.loses_at[link.index()] = [false; 2],
            Item::Change(Change::Switch(switch, power)) => {
                return Some(WorldEvent::Switch(switch, power));
            }
            Item::Change(Change::Controller(power)) => return Some(WorldEvent::Controller(power)),
            Item::Progress(passed) => {
                self.progress.iter_mut().for_each(|progress| progress(passed))
            }
            Item::End => return Some(WorldEvent::End),
        }
        None
    }

    fn side(&self, link: LinkId, switch: SwitchId) -> usize {
        usize::from(self.scenario.network.link(link).ends[0].switch != switch)
    }

    /// A frame leaves a switch.
    pub fn transmit(&mut self, from: End, frame: Vec<u8>, now: Duration) {
        let network = &self.scenario.network;
        match self.cables[from.switch.index()].get(usize::from(from.port.0)).copied().flatten() {
            // These hosts answer no ARP: each has the address that stands in for a learned one.
            Some(Cable::Host(host)) if is_ip(&frame) => {
                self.traffic.receive(&network.hosts[host], &frame, now)
            }
            Some(Cable::Link(link))
                if !self.loses_at[link.index()][1 - self.side(link, from.switch)] =>
            {
                if is_ip(&frame) {
                    self.traffic.note_carried(&frame);

                    self.record(&frame, now);
                }
                let wire = network.link(link);
                self.queue.add(
                    now + wire.delay.unwrap_or(DEFAULT_DELAY),
                    Item::Arrive { to: wire.from(from.switch)[1], by: Some(link), frame },
                );
            }
            _ => {}
        }
    }

    fn record(&mut self, frame: &[u8], now: Duration) {
        if let Some(Ok(capture)) = &mut self.capture
            && let Err(error) =
                capture.write_packet(&PcapPacket::new(now, frame.len() as u32, frame))
        {
            self.capture = Some(Err(error));
        }
    }

    pub fn report(self, readings: Readings, statistics: Statistics) -> Result<Report, LabError> {
        if let Some(capture) = self.capture {
            let flushed = capture
                .map_err(std::io::Error::other)
                .and_then(|capture| capture.into_writer().flush());
            flushed.map_err(|error| LabError::Io("cannot write the capture", error))?;
        }
        let flows = self.traffic.report();
        let violations = flows
            .iter()
            .zip(&self.scenario.flows)
            .flat_map(|(report, flow)| report.violations(&flow.limits));
        let violations: Vec<_> = violations.collect();
        let switches = self.scenario.network.switches.len() as u64;
        Ok(Report {
            passed: violations.is_empty(),
            flows,
            violations,
            drops: readings.counters.drops,
            detours: readings.counters.detours,
            looped: self.looped,
            misdelivered: self.traffic.misdelivered,
            on_demand_entries: ratio(readings.on_demand_entries, switches * (switches - 1)),
            path_computations: statistics.path_computations,
            plans: statistics.plans,
            traversals: self.traversals,
        })
    }
}

fn is_ip(frame: &[u8]) -> bool {
    frame.len() >= 34 && frame[12..14] == [8, 0]
}

/// What the switches have to say at the end.
#[derive(Default)]
pub struct Readings {
    counters: Counters,
    on_demand_entries: u64,
}

impl Readings {
    pub fn add(&mut self, device: &Device, codec: &Codec) {
        codec.decode_counters(
            &device.read(&codec.all_counters()).unwrap_or_default(),
            &mut self.counters,
        );
        let tables = codec.decode_tables(&device.read(&codec.all_entries()).unwrap_or_default());
        self.on_demand_entries += tables
            .keys()
            .filter(|key| matches!(key.table, Table::PathIdSwap | Table::Encapsulation))
            .count() as u64;
    }
}
