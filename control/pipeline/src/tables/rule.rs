//! Matches a packet's tag to a list of next hops. Every scheme's rules have this shape.

use twinpath_model::Port;
use twinpath_schemes::Pattern;

use crate::ids::{Epoch, ListId, NodeId};

table! {
    Rule = "route.rule";
    key {
        destination: NodeId = 16,
        /// A rule without one serves every epoch that has no rules of its own for the destination.
        epoch: Option<Epoch> = 8 Ternary,
        /// This field stays last, where a packed key looks for the rule that matches any tag.
        tag: Pattern = 14 Ternary,
    } priority;
    action UseList = "route.use_list" {
        /// A packet without a live hop leaves by this port.
        first_port: Port = 16 DevicePort,
        id: ListId = 16,
    }
    /// The packet is dropped, whatever the rules below say.
    action CutOff = "route.cut_off" {}
}
