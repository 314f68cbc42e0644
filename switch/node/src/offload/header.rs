//! `struct virtio_net_hdr`, which packet sockets write in the machine's own byte order.

use twinpath_netdev::VIRTIO_HEADER_BYTES;

pub const NEEDS_CHECKSUM: u8 = 1;
pub const CHECKSUM_VALID: u8 = 2;

pub const NOT_SEGMENTS: u8 = 0;
pub const TCP_OVER_IPV4: u8 = 1;
pub const TCP_OVER_IPV6: u8 = 4;
pub const UDP_DATAGRAMS: u8 = 5;
/// This is added to a kind if only the first segment is to say "congestion window reduced".
pub const WITH_ECN: u8 = 0x80;

#[derive(Debug, Clone, Copy, Default)]
pub struct Header {
    pub flags: u8,
    pub kind: u8,
    pub header_bytes: u16,
    pub segment_bytes: u16,
    /// The checksum covers the frame from here on, and lies `checksum_offset` further.
    pub checksum_start: u16,
    pub checksum_offset: u16,
}

impl Header {
    pub fn read(bytes: &[u8; VIRTIO_HEADER_BYTES]) -> Self {
        let [header_bytes, segment_bytes, checksum_start, checksum_offset] =
            [2, 4, 6, 8].map(|at| u16::from_ne_bytes([bytes[at], bytes[at + 1]]));
        Self {
            flags: bytes[0],
            kind: bytes[1],
            header_bytes,
            segment_bytes,
            checksum_start,
            checksum_offset,
        }
    }

    pub fn write(self, bytes: &mut [u8]) {
        let words =
            [self.header_bytes, self.segment_bytes, self.checksum_start, self.checksum_offset];
        bytes[..2].copy_from_slice(&[self.flags, self.kind]);
        bytes[2..VIRTIO_HEADER_BYTES].copy_from_slice(words.map(u16::to_ne_bytes).as_flattened());
    }
}
