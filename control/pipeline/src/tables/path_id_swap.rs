//! Swaps a residual path ID for the one that the next switch expects.

use twinpath_model::Port;

use crate::ids::NodeId;

table! {
    PathIdSwap = "pinned.path_id";
    key {
        destination: NodeId = 16,
        id: u32 = 32,
    };
    action Swap = "pinned.swap" {
        id: u32 = 32,
        port: Port = 16,
    }
}
