//! Writes the option of an on-demand path as a packet leaves its first switch.

use twinpath_model::Port;

use crate::ids::{NodeId, PairId};

table! {
    Encapsulation = "rewrite.stamp";
    key {
        destination: NodeId = 16,
        path_b: bool = 1,
        port: Port = 16 DevicePort,
        pair: PairId = 8,
    };
    action PushPathId = "rewrite.push_path_id" {
        id: u32 = 32,
    }
    /// Each word holds two egress ports.
    action PushSourceRoute = "rewrite.push_source_route" {
        length: u8 = 8,
        hops0: u32 = 32,
        hops1: u32 = 32,
        hops2: u32 = 32,
        hops3: u32 = 32,
        hops4: u32 = 32,
        hops5: u32 = 32,
        hops6: u32 = 32,
        hops7: u32 = 32,
        hops8: u32 = 32,
    }
}

/// The option's type, length and pointer come before its ports.
const ROUTE_HEADER_BYTES: u8 = 4;
/// Two NOPs fill the last word of a route with an odd number of hops.
const ROUTE_PADDING: u16 = 0x0101;

impl Action {
    pub fn source_route(ports: &[Port]) -> Self {
        let half = |index: usize| u32::from(ports.get(index).map_or(ROUTE_PADDING, |port| port.0));
        let [hops0, hops1, hops2, hops3, hops4, hops5, hops6, hops7, hops8] =
            std::array::from_fn(|word| half(2 * word) << 16 | half(2 * word + 1));
        let length = ROUTE_HEADER_BYTES + 2 * ports.len() as u8;
        Self::PushSourceRoute {
            length,
            hops0,
            hops1,
            hops2,
            hops3,
            hops4,
            hops5,
            hops6,
            hops7,
            hops8,
        }
    }

    /// The egress ports, if this pushes a source route.
    pub fn route(self) -> Option<Vec<Port>> {
        let Self::PushSourceRoute {
            length,
            hops0,
            hops1,
            hops2,
            hops3,
            hops4,
            hops5,
            hops6,
            hops7,
            hops8,
        } = self
        else {
            return None;
        };
        Some(route_ports(length, [hops0, hops1, hops2, hops3, hops4, hops5, hops6, hops7, hops8]))
    }
}

/// The ports of a source route option with this length and these words.
pub(crate) fn route_ports(length: u8, words: impl IntoIterator<Item = u32>) -> Vec<Port> {
    let ports = words.into_iter().flat_map(|word| [Port((word >> 16) as u16), Port(word as u16)]);
    ports.take(usize::from(length.saturating_sub(ROUTE_HEADER_BYTES)) / 2).collect()
}
