//! Gives new packets their epoch.

use super::{Entry, TableKey};
use crate::ids::{Epoch, NodeId};

table! {
    CurrentEpoch = "locate.current";
    key {
        /// The entry without one serves all the destinations that have none of their own.
        destination: Option<NodeId> = 16 Ternary,
    } priority;
    action SetEpoch = "locate.set_epoch" {
        epoch: Epoch = 8,
    }
}

pub fn key(destination: Option<NodeId>) -> Key {
    Key { destination, priority: 1 + i32::from(destination.is_some()) }
}

pub fn entry(destination: Option<NodeId>, epoch: Epoch) -> Entry {
    key(destination).entry(Action::SetEpoch { epoch })
}
