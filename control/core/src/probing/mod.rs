//! Keeps one switch's probes going, revives its ports and holds down those that flap.
//!
//! The switch's agent runs this state machine, and so does the controller for the ports that no
//! agent probes. It needs to be told only the ports' numbers. The rest it asks the switch, which
//! also keeps the verdicts and the round trips, so a prober can start or stop at any moment.
//!
//! Only what the switch reports changes a verdict, and the switch counts probes instead of time.
//! So a prober that is paused, or whose switch is, blames no link.

mod damping;
mod estimator;
mod load;
mod loss;
mod port;
mod verdict;

use std::time::Duration;

use twinpath_model::{Port, Routing};
use twinpath_pipeline::frames::{
    probe::{self, Report, ReportKind, Request, Sender, Vector},
    relay::PortStatus,
};

pub(crate) use self::estimator::WIDEST_LIMIT;
use self::{
    estimator::Estimator,
    load::{Load, LoadMeter},
    port::{Context, WatchedPort},
    verdict::Event,
};

/// How often the prober reads the vectors back, and an agent tells the controller of its ports.
const HEARTBEAT: Duration = Duration::from_millis(100);
/// A port that has sent no traffic for this long is idle.
const TRAFFIC_MEMORY: Duration = Duration::from_millis(500);

/// A frame to inject for a port.
pub type Injection = (Port, Vec<u8>);

struct Slot {
    port: Port,
    declared_delay: Duration,
    role: Role,
    has_carrier: bool,
    /// This is `None` if nobody watches the port's traffic, so that it is never idle.
    idle_from: Option<Duration>,
}

enum Role {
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
    slots: Vec<Slot>,
    meter: LoadMeter,
    context: Context,
}

impl Prober {
    /// Each port comes with the `delay` of its link, if the network file gives one.
    pub fn new(
        sender: Sender,
        routing: &Routing,
        ports: impl IntoIterator<Item = (Port, Option<Duration>)>,
    ) -> Self {
        let slots = ports.into_iter().map(|(port, delay)| Slot {
            port,
            declared_delay: delay.unwrap_or_default(),
            role: Role::Unknown,
            has_carrier: true,
            idle_from: None,
        });
        let context = Context {
            now: Duration::ZERO,
            round: 0,
            interval: routing.probe_interval,
            misses: routing.probe_misses.into(),
            load: Load::Light,
            has_silent_port: false,
        };
        Self { sender, slots: slots.collect(), meter: LoadMeter::default(), context }
    }

    fn rounds_per_heartbeat(&self) -> u32 {
        HEARTBEAT.div_duration_f64(self.context.interval).ceil() as u32
    }

    pub fn heartbeat_period(&self) -> Duration {
        self.context.interval * self.rounds_per_heartbeat()
    }

    /// Sends a round of probes. Call it once in each probe interval. Returns whether the round is
    /// a heartbeat.
    pub fn tick(&mut self, now: Duration, out: &mut Vec<Injection>) -> bool {
        let is_heartbeat = self.context.round.is_multiple_of(self.rounds_per_heartbeat());
        if is_heartbeat {
            self.query(out);
        }
        self.context.round = self.context.round.wrapping_add(1);
        self.advance(now);
        for slot in &mut self.slots {
            slot.probe(self.sender, self.context, out);
        }
        is_heartbeat
    }

    /// Asks about every port that is unknown, and about one other in turn, since a reload may have
    /// changed what it leads to. The answer brings a vector, so those take turns too.
    fn query(&self, out: &mut Vec<Injection>) {
        let turn = (self.context.round / self.rounds_per_heartbeat()) as usize;
        let vector = Vector::BOTH[turn % Vector::BOTH.len()];
        let own = || self.slots.iter().filter(|slot| !matches!(slot.role, Role::Released));
        let turn = turn % own().count().max(1);
        for (place, &Slot { port, ref role, .. }) in own().enumerate() {
            let query = |vector| (port, probe::query(self.sender, port, vector));
            if matches!(role, Role::Unknown) {
                out.extend(Vector::BOTH.map(query));
            } else if place == turn {
                out.push(query(vector));
            }
        }
    }

