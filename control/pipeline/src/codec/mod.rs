//! Entries, packets and digests to and from P4Runtime, with IDs taken from the P4Info by name.

mod binding;
mod entries;
mod ports;
mod stream;

use std::{collections::BTreeMap, fmt, sync::Arc, time::Duration};

use prost::Message as _;
use sha2::{Digest, Sha256};
use twinpath_proto::{
    from_bytes,
    info::{P4Info, P4TypeInfo},
    v1::{self, entity::Entity},
};

pub(crate) use self::binding::Needs;
pub use self::stream::{Message, Punt, PuntReason};
use self::{binding::Binding, ports::PortIds};
use crate::tables::{Key, Table};

/// Packets by reason, leaving out the reasons that have none.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Counters {
    pub drops: BTreeMap<&'static str, u64>,
    pub detours: BTreeMap<&'static str, u64>,
}

/// Speaks P4Runtime for one switch, with the IDs of its pipeline and its ports.
#[derive(Clone)]
pub struct Codec {
    config: Arc<v1::ForwardingPipelineConfig>,
    binding: Arc<Binding>,
    withheld_types: Option<Arc<P4TypeInfo>>,
    ports: PortIds,
    /// How long the entries of `edge.pinned` may be idle, where the switch cannot be told.
    lifetime: Duration,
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

    /// What to read for [`Self::decode_counters`].
    pub fn all_counters(&self) -> Vec<v1::Entity> {
        let counters = self.binding.counters.iter();
        let entries = counters
            .map(|counter| v1::CounterEntry { counter_id: counter.id, ..Default::default() });
        entries.map(|entry| Entity::CounterEntry(entry).into()).collect()
    }

    /// Adds a switch's counts to `counters`.
    pub fn decode_counters(&self, entities: &[v1::Entity], counters: &mut Counters) {
        for entity in entities {
            let Some(Entity::CounterEntry(entry)) = &entity.entity else { continue };
            let (counts, reasons) = match entry.counter_id == self.binding.counters[0].id {
                true => (&mut counters.drops, twinpath_p4::DROP_REASONS),
                false => (&mut counters.detours, twinpath_p4::DETOUR_REASONS),
            };
            let packets = entry.data.unwrap_or_default().packet_count as u64;
            if let Some(reason) =
                reasons.get(entry.index.unwrap_or_default().index as usize).filter(|_| packets > 0)
            {
                *counts.entry(reason).or_default() += packets;
            }
        }
    }
}
