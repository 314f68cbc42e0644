//! Picks the owner of a shared prefix at which paths a and b end. A miss means the shortest path.

use crate::ids::NodeId;

table! {
    Owner = "edge.owner";
    key {
        proxy: NodeId = 16,
    };
    action Pick = "edge.pick_owner" {
        destination: NodeId = 16,
    }
}