    fn advance(&mut self, now: Duration) {
        let context = Context { now, load: self.meter.at(now), ..self.context };
        let has_silent_port = self.watched().any(|(_, port)| port.is_silent(context));
        self.context = Context { has_silent_port, ..context };
    }

    fn watched(&self) -> impl Iterator<Item = (Port, &WatchedPort)> {
        self.slots.iter().filter_map(|slot| match &slot.role {
            Role::Watched(watched) => Some((slot.port, &**watched)),
            _ => None,
        })
    }

    /// Takes a probe that the switch has returned.
    pub fn report(&mut self, report: Report, now: Duration, out: &mut Vec<Injection>) {
        self.advance(now);
        let Self { sender, slots, meter, context } = self;
        for slot in slots {
            let mut is_new = false;
            match (report.kind, &mut slot.role) {
                _ if slot.port != report.port => {}
                (_, Role::Released) => {}
                (ReportKind::Answer { place: None, .. }, role) => *role = Role::Edge,
                (ReportKind::Answer { place, .. }, Role::Watched(watched))
                    if place == Some(watched.place) => {}
                (ReportKind::Answer { place: Some(place), round_trip, .. }, role) => {
                    let estimator =
                        Estimator::new(context.interval, slot.declared_delay, round_trip);
                    *role = Role::Watched(Box::new(WatchedPort::new(place, estimator)));
                    is_new = true;
                }
                (ReportKind::Echo(echo), Role::Watched(watched)) if slot.has_carrier => {
                    meter.echo(watched.note_lateness(&echo), context.interval, now);
                    context.load = meter.at(now);
                    watched.echo(&echo, *context);
                }
                _ => {}
            }
            if let Role::Watched(watched) = &mut slot.role {
                watched.read_vector(report.vector, report.dead_ports, *context);
            }
            if is_new {
                slot.probe(*sender, *context, out);
            }
        }
    }

    /// A port that loses its carrier is marked dead at once. One that regains it must echo first.
    pub fn carrier(&mut self, port: Port, is_on: bool, now: Duration, out: &mut Vec<Injection>) {
        self.advance(now);
        for slot in self.slots.iter_mut().filter(|slot| slot.port == port) {
            if std::mem::replace(&mut slot.has_carrier, is_on) && !is_on {
                slot.probe(self.sender, self.context, out);
            }
        }
    }

    /// Notes that a port has sent traffic, other than copies of duplicated packets, which no
    /// suspicion diverts. Call it once at the start too, for each port whose traffic is watched.
    pub fn traffic(&mut self, port: Port, now: Duration) {
        if let Some(slot) = self.slots.iter_mut().find(|slot| slot.port == port) {
            slot.idle_from = Some(now + TRAFFIC_MEMORY);
        }
    }

    /// Leaves a port to another prober.
    pub(crate) fn release(&mut self, place: usize) {
        self.slots[place].role = Role::Released;
    }

    /// Takes a port back, and asks about it with the next round.
    pub(crate) fn reclaim(&mut self, place: usize) {
        (self.slots[place].role, self.context.round) = (Role::Unknown, 0);
    }

    /// Gives the ports that there is a verdict on.
    pub fn statuses(&self) -> impl Iterator<Item = PortStatus> {
        self.watched().filter_map(|(port, watched)| watched.status(port, self.context))
    }

    /// Whether every port either has a verdict or needs none.
    pub fn knows_every_port(&self) -> bool {
        self.slots.iter().all(|slot| match &slot.role {
            Role::Unknown => false,
            Role::Watched(watched) => watched.status(slot.port, self.context).is_some(),
            Role::Edge | Role::Released => true,
        })
    }
}

impl Slot {
    fn probe(&mut self, sender: Sender, context: Context, out: &mut Vec<Injection>) {
        let Role::Watched(watched) = &mut self.role else { return };
        let framed = |request: Request| (self.port, request.frame(sender, self.port));
        if self.has_carrier {
            let is_idle = self.idle_from.is_some_and(|from| context.now >= from);
            out.extend(watched.next_probe(is_idle, context).map(framed));
        } else {
            // This is repeated in each round, since an echo that was still queued revives the port.
            watched.handle(Event::Failure, context);
            out.extend(Vector::BOTH.map(Request::kill).map(framed));
        }
    }
}
