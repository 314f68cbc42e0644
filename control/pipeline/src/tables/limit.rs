//! Gives the longest packet that a first switch takes for each destination and kind of path.

use twinpath_model::Choice;

use crate::ids::{NodeId, PairId};

table! {
    Limit = "edge.limit";
    key {
        destination: Option<NodeId> = 16 Ternary,
        choice: Option<Choice> = 3 Ternary,
        pair: Option<PairId> = 8 Ternary,
    } priority;
    action LimitLength = "edge.limit_length" {
        /// This counts an IPv6 packet's wrapper, and none of the fabric's options.
        bytes: u16 = 16,
    }
}

impl Key {
    pub fn matches(&self, destination: NodeId, choice: Choice, pair: PairId) -> bool {
        self.destination.is_none_or(|own| own == destination)
            && self.choice.is_none_or(|own| own == choice)
            && self.pair.is_none_or(|own| own == pair)
    }
}
