//! Turns what Linux hands over into the frames that a network card would send.

use super::{
    checksum,
    header::{self, CHECKSUM_VALID, Header, NEEDS_CHECKSUM, NOT_SEGMENTS, WITH_ECN},
    ip::*,
};
use crate::drops::Reason::{self, BadOffload, CutShort};

const UDP_BYTES: usize = 8;
const UDP_CHECKSUM: usize = 6;
/// Only this offset tells SCTP's CRC from an Internet checksum.
const SCTP_CHECKSUM: usize = 8;
const SCTP_CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISCSI);
const TCP_FINISH: u8 = 0x01;
const TCP_WINDOW_REDUCED: u8 = 0x80;
const GRE: u8 = 47;

/// `bytes` are a virtio header and a frame. `each` is given nothing of a frame that fails.
pub fn finish(
    bytes: &mut [u8],
    scratch: &mut Vec<u8>,
    each: &mut dyn FnMut(&[u8]),
) -> Result<(), Reason> {
    let (header, frame) = bytes.split_first_chunk_mut().ok_or(CutShort)?;
    let header = Header::read(header);
    if header.kind != NOT_SEGMENTS {
        return Segments::parse(header, frame).map(|segments| segments.cut(frame, scratch, each));
    }
    if header.flags & NEEDS_CHECKSUM != 0 {
        let offset = usize::from(header.checksum_offset);
        let covered = frame.get_mut(header.checksum_start.into()..).ok_or(BadOffload)?;
        match offset {
            SCTP_CHECKSUM if covered.len() >= offset + 4 => {
                let crc = SCTP_CRC.checksum(covered);
                covered[offset..offset + 4].copy_from_slice(&crc.to_le_bytes());
            }
            _ if offset == SCTP_CHECKSUM || covered.len() < offset + 2 => return Err(BadOffload),
            _ => complete_checksum(covered, offset),
        }
    }
    each(frame);
    Ok(())
}

/// The field holds the sum of the pseudo-header. In UDP, zero would say that there is no checksum.
fn complete_checksum(covered: &mut [u8], offset: usize) {
    let sum = !checksum::sum(covered);
    put16(covered, offset, if sum == 0 && offset == UDP_CHECKSUM { 0xffff } else { sum });
}

/// The headers that a run of segments shares.
struct Segments {
    header: Header,
    /// The header of a host's own tunnel, such as VXLAN.
    outer: Option<Ip>,
    ip: Ip,
    is_tcp: bool,
    transport: usize,
    payload: usize,
    /// The sum of the pseudo-header, without a length.
    pseudo_sum: u16,
}

impl Segments {
    fn parse(header: Header, frame: &[u8]) -> Result<Self, Reason> {
        let is_tcp = match header.kind & !WITH_ECN {
            header::TCP_OVER_IPV4 | header::TCP_OVER_IPV6 => true,
            header::UDP_DATAGRAMS => false,
            _ => return Err(BadOffload),
        };
        let (protocol, offset) = if is_tcp { (TCP, TCP_CHECKSUM) } else { (UDP, UDP_CHECKSUM) };
        let first = Ip::outermost(frame).ok_or(BadOffload)?;
        match first.packet_end(frame) {
            end if end > frame.len() => return Err(CutShort),
            end if end < frame.len() || header.segment_bytes == 0 => return Err(BadOffload),
            _ => {}
        }
        let is_partial = header.flags & NEEDS_CHECKSUM != 0;
        let transport = if is_partial { header.checksum_start.into() } else { first.end };
        // New checksums must not vouch for bytes that nobody has checked.
        if !is_partial && header.flags & CHECKSUM_VALID == 0 || transport < first.end {
            return Err(BadOffload);
        }
        let transport_bytes = match is_tcp {
            true => 4 * usize::from(frame.get(transport + 12).ok_or(CutShort)? >> 4),
            false => UDP_BYTES,
        };
        let payload = transport + transport_bytes;
        if payload > frame.len() {
            return Err(CutShort);
        }
        let (outer, ip) = layers(frame, first, transport, protocol).ok_or(BadOffload)?;
        if transport_bytes < offset + 2
            || is_partial && usize::from(header.checksum_offset) != offset
        {
            return Err(BadOffload);
        }
        // The sender's own sum is right behind a routing header too.
        let pseudo_sum = match is_partial {
            true => checksum::add([
                get16(frame, transport + offset),
                !((frame.len() - transport) as u16),
            ]),
            false => ip.pseudo_sum(frame, protocol, 0),
        };
        Ok(Self { header, outer, ip, is_tcp, transport, payload, pseudo_sum })
    }

