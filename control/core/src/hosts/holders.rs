//! Follows a single address that moves between its owners, as VRRP moves one. The owner that last
//! announced it is its *holder*, and gets all its traffic.

use std::collections::BTreeMap;

use ipnet::IpNet;
use tracing::info;
use twinpath_model::{Mac, SwitchId};
use twinpath_pipeline::{
    destinations::HostIndex,
    frames::Claim,
    tables::{Lookup, Tables, owner_port, prefix},
};

use crate::{numbering::Numbering, switches::Switches};

#[derive(Default)]
pub struct Holders(BTreeMap<IpNet, (HostIndex, Mac)>);

/// The owners of exactly this address, if it has several.
fn owners(numbering: &Numbering, net: IpNet) -> &[HostIndex] {
    match numbering.destinations.covering(net) {
        Some((route, owners @ [_, _, ..])) if route.prefix_len() == route.max_prefix_len() => {
            owners
        }
        _ => &[],
    }
}

fn seen(numbering: &Numbering, switches: &Switches) -> Vec<SwitchId> {
    numbering.network.switch_ids().filter(|&switch| switches.is_seen(switch)).collect()
}

impl Holders {
    /// Only a holder's switch delivers a shared address as that host's alone.
    pub fn adopt(&mut self, numbering: &Numbering, switch: SwitchId, installed: &Tables) {
        for (index, host) in numbering.hosts_of(switch) {
            for &net in host.prefixes.iter().filter(|&&net| !owners(numbering, net).is_empty()) {
                // An address that had one owner before a reload has no entry for its port.
                let was_shared = installed.action(owner_port::Key { port: host.at.port }).is_some();
                if let Some(prefix::Action::Local { mac, .. }) =
                    prefix::action(installed, net).filter(|_| was_shared)
                {
                    self.0.entry(net).or_insert((index, mac));
                }
            }
        }
    }

    /// Returns whether the address has moved.
    pub fn learn(&mut self, numbering: &Numbering, host: HostIndex, claim: Claim) -> bool {
        let (net, holder) = (claim.address.into(), (host, claim.mac));
        let has_moved = claim.is_announcement
            && owners(numbering, net).contains(&host)
            && self.0.insert(net, holder) != Some(holder);
        if has_moved {
            info!("host {:?} has taken over {}", numbering.network.hosts[host].name, claim.address);
        }
        has_moved
    }

    pub fn write(&self, numbering: &Numbering, switches: &mut Switches) {
        for (&net, &(host, mac)) in &self.0 {
            let at = numbering.network.hosts[host].at;
            for switch in seen(numbering, switches) {
                switches.states[switch].desire(match switch == at.switch {
                    true => prefix::entry(net, prefix::Action::Local { port: at.port, mac }),
                    false => numbering.remote_prefix(net, &[host]),
                });
            }
        }
    }

    pub fn release(
        &mut self,
        numbering: &Numbering,
        switches: &mut Switches,
        is_gone: impl Fn(HostIndex) -> bool,
        mac_of: impl Fn(HostIndex) -> Mac,
    ) {
        let gone = self.0.iter().filter(|(_, (host, _))| is_gone(*host)).map(|(&net, _)| net);
        for net in gone.collect::<Vec<_>>() {
            self.0.remove(&net);
            let owners = owners(numbering, net);
            for switch in seen(numbering, switches) {
                let is_here =
                    |&&host: &&HostIndex| numbering.network.hosts[host].at.switch == switch;
                switches.states[switch].desire(match owners.iter().find(is_here) {
                    Some(&host) => numbering.local_prefix(host, net, mac_of(host)),
                    None => numbering.remote_prefix(net, owners),
                });
            }
        }
    }
}
