//! The IP and TCP headers within a frame.

use super::checksum;

pub const ETHERNET_BYTES: usize = 14;
pub const IPV4_BYTES: usize = 20;
pub const IPV6_BYTES: usize = 40;
pub const TCP: u8 = 6;
pub const UDP: u8 = 17;
/// These are offsets in a TCP header.
pub const TCP_SEQUENCE: usize = 4;
pub const TCP_FLAGS: usize = 13;
pub const TCP_CHECKSUM: usize = 16;
pub const TCP_PUSH: u8 = 0x08;

pub fn get16(bytes: &[u8], at: usize) -> u16 {
    u16::from_be_bytes([bytes[at], bytes[at + 1]])
}

pub fn put16(bytes: &mut [u8], at: usize, value: u16) {
    bytes[at..at + 2].copy_from_slice(&value.to_be_bytes());
}

pub fn get32(bytes: &[u8], at: usize) -> u32 {
    u32::from(get16(bytes, at)) << 16 | u32::from(get16(bytes, at + 2))
}

/// An IP header within a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Ip {
    pub at: usize,
    /// Where its payload begins.
    pub end: usize,
    pub is_v6: bool,
    pub protocol: u8,
}

impl Ip {
    pub fn parse(frame: &[u8], at: usize) -> Option<Self> {
        let first = *frame.get(at)?;
        let (bytes, protocol_at) = match first {
            0x45..=0x4f => (4 * usize::from(first & 15), 9),
            0x60..=0x6f => (IPV6_BYTES, 6),
            _ => return None,
        };
        let protocol = frame.get(at..at + bytes)?[protocol_at];
        Some(Self { at, end: at + bytes, is_v6: first >= 0x60, protocol })
    }

    /// The one behind the Ethernet header.
    pub fn outermost(frame: &[u8]) -> Option<Self> {
        let ip = Self::parse(frame, ETHERNET_BYTES)?;
        (get16(frame, 12) == if ip.is_v6 { 0x86dd } else { 0x0800 }).then_some(ip)
    }

    /// Where the header says that its packet ends.
    pub fn packet_end(self, frame: &[u8]) -> usize {
        match self.is_v6 {
            true => self.end + usize::from(get16(frame, self.at + 4)),
            false => self.at + usize::from(get16(frame, self.at + 2)),
        }
    }

    /// Makes it the header of a packet that ends with the frame, and of a later one of its sender's.
    pub fn fit(self, frame: &mut [u8], later: u16) {
        if self.is_v6 {
            return put16(frame, self.at + 4, (frame.len() - self.end) as u16);
        }
        put16(frame, self.at + 2, (frame.len() - self.at) as u16);
        put16(frame, self.at + 4, get16(frame, self.at + 4).wrapping_add(later));
        put16(frame, self.at + 10, 0);
        put16(frame, self.at + 10, !checksum::sum(&frame[self.at..self.end]));
    }

    /// The sum of the pseudo-header for `bytes` of TCP or UDP.
    pub fn pseudo_sum(self, frame: &[u8], protocol: u8, bytes: usize) -> u16 {
        let addresses = if self.is_v6 { 8..IPV6_BYTES } else { 12..IPV4_BYTES };
        checksum::add([checksum::sum(&frame[self.at..][addresses]), protocol.into(), bytes as u16])
    }
}
