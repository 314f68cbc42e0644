//! Puts a packet on an on-demand path at its first switch. A miss punts the packet.

use twinpath_model::{Choice, Port};

use crate::ids::{GroupId, NodeId, PairId};

table! {
    ExplicitPath = "edge.pinned";
    key {
        destination: NodeId = 16,
        choice: Choice = 3,
        pair: PairId = 8,
    };
    action Send = "edge.pin" {
        port: Port = 16,
    }
    action Duplicate = "edge.pin_both" {
        group: GroupId = 16,
        /// These are the bits of the two first links in the dead-port vector.
        port_bits: u64 = 64,
    }
    /// There is no such path, so the packet goes by tags and is not punted again.
    action Decline = "edge.decline" {}
}
