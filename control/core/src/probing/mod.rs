//! Keeps one switch's probes going, revives its ports and holds down those that flap.
//!
//! The switch's agent runs this state machine, and so does the controller for the ports that no
//! agent probes. It needs to be told only the ports' numbers. The rest it asks the switch, which
//! also keeps the verdicts and the round trips, so a prober can start or stop at any moment.
//!
//! Only what the switch reports changes a verdict, and the switch counts probes instead of time.
//! So a prober that is paused, or whose switch is, blames no link.

mod damping;
mod limit;
mod loss;
mod port;
mod rest;

use std::time::Duration;

use twinpath_pipeline::frames::{
    probe::{self, Report, ReportKind, Sender, Vector},
    relay::PortStatus,
};
use twinpath_topology::{Port, Routing};

use self::{
    limit::Settings,
    port::{Surroundings, WatchedPort},
};

/// How often the prober reads the vectors back, and an agent tells the controller of its ports.
const HEARTBEAT: Duration = Duration::from_millis(100);
/// A switch that leaves this many queries in a row unanswered is taken to be stalled or restarting.
const STALLED_AFTER_QUERIES: u32 = 4;
/// For this long after an echo was late, lost probes are put down to load and not to a link.
const CONGESTION_MEMORY: Duration = Duration::from_secs(2);
/// For this long after an echo has waited, an agent's ports rest between their probes.
/// The rest itself ends the waiting, so a short memory would bring the load back again and again.
const BUSY_MEMORY: Duration = Duration::from_secs(30);
/// A port that has sent no traffic for this long is idle.
const TRAFFIC_MEMORY: Duration = Duration::from_millis(500);

/// A frame to inject for a port.
pub type Injection = (Port, Vec<u8>);

struct Slot {
    port: Port,
    state: State,
    has_carrier: bool,
    /// This is `None` if nobody watches the port's traffic, so that it is never idle.
    idle_from: Option<Duration>,
}

enum State {
    /// The switch has yet to say what the port leads to.
    Unknown,
    /// It leads to no other switch.
    Edge,
    Watched(Box<WatchedPort>),
    /// Someone else probes it.
    Released,
}

pub struct Prober {
    sender: Sender,
    settings: Settings,
    slots: Vec<Slot>,
    rounds: u64,
    unanswered_queries: u32,
    congested_until: Duration,
    busy_until: Duration,
}

impl Prober {
    pub fn new(sender: Sender, routing: &Routing, ports: impl IntoIterator<Item = Port>) -> Self {
        let slot = |port| Slot { port, state: State::Unknown, has_carrier: true, idle_from: None };
        Self {
            sender,
            settings: Settings { interval: routing.probe_interval, misses: routing.probe_misses },
            slots: ports.into_iter().map(slot).collect(),
            rounds: 0,
            unanswered_queries: 0,
            congested_until: Duration::ZERO,
            busy_until: Duration::ZERO,
        }
    }

    fn rounds_per_heartbeat(&self) -> u64 {
        self.settings.probes_in(HEARTBEAT).into()
    }

    pub fn heartbeat_period(&self) -> Duration {
        self.settings.interval * self.rounds_per_heartbeat() as u32
    }

    /// Sends a round of probes. Call it once in each probe interval. Returns whether the round is
    /// a heartbeat.
    pub fn tick(&mut self, now: Duration, out: &mut Vec<Injection>) -> bool {
        let is_heartbeat = self.rounds.is_multiple_of(self.rounds_per_heartbeat());
        if is_heartbeat {
            self.query(out);
        }
        self.rounds += 1;
        let around = self.surroundings(now);
        for slot in &mut self.slots {
            slot.probe(self.sender, around, out);
        }
        is_heartbeat
    }

    /// After a round, how soon [`Self::follow_up`] is due, if at all.
    pub fn follow_up_after(&self) -> Option<Duration> {
        self.watched().any(|(_, port)| port.wants_follow_up()).then_some(self.settings.interval / 2)
    }

    /// Probes again the ports that have rested, and whose echo is overdue.
    pub fn follow_up(&mut self, now: Duration, out: &mut Vec<Injection>) {
        let around = self.surroundings(now);
        for Slot { port, state, .. } in self.slots.iter_mut().filter(|slot| slot.has_carrier) {
            if let State::Watched(watched) = state {
                let request = watched.follow_up(around);
                out.extend(request.map(|request| (*port, request.frame(self.sender, *port))));
            }
        }
    }

    /// Asks about every port that is unknown, and about one other in turn, since a reload may have
    /// changed what it leads to. The answer brings a vector, so those take turns too.
    fn query(&mut self, out: &mut Vec<Injection>) {
        let turn = (self.rounds / self.rounds_per_heartbeat()) as usize;
        let vector = Vector::BOTH[turn % Vector::BOTH.len()];
        let own = || self.slots.iter().filter(|slot| !matches!(slot.state, State::Released));
        let turn = turn % own().count().max(1);
        for (place, &Slot { port, ref state, .. }) in own().enumerate() {
            let query = |vector| (port, probe::query(self.sender, port, vector));
            if matches!(state, State::Unknown) {
                out.extend(Vector::BOTH.map(query));
            } else if place == turn {
                out.push(query(vector));
            }
        }
        self.unanswered_queries += u32::from(own().next().is_some());
    }

