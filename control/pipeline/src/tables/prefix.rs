//! Finds the switch, or the host on this one, that owns an address.

use ipnet::{IpNet, Ipv4Net};
use twinpath_model::{Mac, Port};

use super::{Entry, Lookup, TableKey, Tables, prefix6};
use crate::ids::NodeId;

table! {
    Prefix = "locate.prefix";
    key {
        address: Ipv4Net = 32 Lpm,
    };
    action Remote = "locate.remote" {
        destination: NodeId = 16,
    }
    action Local = "locate.local" {
        port: Port = 16 DevicePort,
        mac: Mac = 48,
    }
    /// Hosts on several other switches own it.
    action Shared = "locate.shared" {
        proxy: NodeId = 16,
    }
    /// Several hosts own it, and this one is here.
    action Owned = "locate.owned" {
        proxy: NodeId = 16,
        port: Port = 16 DevicePort,
        mac: Mac = 48,
    }
    /// It is on a host's own link. This hides any shorter prefix.
    action Connected = "locate.connected" {}
    /// It is on a LAN of this switch. Each neighbour that is known there has an entry of its own.
    action Lan = "locate.lan" {}
}

impl Action {
    /// The node that the rules lead the packet to.
    pub fn destination(self) -> Option<NodeId> {
        match self {
            Self::Remote { destination } => Some(destination),
            Self::Shared { proxy } | Self::Owned { proxy, .. } => Some(proxy),
            Self::Local { .. } | Self::Connected {} | Self::Lan {} => None,
        }
    }
}

/// The entry for a prefix, in the table of its family.
pub fn entry(net: IpNet, action: Action) -> Entry {
    match net {
        IpNet::V4(address) => Key { address }.entry(action),
        IpNet::V6(net) => prefix6::key(net).entry(prefix6::Action(action)),
    }
}

/// All entries of both families.
pub fn entries(tables: &Tables) -> impl Iterator<Item = (IpNet, Action)> {
    let ipv4 = tables.entries::<Key>().map(|(key, action)| (key.address.into(), action));
    ipv4.chain(tables.entries::<prefix6::Key>().map(|(key, action)| (key.net().into(), action.0)))
}

/// The action for exactly this prefix, of either family.
pub fn action(tables: &Tables, net: IpNet) -> Option<Action> {
    match net {
        IpNet::V4(address) => tables.action(Key { address }),
        IpNet::V6(net) => tables.action(prefix6::key(net)).map(|action| action.0),
    }
}
