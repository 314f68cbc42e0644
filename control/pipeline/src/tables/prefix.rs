//! Finds the switch, or the host on this one, that owns an address.

use ipnet::Ipv4Net;
use twinpath_topology::{Mac, Port};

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
}
