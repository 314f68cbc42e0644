//! The probe frame: `probe_t` in the pipeline, behind an Ethernet header.
//!
//! The port that a probe is for follows the header. The switches carry it and do not read it.

use std::{ops::Range, time::Duration};

use twinpath_topology::Port;

use super::CONTROL_ETHERNET;
use crate::ids::NodeId;

pub(super) const FRAME_BYTES: usize = 60;
/// A limit above this would be negative in the pipeline.
pub const MAX_LIMIT: u16 = 0x7fff;

const KIND: usize = 14;
const FLAGS: usize = 15;
const PEER: Range<usize> = 16..18;
const PEER_PORT: Range<usize> = 18..20;
const NUMBER: Range<usize> = 20..22;
const LIMIT: Range<usize> = 22..24;
const SPACING: Range<usize> = 24..28;
const TIME: Range<usize> = 28..32;
const DEAD_PORTS: Range<usize> = 32..40;
const ROUND_TRIP: Range<usize> = 40..44;
const ECHOES: Range<usize> = 44..46;
const PORT_INDEX: usize = 46;
const ROLE: usize = 47;
const PORT: Range<usize> = 48..50;

const REQUEST: u8 = 1;
const ECHO: u8 = 2;
const QUERY: u8 = 3;

const REPORT: u8 = 1;
const REVIVE: u8 = 2;
const CONFIRMED: u8 = 4;
const TO_AGENT: u8 = 8;
const COUNTED: u8 = 16;

const FABRIC_ROLE: u8 = 2;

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
        let micros = |time: Duration| u32::try_from(time.as_micros()).unwrap_or(u32::MAX);
        let mut frame = blank(REQUEST, sender, port, self.vector);
        frame[FLAGS] |= (u8::from(self.revive) * REVIVE) | (u8::from(self.report) * REPORT);
        frame[LIMIT].copy_from_slice(&self.limit.to_be_bytes());
        frame[SPACING].copy_from_slice(&micros(self.spacing).to_be_bytes());
        let round_trip = self.round_trip.map_or(0, |time| micros(time).max(1));
        frame[ROUND_TRIP].copy_from_slice(&round_trip.to_be_bytes());
        frame
    }
}

/// Takes a port out of a vector. It is for a host's port, from which no echo comes.
pub fn revive(sender: Sender, port: Port, vector: Vector) -> Vec<u8> {
    let mut frame = blank(ECHO, sender, port, vector);
    frame[FLAGS] |= REVIVE;
    frame
}

/// A probe that only fetches a vector, and what the switch knows of a port.
pub fn query(sender: Sender, port: Port, vector: Vector) -> Vec<u8> {
    blank(QUERY, sender, port, vector)
}

fn blank(kind: u8, sender: Sender, port: Port, vector: Vector) -> Vec<u8> {
    let mut frame = vec![0; FRAME_BYTES];
    frame[..KIND].copy_from_slice(&CONTROL_ETHERNET);
    frame[KIND] = kind;
    frame[FLAGS] = (u8::from(sender == Sender::Agent) * TO_AGENT)
        | (u8::from(vector == Vector::Confirmed) * CONFIRMED);
    frame[PORT].copy_from_slice(&port.0.to_be_bytes());
    frame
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
        let frame: &[u8; PORT.end] =
            frame.first_chunk().filter(|frame| frame[12..KIND] == CONTROL_ETHERNET[12..])?;
        let number = |at: Range<usize>| twinpath_proto::from_bytes(&frame[at]).unwrap_or_default();
        let has = |flag: u8| frame[FLAGS] & flag != 0;
        let kind = match frame[KIND] {
            REQUEST => ReportKind::Killed,
            ECHO => ReportKind::Echo(Echo {
                peer: (NodeId(number(PEER) as u16), Port(number(PEER_PORT) as u16)),
                round_trip: Duration::from_micros(number(TIME)),
                counts: has(COUNTED)
                    .then(|| Counts { sent: number(NUMBER) as u16, echoed: number(ECHOES) as u16 }),
            }),
            QUERY => ReportKind::Answer {
                place: (frame[ROLE] == FABRIC_ROLE).then_some(frame[PORT_INDEX] % 64),
                round_trip: Some(Duration::from_micros(number(ROUND_TRIP)))
                    .filter(|time| !time.is_zero()),
            },
            _ => return None,
        };
        let vector = if has(CONFIRMED) { Vector::Confirmed } else { Vector::Suspect };
        Some(Self { port: Port(number(PORT) as u16), vector, dead_ports: number(DEAD_PORTS), kind })
    }
}
