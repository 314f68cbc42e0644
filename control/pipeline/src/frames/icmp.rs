//! The ICMP messages, of both families, that a host expects of a router.

use std::net::{IpAddr, Ipv4Addr};

use etherparse::{
    EtherType, Ethernet2Header, Icmpv4Type, Icmpv6Type, IpNumber, Ipv4Header, Ipv6Header,
    PacketBuilder,
};
use twinpath_model::ip::{IPV6_MIN_MTU, WRAPPER_BYTES};

use super::{FABRIC_OPTIONS, GATEWAY_MAC, ipv6};

const ICMP_ERRORS: [u8; 5] = [3, 4, 5, 11, 12];
/// An ICMPv6 message of a lower type is an error.
const FIRST_INFORMATIONAL: u8 = 128;
/// These are the types of a request and of its reply.
const ECHO: [u8; 2] = [8, 0];
const ECHO_V6: [u8; 2] = [128, 129];
/// An error quotes this much of what follows an IPv4 header.
const QUOTED: usize = 64;
/// The IPv6 and ICMPv6 headers of an error take 48 bytes.
const QUOTED_V6: usize = IPV6_MIN_MTU as usize - 48;

/// Why a packet was dropped.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Problem {
    TimeExceeded,
    NoRoute,
    /// Nobody on the LAN answers for the address.
    NoNeighbour,
    /// The limit is that of the `limit` table, which counts an IPv6 packet's wrapper.
    TooBig {
        limit: u16,
    },
}

enum Header {
    V4(Ipv4Header),
    V6(Ipv6Header),
}

/// A punted packet.
pub struct Datagram<'a> {
    sender: [u8; 6],
    header: Header,
    /// It ends where the header says, or earlier if the switch has cut it short.
    payload: &'a [u8],
}

impl<'a> Datagram<'a> {
    /// Gives `None` unless the packet is from one host and for one, since no other is answered.
    pub fn parse(frame: &'a [u8]) -> Option<Self> {
        let (ethernet, packet) = Ethernet2Header::from_slice(frame).ok()?;
        let (length, header, rest) = match ethernet.ether_type {
            EtherType::IPV4 => {
                let (header, rest) = Ipv4Header::from_slice(packet).ok()?;
                (header.payload_len().ok()?, Header::V4(header), rest)
            }
            EtherType::IPV6 => {
                let (header, rest) = Ipv6Header::from_slice(packet).ok()?;
                (header.payload_length, Header::V6(header), rest)
            }
            _ => return None,
        };
        let payload = &rest[..rest.len().min(length.into())];
        let this = Self { sender: ethernet.source, header, payload };
        let is_unicast = |address| match address {
            IpAddr::V4(address) => !matches!(address.octets()[0], 0 | 127 | 224..),
            IpAddr::V6(address) => !matches!(address.segments()[0], 0 | 0xff00..),
        };
        this.addresses().into_iter().all(is_unicast).then_some(this)
    }

    /// The source and the destination.
    pub fn addresses(&self) -> [IpAddr; 2] {
        match &self.header {
            Header::V4(header) => [header.source, header.destination].map(IpAddr::from),
            Header::V6(header) => [header.source, header.destination].map(IpAddr::from),
        }
    }

    /// The reply, if this is a whole echo request with the right checksum.
    pub fn echo_reply(&self) -> Option<Vec<u8>> {
        let (&[kind, 0, sum_high, sum_low, a, b, c, d], data) = self.payload.split_first_chunk()?
        else {
            return None;
        };
        let (bytes5to8, sum) = ([a, b, c, d], u16::from_be_bytes([sum_high, sum_low]));
        let reply = match &self.header {
            Header::V4(header) => {
                let request = Icmpv4Type::Unknown { type_u8: kind, code_u8: 0, bytes5to8 };
                let is_whole =
                    !header.is_fragmenting_payload() && request.calc_checksum(data) == sum;
                (header.protocol == IpNumber::ICMP && kind == ECHO[0] && is_whole)
                    .then_some(ECHO[1])
            }
            Header::V6(header) => {
                let request = Icmpv6Type::Unknown { type_u8: kind, code_u8: 0, bytes5to8 };
                let is_whole =
                    request.calc_checksum(header.source, header.destination, data) == Ok(sum);
                (header.next_header == IpNumber::IPV6_ICMP && kind == ECHO_V6[0] && is_whole)
                    .then_some(ECHO_V6[1])
            }
        };
        self.answer(self.addresses()[1], (reply?, 0, bytes5to8), data)
    }

