//! Stratum passes on only the first 2 KiB of a punt.

const ETHERNET_BYTES: usize = 14;
const IPV6_HEADER_BYTES: usize = 40;

/// Whether a frame ends before the IP packet in it does.
pub fn is_cut_short(frame: &[u8]) -> bool {
    let word = |at: usize| Some(usize::from(u16::from_be_bytes(*frame.get(at..)?.first_chunk()?)));
    let length = match word(ETHERNET_BYTES - 2) {
        Some(0x0800) => word(ETHERNET_BYTES + 2),
        Some(0x86dd) => word(ETHERNET_BYTES + 4).map(|payload| IPV6_HEADER_BYTES + payload),
        _ => None,
    };
    length.is_some_and(|length| frame.len() < ETHERNET_BYTES + length)
}
