//! Big-endian fields at any bit offset.

use twinpath_proto::low_bits;

/// The `width` bits at bit `offset`, which must lie within `bytes`.
pub fn read(bytes: &[u8], offset: usize, width: u32) -> u64 {
    let end = offset + width as usize;
    let window = bytes[offset / 8..end.div_ceil(8)]
        .iter()
        .fold(0u128, |window, &byte| window << 8 | u128::from(byte));
    (window >> (end.next_multiple_of(8) - end)) as u64 & low_bits(width)
}

/// Appends fields to a buffer. Bits short of a whole byte wait for the next field.
pub struct Writer<'a> {
    bytes: &'a mut Vec<u8>,
    waiting: u128,
    waiting_bits: u32,
}

impl<'a> Writer<'a> {
    pub fn new(bytes: &'a mut Vec<u8>) -> Self {
        Self { bytes, waiting: 0, waiting_bits: 0 }
    }

    pub fn push(&mut self, value: u64, width: u32) {
        self.waiting = self.waiting << width | u128::from(value);
        self.waiting_bits += width;
        while self.waiting_bits >= 8 {
            self.waiting_bits -= 8;
            self.bytes.push((self.waiting >> self.waiting_bits) as u8);
        }
    }

    /// Fills the last byte with zeros.
    pub fn finish(mut self) {
        self.push(0, (8 - self.waiting_bits) % 8);
    }
}
