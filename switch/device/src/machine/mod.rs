//! Runs one packet through a program, as BMv2's simple_switch does.
//!
//! One program has been compiled to `native` code, and the `interpreter` runs any. Both are
//! [`Stages`], and reach the frame, the tables and the externs through a [`Pass`].

mod cells;
mod index;
mod interpreter;
#[rustfmt::skip]
#[allow(clippy::all, unused, reason = "generated")]
mod native;
mod pass;
mod table;

use std::{collections::BTreeMap, time::Duration};

use sha2::{Digest, Sha256};
use twinpath_program::{Program, Standard};

pub use self::{
    index::Key,
    table::{Entries, Entry, Usage, prefix_mask},
};
use self::{
    interpreter::Interpreter,
    pass::{DROP_PORT, Externs, Pass, Stages},
};

const INSTANCE_REPLICATED: u64 = 5;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Engine {
    Native,
    Interpreter,
}

impl Engine {
    pub fn for_program(json: &[u8]) -> Self {
        match hex::encode(Sha256::digest(json)) == native::SHA256 {
            true => Self::Native,
            false => Self::Interpreter,
        }
    }
}

pub struct Machine {
    engine: Engine,
    pub tables: Vec<Entries>,
    /// Each group's replicas, as port and instance.
    pub groups: BTreeMap<u32, Vec<(u16, u16)>>,
    pub externs: Externs,
}

/// Takes a port, a frame's new headers, and the rest of the frame that came.
type Send<'a> = &'a mut dyn FnMut(u16, &[u8], &[u8]);

impl Machine {
    pub fn new(program: &Program, engine: Engine) -> Self {
        let tables = program.tables.iter().map(Entries::new).collect();
        Self { engine, tables, groups: BTreeMap::new(), externs: Externs::new(program) }
    }

    pub fn process(
        &mut self,
        program: &Program,
        port: u16,
        frame: &[u8],
        now: Duration,
        send: Send<'_>,
    ) {
        let pass = &mut Pass::new(program, &self.tables, &mut self.externs, frame, now);
        match self.engine {
            Engine::Native => run(&mut native::Packet::new(), pass, port, &self.groups, send),
            Engine::Interpreter => {
                run(&mut Interpreter::new(program), pass, port, &self.groups, send)
            }
        }
    }
}

fn run(
    packet: &mut impl Stages,
    pass: &mut Pass<'_>,
    port: u16,
    groups: &BTreeMap<u32, Vec<(u16, u16)>>,
    send: Send<'_>,
) {
    let micros = pass.now.as_secs() * 1_000_000 + u64::from(pass.now.subsec_micros());
    packet.set(Standard::IngressPort, port.into());
    packet.set(Standard::PacketLength, pass.frame.len() as u64);
    packet.set(Standard::IngressTime, micros);
    packet.set(Standard::EgressTime, micros);
    match packet.parse(pass) {
        Ok(()) => packet.verify_checksums(),
        Err(error) => packet.set(Standard::ParserError, error),
    }
    packet.ingress(pass);
    match (packet.get(Standard::Group), packet.get(Standard::EgressSpec)) {
        (0, DROP_PORT) => {}
        (0, port) => leave(packet, pass, port as u16, send),
        (group, _) => {
            packet.set(Standard::InstanceType, INSTANCE_REPLICATED);
            let longest = pass.longest;
            for &(port, instance) in groups.get(&(group as u32)).into_iter().flatten() {
                let mut copy = packet.clone();
                pass.longest = longest;
                copy.set(Standard::Replica, instance.into());
                leave(&mut copy, pass, port, send);
            }
        }
    }
}

fn leave(packet: &mut impl Stages, pass: &mut Pass<'_>, port: u16, send: Send<'_>) {
    packet.set(Standard::EgressPort, port.into());
    packet.set(Standard::EgressSpec, 0);
    packet.egress(pass);
    if packet.get(Standard::EgressSpec) != DROP_PORT {
        packet.update_checksums();
        packet.deparse(|headers| {
            let headers = &headers[..headers.len().min(pass.longest)];
            let payload = pass.unparsed();
            send(port, headers, &payload[..payload.len().min(pass.longest - headers.len())]);
        });
    }
}
