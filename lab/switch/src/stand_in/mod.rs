//! A stand-in for a Tofino's P4Runtime server, to test a controller against.
//!
//! It takes Tofino's P4Info and device config, has only those features that Stratum has, and fails
//! where the sources of Stratum, PI and the driver show that they do. It cannot run the chip's
//! binary: packets go through a BMv2 program with the same tables.

mod limits;
mod translation;

use std::sync::Arc;

use prost::Message;
use tonic::Status;
use twinpath_proto::{
    stratum::BfPipelineConfig,
    v1::{self, ForwardingPipelineConfig, entity::Entity},
};

pub use self::limits::Limits;
pub(crate) use self::limits::{PACKET_BUFFER_BYTES, SYNC_TIMEOUT, is_unserved_cpu_port};
use crate::Pipeline;

/// The chip's driver has 24 bits for a priority.
const MAX_PRIORITY: i32 = (1 << 24) - 1;

#[derive(Debug, Clone, Copy)]
pub enum Direction {
    ToDevice,
    ToController,
}

#[derive(Debug, Clone)]
pub struct StandIn {
    pub(crate) is_stratum: bool,
    program: Arc<str>,
    /// Stratum's chassis configuration: IDs and their device ports.
    port_ids: Vec<(u32, u16)>,
    pub(crate) limits: Limits,
}

impl StandIn {
    /// The ID of the CPU port, where ports are translated.
    pub const CPU_PORT_ID: u32 = 0xFFFF_FFFD;

    /// `program` is the BMv2 JSON to forward by. `port_ids` has each ID with its device port, for
    /// a P4Info whose ports are translated. Without any, translation is switched off.
    pub fn stratum(program: Arc<str>, port_ids: Vec<(u32, u16)>) -> Self {
        Self { is_stratum: true, program, port_ids, limits: Limits::default() }
    }

    /// The older PI server, with its own packing, and with arbitration as on BMv2.
    pub fn pi(program: Arc<str>) -> Self {
        Self { is_stratum: false, program, port_ids: Vec::new(), limits: Limits::default() }
    }

    /// A pipeline that was pushed.
    pub fn load(&self, config: ForwardingPipelineConfig) -> Result<Pipeline, Status> {
        let packed = &config.p4_device_config[..];
        let (parts, packing) = match self.is_stratum {
            true => (unpack_stratum(packed), "Stratum's"),
            false => (unpack_pi(packed), "the PI server's"),
        };
        let is_json = |bytes| serde_json::from_slice::<serde::de::IgnoredAny>(bytes).is_ok();
        match parts {
            Some((binary, json))
                if binary.starts_with(b"\0\0\0H") && json.iter().all(|part| is_json(part)) =>
            {
                self.preload(config)
            }
            _ => Err(Status::invalid_argument(format!(
                "the device config is not in {packing} packing"
            ))),
        }
    }

    /// What Stratum finds only once it has reset the chip.
    pub(crate) fn check_committed(&self, pipeline: &Pipeline) -> Result<(), Status> {
        match self.port_ids.is_empty() && !pipeline.translated.is_empty() {
            true => {
                Err(Status::invalid_argument("the packet-in header is no whole number of bytes"))
            }
            false => Ok(()),
        }
    }

    /// A pipeline that was loaded some other way, and needs no device config.
    pub fn preload(&self, config: ForwardingPipelineConfig) -> Result<Pipeline, Status> {
        Pipeline::standing_in(config, self.program.as_bytes())
    }
}

/// The binary, and the JSON files.
type Parts = (Vec<u8>, Vec<Vec<u8>>);

fn unpack_stratum(packed: &[u8]) -> Option<Parts> {
    let config = BfPipelineConfig::decode(packed).ok()?;
    let [profile] = <[_; 1]>::try_from(config.profiles).ok()?;
    let is_named = !config.p4_name.is_empty() && !profile.profile_name.is_empty();
    (is_named && !profile.pipe_scope.is_empty())
        .then(|| (profile.binary, vec![profile.context, config.bfruntime_info]))
}

fn unpack_pi(mut packed: &[u8]) -> Option<Parts> {
    let mut next = || {
        let (length, rest) = packed.split_first_chunk()?;
        let (part, rest) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        packed = rest;
        Some(part.to_vec())
    };
    let (name, binary, context) = (next()?, next()?, next()?);
    // The driver always reads the length of a pipeline's name, also past the end of the message.
    (next()?.is_empty() && packed.is_empty() && !name.is_empty()).then(|| (binary, vec![context]))
}

/// Refuses an update that BMv2 takes and Stratum does not, or would lose a part of.
pub(crate) fn check_update(entity: &v1::Entity) -> Result<(), Status> {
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
pub(crate) fn check_read(entity: &v1::Entity) -> Result<(), Status> {
    match &entity.entity {
        Some(
            Entity::CounterEntry(v1::CounterEntry { counter_id: 0, .. })
            | Entity::DigestEntry(v1::DigestEntry { digest_id: 0, .. }),
        ) => Err(Status::invalid_argument("a counter or a digest is read by its ID")),
        _ => Ok(()),
    }
}
