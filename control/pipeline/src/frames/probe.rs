//! The probe frame: `probe_t` in the pipeline, behind an Ethernet header.

use std::time::Duration;

use twinpath_topology::Port;

use super::CONTROL_ETHERNET;
use crate::ids::NodeId;

const MINIMUM_FRAME: usize = 60;

const REQUEST: u8 = 1;
const ECHO: u8 = 2;
const QUERY: u8 = 3;

/// A probe for the neighbour to echo.
pub struct Request {
    /// Whether its echo comes to the controller.
    pub report: bool,
    pub revive: bool,
    pub limit: u16,
    pub spacing: Duration,
}

impl Request {
    pub fn frame(&self) -> Vec<u8> {
        let mut frame = blank(REQUEST);
        frame[15] = u8::from(self.revive) << 1 | u8::from(self.report);
        frame[22..24].copy_from_slice(&self.limit.to_be_bytes());
        frame[24..28].copy_from_slice(&(self.spacing.as_micros() as u32).to_be_bytes());
        frame
    }
}

/// A probe that only fetches the dead-port vector.
pub fn query() -> Vec<u8> {
    blank(QUERY)
}

fn blank(kind: u8) -> Vec<u8> {
    let mut frame = vec![0; MINIMUM_FRAME];
    frame[..14].copy_from_slice(&CONTROL_ETHERNET);
    frame[14] = kind;
    frame
}

/// A probe that a switch has passed to the controller.
pub struct Report {
    pub dead_ports: u64,
    pub echo: Option<Echo>,
}

pub struct Echo {
    pub peer: (NodeId, Port),
    pub round_trip: Duration,
}

impl Report {
    pub fn parse(frame: &[u8]) -> Option<Self> {
        let frame: &[u8; 40] =
            frame.first_chunk().filter(|frame| frame[12..14] == CONTROL_ETHERNET[12..])?;
        let number = |range: std::ops::Range<usize>| {
            twinpath_proto::from_bytes(&frame[range]).unwrap_or_default()
        };
        let echo = (frame[14] == ECHO).then(|| Echo {
            peer: (NodeId(number(16..18) as u16), Port(number(18..20) as u16)),
            round_trip: Duration::from_micros(number(28..32)),
        });
        Some(Self { dead_ports: number(32..40), echo })
    }
}
