//! The probe that tests a link's MTU. It is padded to the size in question, and the switch at the far
//! end passes it to the controller. It plays no part in judging whether the link is alive.

use twinpath_model::Port;
use twinpath_p4::wire::{PROBE_SIZE, probe};

use super::{CONTROL_ETHERNET, get};
use crate::ids::NodeId;

/// The probe's own fields follow `probe_t`.
const FIELDS_AT: usize = CONTROL_ETHERNET.len() + probe::BYTES;
/// Stratum cuts a longer punt short.
const SURELY_PUNTED: usize = 2000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SizeProbe {
    pub sender: (NodeId, Port),
    /// The bytes after the Ethernet header, which is what an MTU counts.
    pub size: u16,
    pub batch: u8,
    pub is_last: bool,
}

impl SizeProbe {
    /// The payload of the shortest Ethernet frame.
    pub const SMALLEST: u16 = 46;

    pub fn frame(&self) -> Vec<u8> {
        let mut frame = [&CONTROL_ETHERNET[..], &[PROBE_SIZE]].concat();
        frame.resize(FIELDS_AT, 0);
        frame.extend([self.sender.0.0, self.sender.1.0, self.size].map(u16::to_be_bytes).concat());
        frame.extend([self.batch, self.is_last.into()]);
        frame.resize(CONTROL_ETHERNET.len() + usize::from(self.size), 0);
        frame
    }

    /// Gives `None` for any other probe, and for one that has lost its end.
    pub fn parse(frame: &[u8]) -> Option<Self> {
        let &[a, b, c, d, e, f, batch, is_last] = frame.get(FIELDS_AT..)?.first_chunk()?;
        let [node, port, size] = [[a, b], [c, d], [e, f]].map(u16::from_be_bytes);
        let whole = (CONTROL_ETHERNET.len() + usize::from(size)).min(SURELY_PUNTED);
        let probe = Self { sender: (NodeId(node), Port(port)), size, batch, is_last: is_last != 0 };
        // BMv2 punts only the head, and says how long the frame was.
        let head = &frame[CONTROL_ETHERNET.len()..];
        let length = frame.len().max(get(head, probe::LIMIT) as usize);
        (head[0] == PROBE_SIZE && length >= whole).then_some(probe)
    }
}
