//! Runs any program, statement by statement. It is also the reference for the compiled one.

use std::ops::Range;

use twinpath_program::{
    Algorithm, Expr, Header, Next, Node, Op, ParserOp, Program, Slot, Standard,
};
use twinpath_proto::low_bits;

use super::pass::{Pass, Stages, crc32, csum16, hash_within};
use crate::bits;

/// A parser that loops without reading would never end.
const MAX_PARSER_STEPS: usize = 4096;

#[derive(Clone)]
pub struct Interpreter<'a> {
    program: &'a Program,
    fields: Vec<u64>,
}

impl Stages for Interpreter<'_> {
    fn get(&self, field: Standard) -> u64 {
        self.program.standard[field as usize].map_or(0, |slot| self.fields[slot])
    }

    fn set(&mut self, field: Standard, value: u64) {
        if let Some(slot) = self.program.standard[field as usize] {
            self.assign(slot, value);
        }
    }

    fn parse(&mut self, pass: &mut Pass<'_>) -> Result<(), u64> {
        let program = self.program;
        let mut stacks: Vec<_> = program.stacks.iter().map(|stack| stack.iter()).collect();
        let mut state = &program.states[program.start];
        for _ in 0..MAX_PARSER_STEPS {
            for op in &state.ops {
                match op {
                    ParserOp::Extract(header) => self.extract(header, pass)?,
                    &ParserOp::ExtractNext(stack) => {
                        self.extract(stacks[stack].next().ok_or(program.errors.stack_full)?, pass)?
                    }
                    &ParserOp::Lookahead { to, offset, width } => {
                        let ahead = pass.peek((offset + width as usize).div_ceil(8))?;
                        self.fields[to] = bits::read(ahead, offset, width);
                    }
                    ParserOp::Verify { condition, error } => {
                        if condition.evaluate(&self.fields, &[]) == 0 {
                            return Err(*error);
                        }
                    }
                    ParserOp::Run(op) => self.run(op, &[], pass),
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

    fn verify_checksums(&mut self) {
        for checksum in self.program.checksums.iter().filter(|checksum| checksum.verify) {
            if checksum.condition.evaluate(&self.fields, &[]) != 0
                && self.calculate(checksum.calculation) != self.fields[checksum.target]
            {
                self.set(Standard::ChecksumError, 1);
            }
        }
    }

    fn ingress(&mut self, pass: &mut Pass<'_>) {
        self.control(self.program.ingress, pass);
    }

    fn egress(&mut self, pass: &mut Pass<'_>) {
        self.control(self.program.egress, pass);
    }

    fn update_checksums(&mut self) {
        for checksum in self.program.checksums.iter().filter(|checksum| checksum.update) {
            if checksum.condition.evaluate(&self.fields, &[]) != 0 {
                self.assign(checksum.target, self.calculate(checksum.calculation));
            }
        }
    }

    fn deparse(&self, send: impl FnOnce(&[u8])) {
        let headers = self.program.deparser.iter();
        send(&self.serialize(headers.map(|header| (header.valid, header.fields.clone()))));
    }
}

impl<'a> Interpreter<'a> {
    pub fn new(program: &'a Program) -> Self {
        Self { program, fields: program.initial.clone() }
    }

    fn assign(&mut self, slot: Slot, value: u64) {
        self.fields[slot] = value & low_bits(self.program.widths[slot]);
    }

    fn extract(&mut self, header: &Header, pass: &mut Pass<'_>) -> Result<(), u64> {
        let (bytes, mut offset) = (pass.take(header.bits / 8)?, 0);
        for slot in header.fields.clone() {
            let width = self.program.widths[slot];
            self.fields[slot] = bits::read(bytes, offset, width);
            offset += width as usize;
        }
        self.fields[header.valid] = 1;
        Ok(())
    }

    fn control(&mut self, mut next: Next, pass: &mut Pass<'_>) {
        let program = self.program;
        while let Some(node) = next {
            next = match &program.nodes[node] {
                Node::Branch { condition, then, otherwise } => {
                    match condition.evaluate(&self.fields, &[]) {
                        0 => *otherwise,
                        _ => *then,
                    }
                }
                Node::Run { ops, next } => {
                    ops.iter().for_each(|op| self.run(op, &[], pass));
                    *next
                }
                &Node::Apply(index) => {
                    let table = &program.tables[index];
                    let key = table.layout.pack(|_, slot| self.fields[slot]);
                    let outcome = pass.apply(index, &key[..table.layout.words]);
                    let action = &table.actions[outcome.action];
                    action.ops.iter().for_each(|op| self.run(op, outcome.parameters, pass));
                    action.next[usize::from(!outcome.is_hit)]
                }
            };
        }
    }

    fn run(&mut self, op: &Op, parameters: &[u64], pass: &mut Pass<'_>) {
        let value = |expression: &Expr| expression.evaluate(&self.fields, parameters);
        match op {
            Op::Assign { to, value: new } => self.assign(*to, value(new)),
            Op::AddHeader(header) if self.fields[header.valid] == 0 => {
                self.fields[header.fields.clone()].fill(0);
                self.fields[header.valid] = 1;
            }
            Op::AddHeader(_) => {}
            Op::CopyHeader { to, from } => {
                self.fields[to.valid] = self.fields[from.valid];
                self.fields.copy_within(from.fields.clone(), to.fields.start);
            }
            Op::Count { counter, index } => pass.count(*counter, value(index)),
            Op::ReadRegister { to, register, index } => {
                if let Some(cell) = pass.read(*register, value(index)) {
                    self.assign(*to, cell);
                }
            }
            Op::WriteRegister { register, index, value: new } => {
                pass.write(*register, value(index), value(new))
            }
            Op::Hash { to, base, calculation, size } => self
                .assign(*to, hash_within(value(base), self.calculate(*calculation), value(size))),
            &Op::Digest(list) => {
                let values = self.program.digests[list].1.iter().map(|&slot| self.fields[slot]);
                pass.digest(list, values.collect());
            }
            Op::Truncate(bytes) => pass.longest = value(bytes) as usize,
            Op::Drop => self.mark_to_drop(),
        }
    }

    fn calculate(&self, calculation: usize) -> u64 {
        let calculation = &self.program.calculations[calculation];
        let input = self.serialize(calculation.input.iter().cloned());
        match calculation.algorithm {
            Algorithm::Crc32 => crc32(&input),
            Algorithm::Csum16 => csum16(&input),
        }
    }

    /// Takes runs of fields, each with the validity of their header.
    fn serialize(&self, runs: impl Iterator<Item = (Slot, Range<Slot>)>) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(128);
        let mut writer = bits::Writer::new(&mut bytes);
        for (_, run) in runs.filter(|&(valid, _)| self.fields[valid] == 1) {
            run.for_each(|slot| writer.push(self.fields[slot], self.program.widths[slot]));
        }
        writer.finish();
        bytes
    }
}
