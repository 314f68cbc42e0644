//! Says whether a port leads to a host, a LAN or another switch.

use twinpath_model::Port;

use crate::ids::GroupId;

table! {
    PortRole = "port.side";
    key {
        port: Port = 16 DevicePort,
    };
    action Host = "port.host_port" {
        /// It takes the switch's answers to the port, and a copy to the controller.
        group: GroupId = 16,
    }
    action Lan = "port.lan_port" {
        group: GroupId = 16,
    }
    /// The host owns a shared prefix, so its port has a place in the dead-port vector.
    action Owner = "port.owner_port" {
        index: u8 = 8,
        port_bit: u64 = 64,
        group: GroupId = 16,
    }
    action Fabric = "port.fabric_port" {
        /// The port's place in the dead-port vector and in the probes' registers.
        index: u8 = 8,
        port_bit: u64 = 64,
        /// The port as the network file numbers it.
        name: Port = 16,
    }
}
