//! Runs one packet through a program, as BMv2's simple_switch does.

use std::{cell::Cell, collections::BTreeMap, time::Duration};

use twinpath_proto::low_bits;

use crate::{
    bits,
    program::{Algorithm, Header, Next, Node, Op, ParserOp, Program},
    register::Register,
    table::Entries,
};

const DROP_PORT: u64 = 511;
const INSTANCE_REPLICATED: u64 = 5;
/// A parser that loops without reading would never end.
const MAX_PARSER_STEPS: usize = 4096;

/// What outlives a packet, apart from the tables.
pub struct Externs {
    /// Packets and bytes.
    pub counters: Vec<Vec<[u64; 2]>>,
    registers: Vec<Register>,
    /// The digests that packets have made: which, and its values.
    pub digests: Vec<(usize, Vec<u64>)>,
}

pub struct Machine {
    pub tables: Vec<Entries>,
    /// Each group's replicas, as port and instance.
    pub groups: BTreeMap<u32, Vec<(u16, u16)>>,
    pub externs: Externs,
}

/// What a packet needs on its way. One serves all of a thread's switches, and so stays in the cache.
#[derive(Default)]
struct Scratch {
    fields: Vec<u64>,
    stack_depths: Vec<usize>,
    after_ingress: Vec<u64>,
    hash_input: Vec<u8>,
}

thread_local! {
    static SCRATCH: Cell<Scratch> = Cell::default();
}

/// One packet on its way.
struct Pass<'a> {
    program: &'a Program,
    tables: &'a [Entries],
    externs: &'a mut Externs,
    fields: &'a mut [u64],
    hash_input: &'a mut Vec<u8>,
    frame: &'a [u8],
    /// The bytes that the parser has taken.
    parsed: usize,
    /// What leaves is cut to this many bytes.
    longest: usize,
    now: Duration,
}

impl Machine {
    /// `notes_usage` tells, from a table's index, whether anyone can ask how its entries are used.
    pub fn new(program: &Program, notes_usage: impl Fn(usize) -> bool) -> Self {
        let entries = |(index, table)| Entries::new(table, notes_usage(index));
        Self {
            tables: program.tables.iter().enumerate().map(entries).collect(),
            groups: BTreeMap::new(),
            externs: Externs {
                counters: program.counters.iter().map(|&(_, size)| vec![[0; 2]; size]).collect(),
                registers: program.registers.iter().map(|&(size, _)| Register::new(size)).collect(),
                digests: Vec::new(),
            },
        }
    }

    pub fn process(
        &mut self,
        program: &Program,
        port: u16,
        frame: &[u8],
        now: Duration,
        mut send: impl FnMut(u16, Vec<u8>),
    ) {
        let (standard, mut scratch) = (&program.standard, SCRATCH.take());
        let Scratch { fields, stack_depths, after_ingress, hash_input } = &mut scratch;
        fields.clone_from(&program.initial);
        fields[standard.ingress_port] = u64::from(port);
        fields[standard.packet_length] = frame.len() as u64;
        for slot in [standard.ingress_time].into_iter().chain(standard.egress_time) {
            fields[slot] = now.as_micros() as u64 & low_bits(program.widths[slot]);
        }
        stack_depths.clear();
        stack_depths.resize(program.stacks.len(), 0);
        let (tables, externs) = (&self.tables, &mut self.externs);
        let mut pass = Pass {
            program,
            tables,
            externs,
            fields,
            hash_input,
            frame,
            parsed: 0,
            longest: usize::MAX,
            now,
        };

        match pass.parse(stack_depths) {
            Ok(()) => pass.verify_checksums(),
            Err(error) => pass.fields[standard.parser_error] = error,
        }
        pass.control(program.ingress);
        match (pass.fields[standard.group], pass.fields[standard.egress_spec]) {
            (0, DROP_PORT) => {}
            (0, port) => pass.egress(port as u16, &mut send),
            (group, _) => {
                pass.fields[standard.instance_type] = INSTANCE_REPLICATED;
                pass.fields.clone_into(after_ingress);
                let longest = pass.longest;
                for &(port, instance) in self.groups.get(&(group as u32)).into_iter().flatten() {
                    pass.fields.copy_from_slice(after_ingress);
                    pass.longest = longest;
                    pass.fields[standard.replica] = u64::from(instance);
                    pass.egress(port, &mut send);
                }
            }
        }
        SCRATCH.set(scratch);
    }
}

