//! The frames that are expected here are built by etherparse.

use etherparse::{IpHeaders, IpNumber, Ipv4Header, PacketBuilder};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{header::Header, ip::*, *};
use crate::drops::Reason;

#[derive(Clone, Copy)]
struct Stream {
    is_v6: bool,
    is_tcp: bool,
    identification: u16,
    sequence: u32,
}

impl Stream {
    fn draw(rng: &mut ChaCha8Rng, is_tcp: bool) -> Self {
        let near_the_end = rng.random_range(0..9);
        let (identification, sequence) =
            (u16::MAX - near_the_end as u16, u32::MAX - 999 * near_the_end);
        Self { is_v6: rng.random(), is_tcp, identification, sequence }
    }

    fn frame(self, nth: usize, before: usize, data: &[u8], pushes: bool) -> Vec<u8> {
        let ethernet = PacketBuilder::ethernet2([2; 6], [4; 6]);
        let mut ipv4 = Ipv4Header::new(0, 64, IpNumber::TCP, [10, 0, 1, 1], [10, 0, 2, 1]).unwrap();
        ipv4.identification = self.identification.wrapping_add(nth as u16);
        let ip = match self.is_v6 {
            true => ethernet.ipv6([0xfd; 16], [0xfc; 16], 64),
            false => ethernet.ip(IpHeaders::Ipv4(ipv4, Default::default())),
        };
        let mut frame = Vec::new();
        if self.is_tcp {
            let tcp = ip.tcp(1, 2, self.sequence.wrapping_add(before as u32), 500).ack(7);
            let tcp = tcp.options_raw(&[1, 1, 8, 10, 0, 0, 0, 1, 0, 0, 0, 2]).unwrap();
            (if pushes { tcp.psh() } else { tcp }).write(&mut frame, data).unwrap();
        } else {
            ip.udp(1, 2).write(&mut frame, data).unwrap();
        }
        frame
    }

    fn on_the_wire(self, data: &[u8], size: usize) -> Vec<Vec<u8>> {
        let frame = |(nth, part)| self.frame(nth, nth * size, part, (nth + 1) * size >= data.len());
        data.chunks(size).enumerate().map(frame).collect()
    }

    /// As Linux hands it over. A `size` of 0 leaves only the checksum to do.
    fn offloaded(self, data: &[u8], size: usize) -> Vec<u8> {
        let mut frame = self.frame(0, 0, data, true);
        let ip = Ip::outermost(&frame).unwrap();
        let offset = if self.is_tcp { 16 } else { 6 };
        let pseudo_sum = ip.pseudo_sum(&frame, ip.protocol, frame.len() - ip.end);
        put16(&mut frame, ip.end + offset, pseudo_sum);
        let kind = match (size, self.is_tcp, self.is_v6) {
            (0, ..) => header::NOT_SEGMENTS,
            (_, false, _) => header::UDP_DATAGRAMS,
            (_, true, false) => header::TCP_OVER_IPV4,
            (_, true, true) => header::TCP_OVER_IPV6,
        };
        let (segment_bytes, checksum_start, checksum_offset) =
            (size as u16, ip.end as u16, offset as u16);
        let header = Header {
            flags: 1,
            kind,
            header_bytes: 0,
            segment_bytes,
            checksum_start,
            checksum_offset,
        };
        behind(header, &frame)
    }
}

fn behind(header: Header, frame: &[u8]) -> Vec<u8> {
    let mut bytes = [&[0; 10], frame].concat();
    header.write(&mut bytes);
    bytes
}

fn finished(bytes: &[u8]) -> Result<Vec<Vec<u8>>, Reason> {
    let mut frames = Vec::new();
    let result =
        finish(&mut bytes.to_vec(), &mut Vec::new(), &mut |frame| frames.push(frame.to_vec()));
    assert!(result.is_ok() || frames.is_empty());
    result.map(|()| frames)
}

fn data(rng: &mut ChaCha8Rng, most: usize) -> Vec<u8> {
    (0..rng.random_range(1..most)).map(|_| rng.random()).collect()
}

#[test]
fn what_linux_leaves_undone_becomes_the_frames_of_a_wire() {
    for seed in 0..200 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let (stream, data, size) =
            (Stream::draw(rng, seed % 2 == 0), data(rng, 65_000), rng.random_range(40..1500));
        assert!(
            finished(&stream.offloaded(&data, size)) == Ok(stream.on_the_wire(&data, size)),
            "{seed}"
        );
        assert!(
            finished(&stream.offloaded(&data, 0)) == Ok(stream.on_the_wire(&data, data.len())),
            "{seed}"
        );
    }
}