    fn surroundings(&self, now: Duration) -> Surroundings {
        Surroundings {
            now,
            round: self.rounds,
            is_congested: now < self.congested_until,
            is_busy: now < self.busy_until && self.sender == Sender::Agent,
            is_stalled: self.unanswered_queries >= STALLED_AFTER_QUERIES,
            has_silent_port: self.watched().any(|(_, port)| port.is_silent(now)),
        }
    }

    fn watched(&self) -> impl Iterator<Item = (Port, &WatchedPort)> {
        self.slots.iter().filter_map(|slot| match &slot.state {
            State::Watched(watched) => Some((slot.port, &**watched)),
            _ => None,
        })
    }

    /// Takes a probe that the switch has returned.
    pub fn report(&mut self, report: Report, now: Duration, out: &mut Vec<Injection>) {
        self.unanswered_queries = 0;
        let (mut around, mut is_new) = (self.surroundings(now), false);
        let place = self.slots.iter().position(|slot| slot.port == report.port);
        if let Some(slot) = place.map(|place| &mut self.slots[place]) {
            match (report.kind, &mut slot.state) {
                (_, State::Released) => {}
                (ReportKind::Answer { place: None, .. }, state) => *state = State::Edge,
                (ReportKind::Answer { place, .. }, State::Watched(watched))
                    if place == Some(watched.place) => {}
                (ReportKind::Answer { place: Some(place), round_trip }, state) => {
                    let watched = WatchedPort::new(self.settings, place, round_trip);
                    (*state, is_new) = (State::Watched(Box::new(watched)), true);
                }
                (ReportKind::Echo(echo), State::Watched(watched)) if slot.has_carrier => {
                    if watched.is_late(&echo) {
                        self.congested_until = now + CONGESTION_MEMORY;
                        around.is_congested = true;
                    }
                    if watched.has_waited(&echo) {
                        self.busy_until = now + BUSY_MEMORY;
                    }
                    watched.echo(&echo, around);
                }
                _ => {}
            }
        }
        for slot in &mut self.slots {
            if let State::Watched(watched) = &mut slot.state {
                watched.read_vector(report.vector, report.dead_ports, now);
            }
        }
        if let Some(place) = place.filter(|_| is_new) {
            self.slots[place].probe(self.sender, around, out);
        }
    }

    /// A port that loses its carrier is marked dead at once. One that regains it must echo first.
    pub fn carrier(&mut self, port: Port, is_on: bool, now: Duration, out: &mut Vec<Injection>) {
        let around = self.surroundings(now);
        for slot in self.slots.iter_mut().filter(|slot| slot.port == port) {
            if std::mem::replace(&mut slot.has_carrier, is_on) && !is_on {
                slot.probe(self.sender, around, out);
            }
        }
    }

    /// Notes that a port has sent traffic. Call it once at the start too, for each port whose
    /// traffic is watched.
    pub fn traffic(&mut self, port: Port, now: Duration) {
        if let Some(slot) = self.slots.iter_mut().find(|slot| slot.port == port) {
            slot.idle_from = Some(now + TRAFFIC_MEMORY);
        }
    }

    /// Leaves a port to another prober.
    pub(crate) fn release(&mut self, place: usize) {
        self.slots[place].state = State::Released;
    }

    /// Takes a port back, and asks about it with the next round.
    pub(crate) fn reclaim(&mut self, place: usize) {
        (self.slots[place].state, self.rounds) = (State::Unknown, 0);
    }

    /// Gives the ports that there is a verdict on.
    pub fn statuses(&self) -> impl Iterator<Item = PortStatus> {
        self.watched().filter_map(|(port, watched)| watched.status(port))
    }

    /// Whether every port either has a verdict or needs none.
    pub fn knows_every_port(&self) -> bool {
        self.slots.iter().all(|slot| match &slot.state {
            State::Unknown => false,
            State::Watched(watched) => watched.status(slot.port).is_some(),
            State::Edge | State::Released => true,
        })
    }
}

impl Slot {
    fn probe(&mut self, sender: Sender, around: Surroundings, out: &mut Vec<Injection>) {
        let State::Watched(watched) = &mut self.state else { return };
        let send = |request: probe::Request| {
            out.push((self.port, request.frame(sender, self.port)));
        };
        if self.has_carrier {
            let is_idle = self.idle_from.is_some_and(|from| around.now >= from);
            watched.next_probe(is_idle, around).into_iter().for_each(send);
        } else if watched.lacks_carrier(around) {
            Vector::BOTH.map(probe::Request::kill).into_iter().for_each(send);
        }
    }
}
