//! The requests that BMv2 takes and Tofino's servers do not.

use tonic::Status;
use twinpath_proto::v1::{self, entity::Entity};

/// The chip's driver has 24 bits for a priority.
const MAX_PRIORITY: i32 = (1 << 24) - 1;

/// Refuses an update that BMv2 takes and Stratum does not, or would lose a part of.
pub fn check_update(entity: &v1::Entity) -> Result<(), Status> {
    let fault = match &entity.entity {
        Some(Entity::TableEntry(entry)) if entry.priority > MAX_PRIORITY => {
            "a priority has more than 24 bits"
        }
        Some(Entity::TableEntry(entry)) if entry.idle_timeout_ns != 0 => {
            "there are no idle timeouts"
        }
        Some(Entity::TableEntry(entry)) if !entry.metadata.is_empty() => {
            "an entry's metadata is not kept"
        }
        Some(Entity::DigestEntry(v1::DigestEntry { config: Some(config), .. }))
            if config.ack_timeout_ns != 0 =>
        {
            "digests are not acknowledged"
        }
        Some(Entity::PacketReplicationEngineEntry(v1::PacketReplicationEngineEntry {
            r#type: Some(v1::packet_replication_engine_entry::Type::MulticastGroupEntry(group)),
        })) if group.replicas.iter().any(|replica| {
            !matches!(replica.port_kind, Some(v1::replica::PortKind::EgressPort(_)))
        }) =>
        {
            "a replica needs its `egress_port`"
        }
        _ => return Ok(()),
    };
    Err(Status::invalid_argument(fault))
}

/// Refuses a read that BMv2 answers and Stratum does not.
pub fn check_read(entity: &v1::Entity) -> Result<(), Status> {
    match &entity.entity {
        Some(
            Entity::CounterEntry(v1::CounterEntry { counter_id: 0, .. })
            | Entity::DigestEntry(v1::DigestEntry { digest_id: 0, .. }),
        ) => Err(Status::invalid_argument("a counter or a digest is read by its ID")),
        _ => Ok(()),
    }
}
