//! Neighbour resolution: learns by ARP the MAC address of each host that the file gives none.

use std::time::Duration;

use tracing::info;
use twinpath_pipeline::{
    frames::arp,
    tables::{Lookup, Tables, prefix},
};
use twinpath_topology::{End, Host, Mac, Network, SwitchId};

use crate::{
    numbering::local_prefixes,
    switches::{PacketOut, SwitchState},
};

/// A silent host is asked this often.
const RETRY_INTERVAL: Duration = Duration::from_secs(1);
/// A host that has answered is asked again, in case it has been replaced.
const REFRESH_INTERVAL: Duration = Duration::from_secs(10);

struct Neighbour {
    host: Host,
    interval: Duration,
    solicit_at: Duration,
}

/// The hosts whose MAC addresses are learned, by switch.
pub struct Neighbours(Vec<Vec<Neighbour>>);

impl Neighbours {
    pub fn new(network: &Network) -> Self {
        let mut neighbours: Vec<_> = network.switches.iter().map(|_| Vec::new()).collect();
        for host in network.hosts.iter().filter(|host| host.learns_mac) {
            let neighbour = Neighbour {
                host: host.clone(),
                interval: RETRY_INTERVAL,
                solicit_at: Duration::ZERO,
            };
            neighbours[host.at.switch.index()].push(neighbour);
        }
        Self(neighbours)
    }

    /// Keeps what an earlier controller learned.
    pub fn adopt(&mut self, switch: SwitchId, installed: &Tables, state: &mut SwitchState) {
        for neighbour in &mut self.0[switch.index()] {
            let key = prefix::Key { address: neighbour.host.ip.addr().into() };
            if let Some(prefix::Action::Local { mac, .. }) = installed.action(key) {
                neighbour.set_mac(mac, state);
            }
        }
    }

    /// A switch that has been away may have lost requests, or gained hosts.
    pub fn resolve_again(&mut self, switch: SwitchId) {
        self.0[switch.index()]
            .iter_mut()
            .for_each(|neighbour| neighbour.solicit_at = Duration::ZERO);
    }

    /// Sends the ARP requests that are due.
    pub fn solicit(&mut self, switch: SwitchId, now: Duration, out: &mut Vec<PacketOut>) {
        for Neighbour { host, interval, solicit_at } in &mut self.0[switch.index()] {
            if now >= *solicit_at {
                *solicit_at = now + *interval;
                out.push(PacketOut {
                    switch,
                    port: host.at.port,
                    frame: arp::request(host.ip.addr()),
                });
            }
        }
    }

    /// A host is believed only about its own address, and only on its own port.
    pub fn learn(&mut self, from: End, frame: &[u8], state: &mut SwitchState) {
        let Some((address, mac)) = arp::sender(frame) else { return };
        let is_sender = |neighbour: &&mut Neighbour| {
            neighbour.host.at == from && neighbour.host.ip.addr() == address
        };
        let Some(neighbour) = self.0[from.switch.index()].iter_mut().find(is_sender) else {
            return;
        };
        neighbour.interval = REFRESH_INTERVAL;
        if neighbour.host.mac != mac {
            neighbour.set_mac(mac, state);
            info!("host {:?} has the MAC address {mac}", neighbour.host.name);
        }
    }
}

impl Neighbour {
    fn set_mac(&mut self, mac: Mac, state: &mut SwitchState) {
        self.host.mac = mac;
        local_prefixes(&self.host).for_each(|entry| state.desire(entry));
    }
}
