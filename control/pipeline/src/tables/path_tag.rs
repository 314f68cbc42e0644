//! Turns the chosen path into a tag at the first switch, or into two for duplication.

use twinpath_routing::Tag;
use twinpath_topology::Choice;

use crate::ids::{Epoch, GroupId, NodeId};

table! {
    PathTag = "edge.tagged";
    key {
        destination: NodeId = 16,
        epoch: Epoch = 8,
        choice: Choice = 2,
    };
    action PushTag = "edge.push_tag" {
        tag: Tag = 15,
        /// If any of these bits is set, the tag is instead those bits of the flow's hash.
        hashed_bits: u16 = 15,
    }
    action PushBoth = "edge.push_both" {
        tag_a: Tag = 15,
        tag_b: Tag = 15,
        group: GroupId = 16,
    }
}
