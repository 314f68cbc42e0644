//! The fields of a P4Info whose ports are translated.

use std::collections::BTreeSet;

use twinpath_proto::{
    Named,
    info::{P4Info, P4NamedType, p4_new_type_spec::Representation},
};

const PORT_URI: &str = "tna/PortId_t";
const DEVICE_PORT_BITS: i32 = 9;

/// The fields that hold translated ports, by their object's ID and their own.
#[derive(Default)]
pub struct PortFields {
    pub fields: BTreeSet<(u32, u32)>,
    pub packet_in: u32,
    pub packet_out: u32,
    /// With any types at all, Stratum translates the ports of multicast groups.
    pub has_types: bool,
}

impl PortFields {
    pub fn is_empty(&self) -> bool {
        self.fields.is_empty()
    }

    /// Also narrows the fields to the width of a device port.
    pub fn take_from(p4info: &mut P4Info) -> Self {
        let types = p4info.type_info.clone().unwrap_or_default().new_types;
        let mut this = Self { has_types: p4info.type_info.is_some(), ..Self::default() };
        let mut note = |object, field, named: &Option<P4NamedType>, bits: &mut i32| {
            let declared = named.as_ref().and_then(|named| types.get(&named.name));
            if let Some(Representation::TranslatedType(translation)) =
                declared.and_then(|declared| declared.representation.as_ref())
                && translation.uri == PORT_URI
            {
                this.fields.insert((object, field));
                *bits = DEVICE_PORT_BITS;
            }
        };
        for table in &mut p4info.tables {
            let id = table.id();
            for field in &mut table.match_fields {
                note(id, field.id, &field.type_name, &mut field.bitwidth);
            }
        }
        for action in &mut p4info.actions {
            let id = action.id();
            for field in &mut action.params {
                note(id, field.id, &field.type_name, &mut field.bitwidth);
            }
        }
        for header in &mut p4info.controller_packet_metadata {
            let id = header.id();
            for field in &mut header.metadata {
                note(id, field.id, &field.type_name, &mut field.bitwidth);
            }
            match header.name() {
                "packet_in" => this.packet_in = id,
                _ => this.packet_out = id,
            }
        }
        this
    }
}
