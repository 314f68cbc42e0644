//! Says whether a port leads to a host or to another switch.

use twinpath_model::Port;

table! {
    PortRole = "port.side";
    key {
        port: Port = 16 DevicePort,
    };
    action Host = "port.host_port" {}
    /// The host owns a shared prefix, so its port has a place in the dead-port vector.
    action Owner = "port.owner_port" {
        index: u8 = 8,
        port_bit: u64 = 64,
    }
    action Fabric = "port.fabric_port" {
        /// The port's place in the dead-port vector and in the probes' registers.
        index: u8 = 8,
        port_bit: u64 = 64,
        /// The port as the network file numbers it.
        name: Port = 16,
    }
}
