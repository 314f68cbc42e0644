//! Takes the first hop of a list whose port is alive.

use twinpath_model::Port;
use twinpath_schemes::Tag;

use super::Ternary;
use crate::ids::ListId;

table! {
    NextHop = "route.next_hop";
    key {
        /// This field stays first, so that a list's keys sort side by side.
        list: ListId = 16,
        dead_ports: Ternary = 64 Ternary,
    } priority;
    action Forward = "route.forward" {
        port: Port = 16 DevicePort,
    }
    action Repair = "route.repair" {
        port: Port = 16 DevicePort,
        tag: Tag = 14,
    }
    /// The same, also for a packet that has been repaired twice.
    action RepairThrice = "route.repair_thrice" {
        port: Port = 16 DevicePort,
        tag: Tag = 14,
    }
}
