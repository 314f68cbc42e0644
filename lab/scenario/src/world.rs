//! Everything around the switches: wires, hosts, agents, and the scenario's events.

use std::{io::Write, sync::atomic::AtomicBool, time::Duration};

use pcap_file::pcap::{PcapPacket, PcapWriter};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use twinpath_controller::web::{Click, Site};
use twinpath_core::Statistics;
use twinpath_model::{End, LinkId, SwitchId};
use twinpath_pipeline::{Codec, Counters, frames::is_plain_traffic, tables::Table};
use twinpath_switch::Target;

use crate::{
    LabError, Report, Scenario,
    agents::Agents,
    file::{ControllerChange, Power},
    queue::EventQueue,
    report::ratio,
    schedule::{AgentChange, Change},
    traffic::Traffic,
    wire::{DEFAULT_DELAY, Wire},
};

/// From a carrier's change until Linux has told the agent of it.
const CARRIER_DELAY: Duration = Duration::from_millis(1);
/// How long after the last packet is sent the lab listens on, beyond the links' delays.
const LINGER: Duration = Duration::from_millis(300);

/// What a caller can watch a run by.
#[derive(Default)]
pub struct Observers<'a> {
    /// Gets the IP packets that hosts send and that switches send each other, in pcap format.
    pub capture: Option<Box<dyn Write + Send + 'a>>,
    /// Is told, now and then, how much of the scenario's time has passed.
    pub progress: Option<Box<dyn FnMut(Duration) + Send + 'a>>,
    /// Serves the live page, in real time only.
    pub site: Option<Site>,
    /// Ends a run in real time early, with a report of what has happened so far.
    pub interrupt: Option<&'a AtomicBool>,
}

/// What a driver must see to.
pub enum WorldEvent {
    Frame(End, Vec<u8>),
    Switch(SwitchId, Power),
    /// Whether the controller can reach a switch.
    Reach(SwitchId, bool),
    Controller(ControllerChange),
    End,
}

enum Item {
    Arrive {
        to: End,
        by: Option<LinkId>,
        frame: Vec<u8>,
    },
    Send(usize),
    WakeAgent(SwitchId),
    Carrier(End, bool),
    Change(Change),
    /// This one is part of a tour.
    Show(Change),
    Progress(Duration),
    End,
}

#[derive(Clone, Copy)]
enum Cable {
    Link(LinkId),
    Host(usize),
    Agent,
}

