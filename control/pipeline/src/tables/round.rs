//! Lets the frames of the present round of discovery through. The table has one entry.

use crate::ids::GroupId;

table! {
    Round = "discovery.round";
    key {
        valid: bool = 1,
    };
    action TakePart = "discovery.take_part" {
        round: u16 = 16,
        /// The group that floods explorations.
        group: GroupId = 16,
    }
}

pub const ONLY: Key = Key { valid: true };
