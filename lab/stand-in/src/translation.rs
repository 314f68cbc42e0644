//! Stratum's translation between the port IDs that a controller uses and device ports.

use tonic::Status;
use twinpath_proto::{
    from_bytes, to_bytes,
    v1::{
        self, PacketMetadata, entity::Entity, field_match::FieldMatchType,
        packet_replication_engine_entry::Type as Replication, replica::PortKind, table_action,
    },
};

use crate::{StandIn, port_fields::PortFields};

#[derive(Debug, Clone, Copy)]
pub enum Direction {
    ToDevice,
    ToController,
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
