//! The struct of a packet's fields, and the code that moves them to and from bytes.

use std::ops::Range;

use itertools::Itertools;
use twinpath_program::{Header, Program, Slot};
use twinpath_proto::low_bits;

use crate::Result;

pub struct Fields<'a> {
    pub program: &'a Program,
    members: Vec<String>,
}

/// Fields that together are one to eight whole bytes, each with the bits that follow it there.
struct Word {
    fields: Vec<(Slot, u32)>,
    bytes: usize,
}

/// A name of the program's as part of one of Rust's.
pub fn identifier(name: &str) -> String {
    let words = name.split(|letter: char| !letter.is_ascii_alphanumeric());
    words.filter(|word| !word.is_empty()).join("_").to_lowercase()
}

impl<'a> Fields<'a> {
    pub fn new(program: &'a Program) -> Self {
        let names: Vec<_> = program.names.iter().map(|name| identifier(name)).collect();
        let counts = names.iter().counts();
        let members = names.iter().enumerate().map(|(slot, name)| match counts[name] {
            1 => name.clone(),
            _ => format!("{name}_{slot}"),
        });
        Self { program, members: members.collect() }
    }

    fn bits(&self, slot: Slot) -> u32 {
        self.program.widths[slot].max(8).next_power_of_two()
    }

    pub fn declaration(&self) -> String {
        let slots = || self.members.iter().enumerate();
        let members =
            slots().map(|(slot, name)| format!("{name}: u{},\n", self.bits(slot))).join("");
        let initial = slots().filter(|&(slot, _)| self.program.initial[slot] != 0);
        let initial = initial
            .map(|(slot, name)| format!("{name}: {},\n", self.program.initial[slot]))
            .join("");
        format!(
            "#[derive(Clone, Copy, Default)]\npub struct Packet {{\n{members}}}\n
            impl Packet {{\npub fn new() -> Self {{\nSelf {{\n{initial}..Self::default()\n}}\n}}\n}}\n"
        )
    }

    pub fn member(&self, slot: Slot) -> String {
        format!("self.{}", self.members[slot])
    }

    /// An expression of type `u64`.
    pub fn read(&self, slot: Slot) -> String {
        format!("({} as u64)", self.member(slot))
    }

    /// A statement that cuts a `u64` to the field's width.
    pub fn write(&self, slot: Slot, value: &str) -> String {
        let (member, width, bits) = (self.member(slot), self.program.widths[slot], self.bits(slot));
        match width == bits {
            true => format!("{member} = {value} as u{bits};\n"),
            false => format!("{member} = ({value} & {:#x}) as u{bits};\n", low_bits(width)),
        }
    }

    fn words(&self, slots: Range<Slot>) -> Result<Vec<Word>> {
        let widths = &self.program.widths;
        let (mut words, mut start) = (Vec::new(), slots.start);
        while start < slots.end {
            let bits = |end: usize| widths[start..end].iter().sum::<u32>();
            let fits = |&end: &usize| (1..=64).contains(&bits(end)) && bits(end) % 8 == 0;
            let end = (start..=slots.end).rfind(fits).ok_or_else(|| {
                format!("`{}` begins no run of one to eight whole bytes", self.program.names[start])
            })?;
            let fields = (start..end).map(|slot| (slot, bits(end) - bits(slot + 1))).collect();
            words.push(Word { fields, bytes: bits(end) as usize / 8 });
            start = end;
        }
        Ok(words)
    }

    pub fn extract(&self, header: &Header) -> Result<String> {
        let (mut code, mut at) = (format!("let bytes = pass.take({})?;\n", header.bits / 8), 0);
        for Word { fields, bytes } in self.words(header.fields.clone())? {
            code += &format!("let bits = word(&bytes[{at}..{}]);\n", at + bytes);
            code.extend(
                fields.iter().map(|&(slot, shift)| self.write(slot, &format!("(bits >> {shift})"))),
            );
            at += bytes;
        }
        Ok(code + &format!("{} = 1;\n", self.member(header.valid)))
    }

    /// Statements that gather runs of fields in `bytes`. Each run comes with its header's validity.
    pub fn serialize(&self, runs: impl Iterator<Item = (Slot, Range<Slot>)>) -> Result<String> {
        let (mut code, mut room) = (String::new(), 8);
        for (valid, run) in runs {
            code += &format!("if {} == 1 {{\n", self.member(valid));
            for Word { fields, bytes } in self.words(run)? {
                let mut parts =
                    fields.iter().map(|&(slot, shift)| format!("{} << {shift}", self.read(slot)));
                code += &format!("bytes.push({}, {bytes});\n", parts.join(" | "));
                room += bytes;
            }
            code += "}\n";
        }
        Ok(format!("let mut bytes = Bytes::<{room}>::new();\n{code}"))
    }
}
