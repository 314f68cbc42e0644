//! The Internet checksum (RFC 1071), before it is inverted.

fn fold(mut sum: u64) -> u16 {
    while sum > 0xffff {
        sum = (sum & 0xffff) + (sum >> 16);
    }
    sum as u16
}

pub fn add<const N: usize>(sums: [u16; N]) -> u16 {
    fold(sums.into_iter().map(u64::from).sum())
}

/// The sum is the same in either byte order and for any width of word, so this takes the fastest.
pub fn sum(bytes: &[u8]) -> u16 {
    let (words, rest) = bytes.as_chunks();
    let mut last = [0; 4];
    last[..rest.len()].copy_from_slice(rest);
    let value = |word: &[u8; 4]| u64::from(u32::from_ne_bytes(*word));
    u16::from_be(fold(words.iter().map(value).sum::<u64>() + value(&last)))
}
