//! The probe frame: `probe_t` in the pipeline, behind an Ethernet header.
//!
//! The port that a probe is for follows the header. The switches carry it and do not read it.

use std::{ops::Range, time::Duration};

use twinpath_model::Port;
pub use twinpath_p4::wire::{CREDIT_BYTES, CREDIT_RESERVE, MESSAGE_BYTES};
use twinpath_p4::wire::{PROBE_ECHO, PROBE_QUERY, PROBE_REQUEST, probe as field, role};

use super::{CONTROL_ETHERNET, get, put};
use crate::ids::NodeId;

pub(super) const FRAME_BYTES: usize = 60;
/// A limit above this would be negative in the pipeline.
pub const MAX_LIMIT: u16 = 0x7fff;

const PORT: Range<usize> = field::BYTES..field::BYTES + 2;

/// Who sends a probe, and so gets what comes of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sender {
    Controller,
    Agent,
}

/// One of a switch's two dead-port vectors.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Vector {
    /// Packets that are not duplicated avoid these ports.
    Suspect,
    /// The copies of duplicated packets avoid these.
    Confirmed,
}

impl Vector {
    pub const BOTH: [Self; 2] = [Self::Suspect, Self::Confirmed];
}

/// A probe for the neighbour to echo.
pub struct Request {
    pub vector: Vector,
    /// Whether its echo is passed on to the sender.
    pub report: bool,
    /// Whether its echo takes the port out of the vector.
    pub revive: bool,
    /// The port goes into the vector if this many probes, this one included, are unanswered.
    pub limit: u16,
    /// A probe that follows the last one more closely is not counted, and kills no port.
    pub spacing: Duration,
    /// The switch keeps this for whoever probes the port next.
    pub round_trip: Option<Duration>,
}

impl Request {
    /// A probe that puts its port into the vector at once.
    pub fn kill(vector: Vector) -> Self {
        let spacing = Duration::ZERO;
        Self { vector, report: false, revive: false, limit: 0, spacing, round_trip: None }
    }

    pub fn frame(&self, sender: Sender, port: Port) -> Vec<u8> {
        let mut probe = Draft::new(PROBE_REQUEST, sender, port, self.vector);
        probe.flag(field::REVIVE, self.revive);
        probe.flag(field::REPORT, self.report);
        put(&mut probe.0, field::LIMIT, self.limit);
        put(&mut probe.0, field::SPACING, micros(self.spacing));
        put(&mut probe.0, field::ROUND_TRIP, self.round_trip.map_or(0, |time| micros(time).max(1)));
        probe.frame()
    }
}

pub(super) fn micros(time: Duration) -> u32 {
    time.as_micros().try_into().unwrap_or(u32::MAX)
}

/// Takes a port out of a vector. It is for a host's port, from which no echo comes.
pub fn revive(sender: Sender, port: Port, vector: Vector) -> Vec<u8> {
    let mut probe = Draft::new(PROBE_ECHO, sender, port, vector);
    probe.flag(field::REVIVE, true);
    probe.frame()
}

/// A probe that only fetches a vector, and what the switch knows of a port.
pub fn query(sender: Sender, port: Port, vector: Vector) -> Vec<u8> {
    Draft::new(PROBE_QUERY, sender, port, vector).frame()
}

/// The controller's own query, whose answer has the `number` too. It may renew the switch's credit, for
/// this long.
pub fn numbered_query(port: Port, number: u16, credit_for: Option<Duration>) -> Vec<u8> {
    let mut probe = Draft::new(PROBE_QUERY, Sender::Controller, port, Vector::Suspect);
    probe.flag(field::REVIVE, credit_for.is_some());
    put(&mut probe.0, field::NUMBER, number);
    put(&mut probe.0, field::SPACING, credit_for.map_or(0, micros));
    probe.frame()
}

/// A probe without its Ethernet header.
struct Draft([u8; FRAME_BYTES - CONTROL_ETHERNET.len()]);

impl Draft {
    fn new(kind: u8, sender: Sender, port: Port, vector: Vector) -> Self {
        let mut probe = Self([0; _]);
        put(&mut probe.0, field::KIND, kind);
        put(&mut probe.0, PORT, port.0);
        probe.flag(field::TO_AGENT, sender == Sender::Agent);
        probe.flag(field::CONFIRMED, vector == Vector::Confirmed);
        probe
    }

    fn flag(&mut self, (byte, mask): (usize, u8), is_set: bool) {
        self.0[byte] |= u8::from(is_set) * mask;
    }

    fn frame(&self) -> Vec<u8> {
        [&CONTROL_ETHERNET[..], &self.0].concat()
    }
}

/// A probe that a switch has returned to its sender.
#[derive(Debug, Clone, Copy)]
pub struct Report {
    pub port: Port,
    pub vector: Vector,
    pub dead_ports: u64,
    pub kind: ReportKind,
}

#[derive(Debug, Clone, Copy)]
pub enum ReportKind {
    /// The probe has marked its port dead.
    Killed,
    Echo(Echo),
    /// This answers a query. It has no place for a port that leads to no other switch.
    Answer {
        number: u16,
        place: Option<u8>,
        round_trip: Option<Duration>,
    },
}

#[derive(Debug, Clone, Copy)]
pub struct Echo {
    pub peer: (NodeId, Port),
    pub round_trip: Duration,
    /// This is `None` for a probe that was not counted.
    pub counts: Option<Counts>,
}

/// Both counts wrap. A link keeps its frames in order, so their difference is the probes lost.
#[derive(Debug, Clone, Copy)]
pub struct Counts {
    /// The probes up to this one that have left by the port.
    pub sent: u16,
    pub echoed: u16,
}

impl Report {
    pub fn parse(frame: &[u8]) -> Option<Self> {
        let probe: &[u8; PORT.end] =
            frame.get(12..)?.strip_prefix(&CONTROL_ETHERNET[12..])?.first_chunk()?;
        let number = |field| get(probe, field);
        let has = |(byte, mask): (usize, u8)| probe[byte] & mask != 0;
        let kind = match number(field::KIND) as u8 {
            PROBE_REQUEST => ReportKind::Killed,
            PROBE_ECHO => ReportKind::Echo(Echo {
                peer: (NodeId(number(field::PEER) as u16), Port(number(field::PEER_PORT) as u16)),
                round_trip: Duration::from_micros(number(field::TIME)),
                counts: has(field::COUNTED).then(|| Counts {
                    sent: number(field::NUMBER) as u16,
                    echoed: number(field::ECHOES) as u16,
                }),
            }),
            PROBE_QUERY => ReportKind::Answer {
                number: number(field::NUMBER) as u16,
                place: (number(field::ROLE) == u64::from(role::FABRIC))
                    .then_some(number(field::PORT_INDEX) as u8 % 64),
                round_trip: Some(Duration::from_micros(number(field::ROUND_TRIP)))
                    .filter(|time| !time.is_zero()),
            },
            _ => return None,
        };
        let vector = if has(field::CONFIRMED) { Vector::Confirmed } else { Vector::Suspect };
        Some(Self {
            port: Port(number(PORT) as u16),
            vector,
            dead_ports: number(field::DEAD_PORTS),
            kind,
        })
    }
}
