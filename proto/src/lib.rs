//! Generated bindings for the `.proto` files beside this crate, and P4Runtime's byte strings.

mod schema;

use std::error::Error;

use prost_reflect::{DescriptorPool, DynamicMessage};

#[allow(clippy::all, reason = "generated")]
mod bindings {
    include!("generated/bindings.rs");
}

pub use bindings::{
    etcdserverpb as etcd,
    google::rpc,
    p4::{config::v1 as info, v1},
    stratum::hal::barefoot as stratum,
    twinpath::v1 as api,
};

pub use schema::{Field, Missing, Object, Schema};

/// A `FileDescriptorSet` of all of them.
pub const DESCRIPTORS: &[u8] = include_bytes!("generated/descriptors.bin");

/// Reads a P4Info in protobuf's text format or as JSON, as p4c writes them.
pub fn parse_p4info(text: &str) -> Result<info::P4Info, Box<dyn Error + Send + Sync>> {
    let descriptor = DescriptorPool::decode(DESCRIPTORS)?
        .get_message_by_name("p4.config.v1.P4Info")
        .ok_or("P4Info is not declared")?;
    if !text.trim_start().starts_with('{') {
        return Ok(DynamicMessage::parse_text_format(descriptor, text)?.transcode_to()?);
    }
    let mut json: serde_json::Value = serde_json::from_str(text)?;
    // An extern's details have a type of their architecture's, and p4c's JSON loses them anyway.
    let externs = json.get_mut("externs").and_then(|list| list.as_array_mut());
    let instances = externs.into_iter().flatten();
    let instances =
        instances.filter_map(|kind| kind.get_mut("instances")?.as_array_mut()).flatten();
    instances.filter_map(|one| one.as_object_mut()).for_each(|one| drop(one.remove("info")));
    Ok(DynamicMessage::deserialize(descriptor, json)?.transcode_to()?)
}

/// A number in P4Runtime's canonical form: big-endian, without leading zeros, never empty.
#[inline]
pub fn to_bytes(value: u64) -> Vec<u8> {
    let leading = (value.leading_zeros() as usize / 8).min(7);
    value.to_be_bytes()[leading..].to_vec()
}

/// The number in a byte string, canonical or padded. `None` if it needs more than 64 bits.
#[inline]
pub fn from_bytes(bytes: &[u8]) -> Option<u64> {
    bytes.iter().try_fold(0u64, |value, &byte| Some(value.checked_mul(256)? | u64::from(byte)))
}

/// The mask of a field's `bits` low bits.
#[inline]
pub fn low_bits(bits: u32) -> u64 {
    u64::MAX.checked_shr(64 - bits.min(64)).unwrap_or(0)
}

/// An object of a P4Info. One without a preamble has the ID 0 and an empty name.
pub trait Named {
    fn id(&self) -> u32;
    fn name(&self) -> &str;
}

macro_rules! named {
    ($($object:ident),*) => {$(
        impl Named for info::$object {
            fn id(&self) -> u32 {
                self.preamble.as_ref().map_or(0, |preamble| preamble.id)
            }

            fn name(&self) -> &str {
                self.preamble.as_ref().map_or("", |preamble| &preamble.name)
            }
        }
    )*};
}

named!(Table, Action, Counter, Register, Digest, ControllerPacketMetadata);

impl From<u128> for v1::Uint128 {
    fn from(value: u128) -> Self {
        Self { high: (value >> 64) as u64, low: value as u64 }
    }
}

impl From<v1::Uint128> for u128 {
    fn from(value: v1::Uint128) -> Self {
        u128::from(value.high) << 64 | u128::from(value.low)
    }
}

impl From<v1::entity::Entity> for v1::Entity {
    fn from(entity: v1::entity::Entity) -> Self {
        Self { entity: Some(entity) }
    }
}

impl From<v1::MulticastGroupEntry> for v1::Entity {
    fn from(group: v1::MulticastGroupEntry) -> Self {
        let group = v1::packet_replication_engine_entry::Type::MulticastGroupEntry(group);
        let entry = v1::PacketReplicationEngineEntry { r#type: Some(group) };
        v1::entity::Entity::PacketReplicationEngineEntry(entry).into()
    }
}

impl v1::Replica {
    /// The port, in whichever of its two forms it was given.
    pub fn port_number(&self) -> Option<u64> {
        match self.port_kind.as_ref()? {
            v1::replica::PortKind::EgressPort(port) => Some(u64::from(*port)),
            v1::replica::PortKind::Port(bytes) => from_bytes(bytes),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn byte_strings_are_written_shortest_and_read_padded() {
        assert_eq!(to_bytes(0), [0]);
        assert_eq!(to_bytes(0x0100), [1, 0]);
        assert_eq!(from_bytes(&[0; 12]), Some(0));
        assert_eq!(from_bytes(&to_bytes(u64::MAX)), Some(u64::MAX));
        assert_eq!(from_bytes(&[1, 0, 0, 0, 0, 0, 0, 0, 0]), None);
    }
}