pub struct World<'a> {
    scenario: &'a Scenario,
    queue: EventQueue<Item>,
    /// These are indexed by switch and then by port.
    cables: Vec<Vec<Option<Cable>>>,
    pub(crate) wires: Vec<Wire>,
    /// The ports of the hosts that are unplugged.
    unplugged: Vec<End>,
    rng: ChaCha8Rng,
    agents: Agents<'a>,
    /// Per switch, whether the queue has a wake-up for its agent.
    will_wake: Vec<bool>,
    pub(crate) traffic: Traffic<'a>,
    capture: Option<Result<PcapWriter<Box<dyn Write + Send + 'a>>, pcap_file::PcapError>>,
    progress: Option<Box<dyn FnMut(Duration) + Send + 'a>>,
    /// A tour ends once a visitor has changed something.
    is_visited: bool,
    /// What the tour and the visitors have done, and in which millisecond.
    unplanned: Vec<(Duration, String)>,
    is_interrupted: bool,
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
        let agents = network
            .switch_ids()
            .filter_map(|switch| Some((scenario.agent_end(switch)?, Cable::Agent)));
        let mut cables = vec![Vec::new(); network.switches.len()];
        for (end, cable) in links.chain(hosts).chain(agents) {
            let (ports, port) = (&mut cables[end.switch.index()], usize::from(end.port.0));
            ports.resize(ports.len().max(port + 1), None);
            ports[port] = Some(cable);
        }
        let mut world = Self {
            scenario,
            unplugged: Vec::new(),
            rng: ChaCha8Rng::seed_from_u64(scenario.seed),
            agents: Agents::new(scenario),
            will_wake: vec![false; network.switches.len()],
            queue: EventQueue::new(),
            cables,
            wires: network.links.iter().map(Wire::new).collect(),
            traffic: Traffic::new(scenario),
            capture: observers.capture.map(PcapWriter::new),
            progress: observers.progress,
            is_visited: false,
            unplanned: Vec::new(),
            is_interrupted: false,
            looped: 0,
            traversals: 0,
        };
        for switch in network.switch_ids().filter(|_| scenario.has_agents) {
            world.with_agent(switch, Duration::ZERO, |agents| {
                agents.change(switch, AgentChange::Start, Duration::ZERO)
            });
        }
        world
    }

    pub fn agents_are_ready(&self) -> bool {
        self.agents.are_ready()
    }

    /// Lets a switch's agent act, carries what it sends, and sees to it that it is woken.
    fn with_agent(&mut self, switch: SwitchId, now: Duration, act: impl FnOnce(&mut Agents)) {
        act(&mut self.agents);
        if !self.agents.sent.is_empty()
            && let Some(to) = self.scenario.agent_end(switch)
        {
            for frame in self.agents.sent.drain(..) {
                self.queue.add_soon(now + DEFAULT_DELAY, Item::Arrive { to, by: None, frame });
            }
        }
        let will_wake = &mut self.will_wake[switch.index()];
        if let Some(at) = self.agents.wake_at(switch).filter(|_| !*will_wake) {
            *will_wake = true;
            self.queue.add(at, Item::WakeAgent(switch));
        }
    }

    fn set_carrier(&mut self, link: LinkId, is_on: bool, now: Duration) {
        for end in self.scenario.network.link(link).ends {
            self.queue.add(now + CARRIER_DELAY, Item::Carrier(end, is_on));
        }
    }

    fn apply(&mut self, change: Change, now: Duration) -> Option<WorldEvent> {
        tracing::info!("the lab: {}", change.describe(&self.scenario.network));
        match change {
            Change::Cut(link) => self.wires[link.index()].loses_at = [true; 2],
            Change::CutFrom(link, from) => {
                let far = 1 - self.side(link, from);
                self.wires[link.index()].loses_at[far] = true;
            }
            Change::Unplug(link) => {
                self.wires[link.index()].loses_at = [true; 2];
                self.set_carrier(link, false, now);
            }
            Change::Degrade(link, loss) => self.wires[link.index()].loss = loss,
            Change::Restore(link) => {
                let wire = &mut self.wires[link.index()];
                (wire.loses_at, wire.loss) = ([false; 2], 0.0);
                self.set_carrier(link, true, now);
            }
            Change::Plug(host, is_on) => {
                let at = self.scenario.network.hosts[host].at;
                self.unplugged.retain(|&other| other != at);
                self.unplugged.extend((!is_on).then_some(at));
                self.queue.add(now + CARRIER_DELAY, Item::Carrier(at, is_on));
            }
            Change::Agent(switch, change) => {
                self.with_agent(switch, now, |agents| agents.change(switch, change, now))
            }
            Change::Switch(switch, power) => return Some(WorldEvent::Switch(switch, power)),
            Change::Disconnect(switch) => return Some(WorldEvent::Reach(switch, false)),
            Change::Reconnect(switch) => return Some(WorldEvent::Reach(switch, true)),
            Change::Controller(change) => return Some(WorldEvent::Controller(change)),
        }
        None
    }

    /// Starts the scenario's clock.
    pub fn begin(&mut self, now: Duration) {
        let Scenario { duration, events, tour, .. } = self.scenario;
        events.iter().for_each(|&(at, change)| self.change_at(now + at, change));
        tour.iter().for_each(|&(at, change)| self.queue.add(now + at, Item::Show(change)));
        (0..self.traffic.begin(now)).for_each(|stream| self.schedule(stream));
        (1..=1000)
            .map(|step| *duration * step / 1000)
            .for_each(|passed| self.queue.add(now + passed, Item::Progress(passed)));
        self.end_after(now + *duration);
    }

    fn end_after(&mut self, last_packet: Duration) {
        let delays: Duration =
            self.scenario.network.links.iter().filter_map(|link| link.delay).sum();
        self.queue.add(last_packet + 2 * delays + LINGER, Item::End);
    }

    /// Ends the scenario as if this were its duration.
    pub fn interrupt(&mut self, now: Duration) {
        if !std::mem::replace(&mut self.is_interrupted, true) {
            self.traffic.stop(now);
            self.end_after(now);
        }
    }

    pub fn change_at(&mut self, at: Duration, change: Change) {
        self.queue.add(at, Item::Change(change));
    }

    pub fn is_touring(&self) -> bool {
        !self.is_visited && !self.scenario.tour.is_empty()
    }

    pub fn click(&mut self, link: LinkId, click: Click, now: Duration) {
        let cut = self.cut_links();
        // The tour leaves no link cut behind, unless the visitor has taken that one over.
        if self.is_touring() {
            let others = cut.iter().filter(|&&other| other != link);
            others.for_each(|&other| self.apply_unplanned(Change::Restore(other), now));
        }
        self.is_visited = true;
        let cuts = click == Click::Cut || click == Click::Toggle && !cut.contains(&link);
        self.apply_unplanned(if cuts { Change::Cut(link) } else { Change::Restore(link) }, now);
    }

    /// These only cut and restore links, which needs nothing of a driver.
    fn apply_unplanned(&mut self, change: Change, now: Duration) {
        let what = change.describe(&self.scenario.network);
        let at = Duration::from_millis(self.traffic.since_start(now).as_millis() as u64);
        self.unplanned.push((at, what));
        self.apply(change, now);
    }

    /// The links that lose all frames in some direction.
    pub fn cut_links(&self) -> Vec<LinkId> {
        self.scenario
            .network
            .link_ids()
            .filter(|link| self.wires[link.index()].loses_at.contains(&true))
            .collect()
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
                if self.wires[link.index()].loses_at[self.side(link, to.switch)] => {}
            Item::Arrive { to, .. } if self.unplugged.contains(&to) => {}
            Item::Arrive { to, by, frame } => {
                if by.is_none() && (is_ip(&frame) || frame[12..14] == [0x86, 0xdd]) {
                    self.record(&frame, now);
                }
                self.traversals += 1;
                self.looped += u64::from(is_ip(&frame) && frame[22] <= 1);
                return Some(WorldEvent::Frame(to, frame));
            }
            Item::Send(_) | Item::Change(_) | Item::Show(_) if self.is_interrupted => {}
            Item::Send(stream) => {
                self.traffic.send(stream, |to, frame| {
                    self.queue.add(now, Item::Arrive { to, by: None, frame })
                });
                self.schedule(stream);
            }
            Item::WakeAgent(switch) => {
                self.will_wake[switch.index()] = false;
                self.with_agent(switch, now, |agents| agents.tick(switch, now));
            }
            Item::Carrier(end, is_on) => {
                self.with_agent(end.switch, now, |agents| agents.carrier(end, is_on, now))
            }
            Item::Show(_) if self.is_visited => {}
            Item::Show(change) => self.apply_unplanned(change, now),
            Item::Change(change) => return self.apply(change, now),
            Item::Progress(passed) => {
                self.progress.iter_mut().for_each(|progress| progress(passed))
            }
            Item::End => return Some(WorldEvent::End),
        }
        None
    }

    fn side(&self, link: LinkId, switch: SwitchId) -> usize {
        usize::from(self.wires[link.index()].ends[0].switch != switch)
    }

    /// A frame leaves a switch.
    pub fn transmit(&mut self, from: End, frame: Vec<u8>, now: Duration) {
        if is_plain_traffic(&frame) {
            self.agents.traffic(from, now);
        }
        match self.cables[from.switch.index()].get(usize::from(from.port.0)).copied().flatten() {
            Some(Cable::Host(_)) if self.unplugged.contains(&from) => {}
            Some(Cable::Host(host)) => match self.traffic.answer(host, &frame) {
                Some(frame) => self.queue.add(now, Item::Arrive { to: from, by: None, frame }),
                None => self.traffic.receive(host, &frame, now),
            },
            Some(Cable::Agent) => {
                self.with_agent(from.switch, now, |agents| agents.receive(from.switch, frame, now))
            }
            Some(Cable::Link(link)) => {
                let wire = &mut self.wires[link.index()];
                let to = wire.ends[1 - wire.side(from)];
                let Some(at) = wire.carry(from, frame.len(), is_ip(&frame), now, &mut self.rng)
                else {
                    return;
                };
                if is_ip(&frame) {
                    self.traffic.note_carried(&frame);
                    self.record(&frame, now);
                }
                self.queue.add_soon(at, Item::Arrive { to, by: Some(link), frame });
            }
            None => {}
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
        let (duration, mut timeline) = (self.traffic.duration, self.scenario.timeline());
        timeline.extend(self.unplanned);
        timeline.retain(|&(at, _)| at <= duration);
        timeline.sort_by_key(|&(at, _)| at);
        Ok(Report {
            passed: violations.is_empty() && !self.is_interrupted,
            interrupted: self.is_interrupted,
            duration,
            timeline,
            flows,
            outages: self.traffic.outages(),
            violations,
            drops: readings.counters.drops,
            detours: readings.counters.detours,
            overflows: (self.scenario.network.link_ids().zip(&self.wires))
                .filter(|(_, wire)| wire.overflows > 0)
                .map(|(link, wire)| (self.scenario.network.link_name(link), wire.overflows))
                .collect(),
            looped: self.looped,
            misdelivered: self.traffic.misdelivered,
            on_demand_entries: ratio(readings.on_demand_entries, switches * (switches - 1)),
            path_computations: statistics.path_computations,
            plans: statistics.plans,
            link_failures: statistics.link_failures,
            link_suspicions: statistics.link_suspicions,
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
    pub fn add(&mut self, device: &dyn Target, codec: &Codec) {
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
