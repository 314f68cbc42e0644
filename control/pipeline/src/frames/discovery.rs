//! Discovery frames as bytes: `discovery_t` in the pipeline, then a selection as 16-bit words.

use std::time::Duration;

use twinpath_routing::discovery::{Body, Frame, Selection, Visit};
use twinpath_topology::Port;

use super::CONTROL_ETHERNET;

const EXPLORE: u8 = 16;
const SELECT: u8 = 17;
const BACK: u8 = 18;

pub fn encode(frame: &Frame) -> Vec<u8> {
    let (kind, sender, selection) = match &frame.body {
        Body::Explore { sender } => (EXPLORE, *sender, None),
        Body::Select(selection) => (SELECT, 0, Some(selection)),
        Body::Back(selection) => (BACK, 0, Some(selection)),
    };
    let mut body = Vec::new();
    if let Some(Selection { step, stack, dead_ends }) = selection {
        body.extend([*step, stack.len() as u16]);
        body.extend(
            stack.iter().flat_map(|visit| {
                [visit.switch, visit.towards_destination.0, visit.towards_source.0]
            }),
        );
        body.extend(dead_ends);
    }
    let words =
        [u16::from(kind) << 8, frame.round, frame.source, sender, 0, 0, 2 * body.len() as u16]
            .into_iter()
            .chain(body);
    CONTROL_ETHERNET.into_iter().chain(words.flat_map(u16::to_be_bytes)).collect()
}

/// The frame and, for an exploration, the switch's clock when it arrived.
pub fn decode(bytes: &[u8]) -> Option<(Frame, Duration)> {
    let words: Vec<_> = bytes
        .get(CONTROL_ETHERNET.len()..)?
        .as_chunks()
        .0
        .iter()
        .map(|&word| u16::from_be_bytes(word))
        .collect();
    let (&[kind, round, source, sender, time_high, time_low, length], rest) =
        words.split_first_chunk()?;
    let selection = || {
        let (&[step, depth], rest) = rest.get(..usize::from(length / 2))?.split_first_chunk()?;
        let (stack, dead_ends) = rest.split_at_checked(3 * usize::from(depth))?;
        let visit = |&[switch, back, onward]: &[u16; 3]| Visit {
            switch,
            towards_destination: Port(back),
            towards_source: Port(onward),
        };
        Some(Selection {
            step,
            stack: stack.as_chunks().0.iter().map(visit).collect(),
            dead_ends: dead_ends.into(),
        })
    };
    let body = match (kind >> 8) as u8 {
        EXPLORE => Body::Explore { sender },
        SELECT => Body::Select(selection()?),
        BACK => Body::Back(selection()?),
        _ => return None,
    };
    Some((
        Frame { round, source, body },
        Duration::from_micros(u64::from(time_high) << 16 | u64::from(time_low)),
    ))
}
