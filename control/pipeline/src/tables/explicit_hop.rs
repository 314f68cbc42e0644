//! Finds the port that a source route or a path ID names.

use twinpath_model::Port;

table! {
    ExplicitHop = "pinned.hop";
    key {
        port: Port = 16,
    };
    action Watch = "pinned.watch" {
        /// The port's bit in the dead-port vector.
        port_bit: u64 = 64,
        port: Port = 16 DevicePort,
    }
}
