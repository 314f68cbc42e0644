//! Gives each first switch its ring of slots for duplicate elimination.

use crate::ids::NodeId;

table! {
    Window = "exit.window";
    key {
        first_switch: NodeId = 14,
    };
    action UseSlots = "exit.use_slots" {
        base: u32 = 32,
        /// The bits of a sequence number that pick its slot.
        mask: u32 = 24,
    }
}
