//! Big-endian fields at any bit offset.

use twinpath_proto::low_bits;

/// The `width` bits at bit `offset`, which must lie within `bytes`.
#[inline]
pub fn read(bytes: &[u8], offset: usize, width: u32) -> u64 {
    let end = offset + width as usize;
    let window = match bytes[..end.div_ceil(8)].last_chunk() {
        Some(&window) => u128::from_be_bytes(window),
        None => bytes[offset / 8..end.div_ceil(8)]
            .iter()
            .fold(0, |window, &byte| window << 8 | u128::from(byte)),
    };
    (window >> (end.next_multiple_of(8) - end)) as u64 & low_bits(width)
}

/// Appends fields to a buffer. Bits short of a whole word wait for the next field, or `finish`.
pub struct Writer<'a> {
    bytes: &'a mut Vec<u8>,
    waiting: u128,
    waiting_bits: u32,
}

impl<'a> Writer<'a> {
    pub fn new(bytes: &'a mut Vec<u8>) -> Self {
        Self { bytes, waiting: 0, waiting_bits: 0 }
    }

    #[inline]
    pub fn push(&mut self, value: u64, width: u32) {
        self.waiting = self.waiting << width | u128::from(value);
        self.waiting_bits += width;
        if self.waiting_bits >= 64 {
            self.waiting_bits -= 64;
            self.bytes.extend(((self.waiting >> self.waiting_bits) as u64).to_be_bytes());
        }
    }

    /// Fills the last byte with zeros.
    pub fn finish(self) {
        let word = (self.waiting << (64 - self.waiting_bits)) as u64;
        self.bytes.extend(&word.to_be_bytes()[..self.waiting_bits.div_ceil(8) as usize]);
    }
}

/// Up to eight bytes as a number.
#[inline(always)]
pub fn word(bytes: &[u8]) -> u64 {
    let mut word = [0; 8];
    word[8 - bytes.len()..].copy_from_slice(bytes);
    u64::from_be_bytes(word)
}

/// Whole bytes, gathered on the stack. `ROOM` is eight more than are ever pushed.
pub struct Bytes<const ROOM: usize> {
    bytes: [u8; ROOM],
    length: usize,
}

impl<const ROOM: usize> Bytes<ROOM> {
    #[inline(always)]
    pub fn new() -> Self {
        Self { bytes: [0; ROOM], length: 0 }
    }

    /// Appends the last one to eight `bytes` of `word`.
    #[inline(always)]
    pub fn push(&mut self, word: u64, bytes: usize) {
        self.bytes[self.length..][..8].copy_from_slice(&(word << (64 - 8 * bytes)).to_be_bytes());
        self.length += bytes;
    }

    #[inline(always)]
    pub fn as_slice(&self) -> &[u8] {
        &self.bytes[..self.length]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_of_every_width_and_offset_match_a_string_of_bits() {
        for (width, count) in (0..=64).flat_map(|width| (0..20).map(move |count| (width, count))) {
            let value = |index: u64| (index + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            let values: Vec<_> = (0..count).map(|index| value(index) & low_bits(width)).collect();
            let mut bytes = Vec::new();
            let mut writer = Writer::new(&mut bytes);
            values.iter().for_each(|&value| writer.push(value, width));
            writer.finish();

            let width_in_text = width as usize;
            let digits = |value: &u64| format!("{value:064b}").split_off(64 - width_in_text);
            let mut expected: String = values.iter().map(digits).collect();
            expected += &"0".repeat(expected.len().next_multiple_of(8) - expected.len());
            let written: Vec<_> = bytes.iter().map(|byte| format!("{byte:08b}")).collect();
            assert_eq!(written.concat(), expected);
            for (index, &value) in values.iter().enumerate() {
                assert_eq!(read(&bytes, index * width_in_text, width), value);
            }
        }
    }
}
