//! Reads from the entries which shared addresses one owner has taken over.

use ipnet::IpNet;
use twinpath_model::Network;

use crate::{
    destinations::{Destinations, HostIndex, Proxy},
    tables::{Tables, prefix},
};

/// The host whose switch delivers a shared address as that host's alone, since it has announced it.
fn holder(
    network: &Network,
    net: IpNet,
    owners: &[HostIndex],
    tables: &[Tables],
) -> Option<HostIndex> {
    let holds = |&host: &HostIndex| {
        let action = prefix::action(&tables[network.hosts[host].at.switch.index()], net);
        matches!(action, Some(prefix::Action::Local { .. }))
    };
    owners.iter().copied().find(holds).filter(|_| net.prefix_len() == net.max_prefix_len())
}

/// The network, with each shared address that has a holder left to that host.
pub fn as_held(mut network: Network, tables: &[Tables]) -> Network {
    let destinations = Destinations::new(&network);
    for Proxy { prefixes, owners } in &destinations.proxies {
        for &net in prefixes {
            let Some(holder) = holder(&network, net, owners, tables) else { continue };
            for &other in owners.iter().filter(|&&owner| owner != holder) {
                network.hosts[other].prefixes.retain(|&prefix| prefix != net);
            }
        }
    }
    network
}
