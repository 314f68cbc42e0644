//! The entries that say where each address is.

use std::{collections::BTreeSet, net::Ipv4Addr};

use ipnet::{IpNet, Ipv4Net};
use twinpath_model::{End, Host, Mac, SwitchId};
use twinpath_pipeline::{
    destinations::HostIndex,
    tables::{Entry, prefix},
};

use super::Numbering;

pub const LINK_LOCAL: IpNet = IpNet::V4(Ipv4Net::new_assert(Ipv4Addr::new(169, 254, 0, 0), 16));

impl Numbering {
    /// The entries that deliver a host's addresses to it.
    pub fn local_prefixes(&self, host: HostIndex, mac: Mac) -> impl Iterator<Item = Entry> {
        self.network.hosts[host].routes().map(move |net| self.local_prefix(host, net, mac))
    }

    pub fn local_prefix(&self, host: HostIndex, net: IpNet, mac: Mac) -> Entry {
        let owners = self.destinations.covering(net).map(|(_, owners)| owners);
        let Host { at: End { port, .. }, is_lan, .. } = self.network.hosts[host];
        let action = match owners.and_then(|all| self.destinations.proxy_of(all)) {
            Some((node, _)) => prefix::Action::Owned { proxy: self.node_id(node), port, mac },
            None if is_lan => prefix::Action::Lan {},
            None => prefix::Action::Local { port, mac },
        };
        prefix::entry(net, action)
    }

    /// The entry for a prefix on a switch that has none of these owners.
    pub fn remote_prefix(&self, net: IpNet, owners: &[HostIndex]) -> Entry {
        let action = match self.destinations.proxy_of(owners) {
            Some((node, _)) => prefix::Action::Shared { proxy: self.node_id(node) },
            None => {
                let last = self.network.hosts[owners[0]].at.switch;
                prefix::Action::Remote { destination: self.node_id(last) }
            }
        };
        prefix::entry(net, action)
    }

    /// The entries for the addresses that no host of this switch owns.
    pub(super) fn other_prefixes(&self, switch: SwitchId) -> impl Iterator<Item = Entry> {
        let is_here = move |&host: &HostIndex| self.network.hosts[host].at.switch == switch;
        let remote = self.destinations.routes().filter(move |(_, all)| !all.iter().any(is_here));
        let connected = self.connected(switch).into_iter();
        let connected = connected.map(|net| prefix::entry(net, prefix::Action::Connected {}));
        remote.map(|(net, owners)| self.remote_prefix(net, owners)).chain(connected)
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
