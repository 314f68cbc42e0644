//! Stratum's translation between the port IDs that a controller uses and device ports.

use std::collections::BTreeSet;

use tonic::Status;
use twinpath_proto::{
    Named, from_bytes,
    info::{P4Info, P4NamedType, p4_new_type_spec::Representation},
    to_bytes,
    v1::{
        self, PacketMetadata, entity::Entity, field_match::FieldMatchType,
        packet_replication_engine_entry::Type as Replication, replica::PortKind, table_action,
    },
};

use super::StandIn;

const PORT_URI: &str = "tna/PortId_t";
const DEVICE_PORT_BITS: i32 = 9;

#[derive(Debug, Clone, Copy)]
pub enum Direction {
    ToDevice,
    ToController,
}

/// The fields that hold translated ports, by their object's ID and their own.
#[derive(Default)]
pub struct PortFields {
    fields: BTreeSet<(u32, u32)>,
    packet_in: u32,
    packet_out: u32,
    /// With any types at all, Stratum translates the ports of multicast groups.
    has_types: bool,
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

impl StandIn {
    fn translate(&self, port: u64, direction: Direction) -> Result<u64, Status> {
        let mut pairs = self.port_ids.iter().map(|&(id, device_port)| match direction {
            Direction::ToDevice => (u64::from(id), u64::from(device_port)),
            Direction::ToController => (device_port.into(), id.into()),
        });
        pairs.find(|&(from, _)| from == port).map(|(_, to)| to).ok_or_else(|| {
            Status::invalid_argument(format!("the chassis configuration has no port {port}"))
        })
    }

    fn translate_field(
        &self,
        ports: &PortFields,
        field: (u32, u32),
        value: &mut Vec<u8>,
        direction: Direction,
    ) -> Result<(), Status> {
        if ports.fields.contains(&field) {
            *value = to_bytes(self.translate(from_bytes(value).unwrap_or(u64::MAX), direction)?);
        }
        Ok(())
    }

    pub(crate) fn translate_entity(
        &self,
        ports: &PortFields,
        entity: &mut v1::Entity,
        direction: Direction,
    ) -> Result<(), Status> {
        match &mut entity.entity {
            Some(Entity::TableEntry(entry)) => {
                for field in &mut entry.r#match {
                    if let Some(FieldMatchType::Exact(exact)) = &mut field.field_match_type {
                        let field = (entry.table_id, field.field_id);
                        self.translate_field(ports, field, &mut exact.value, direction)?;
                    }
                }
                if let Some(table_action::Type::Action(action)) =
                    entry.action.as_mut().and_then(|action| action.r#type.as_mut())
                {
                    for param in &mut action.params {
                        let field = (action.action_id, param.param_id);
                        self.translate_field(ports, field, &mut param.value, direction)?;
                    }
                }
            }
            Some(Entity::PacketReplicationEngineEntry(v1::PacketReplicationEngineEntry {
                r#type: Some(Replication::MulticastGroupEntry(group)),
            })) if ports.has_types && !self.port_ids.is_empty() => {
                for replica in &mut group.replicas {
                    if let Some(PortKind::EgressPort(port)) = &mut replica.port_kind {
                        *port = self.translate((*port).into(), direction)? as u32;
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }

    pub(crate) fn translate_packet(
        &self,
        ports: &PortFields,
        metadata: &mut [PacketMetadata],
        direction: Direction,
    ) -> Result<(), Status> {
        let header = match direction {
            Direction::ToDevice => ports.packet_out,
            Direction::ToController => ports.packet_in,
        };
        metadata.iter_mut().try_for_each(|field| {
            self.translate_field(ports, (header, field.metadata_id), &mut field.value, direction)
        })
    }
}
