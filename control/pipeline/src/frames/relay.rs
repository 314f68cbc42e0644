//! How an agent tells the controller about its ports.
//!
//! The agent sends a query that is addressed to the controller, with the ports' states behind it.
//! So the two need no connection of their own, and the switch's P4Runtime security covers both.

use std::time::Duration;

use twinpath_model::Port;

use super::probe::{self, FRAME_BYTES, Sender, Vector, micros};
use crate::ids::NodeId;

const VERSION: u8 = 1;
/// This many fit a frame of 1,500 bytes.
pub const MAX_PORTS: usize = 32;
const FIELDS: usize = 11;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Up,
    /// The port has fallen silent, and may only be slow.
    Suspect,
    Down,
    /// It works again, and is held down because it flaps.
    Held,
}

/// What the prober of a port knows of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct PortStatus {
    pub port: Port,
    pub verdict: Verdict,
    /// Whether traffic that is not duplicated avoids the port.
    pub is_avoided: bool,
    /// Who answered last.
    pub peer: Option<(NodeId, Port)>,
    /// It follows a lasting change of delay, and not a passing one.
    pub round_trip: Option<Duration>,
    /// The silence that makes the port suspect now.
    pub limit: Duration,
    /// How long the port must work after its latest failure before it is used.
    pub hold: Duration,
    /// The prober counts these from its own start.
    pub failures: u32,
    pub false_alarms: u32,
    /// The share of the frames that is lost in one direction, in millionths.
    pub loss: u32,
    pub is_lossy: bool,
    /// Whether the port's switch is overloaded, so that a silence may be only a queue.
    pub is_overloaded: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Relay {
    /// The longest that the agent waits before it sends the next.
    pub period: Duration,
    pub ports: Vec<PortStatus>,
}

const VERDICTS: [Verdict; 4] = [Verdict::Up, Verdict::Suspect, Verdict::Down, Verdict::Held];

fn duration(micros: u32) -> Duration {
    Duration::from_micros(micros.into())
}

impl PortStatus {
    fn pack(&self) -> [u32; FIELDS] {
        // No switch has node ID 0.
        let (peer, peer_port) = self.peer.unwrap_or((NodeId(0), Port(0)));
        [
            self.port.0.into(),
            self.verdict as u32,
            u32::from(self.is_avoided)
                | u32::from(self.is_lossy) << 1
                | u32::from(self.is_overloaded) << 2,
            peer.0.into(),
            peer_port.0.into(),
            self.round_trip.map_or(0, |time| micros(time).max(1)),
            micros(self.limit),
            micros(self.hold),
            self.failures,
            self.false_alarms,
            self.loss,
        ]
    }

    fn unpack(words: &[u32; FIELDS]) -> Option<Self> {
        let [port, verdict, flags, peer, peer_port, round_trip, rest @ ..] = *words;
        let [limit, hold, failures, false_alarms, loss] = rest;
        Some(Self {
            port: Port(port as u16),
            verdict: *VERDICTS.get(verdict as usize)?,
            is_avoided: flags & 1 != 0,
            is_lossy: flags & 2 != 0,
            is_overloaded: flags & 4 != 0,
            peer: (peer != 0).then_some((NodeId(peer as u16), Port(peer_port as u16))),
            round_trip: (round_trip != 0).then(|| duration(round_trip)),
            limit: duration(limit),
            hold: duration(hold),
            failures,
            false_alarms,
            loss,
        })
    }
}

impl Relay {
    /// The query names `port`, which may be any that the switch has.
    pub fn frame(&self, port: Port) -> Vec<u8> {
        let mut frame = probe::query(Sender::Controller, port, Vector::Suspect);
        frame.push(VERSION);
        let ports = self.ports.iter().flat_map(PortStatus::pack);
        frame.extend([micros(self.period)].into_iter().chain(ports).flat_map(u32::to_be_bytes));
        frame
    }

    /// Gives `None` for any other probe.
    pub fn parse(frame: &[u8]) -> Option<Self> {
        let body = frame.get(FRAME_BYTES..)?.strip_prefix(&[VERSION])?;
        let words: Vec<_> = body.as_chunks().0.iter().copied().map(u32::from_be_bytes).collect();
        let (&period, ports) = words.split_first()?;
        let ports = ports.as_chunks().0.iter().map(PortStatus::unpack).collect::<Option<_>>()?;
        Some(Self { period: duration(period), ports })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_relay_fits_an_ordinary_frame_and_reads_back() {
        let status = |number: u16| PortStatus {
            port: Port(number),
            verdict: VERDICTS[usize::from(number % 4)],
            is_avoided: number.is_multiple_of(2),
            peer: (number > 3).then_some((NodeId(number), Port(7))),
            round_trip: (number > 5).then_some(Duration::from_micros(250)),
            limit: Duration::from_millis(30),
            hold: Duration::from_secs(8),
            failures: 3,
            false_alarms: 4,
            loss: 50_000,
            is_lossy: number.is_multiple_of(3),
            is_overloaded: number.is_multiple_of(5),
        };
        let ports = (0..MAX_PORTS as u16).map(status).collect();
        let relay = Relay { period: Duration::from_millis(100), ports };
        let frame = relay.frame(Port(254));
        assert!(super::super::injected(254, &frame).len() <= 1514);
        assert_eq!(Relay::parse(&frame), Some(relay));
        assert_eq!(Relay::parse(&frame[..FRAME_BYTES]), None);
    }
}