    /// The error for this packet, unless RFC 1812 or RFC 4443 forbids one.
    pub fn error(&self, problem: Problem, switch: Ipv4Addr) -> Option<Vec<u8>> {
        let word = |size: u16| u32::from(size).to_be_bytes();
        match &self.header {
            Header::V4(header) => {
                let is_error = header.protocol == IpNumber::ICMP
                    && self.payload.first().is_none_or(|kind| ICMP_ERRORS.contains(kind));
                if is_error || header.fragment_offset.value() != 0 {
                    return None;
                }
                let message = match problem {
                    Problem::TimeExceeded => (11, 0, [0; 4]),
                    Problem::NoRoute => (3, 0, [0; 4]),
                    Problem::NoNeighbour => (3, 1, [0; 4]),
                    Problem::TooBig { limit } => (3, 4, word(limit)),
                };
                let start = &self.payload[..self.payload.len().min(QUOTED)];
                let quote = [&as_sent(header.clone())?.to_bytes()[..], start].concat();
                self.answer(switch.into(), message, &quote)
            }
            Header::V6(header) => {
                let upper = Ipv6Header::skip_all_header_extensions_in_slice(
                    self.payload,
                    header.next_header,
                );
                let (protocol, body) = upper.ok()?;
                if protocol == IpNumber::IPV6_ICMP && *body.first()? < FIRST_INFORMATIONAL {
                    return None;
                }
                let message = match problem {
                    Problem::TimeExceeded => (3, 0, [0; 4]),
                    Problem::NoRoute => (1, 0, [0; 4]),
                    Problem::NoNeighbour => (1, 3, [0; 4]),
                    Problem::TooBig { limit } => (2, 0, word(limit.saturating_sub(WRAPPER_BYTES))),
                };
                let mut quote = [&header.to_bytes()[..], self.payload].concat();
                quote.truncate(QUOTED_V6);
                self.answer(ipv6::switch_address(switch).into(), message, &quote)
            }
        }
    }

    /// A message to the packet's sender, with this type, code and rest of its header.
    fn answer(&self, from: IpAddr, message: (u8, u8, [u8; 4]), body: &[u8]) -> Option<Vec<u8>> {
        let (type_u8, code_u8, bytes5to8) = message;
        let (ethernet, mut frame) =
            (PacketBuilder::ethernet2(GATEWAY_MAC, self.sender), Vec::new());
        let written = match (from, self.addresses()[0]) {
            (IpAddr::V4(from), IpAddr::V4(to)) => ethernet
                .ipv4(from.octets(), to.octets(), u8::MAX)
                .icmpv4(Icmpv4Type::Unknown { type_u8, code_u8, bytes5to8 })
                .write(&mut frame, body),
            (IpAddr::V6(from), IpAddr::V6(to)) => ethernet
                .ipv6(from.octets(), to.octets(), u8::MAX)
                .icmpv6(Icmpv6Type::Unknown { type_u8, code_u8, bytes5to8 })
                .write(&mut frame, body),
            _ => return None,
        };
        written.ok().map(|()| frame)
    }
}

/// A header as its sender knows it, without the fabric's options.
fn as_sent(mut header: Ipv4Header) -> Option<Ipv4Header> {
    let (payload_length, mut options) = (header.payload_len().ok()?, header.options.as_slice());
    while let [kind, length @ 1..=40, ..] = *options
        && FABRIC_OPTIONS.contains(&kind)
    {
        options = options.get(usize::from(length.next_multiple_of(4))..)?;
    }
    header.options = options.try_into().ok()?;
    header.set_payload_len(payload_length.into()).ok()?;
    header.header_checksum = header.calc_header_checksum();
    Some(header)
}
