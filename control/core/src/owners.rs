//! Knows which owners of shared prefixes are plugged in.
//!
//! An agent marks an owner's port dead while that has no carrier. The controller reads the mark from the
//! dead-port vector, which comes with the answer to each of its queries. The agent may be gone when the
//! owner returns, so the controller asks a marked owner by ARP, and an answer takes the mark back.

use std::collections::BTreeSet;

use twinpath_model::{End, SwitchId};
use twinpath_pipeline::{
    destinations::HostIndex,
    frames::probe::{self, Report, Sender, Vector},
};

use crate::{hosts::request, numbering::Numbering, switches::PacketOut};

#[derive(Default)]
pub struct Owners {
    pub unplugged: BTreeSet<HostIndex>,
}

impl Owners {
    /// Returns whether an owner has come or gone.
    pub fn report(&mut self, numbering: &Numbering, switch: SwitchId, report: &Report) -> bool {
        let before = self.unplugged.len();
        let ports =
            numbering.owner_ports(switch).iter().filter(|_| report.vector == Vector::Suspect);
        let mut is_back = false;
        for &(host, port) in ports {
            let name = &numbering.network.hosts[host].name;
            let is_dead = report.dead_ports & port.bit() != 0;
            if !is_dead {
                is_back |= self.unplugged.remove(&host);
                numbering.alarms.clear(
                    "owner_down",
                    name,
                    format_args!("host {name:?} has its link again"),
                );
            } else if self.unplugged.insert(host) {
                let text = format!("host {name:?} has lost its link, so its shared prefixes move");
                numbering.alarms.raise("owner_down", name, text);
            }
        }
        is_back || self.unplugged.len() != before
    }

    /// Asks the owners that are marked whether they are back.
    pub fn solicit(&self, numbering: &Numbering, out: &mut Vec<PacketOut>) {
        out.extend(self.unplugged.iter().map(|&host| {
            let host = &numbering.network.hosts[host];
            request(numbering, host, host.ip.addr().into())
        }));
    }

    /// An ARP frame has come in by a port.
    pub fn heard(&self, numbering: &Numbering, from: End, out: &mut Vec<PacketOut>) {
        let End { switch, port } = from;
        if self.unplugged.iter().any(|&host| numbering.network.hosts[host].at == from) {
            let frames = Vector::BOTH.map(|vector| probe::revive(Sender::Controller, port, vector));
            out.extend(frames.map(|frame| PacketOut { switch, port, frame }));
        }
    }
}
