//! The entries that say where each address is.

use std::{collections::BTreeSet, net::Ipv4Addr};

use ipnet::{IpNet, Ipv4Net};
use twinpath_model::{Mac, SwitchId};
use twinpath_pipeline::{
    destinations::HostIndex,
    tables::{Entry, prefix},
};

use super::Numbering;

pub const LINK_LOCAL: IpNet = IpNet::V4(Ipv4Net::new_assert(Ipv4Addr::new(169, 254, 0, 0), 16));

impl Numbering {
    /// The entries that deliver a host's addresses to it.
    pub fn local_prefixes(&self, host: HostIndex, mac: Mac) -> impl Iterator<Item = Entry> {
        let host = &self.network.hosts[host];
        host.routes().map(move |net| {
            let owners = self.destinations.covering(net).map(|(_, owners)| owners);
            let (proxy, port) =
                (owners.and_then(|all| self.destinations.proxy_of(all)), host.at.port);
            let action = match proxy {
                Some((node, _)) => prefix::Action::Owned { proxy: self.node_id(node), port, mac },
                None => prefix::Action::Local { port, mac },
            };
            prefix::entry(net, action)
        })
    }

    /// The entries for the addresses that no host of this switch owns.
    pub(super) fn other_prefixes(&self, switch: SwitchId) -> impl Iterator<Item = Entry> {
        let switch_of = |host: HostIndex| self.network.hosts[host].at.switch;
        let routes = self.destinations.routes();
        let remote =
            routes.filter(move |(_, owners)| owners.iter().all(|&host| switch_of(host) != switch));
        let remote = remote.map(move |(net, owners)| match self.destinations.proxy_of(owners) {
            Some((node, _)) => (net, prefix::Action::Shared { proxy: self.node_id(node) }),
            None => {
                (net, prefix::Action::Remote { destination: self.node_id(switch_of(owners[0])) })
            }
        });
        let connected =
            self.connected(switch).into_iter().map(|net| (net, prefix::Action::Connected {}));
        remote.chain(connected).map(|(net, action)| prefix::entry(net, action))
    }

    /// The subnets of a switch's hosts that lie in a shorter route. Their gateway is in them, and
    /// packets for it must not follow that route.
    pub(super) fn connected(&self, switch: SwitchId) -> BTreeSet<IpNet> {
        let hosts = self.hosts_of(switch).map(|(_, host)| host);
        let subnets = hosts.flat_map(|host| host.addresses().chain([LINK_LOCAL]));
        let is_covered =
            |&net: &IpNet| self.destinations.covering(net).is_some_and(|(route, _)| route != net);
        subnets.map(|net| net.trunc()).filter(is_covered).collect()
    }
}
