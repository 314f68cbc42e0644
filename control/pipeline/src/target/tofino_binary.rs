//! `tofino.bin`: a header, and then records that each write to the chip's registers or memories.

/// The match memory of the first ingress parser, and of the first egress parser. Each is two blocks
/// of rows: the bits that match a 0, and those that match a 1.
const PARSERS: [u64; 2] = [0x21c_8000_0000, 0x21c_8004_0000];
const PARSER_ROWS: u64 = 256;
const ROW_BYTES: usize = 16;
/// A row begins with the bytes that it compares with the packet's.
const PACKET_BYTES: usize = 4;

pub struct Binary<'a> {
    pub header: &'a [u8],
    /// What is written to memories, by address.
    blocks: Vec<(u64, &'a [u8])>,
}

impl<'a> Binary<'a> {
    /// Gives `None` unless all records are whole. Each starts with three zeros and a letter.
    pub fn decode(bytes: &'a [u8]) -> Option<Self> {
        let word = |at: usize| Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?) as usize);
        let header = bytes.strip_prefix(b"\0\0\0H")?.get(..word(4)?)?;
        let (mut at, mut blocks) = (4 + header.len(), Vec::new());
        loop {
            at += match bytes.get(at..)?.first_chunk()? {
                b"\0\0\0P" => 8,
                b"\0\0\0R" => 12,
                // An address, and then the width in bits and the number of its values.
                b"\0\0\0B" | b"\0\0\0D" => {
                    let length = word(at + 12)?.checked_mul(word(at + 16)?)? / 8;
                    let address = u64::from_le_bytes(*bytes[at + 4..].first_chunk()?);
                    blocks.push((address, bytes[at + 20..].get(..length)?));
                    20 + length
                }
                _ => return None,
            };
            if at == bytes.len() {
                return Some(Self { header, blocks });
            }
        }
    }

    /// Whether ingress and egress each have a row that tells a packet's 0 from its 1.
    pub fn parsers_test_packets(&self) -> bool {
        let rows = |wanted| {
            let block = self.blocks.iter().find(|&&(address, _)| address == wanted);
            block.into_iter().flat_map(|(_, rows)| rows.chunks_exact(ROW_BYTES))
        };
        PARSERS.into_iter().all(|parser| {
            let mut rows = rows(parser).zip(rows(parser + PARSER_ROWS));
            rows.any(|(zeros, ones)| zeros[..PACKET_BYTES] != ones[..PACKET_BYTES])
        })
    }
}
