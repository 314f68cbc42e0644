//! Gathers the frames for one interface, and joins a TCP stream's segments among them.
//!
//! Segments are joined only if cutting them up again gives the very same frames, and only if their
//! checksums are right, since the receiver then checks none.

use std::ops::Range;

use twinpath_netdev::VIRTIO_HEADER_BYTES;

use super::{
    checksum,
    header::{self, Header},
    ip::*,
};

const TCP_ACK: u8 = 0x10;
const TCP_BYTES: usize = 20;
/// An interface takes frames that are shorter than 64 KB whole.
const LONGEST_RUN: usize = 65_535;

#[derive(Default)]
pub struct Batch {
    /// The longest IP packet that is joined, which is at most the interface's MTU.
    pub joins_up_to: usize,
    /// The frames, each behind its virtio header.
    bytes: Vec<u8>,
    starts: Vec<usize>,
    /// The last frame, if more can be joined to it.
    run: Option<Run>,
}

/// A TCP segment with data, and nothing special about it.
#[derive(Clone, Copy, PartialEq)]
struct Segment {
    ip: Ip,
    payload: usize,
}

#[derive(Clone, Copy)]
struct Run {
    first: Segment,
    segment_bytes: usize,
    segments: u16,
}

impl Segment {
    fn parse(frame: &[u8]) -> Option<Self> {
        let ip = Ip::outermost(frame)
            .filter(|ip| ip.protocol == TCP && ip.packet_end(frame) == frame.len())?;
        let is_plain =
            ip.is_v6 || ip.end == ip.at + IPV4_BYTES && get16(frame, ip.at + 6) & 0x3fff == 0;
        let tcp = frame.get(ip.end..)?.first_chunk::<TCP_BYTES>()?;
        let payload = ip.end + 4 * usize::from(tcp[12] >> 4);
        let has_data = (ip.end + TCP_BYTES..frame.len()).contains(&payload);
        (is_plain && has_data && tcp[TCP_FLAGS] & !TCP_PUSH == TCP_ACK)
            .then_some(Self { ip, payload })
    }

    fn is_intact(self, frame: &[u8]) -> bool {
        let (ip, tcp) = (self.ip, &frame[self.ip.end..]);
        (ip.is_v6 || checksum::sum(&frame[ip.at..ip.end]) == 0xffff)
            && checksum::add([ip.pseudo_sum(frame, TCP, tcp.len()), checksum::sum(tcp)]) == 0xffff
    }

    /// The parts of its headers that all segments of a run share.
    fn shared(self) -> [Range<usize>; 6] {
        let Ip { at, end, is_v6, .. } = self.ip;
        let [before_length, middle, addresses] = match is_v6 {
            true => [0..at + 4, at + 6..at + 8, at + 8..end + TCP_SEQUENCE],
            false => [0..at + 2, at + 6..at + 10, at + 12..end + TCP_SEQUENCE],
        };
        [
            before_length,
            middle,
            addresses,
            end + 8..end + TCP_FLAGS,
            end + 14..end + TCP_CHECKSUM,
            end + 18..self.payload,
        ]
    }
}

impl Run {
    /// Whether `next`, whose headers have the same shape, goes on where `joined` ends.
    fn is_followed(self, joined: &[u8], next: &[u8]) -> bool {
        let Segment { ip, payload } = self.first;
        let (held, new) = (joined.len() - payload, next.len() - payload);
        let sequence = |frame| get32(frame, ip.end + TCP_SEQUENCE);
        let identification = |frame| get16(frame, ip.at + 4);
        held == self.segment_bytes * usize::from(self.segments)
            && joined[ip.end + TCP_FLAGS] == TCP_ACK
            && new <= self.segment_bytes
            && joined.len() + new <= LONGEST_RUN
            && sequence(next) == sequence(joined).wrapping_add(held as u32)
            && (ip.is_v6
                || identification(next) == identification(joined).wrapping_add(self.segments))
            && self.first.shared().into_iter().all(|part| joined[part.clone()] == next[part])
            && (self.segments > 1 || self.first.is_intact(joined))
            && self.first.is_intact(next)
    }

    /// Writes the lengths and the virtio header of what has been joined.
    fn close(self, bytes: &mut [u8]) {
        let ((header, frame), ip) = (bytes.split_at_mut(VIRTIO_HEADER_BYTES), self.first.ip);
        ip.fit(frame, 0);
        put16(frame, ip.end + TCP_CHECKSUM, ip.pseudo_sum(frame, TCP, frame.len() - ip.end));
        Header {
            flags: header::NEEDS_CHECKSUM,
            kind: if ip.is_v6 { header::TCP_OVER_IPV6 } else { header::TCP_OVER_IPV4 },
            header_bytes: self.first.payload as u16,
            segment_bytes: self.segment_bytes as u16,
            checksum_start: ip.end as u16,
            checksum_offset: TCP_CHECKSUM as u16,
        }
        .write(header);
    }
}

impl Batch {
    pub fn push(&mut self, headers: &[u8], payload: &[u8]) {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(&[0; VIRTIO_HEADER_BYTES]);
        self.bytes.extend_from_slice(headers);
        self.bytes.extend_from_slice(payload);
        let (earlier, new) = self.bytes.split_at_mut(start);
        let new = &new[VIRTIO_HEADER_BYTES..];
        let segment =
            (new.len() <= ETHERNET_BYTES + self.joins_up_to).then(|| Segment::parse(new)).flatten();
        if let (Some(run), Some(&last)) = (&mut self.run, self.starts.last()) {
            let joined = &mut earlier[last + VIRTIO_HEADER_BYTES..];
            if segment == Some(run.first) && run.is_followed(joined, new) {
                let (flags, data) = (run.first.ip.end + TCP_FLAGS, new.len() - run.first.payload);
                joined[flags] = new[flags];
                run.segments += 1;
                let end = self.bytes.len();
                self.bytes.copy_within(end - data.., start);
                return self.bytes.truncate(start + data);
            }
        }
        let run = segment.map(|first| Run {
            first,
            segment_bytes: new.len() - first.payload,
            segments: 1,
        });
        self.close_run(start);
        self.starts.push(start);
        self.run = run;
    }

    fn close_run(&mut self, end: usize) {
        if let (Some(run @ Run { segments: 2.., .. }), Some(&start)) =
            (self.run.take(), self.starts.last())
        {
            run.close(&mut self.bytes[start..end]);
        }
    }

    pub fn count(&self) -> usize {
        self.starts.len()
    }

    /// Each is behind its virtio header.
    pub fn frames(&mut self) -> impl Iterator<Item = &[u8]> {
        self.close_run(self.bytes.len());
        let ends = self.starts.iter().copied().skip(1).chain([self.bytes.len()]);
        self.starts.iter().zip(ends).map(|(&start, end)| &self.bytes[start..end])
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.starts.clear();
        self.run = None;
    }
}
