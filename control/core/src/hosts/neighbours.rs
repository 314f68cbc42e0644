//! Learns the MAC address of each host that the file gives none, by ARP and by neighbour discovery.
//! An answer in either family serves both.

use std::{net::IpAddr, time::Duration};

use tracing::info;
use twinpath_model::{End, Mac, Network, SwitchId};
use twinpath_pipeline::{
    destinations::HostIndex,
    frames::{arp, neighbour},
    tables::{Lookup, Tables, prefix},
};

use crate::{
    numbering::Numbering,
    switches::{PacketOut, SwitchState},
};

/// A silent host is asked this often.
const RETRY_INTERVAL: Duration = Duration::from_secs(1);
/// A host that has answered is asked again, in case it has been replaced.
const REFRESH_INTERVAL: Duration = Duration::from_secs(10);

struct Neighbour {
    host: HostIndex,
    mac: Mac,
    interval: Duration,
    solicit_at: Duration,
}

/// The hosts whose MAC addresses are learned, by switch.
pub struct Neighbours(Vec<Vec<Neighbour>>);

impl Neighbours {
    pub fn new(network: &Network) -> Self {
        let mut neighbours: Vec<_> = network.switches.iter().map(|_| Vec::new()).collect();
        for (index, host) in network.hosts.iter().enumerate().filter(|(_, host)| host.learns_mac) {
            neighbours[host.at.switch.index()].push(Neighbour {
                host: index,
                mac: host.mac,
                interval: RETRY_INTERVAL,
                solicit_at: Duration::ZERO,
            });
        }
        Self(neighbours)
    }

    /// Keeps what an earlier controller learned.
    pub fn adopt(
        &mut self,
        numbering: &Numbering,
        switch: SwitchId,
        installed: &Tables,
        state: &mut SwitchState,
    ) {
        for neighbour in &mut self.0[switch.index()] {
            let address = numbering.network.hosts[neighbour.host].ip.addr().into();
            if let Some(prefix::Action::Local { mac, .. }) =
                installed.action(prefix::Key { address })
            {
                neighbour.set_mac(numbering, mac, state);
            }
        }
    }

    /// A switch that has been away may have lost requests, or gained hosts.
    pub fn resolve_again(&mut self, switch: SwitchId) {
        self.0[switch.index()]
            .iter_mut()
            .for_each(|neighbour| neighbour.solicit_at = Duration::ZERO);
    }

    /// Sends the requests that are due.
    pub fn solicit(
        &mut self,
        numbering: &Numbering,
        switch: SwitchId,
        now: Duration,
        out: &mut Vec<PacketOut>,
    ) {
        for Neighbour { host, interval, solicit_at, .. } in &mut self.0[switch.index()] {
            if now >= *solicit_at {
                *solicit_at = now + *interval;
                let host = &numbering.network.hosts[*host];
                let frames = host.addresses().map(|net| match net.addr() {
                    IpAddr::V4(address) => arp::request(address),
                    IpAddr::V6(address) => neighbour::solicitation(address),
                });
                out.extend(frames.map(|frame| PacketOut { switch, port: host.at.port, frame }));
            }
        }
    }

    /// A host is believed only about its own address, and only on its own port.
    pub fn learn(
        &mut self,
        numbering: &Numbering,
        from: End,
        frame: &[u8],
        state: &mut SwitchState,
    ) {
        let by_arp = arp::sender(frame).map(|(address, mac)| (IpAddr::from(address), mac));
        let claim = by_arp
            .or_else(|| neighbour::advertised(frame).map(|(address, mac)| (address.into(), mac)));
        let Some((address, mac)) = claim else { return };
        let is_sender = |neighbour: &&mut Neighbour| {
            let host = &numbering.network.hosts[neighbour.host];
            host.at == from && host.addresses().any(|net| net.addr() == address)
        };
        let Some(neighbour) = self.0[from.switch.index()].iter_mut().find(is_sender) else {
            return;
        };
        neighbour.interval = REFRESH_INTERVAL;
        if neighbour.mac != mac {
            neighbour.set_mac(numbering, mac, state);
            info!(
                "host {:?} has the MAC address {mac}",
                numbering.network.hosts[neighbour.host].name
            );
        }
    }
}

impl Neighbour {
    fn set_mac(&mut self, numbering: &Numbering, mac: Mac, state: &mut SwitchState) {
        self.mac = mac;
        numbering.local_prefixes(self.host, mac).for_each(|entry| state.desire(entry));
    }
}
