//! The frames that the controller and the agents build and read.

pub mod arp;
pub mod discovery;
pub mod icmp;
pub mod ipv6;
pub mod neighbour;
pub mod probe;
pub mod relay;
pub mod size;

use std::{net::IpAddr, ops::Range};

use twinpath_model::Mac;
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

/// Whether a frame on a link is an IP packet that has no copy on another path.
pub fn is_plain_traffic(frame: &[u8]) -> bool {
    let is_copy = || frame[14] != 0x45 && frame[34..].starts_with(&MARK_OF_A_COPY);
    frame.len() >= 34 && frame[12..14] == [8, 0] && !is_copy()
}

/// The Ethernet header of probes and discovery frames, which has the addresses of all frames on links.
const CONTROL_ETHERNET: [u8; 14] = {
    let header = (wire::LINK_DESTINATION as u128) << 64
        | (wire::LINK_SOURCE as u128) << 16
        | wire::ETHERTYPE_PROBE as u128;
    *header.to_be_bytes().last_chunk().unwrap()
};

/// A host's word on where an address is, by ARP or by neighbour discovery.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Claim {
    pub address: IpAddr,
    pub mac: Mac,
    /// The host tells all its neighbours unasked, as it does when it takes an address over.
    pub is_announcement: bool,
}

impl Claim {
    /// Gives `None` for any other frame, and for a MAC address that no host can have.
    pub fn parse(frame: &[u8]) -> Option<Self> {
        let claim = arp::claim(frame).or_else(|| neighbour::claim(frame))?;
        (claim.mac.0[0] & 1 == 0 && ![[0; 6], GATEWAY_MAC].contains(&claim.mac.0)).then_some(claim)
    }
}

/// A packet from a host, which a switch has passed to its agent behind `packet_in_t`.
pub struct AgentPunt {
    pub device_port: u16,
    /// The length that would have fitted, if the packet was too big.
    pub limit: Option<u16>,
    pub frame: Vec<u8>,
}

impl AgentPunt {
    pub fn parse(frame: &[u8]) -> Option<Self> {
        let (&[a, b, reason, c, d, _, _], frame) = frame.split_first_chunk()?;
        let limit = match reason {
            wire::punt::TOO_BIG => Some(u16::from_be_bytes([c, d])),
            wire::punt::LINK_LOCAL => None,
            _ => return None,
        };
        Some(Self {
            device_port: u16::from_be_bytes([a, b]),
            limit,
            frame: ipv6::unwrapped(frame.to_vec()),
        })
    }
}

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
