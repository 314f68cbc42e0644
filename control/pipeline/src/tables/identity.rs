//! Tells a switch which one it is. The table has one entry.

use twinpath_model::Port;

use crate::ids::NodeId;

table! {
    Identity = "port.identity";
    key {
        valid: bool = 1,
    };
    action Identify = "port.identify" {
        node_id: NodeId = 16,
        cpu_port: Port = 16 DevicePort,
        /// A switch without an agent has its CPU port here too.
        agent_port: Port = 16 DevicePort,
        /// It changes when the switch restarts, so that its sequence numbers may start again.
        incarnation: u16 = 16,
        tag_in_dscp: bool = 1,
        /// The punts, and the digests, that the switch may send in 65 ms.
        punt_budget: u16 = 16,
        /// The same for the punts that any host can cause at will, such as those for ICMP.
        error_budget: u16 = 16,
    }
}

pub const ONLY: Key = Key { valid: true };