    fn cut(&self, frame: &[u8], segment: &mut Vec<u8>, each: &mut dyn FnMut(&[u8])) {
        let ((headers, payload), size) =
            (frame.split_at(self.payload), self.header.segment_bytes.into());
        for (nth, data) in payload.chunks(size).enumerate() {
            segment.clear();
            segment.extend_from_slice(headers);
            segment.extend_from_slice(data);
            self.ip.fit(segment, nth as u16);
            let transport = &mut segment[self.transport..];
            let length = transport.len() as u16;
            let offset = if self.is_tcp {
                let sequence = get32(transport, TCP_SEQUENCE).wrapping_add((nth * size) as u32);
                transport[TCP_SEQUENCE..][..4].copy_from_slice(&sequence.to_be_bytes());
                if (nth + 1) * size < payload.len() {
                    transport[TCP_FLAGS] &= !(TCP_FINISH | TCP_PUSH);
                }
                if nth > 0 && self.header.kind & WITH_ECN != 0 {
                    transport[TCP_FLAGS] &= !TCP_WINDOW_REDUCED;
                }
                TCP_CHECKSUM
            } else {
                put16(transport, 4, length);
                UDP_CHECKSUM
            };
            put16(transport, offset, checksum::add([self.pseudo_sum, length]));
            complete_checksum(transport, offset);
            self.outer.into_iter().for_each(|outer| fit_tunnel(outer, segment, nth as u16));
            each(segment);
        }
    }
}

/// The tunnel's IP header, if there is one, and that of the transport header at `transport`.
fn layers(frame: &[u8], first: Ip, transport: usize, protocol: u8) -> Option<(Option<Ip>, Ip)> {
    let tunnel_bytes = match first.protocol {
        _ if first.end == transport => {
            return (first.protocol == protocol).then_some((None, first));
        }
        // These are IPv6's extension headers, and then IP in IP.
        0 | 43 | 60 if first.is_v6 => return Some((None, first)),
        4 | 41 => 0,
        UDP => UDP_BYTES,
        // GRE's checksums and sequence numbers would differ among the segments.
        GRE if frame[first.end] & 0x90 == 0 => 4,
        _ => return None,
    };
    let starts = [IPV4_BYTES, IPV6_BYTES].map(|bytes| transport.saturating_sub(bytes));
    let inner = starts.into_iter().filter(|&at| at >= first.end + tunnel_bytes);
    let is_it =
        |ip: &Ip| (ip.end, ip.protocol, ip.packet_end(frame)) == (transport, protocol, frame.len());
    Some((Some(first), inner.filter_map(|at| Ip::parse(frame, at)).find(is_it)?))
}

fn fit_tunnel(outer: Ip, segment: &mut [u8], later: u16) {
    outer.fit(segment, later);
    if outer.protocol == UDP {
        let length = segment.len() - outer.end;
        let pseudo_sum = outer.pseudo_sum(segment, UDP, length);
        let datagram = &mut segment[outer.end..];
        put16(datagram, 4, length as u16);
        if get16(datagram, UDP_CHECKSUM) != 0 {
            put16(datagram, UDP_CHECKSUM, pseudo_sum);
            complete_checksum(datagram, UDP_CHECKSUM);
        }
    }
}
