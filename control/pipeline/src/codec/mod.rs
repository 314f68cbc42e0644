//! Entries, packets and digests to and from P4Runtime, with IDs taken from the P4Info by name.

mod binding;
mod counters;
mod entries;
mod own;
mod ports;
mod stream;

use std::{fmt, sync::Arc, time::Duration};

use prost::Message as _;
use sha2::{Digest, Sha256};
use twinpath_proto::{
    from_bytes,
    info::{P4Info, P4TypeInfo},
    v1::{self, entity::Entity},
};

pub(crate) use self::binding::Needs;
use self::{binding::Binding, ports::PortIds};
pub use self::{
    counters::{Cell, Counters},
    own::OwnEntries,
    stream::{Message, Punt, PuntReason},
};
use crate::tables::{Key, Table};

/// Speaks P4Runtime for one switch, with the IDs of its pipeline and its ports.
#[derive(Clone)]
pub struct Codec {
    config: Arc<v1::ForwardingPipelineConfig>,
    binding: Arc<Binding>,
    withheld_types: Option<Arc<P4TypeInfo>>,
    ports: PortIds,
    /// How long the entries of `edge.pinned` may be idle, where the switch cannot be told.
    lifetime: Duration,
    own: Option<Arc<OwnEntries>>,
}

impl fmt::Debug for Codec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Codec").field("cookie", &self.cookie()).finish_non_exhaustive()
    }
}

impl Codec {
    /// Fails with every way in which the P4Info differs from what the controller needs.
    pub(crate) fn new(p4info: P4Info, needs: Needs) -> Result<Self, Vec<String>> {
        let binding = Arc::new(Binding::new(&p4info, needs)?);
        let config = v1::ForwardingPipelineConfig { p4info: Some(p4info), ..Default::default() };
        Ok(Self {
            config: Arc::new(config),
            binding,
            withheld_types: None,
            ports: PortIds::default(),
            lifetime: Duration::ZERO,
            own: None,
        })
    }

    /// Adds the pipeline that the controller is to push.
    pub(crate) fn pushing(mut self, device_config: Vec<u8>) -> Self {
        let config = Arc::make_mut(&mut self.config);
        let digest = Sha256::new()
            .chain_update(config.p4info.as_ref().map(P4Info::encode_to_vec).unwrap_or_default())
            .chain_update(&device_config);
        let cookie = from_bytes(&digest.finalize()[..8]).unwrap_or_default();
        config.cookie = Some(v1::forwarding_pipeline_config::Cookie { cookie });
        config.p4_device_config = device_config;
        self
    }

    /// Leaves the types out of the P4Info that is pushed.
    pub(crate) fn without_types(mut self) -> Self {
        let p4info = Arc::make_mut(&mut self.config).p4info.as_mut();
        self.withheld_types = p4info.and_then(|p4info| p4info.type_info.take()).map(Arc::new);
        self
    }

    pub(crate) fn for_switch(&self, ports: PortIds, lifetime: Duration) -> Self {
        Self { ports, lifetime, ..self.clone() }
    }

    pub fn config(&self) -> &v1::ForwardingPipelineConfig {
        &self.config
    }

    /// Gives `None` if the controller has no pipeline to push.
    pub fn cookie(&self) -> Option<u64> {
        self.config.cookie.map(|cookie| cookie.cookie)
    }

    /// All that keeps this codec from serving a switch that runs `p4info`.
    pub fn differences_from(&self, p4info: &P4Info) -> Vec<String> {
        match &self.withheld_types {
            Some(types) if p4info.type_info.is_none() => {
                let type_info = Some(P4TypeInfo::clone(types));
                self.binding.differences_from(&P4Info { type_info, ..p4info.clone() })
            }
            _ => self.binding.differences_from(p4info),
        }
    }

    pub fn capacity(&self, table: Table) -> usize {
        self.binding.tables.get(&table).map_or(usize::MAX, |object| object.size)
    }

    pub fn window_slots(&self) -> u64 {
        self.binding.window.size as u64
    }

    /// Where entries age by their counters: what to read for them, and how long they may be idle.
    pub fn usage(&self) -> Option<(v1::Entity, Duration)> {
        let wanted = v1::TableEntry {
            table_id: self.binding.tables[&Table::ExplicitPath].id,
            counter_data: Some(v1::CounterData::default()),
            ..Default::default()
        };
        self.binding
            .needs
            .ages_by_counters
            .then(|| (Entity::TableEntry(wanted).into(), self.lifetime))
    }

    /// An entry, and the packets that it has matched.
    pub fn decode_usage(&self, entity: &v1::Entity) -> Option<(Key, i64)> {
        let Entity::TableEntry(entry) = entity.entity.as_ref()? else { return None };
        Some((self.decode_key(entry)?, entry.counter_data.unwrap_or_default().packet_count))
    }
}