#[test]
fn sctp_gets_its_crc() {
    // RFC 3720 gives this one, for 32 bytes of zero.
    let header = Header { flags: 1, checksum_start: 34, checksum_offset: 8, ..Header::default() };
    assert_eq!(finished(&behind(header, &[0; 66])).unwrap()[0][42..46], [0xaa, 0x36, 0x91, 0x8a]);
}

#[test]
fn a_bad_frame_is_refused_whole_with_its_reason() {
    let stream = Stream { is_v6: false, is_tcp: true, identification: 0, sequence: 0 };
    let good = stream.offloaded(&[7; 3000], 1000);
    let with = |change: fn(&mut Header)| {
        let mut header = Header::read(good.first_chunk().unwrap());
        change(&mut header);
        behind(header, &good[10..])
    };
    assert_eq!(finished(&good[..9]), Err(Reason::CutShort));
    assert_eq!(finished(&good[..2000]), Err(Reason::CutShort));
    for change in [
        |header: &mut Header| header.kind = 3,
        |header: &mut Header| header.kind = header::UDP_DATAGRAMS,
        |header: &mut Header| header.segment_bytes = 0,
        |header: &mut Header| header.flags = 0,
        |header: &mut Header| header.checksum_start = 20,
        |header: &mut Header| header.checksum_offset = 6,
        |header: &mut Header| (header.kind, header.checksum_start) = (0, 9000),
        |header: &mut Header| (header.kind, header.checksum_offset) = (0, 9000),
    ] {
        assert_eq!(finished(&with(change)), Err(Reason::BadOffload));
    }
    // A card that has joined and checked the segments names no offsets.
    let checked =
        with(|header| (header.flags, header.checksum_start) = (header::CHECKSUM_VALID, 0));
    assert_eq!(finished(&checked), finished(&good));
}

#[test]
fn no_damage_makes_it_panic() {
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    for round in 0..100_000 {
        let mut bytes = Stream::draw(rng, round % 2 == 0).offloaded(&[0x45; 120], round % 3 * 50);
        for _ in 0..rng.random_range(1..4) {
            let values = [0, 4, 17, 41, 43, 47, 0x45, 0x4f, 0x60, rng.random()];
            bytes[rng.random_range(0..100)] = values[rng.random_range(0..values.len())];
        }
        bytes.truncate(rng.random_range(0..1000));
        let mut batch = Batch::default();
        batch.joins_up_to = 1500;
        let frames = finished(&bytes).unwrap_or_default();
        frames.iter().for_each(|frame| batch.push(frame, &[]));
        assert!(batch.frames().count() <= frames.len());
    }
}

#[test]
fn joined_segments_are_cut_into_the_same_frames_again_whatever_is_among_them() {
    let mut spared = 0;
    for seed in 0..300 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let (stream, data) = (Stream::draw(rng, true), data(rng, 150_000));
        let mut frames = stream.on_the_wire(&data, rng.random_range(500..1400));
        for _ in 0..seed % 4 {
            let [a, b] = [(); 2].map(|()| rng.random_range(0..frames.len()));
            let at = rng.random_range(0..frames[a].len().min(100));
            match rng.random_range(0..3) {
                0 => frames.swap(a, b),
                1 => frames[a][at] ^= 1 << rng.random_range(0..8),
                _ => {
                    frames.insert(a, Stream::draw(rng, seed % 2 == 0).frame(0, 0, &[1; 600], false))
                }
            }
        }
        let mut batch = Batch::default();
        batch.joins_up_to = 1500;
        frames.iter().for_each(|frame| batch.push(&frame[..38], &frame[38..]));
        let joined: Vec<_> = batch.frames().map(|bytes| finished(bytes).unwrap()).collect();
        assert!(joined.concat() == frames, "{seed}");
        assert!(seed % 4 != 0 || joined.len() <= 3, "{seed}");
        spared += frames.len() - joined.len();
    }
    assert!(spared > 10_000);
}

#[test]
fn segments_that_are_too_long_for_the_interface_stay_apart() {
    let stream = Stream { is_v6: false, is_tcp: true, identification: 0, sequence: 0 };
    for (mtu, count) in [(1052, 1), (1051, 3), (0, 3)] {
        let mut batch = Batch::default();
        batch.joins_up_to = mtu;
        stream.on_the_wire(&[7; 3000], 1000).iter().for_each(|frame| batch.push(frame, &[]));
        assert_eq!(batch.frames().count(), count);
    }
}