impl Pass<'_> {
    fn parse(&mut self, stack_depths: &mut [usize]) -> Result<(), u64> {
        let program = self.program;
        let mut state = &program.states[program.start];
        for _ in 0..MAX_PARSER_STEPS {
            for op in &state.ops {
                match op {
                    ParserOp::Extract(header) => self.extract(header)?,
                    &ParserOp::ExtractNext(stack) => {
                        self.extract(
                            program.stacks[stack]
                                .get(stack_depths[stack])
                                .ok_or(program.errors.stack_full)?,
                        )?;
                        stack_depths[stack] += 1;
                    }
                    &ParserOp::Lookahead { to, offset, width } => {
                        self.need(offset + width as usize)?;
                        self.fields[to] = bits::read(self.frame, 8 * self.parsed + offset, width);
                    }
                    ParserOp::Verify { condition, error }
                        if condition.evaluate(self.fields, &[]) == 0 =>
                    {
                        return Err(*error);
                    }
                    ParserOp::Verify { .. } => {}
                    ParserOp::Run(op) => self.run(op, &[]),
                }
            }
            let append = |key: u64, &slot: &usize| {
                key.unbounded_shl(program.widths[slot].next_multiple_of(8)) | self.fields[slot]
            };
            let key = state.key.iter().fold(0, append);
            // Like BMv2, this accepts a packet that matches no transition.
            match state.transitions.iter().find(|(value, mask, _)| key & mask == *value) {
                Some(&(_, _, Some(next))) => state = &program.states[next],
                _ => return Ok(()),
            }
        }
        Err(program.errors.timeout)
    }

    fn need(&self, bits: usize) -> Result<(), u64> {
        if 8 * self.parsed + bits > 8 * self.frame.len() {
            Err(self.program.errors.too_short)
        } else {
            Ok(())
        }
    }

    fn extract(&mut self, header: &Header) -> Result<(), u64> {
        self.need(header.bits)?;
        let mut offset = 8 * self.parsed;
        for slot in header.fields.clone() {
            let width = self.program.widths[slot];
            self.fields[slot] = bits::read(self.frame, offset, width);
            offset += width as usize;
        }
        self.fields[header.valid] = 1;
        self.parsed = offset / 8;
        Ok(())
    }

    fn control(&mut self, mut next: Next) {
        let (program, tables) = (self.program, self.tables);
        while let Some(node) = next {
            next = match &program.nodes[node] {
                Node::Branch { condition, then, otherwise } => {
                    match condition.evaluate(self.fields, &[]) {
                        0 => *otherwise,
                        _ => *then,
                    }
                }
                Node::Run { ops, next } => {
                    ops.iter().for_each(|op| self.run(op, &[]));
                    *next
                }
                &Node::Apply(index) => {
                    let table = &program.tables[index];
                    let hit = tables[index].lookup(table, self.fields, self.frame.len(), self.now);
                    let (action, parameters) = match &hit {
                        Some(hit) => (&table.actions[hit.action], hit.parameters),
                        None => (&table.actions[table.default.0], &table.default.1[..]),
                    };
                    action.ops.iter().for_each(|op| self.run(op, parameters));
                    action.next[usize::from(hit.is_none())]
                }
            };
        }
    }

    #[inline(always)]
    fn run(&mut self, op: &Op, parameters: &[u64]) {
        match op {
            Op::Assign { to, mask, value } => {
                self.fields[*to] = value.evaluate(self.fields, parameters) & mask
            }
            _ => self.run_extern(op, parameters),
        }
    }

    /// An index past the end of a counter or register does nothing.
    fn run_extern(&mut self, op: &Op, parameters: &[u64]) {
        let program = self.program;
        match op {
            Op::Assign { .. } => self.run(op, parameters),
            Op::AddHeader(header) if self.fields[header.valid] == 0 => {
                self.fields[header.fields.clone()].fill(0);
                self.fields[header.valid] = 1;
            }
            Op::AddHeader(_) => {}
            Op::CopyHeader { to, from } => {
                self.fields[to.valid] = self.fields[from.valid];
                self.fields.copy_within(from.fields.clone(), to.fields.start);
            }
            Op::Count { counter, index } => {
                let index = index.evaluate(self.fields, parameters) as usize;
                if let Some([packets, bytes]) = self.externs.counters[*counter].get_mut(index) {
                    *packets += 1;
                    *bytes += self.frame.len() as u64;
                }
            }
            Op::ReadRegister { to, register, index } => {
                let index = index.evaluate(self.fields, parameters) as usize;
                if let Some(cell) = self.externs.registers[*register].read(index) {
                    self.fields[*to] = cell & low_bits(program.widths[*to]);
                }
            }
            Op::WriteRegister { register, index, value } => {
                let index = index.evaluate(self.fields, parameters) as usize;
                if let Some(cell) = self.externs.registers[*register].cell(index) {
                    *cell = value.evaluate(self.fields, parameters)
                        & low_bits(program.registers[*register].1);
                }
            }
            Op::Hash { to, base, calculation, size } => {
                let [base, size] =
                    [base, size].map(|operand| operand.evaluate(self.fields, parameters));
                let offset = self.calculate(*calculation).checked_rem(size).unwrap_or(0);
                self.fields[*to] = base.wrapping_add(offset) & low_bits(program.widths[*to]);
            }
            &Op::Digest(list) => {
                let values = program.digests[list].1.iter().map(|&slot| self.fields[slot]);
                self.externs.digests.push((list, values.collect()));
            }
            Op::Truncate(bytes) => self.longest = bytes.evaluate(self.fields, parameters) as usize,
            Op::Drop => {
                self.fields[program.standard.egress_spec] = DROP_PORT;
                self.fields[program.standard.group] = 0;
            }
        }
    }

    fn calculate(&mut self, calculation: usize) -> u64 {
        let calculation = &self.program.calculations[calculation];
        let input = &mut *self.hash_input;
        input.clear();
        let mut writer = bits::Writer::new(input);
        for (_, run) in calculation.input.iter().filter(|(valid, _)| self.fields[*valid] == 1) {
            run.clone().for_each(|slot| writer.push(self.fields[slot], self.program.widths[slot]));
        }
        writer.finish();
        match calculation.algorithm {
            Algorithm::Crc32 => u64::from(crc32fast::hash(input)),
            Algorithm::Csum16 => {
                let word =
                    |pair: &[u8]| u64::from(pair[0]) << 8 | u64::from(*pair.get(1).unwrap_or(&0));
                let mut sum: u64 = input.chunks(2).map(word).sum();
                while sum > 0xffff {
                    sum = (sum & 0xffff) + (sum >> 16);
                }
                !sum & 0xffff
            }
        }
    }

    fn verify_checksums(&mut self) {
        for checksum in self.program.checksums.iter().filter(|checksum| checksum.verify) {
            if checksum.condition.evaluate(self.fields, &[]) != 0
                && self.calculate(checksum.calculation) != self.fields[checksum.target]
            {
                self.fields[self.program.standard.checksum_error] = 1;
            }
        }
    }

    fn egress(&mut self, port: u16, send: &mut impl FnMut(u16, Vec<u8>)) {
        let program = self.program;
        self.fields[program.standard.egress_port] = u64::from(port);
        self.fields[program.standard.egress_spec] = 0;
        self.control(program.egress);
        if self.fields[program.standard.egress_spec] == DROP_PORT {
            return;
        }
        for checksum in program.checksums.iter().filter(|checksum| checksum.update) {
            if checksum.condition.evaluate(self.fields, &[]) != 0 {
                self.fields[checksum.target] = self.calculate(checksum.calculation)
                    & low_bits(program.widths[checksum.target]);
            }
        }
        let mut frame = Vec::with_capacity(self.frame.len() + 64);
        let mut writer = bits::Writer::new(&mut frame);
        for header in program.deparser.iter().filter(|header| self.fields[header.valid] == 1) {
            header
                .fields
                .clone()
                .for_each(|slot| writer.push(self.fields[slot], program.widths[slot]));
        }
        writer.finish();
        frame.extend_from_slice(&self.frame[self.parsed..]);
        frame.truncate(self.longest);
        send(port, frame);
    }
}
