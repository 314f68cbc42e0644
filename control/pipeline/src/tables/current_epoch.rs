//! Gives new packets the epoch of their destination's rules.

use crate::ids::{Epoch, NodeId};

table! {
    CurrentEpoch = "locate.current";
    key {
        destination: NodeId = 16,
    };
    action SetEpoch = "locate.set_epoch" {
        epoch: Epoch = 8,
    }
}
