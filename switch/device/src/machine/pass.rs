//! What a program's code, compiled or interpreted, can ask of the switch.

use std::time::Duration;

use twinpath_program::{Program, Standard};
use twinpath_proto::low_bits;

use super::{
    cells::Cells,
    table::{Entries, Outcome},
};

pub const DROP_PORT: u64 = 511;

/// One packet's fields, and the program's code for each stage of v1model.
pub trait Stages: Clone {
    fn get(&self, field: Standard) -> u64;
    /// Cuts the value to the field's width.
    fn set(&mut self, field: Standard, value: u64);
    /// Fails with the code of a parser error.
    fn parse(&mut self, pass: &mut Pass<'_>) -> Result<(), u64>;
    fn verify_checksums(&mut self);
    fn ingress(&mut self, pass: &mut Pass<'_>);
    fn egress(&mut self, pass: &mut Pass<'_>);
    fn update_checksums(&mut self);
    fn deparse(&self, send: impl FnOnce(&[u8]));

    fn mark_to_drop(&mut self) {
        self.set(Standard::EgressSpec, DROP_PORT);
        self.set(Standard::Group, 0);
    }
}

/// What outlives a packet, apart from the tables.
pub struct Externs {
    /// Packets and bytes.
    pub counters: Vec<Cells<[u64; 2]>>,
    registers: Vec<Cells<u64>>,
    /// The digests that packets have made: which, and its values.
    pub digests: Vec<(usize, Vec<u64>)>,
}

impl Externs {
    pub fn new(program: &Program) -> Self {
        Self {
            counters: program.counters.iter().map(|&(_, size)| Cells::new(size)).collect(),
            registers: program.registers.iter().map(|&(size, _)| Cells::new(size)).collect(),
            digests: Vec::new(),
        }
    }
}

/// One frame on its way. An index past the end of a counter or a register does nothing.
pub struct Pass<'a> {
    program: &'a Program,
    tables: &'a [Entries],
    externs: &'a mut Externs,
    pub frame: &'a [u8],
    unparsed: &'a [u8],
    /// What leaves is cut to this many bytes.
    pub longest: usize,
    pub now: Duration,
}

impl<'a> Pass<'a> {
    pub fn new(
        program: &'a Program,
        tables: &'a [Entries],
        externs: &'a mut Externs,
        frame: &'a [u8],
        now: Duration,
    ) -> Self {
        Self { program, tables, externs, frame, unparsed: frame, longest: usize::MAX, now }
    }

    pub fn unparsed(&self) -> &'a [u8] {
        self.unparsed
    }

    #[inline(always)]
    pub fn peek(&self, bytes: usize) -> Result<&'a [u8], u64> {
        self.unparsed.get(..bytes).ok_or(self.program.errors.too_short)
    }

    #[inline(always)]
    pub fn take(&mut self, bytes: usize) -> Result<&'a [u8], u64> {
        let taken = self.peek(bytes)?;
        self.unparsed = &self.unparsed[bytes..];
        Ok(taken)
    }

    #[inline(always)]
    pub fn apply(&self, table: usize, key: &[u64]) -> Outcome<'a> {
        self.tables[table].apply(&self.program.tables[table], key, self.frame.len(), self.now)
    }

    /// [`Self::apply`], compiled once for each length of key.
    #[inline(never)]
    pub fn apply_words<const WORDS: usize>(&self, table: usize, key: [u64; WORDS]) -> Outcome<'a> {
        self.apply(table, &key)
    }

    pub fn count(&mut self, counter: usize, index: u64) {
        if let Some([packets, bytes]) = self.externs.counters[counter].cell(index as usize) {
            *packets += 1;
            *bytes += self.frame.len() as u64;
        }
    }

    pub fn read(&self, register: usize, index: u64) -> Option<u64> {
        self.externs.registers[register].read(index as usize)
    }

    pub fn write(&mut self, register: usize, index: u64, value: u64) {
        if let Some(cell) = self.externs.registers[register].cell(index as usize) {
            *cell = value & low_bits(self.program.registers[register].1);
        }
    }

    pub fn digest(&mut self, list: usize, values: Vec<u64>) {
        self.externs.digests.push((list, values));
    }
}

pub fn crc32(bytes: &[u8]) -> u64 {
    crc32fast::hash(bytes).into()
}

pub fn csum16(bytes: &[u8]) -> u64 {
    let (words, odd) = bytes.as_chunks();
    let mut sum: u64 = words.iter().map(|&word| u64::from(u16::from_be_bytes(word))).sum();
    sum += odd.first().map_or(0, |&byte| u64::from(byte) << 8);
    while sum > 0xffff {
        sum = (sum & 0xffff) + (sum >> 16);
    }
    !sum & 0xffff
}

/// v1model's `hash`, from the result of its algorithm.
pub fn hash_within(base: u64, hash: u64, size: u64) -> u64 {
    base.wrapping_add(hash.checked_rem(size).unwrap_or(0))
}
