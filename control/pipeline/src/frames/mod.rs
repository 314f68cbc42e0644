//! The frames that the controller and the agents build and read.

pub mod arp;
pub mod discovery;
pub mod icmp;
pub mod ipv6;
pub mod neighbour;
pub mod probe;
pub mod relay;
pub mod size;

use std::ops::Range;

use twinpath_p4::wire;
pub(crate) use twinpath_p4::wire::ETHERTYPE_PACKET_OUT;
pub use twinpath_p4::wire::OPTION_REQUEST;

/// The address that every switch answers ARP and neighbour solicitations with.
pub const GATEWAY_MAC: [u8; 6] = *wire::GATEWAY_MAC.to_be_bytes().last_chunk().unwrap();

/// The IPv4 options that only the fabric adds.
const FABRIC_OPTIONS: [u8; 4] =
    [wire::OPTION_PATH_ID, wire::OPTION_SOURCE_ROUTE, wire::OPTION_OWNER, wire::OPTION_MARK];
/// The type and length of a duplicated packet's mark, which is its first option.
pub const MARK_OF_A_COPY: [u8; 2] =
    [wire::OPTION_MARK, (wire::MARK_BYTES + wire::FLOW_BYTES) as u8];

/// The Ethernet header of probes and discovery frames. No frame has its destination address as a
/// source, so that a learning bridge on the wire floods a probe and its echo alike.
const CONTROL_ETHERNET: [u8; 14] = {
    let [high, low] = wire::ETHERTYPE_PROBE.to_be_bytes();
    [2, 0x74, 0x77, 0, 0, 2, 2, 0x74, 0x77, 0, 0, 3, high, low]
};

/// A field of a header.
fn get(header: &[u8], field: Range<usize>) -> u64 {
    twinpath_proto::from_bytes(&header[field]).unwrap_or_default()
}

fn put(header: &mut [u8], field: Range<usize>, value: impl Into<u64>) {
    let start = 8 - field.len();
    header[field].copy_from_slice(&value.into().to_be_bytes()[start..]);
}

/// Puts `packet_out_t` before a frame, as the P4Runtime server does for the controller. An agent
/// does that itself.
pub fn injected(device_port: u16, frame: &[u8]) -> Vec<u8> {
    [&device_port.to_be_bytes()[..], &[0; 10], &ETHERTYPE_PACKET_OUT.to_be_bytes(), frame].concat()
}
