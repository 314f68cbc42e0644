//! A P4Info, by name.

use std::collections::HashMap;

use crate::{
    Named,
    info::{self, P4Info, match_field, p4_bitstring_like_type_spec, p4_data_type_spec::TypeSpec},
};

/// A match field, a parameter, a piece of packet metadata or a member of a digest.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Field {
    /// For a member of a digest, its position.
    pub id: u32,
    pub name: String,
    pub bits: u32,
    pub match_type: match_field::MatchType,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Object {
    pub id: u32,
    pub name: String,
    pub fields: Vec<Field>,
    /// The entries that a table, counter or register has room for.
    pub size: usize,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("the P4Info has no {0}")]
pub struct Missing(pub String);

impl Object {
    pub fn field(&self, name: &str) -> Result<&Field, Missing> {
        let found = self.fields.iter().find(|field| field.name == name);
        found.ok_or_else(|| Missing(format!("field `{name}` in `{}`", self.name)))
    }
}

#[derive(Debug, Default)]
pub struct Schema(HashMap<(&'static str, String), Object>);

fn field(id: u32, name: &str, bits: i32) -> Field {
    Field {
        id,
        name: name.into(),
        bits: bits as u32,
        match_type: match_field::MatchType::Unspecified,
    }
}

fn digest_members(p4info: &P4Info, digest: &info::Digest) -> Option<Vec<Field>> {
    let TypeSpec::Struct(named) = digest.type_spec.as_ref()?.type_spec.as_ref()? else {
        return None;
    };
    let members = p4info.type_info.as_ref()?.structs.get(&named.name)?.members.iter().zip(0..);
    members
        .map(|(member, position)| {
            let TypeSpec::Bitstring(bits) = member.type_spec.as_ref()?.type_spec.as_ref()? else {
                return None;
            };
            let p4_bitstring_like_type_spec::TypeSpec::Bit(bits) = bits.type_spec? else {
                return None;
            };
            Some(field(position, &member.name, bits.bitwidth))
        })
        .collect()
}

impl Schema {
    pub fn new(p4info: &P4Info) -> Self {
        let mut schema = Self::default();
        for table in &p4info.tables {
            let fields = table.match_fields.iter().map(|given| {
                let match_type = match given.r#match {
                    Some(match_field::Match::MatchType(kind)) => {
                        kind.try_into().unwrap_or_default()
                    }
                    _ => match_field::MatchType::Unspecified,
                };
                Field { match_type, ..field(given.id, &given.name, given.bitwidth) }
            });
            schema.add("table", table, fields.collect(), table.size);
        }
        for action in &p4info.actions {
            let fields =
                action.params.iter().map(|given| field(given.id, &given.name, given.bitwidth));
            schema.add("action", action, fields.collect(), 0);
        }
        for header in &p4info.controller_packet_metadata {
            let fields =
                header.metadata.iter().map(|given| field(given.id, &given.name, given.bitwidth));
            schema.add("header", header, fields.collect(), 0);
        }
        for counter in &p4info.counters {
            schema.add("counter", counter, Vec::new(), counter.size);
        }
        for register in &p4info.registers {
            schema.add("register", register, Vec::new(), register.size.into());
        }
        for digest in &p4info.digests {
            schema.add("digest", digest, digest_members(p4info, digest).unwrap_or_default(), 0);
        }
        schema
    }

    fn add(&mut self, kind: &'static str, object: &impl Named, fields: Vec<Field>, size: i64) {
        let (id, name) = (object.id(), object.name().to_owned());
        self.0
            .insert((kind, name.clone()), Object { id, name, fields, size: size.max(0) as usize });
    }

    fn get(&self, kind: &'static str, name: &str) -> Result<&Object, Missing> {
        self.0.get(&(kind, name.into())).ok_or_else(|| Missing(format!("{kind} `{name}`")))
    }

    pub fn table(&self, name: &str) -> Result<&Object, Missing> {
        self.get("table", name)
    }

    pub fn action(&self, name: &str) -> Result<&Object, Missing> {
        self.get("action", name)
    }

    /// `packet_in` or `packet_out`.
    pub fn header(&self, name: &str) -> Result<&Object, Missing> {
        self.get("header", name)
    }

    pub fn counter(&self, name: &str) -> Result<&Object, Missing> {
        self.get("counter", name)
    }

    pub fn register(&self, name: &str) -> Result<&Object, Missing> {
        self.get("register", name)
    }

    pub fn digest(&self, name: &str) -> Result<&Object, Missing> {
        self.get("digest", name)
    }
}
