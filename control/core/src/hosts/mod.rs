//! What a host needs of its first switch: neighbour resolution, and ICMP.

mod declared;
mod holders;
mod lans;
mod router;

use std::time::Duration;

use twinpath_model::{End, SwitchId};
use twinpath_pipeline::{destinations::HostIndex, frames::Claim, tables::Tables};

use self::{declared::Declared, holders::Holders, lans::Lans};
pub use self::{
    lans::Neighbour,
    router::{ADVERTISEMENT_INTERVAL, advertisement, answer, request},
};
use crate::{
    numbering::Numbering,
    switches::{PacketOut, Stage, Switches},
};

/// Knows the MAC address behind each address, and keeps the entries that deliver to it.
pub struct Hosts {
    declared: Declared,
    holders: Holders,
    pub lans: Lans,
}

impl Hosts {
    /// `installed` is what each switch holds, where that is known. The holders are read from it at once,
    /// since their entries are on all switches.
    pub fn new(numbering: &Numbering, installed: &[Option<Tables>]) -> Self {
        let (network, mut holders) = (&numbering.network, Holders::default());
        for (switch, tables) in network.switch_ids().zip(installed) {
            tables.iter().for_each(|tables| holders.adopt(numbering, switch, tables));
        }
        Self { declared: Declared::new(network), holders, lans: Lans::new(network) }
    }

    /// Keeps what an earlier controller learned.
    pub fn adopt(
        &mut self,
        numbering: &Numbering,
        switch: SwitchId,
        installed: &Tables,
        switches: &mut Switches,
    ) {
        self.declared.adopt(numbering, switch, installed, &mut switches.states[switch]);
        self.lans.adopt(numbering, switch, installed, &mut switches.states[switch]);
        self.holders.adopt(numbering, switch, installed);
        self.holders.write(numbering, switches);
    }

    /// A switch that has been away may have lost requests, or gained hosts.
    pub fn ask_again(&mut self, switch: SwitchId) {
        self.declared.ask_again(switch);
        self.lans.advertise_again(switch);
    }

    /// Takes a frame for the switch itself, or a copy of the switch's answer to one.
    pub fn heard(
        &mut self,
        numbering: &Numbering,
        from: End,
        frame: &[u8],
        switches: &mut Switches,
        now: Duration,
    ) {
        let Some((index, host)) = numbering.host_at(from) else { return };
        let state = &mut switches.states[from.switch];
        if host.is_lan {
            return self.lans.heard(numbering, from, frame, state, now);
        }
        let Some(claim) = Claim::parse(frame) else { return };
        if self.declared.learn(numbering, index, claim, state)
            | self.holders.learn(numbering, index, claim)
        {
            self.holders.write(numbering, switches);
        }
    }

    /// Sends the requests and the advertisements that are due.
    pub fn tick(
        &mut self,
        numbering: &Numbering,
        switches: &mut Switches,
        now: Duration,
        out: &mut Vec<PacketOut>,
    ) {
        for switch in numbering.network.switch_ids() {
            if switches.stage(switch) >= Some(Stage::Programmed) {
                self.declared.ask(numbering, switch, now, out);
                self.lans.ask(numbering, switch, &mut switches.states, now, out);
            }
        }
    }

    /// Shares an address out again once its holder `is_gone`.
    pub fn release(
        &mut self,
        numbering: &Numbering,
        switches: &mut Switches,
        is_gone: impl Fn(HostIndex) -> bool,
    ) {
        self.holders
            .release(numbering, switches, is_gone, |host| self.declared.mac(numbering, host));
    }
}
