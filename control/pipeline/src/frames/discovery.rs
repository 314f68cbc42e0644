//! Discovery frames as bytes: `discovery_t` in the pipeline, then a selection as 16-bit words.

use std::time::Duration;

use twinpath_model::Port;
use twinpath_p4::wire::{DISCOVERY_BACK as BACK, DISCOVERY_EXPLORE as EXPLORE, discovery as field};
use twinpath_schemes::discovery::{Body, Frame, Selection, Visit};

use super::{CONTROL_ETHERNET, get, put};

/// The switches treat it as they do `DISCOVERY_BACK`, and have no name for it.
const SELECT: u8 = EXPLORE + 1;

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
    let mut header = [0; field::BYTES];
    put(&mut header, field::KIND, kind);
    put(&mut header, field::ROUND, frame.round);
    put(&mut header, field::SOURCE, frame.source);
    put(&mut header, field::SENDER, sender);
    put(&mut header, field::LENGTH, 2 * body.len() as u64);
    CONTROL_ETHERNET
        .into_iter()
        .chain(header)
        .chain(body.into_iter().flat_map(u16::to_be_bytes))
        .collect()
}

/// The frame and, for an exploration, the switch's clock when it arrived.
pub fn decode(bytes: &[u8]) -> Option<(Frame, Duration)> {
    let (header, rest) = bytes.get(CONTROL_ETHERNET.len()..)?.split_at_checked(field::BYTES)?;
    let [round, source, sender, length] =
        [field::ROUND, field::SOURCE, field::SENDER, field::LENGTH]
            .map(|field| get(header, field) as u16);
    let rest: Vec<_> = rest.as_chunks().0.iter().map(|&word| u16::from_be_bytes(word)).collect();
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
    let body = match get(header, field::KIND) as u8 {
        EXPLORE => Body::Explore { sender },
        SELECT => Body::Select(selection()?),
        BACK => Body::Back(selection()?),
        _ => return None,
    };
    Some((Frame { round, source, body }, Duration::from_micros(get(header, field::TIME))))
}
