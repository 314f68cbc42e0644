//! A switch, and how its controller reaches it.

use std::{collections::BTreeMap, net::Ipv4Addr, path::PathBuf};

use crate::{Place, Port, SwitchId};

/// BMv2's usual one.
const CPU_PORT: Port = Port(255);

#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Switch {
    pub name: String,
    /// Where its P4Runtime server listens, as `host:port`.
    pub address: String,
    /// Other ways to the same server.
    pub spare_addresses: Vec<String>,
    pub device_id: u64,
    pub cpu_port: Port,
    /// The port that its agent is on, if it has one.
    pub agent_port: Option<Port>,
    /// One of the network's `targets`. Without one, it is BMv2 with the built-in pipeline.
    pub target: Option<String>,
    /// What P4Runtime calls a port, where that is not its number.
    pub port_ids: BTreeMap<Port, u32>,
    /// Its ports' Linux interfaces, if it is twinpath's own switch.
    pub interfaces: BTreeMap<Port, String>,
    /// The file with the entries for the tables that its pipeline has beyond twinpath's.
    pub entries: Option<PathBuf>,
    /// The address that traceroute shows for it.
    pub ip: Ipv4Addr,
    /// Discovery looks for paths between the switches that have this.
    pub is_edge: bool,
    /// It carries no transit traffic, so that it can be stopped.
    pub drained: bool,
    /// Longitude and latitude, in degrees.
    pub position: Option<(f64, f64)>,
    pub place: Place,
}

impl Switch {
    /// A switch with the defaults that go with its place in the network.
    pub fn new(name: impl Into<String>, id: SwitchId) -> Self {
        let number = u64::from(id.0) + 1;
        Self {
            name: name.into(),
            address: format!("127.0.0.1:{}", 9560 + number),
            spare_addresses: Vec::new(),
            device_id: number,
            cpu_port: CPU_PORT,
            agent_port: None,
            target: None,
            port_ids: BTreeMap::new(),
            interfaces: BTreeMap::new(),
            entries: None,
            ip: [10, 255, (number >> 8) as u8, number as u8].into(),
            is_edge: true,
            drained: false,
            position: None,
            place: Place::default(),
        }
    }

    /// Every way to its P4Runtime server, with the preferred one first.
    pub fn addresses(&self) -> impl Iterator<Item = &String> {
        std::iter::once(&self.address).chain(&self.spare_addresses)
    }
}
