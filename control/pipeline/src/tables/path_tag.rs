//! Turns the chosen path into a tag at the first switch, or into two for duplication.

use twinpath_model::Choice;
use twinpath_schemes::Tag;

use super::Ternary;
use crate::ids::{Epoch, GroupId, NodeId};

table! {
    PathTag = "edge.tagged";
    key {
        destination: NodeId = 16,
        /// An entry without one serves every epoch that has none of its own.
        epoch: Option<Epoch> = 8 Ternary,
        choice: Choice = 3,
        /// The low bits of the flow's hash.
        bucket: Ternary = 8 Ternary,
    } priority;
    action PushTag = "edge.push_tag" {
        tag: Tag = 14,
        /// If any of these bits is set, the tag is instead those bits of the flow's hash.
        hashed_bits: u16 = 14,
    }
    /// Where a and b are one path, the group sends only copy a.
    action PushBoth = "edge.push_both" {
        tag_a: Tag = 14,
        tag_b: Tag = 14,
        group: GroupId = 16,
    }
    /// The packet goes on as if there were no entry.
    action KeepTag = "edge.keep_tag" {}
}

pub fn key(destination: NodeId, epoch: Option<Epoch>, choice: Choice) -> Key {
    Key {
        destination,
        epoch,
        choice,
        bucket: Ternary::ANY,
        priority: 1 + i32::from(epoch.is_some()),
    }
}
