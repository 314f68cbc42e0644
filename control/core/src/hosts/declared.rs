//! Asks the hosts of the file whether they are there, and learns the MAC address of each that the file
//! gives none. A host's word in either family serves both.

use std::time::Duration;

use tracing::info;
use twinpath_model::{End, Mac, Network, SwitchId};
use twinpath_pipeline::{
    destinations::HostIndex,
    frames::Claim,
    tables::{Lookup, Tables, prefix},
};

use super::request;
use crate::{
    numbering::Numbering,
    switches::{PacketOut, SwitchState},
};

/// A silent host is asked this often.
const RETRY_INTERVAL: Duration = Duration::from_secs(1);
/// A host that has answered is asked again, in case it has been replaced.
const REFRESH_INTERVAL: Duration = Duration::from_secs(10);
/// This many requests without a first answer raise an alarm. No switch says which ports it has, so
/// silence is all that shows a wrong one.
const PATIENCE: u32 = 5;

struct Known {
    host: HostIndex,
    mac: Mac,
    /// This is `None` once it has answered.
    unanswered: Option<u32>,
    ask_at: Duration,
}

/// By switch.
pub struct Declared(Vec<Vec<Known>>);

impl Declared {
    pub fn new(network: &Network) -> Self {
        let mut all: Vec<_> = network.switches.iter().map(|_| Vec::new()).collect();
        for (index, host) in network.hosts.iter().enumerate().filter(|(_, host)| !host.is_lan) {
            let known =
                Known { host: index, mac: host.mac, unanswered: Some(0), ask_at: Duration::ZERO };
            all[host.at.switch.index()].push(known);
        }
        Self(all)
    }

    pub fn mac(&self, numbering: &Numbering, index: HostIndex) -> Mac {
        let host = &numbering.network.hosts[index];
        let known = self.0[host.at.switch.index()].iter().find(|known| known.host == index);
        known.map_or(host.mac, |known| known.mac)
    }

    pub fn adopt(
        &mut self,
        numbering: &Numbering,
        switch: SwitchId,
        installed: &Tables,
        state: &mut SwitchState,
    ) {
        for known in &mut self.0[switch.index()] {
            let host = &numbering.network.hosts[known.host];
            let action = installed.action(prefix::Key { address: host.ip.addr().into() });
            if let Some(prefix::Action::Local { mac, .. }) = action.filter(|_| host.learns_mac) {
                known.set_mac(numbering, mac, state);
            }
        }
    }

    pub fn ask_again(&mut self, switch: SwitchId) {
        self.0[switch.index()].iter_mut().for_each(|known| known.ask_at = Duration::ZERO);
    }

    pub fn ask(
        &mut self,
        numbering: &Numbering,
        switch: SwitchId,
        now: Duration,
        out: &mut Vec<PacketOut>,
    ) {
        for known in self.0[switch.index()].iter_mut().filter(|known| now >= known.ask_at) {
            let host = &numbering.network.hosts[known.host];
            let End { port, .. } = host.at;
            match &mut known.unanswered {
                None if !host.learns_mac => continue,
                None => known.ask_at = now + REFRESH_INTERVAL,
                Some(count) => {
                    if *count == PATIENCE {
                        let (name, switch) = (&host.name, numbering.network.name(switch));
                        let text = format!(
                            "host {name:?} does not answer on port {port} of switch {switch:?}: \
                             the switch lacks that port, or the host is down or has another address"
                        );
                        numbering.alarms.raise("host_silent", name, text);
                    }
                    (*count, known.ask_at) = (count.saturating_add(1), now + RETRY_INTERVAL);
                }
            }
            out.extend(host.addresses().map(|net| request(numbering, host, net.addr())));
        }
    }

    /// A host is believed only about its own address. Returns whether its entries have changed.
    pub fn learn(
        &mut self,
        numbering: &Numbering,
        index: HostIndex,
        claim: Claim,
        state: &mut SwitchState,
    ) -> bool {
        let (host, mac) = (&numbering.network.hosts[index], claim.mac);
        let name = &host.name;
        let known = self.0[host.at.switch.index()].iter_mut().find(|known| known.host == index);
        let is_its_own = host.addresses().any(|net| net.addr() == claim.address);
        let Some(known) = known.filter(|_| is_its_own) else { return false };
        if known.unanswered.take().is_some() {
            numbering.alarms.clear("host_silent", name, format_args!("host {name:?} answers"));
        }
        let is_new = host.learns_mac && known.mac != mac;
        if is_new {
            known.set_mac(numbering, mac, state);
            info!("host {name:?} has the MAC address {mac}");
        }
        is_new
    }
}

impl Known {
    fn set_mac(&mut self, numbering: &Numbering, mac: Mac, state: &mut SwitchState) {
        self.mac = mac;
        numbering.local_prefixes(self.host, mac).for_each(|entry| state.desire(entry));
    }
}
