//! The frames that the controller and the agents build and read, and the constants of `headers.p4`.

pub mod arp;
pub mod discovery;
pub mod icmp;
pub mod ipv6;
pub mod neighbour;
pub mod probe;
pub mod relay;
pub mod size;

/// The address that every switch answers ARP and neighbour solicitations with.
pub const GATEWAY_MAC: [u8; 6] = [2, 0x74, 0x77, 0, 0, 1];

/// The IPv4 option with which a host asks for a path.
pub const OPTION_REQUEST: u8 = 155;
/// The IPv4 options that only the fabric adds: a path ID, a source route, an owner and a mark.
const FABRIC_OPTIONS: [u8; 4] = [154, 156, 157, OPTION_MARK];
const OPTION_MARK: u8 = 158;
/// The type and length of a duplicated packet's mark, which is its first option.
pub const MARK_OF_A_COPY: [u8; 2] = [OPTION_MARK, 12];

pub(crate) const ETHERTYPE_PACKET_OUT: u16 = 0x88b6;

/// The Ethernet header of probes and discovery frames. No frame has its destination address as a
/// source, so that a learning bridge on the wire floods a probe and its echo alike.
const CONTROL_ETHERNET: [u8; 14] = [2, 0x74, 0x77, 0, 0, 2, 2, 0x74, 0x77, 0, 0, 3, 0x88, 0xb5];

/// Puts `packet_out_t` before a frame, as the P4Runtime server does for the controller. An agent
/// does that itself.
pub fn injected(device_port: u16, frame: &[u8]) -> Vec<u8> {
    [&device_port.to_be_bytes()[..], &[0; 10], &ETHERTYPE_PACKET_OUT.to_be_bytes(), frame].concat()
}
