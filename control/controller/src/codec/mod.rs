//! Entries, packets and digests to and from P4Runtime, with IDs taken from the P4Info by name.

mod binding;
mod ports;
mod stream;

use std::{
    collections::BTreeMap,
    fmt,
    sync::{Arc, LazyLock},
    time::Duration,
};

use prost::Message;
use sha2::{Digest, Sha256};
use twinpath_p4runtime::Field;
use twinpath_proto::{
    from_bytes,
    info::{P4Info, match_field::MatchType},
    low_bits, to_bytes,
    v1::{
        self,
        entity::Entity,
        field_match::{Exact, FieldMatchType, Lpm, Ternary},
        packet_replication_engine_entry::Type as Replication,
    },
};
use twinpath_topology::Profile;

pub(crate) use self::binding::Needs;
use self::{binding::Binding, ports::PortIds};
use crate::tables::{Action, Entry, Key, Kind, Table, Tables, Update, Value, rows};

/// Packets by reason, leaving out the reasons that have none.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Counters {
    pub drops: BTreeMap<&'static str, u64>,
    pub detours: BTreeMap<&'static str, u64>,
}

/// For one switch.
#[derive(Clone)]
pub struct Codec {
    config: Arc<v1::ForwardingPipelineConfig>,
    binding: Arc<Binding>,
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
    /// The codec for the v1model pipeline that is built in.
    pub fn bundled() -> &'static Self {
        static BUNDLED: LazyLock<Codec> = LazyLock::new(|| {
            crate::target::codec(&Profile::default())
                .expect("the bundled pipeline suits the controller")
        });
        &BUNDLED
    }

    /// Fails with every way in which the P4Info differs from what the controller needs.
    pub(crate) fn new(p4info: P4Info, needs: Needs) -> Result<Self, Vec<String>> {
        let binding = Arc::new(Binding::new(&p4info, needs)?);
        let config = v1::ForwardingPipelineConfig { p4info: Some(p4info), ..Default::default() };
        Ok(Self {
            config: Arc::new(config),
            binding,
            ports: PortIds::default(),
            lifetime: Duration::ZERO,
        })
    }

    /// With the pipeline that it is to push.
    pub(crate) fn pushing(mut self, device_config: Vec<u8>) -> Self {
        let config = Arc::make_mut(&mut self.config);
        let digest = Sha256::new()
            .chain_update(config.p4info.as_ref().map(Message::encode_to_vec).unwrap_or_default())
            .chain_update(&device_config);
        let cookie = from_bytes(&digest.finalize()[..8]).unwrap_or_default();
        config.cookie = Some(v1::forwarding_pipeline_config::Cookie { cookie });
        config.p4_device_config = device_config;
        self
    }

    pub(crate) fn for_switch(&self, ports: PortIds, lifetime: Duration) -> Self {
        Self { ports, lifetime, ..self.clone() }
    }

    pub fn config(&self) -> &v1::ForwardingPipelineConfig {
        &self.config
    }

    /// `None` if it has no pipeline to push.
    pub(crate) fn cookie(&self) -> Option<u64> {
        self.config.cookie.map(|cookie| cookie.cookie)
    }

    /// All that keeps this codec from serving a switch that runs `p4info`.
    pub(crate) fn differences_from(&self, p4info: &P4Info) -> Vec<String> {
        self.binding.differences_from(p4info)
    }

    pub fn capacity(&self, table: Table) -> usize {
        self.binding.tables.get(&table).map_or(usize::MAX, |object| object.size)
    }

    pub(crate) fn window_slots(&self) -> u64 {
        self.binding.window.size as u64
    }

    /// A value of the control loop's as the target takes it.
    fn outward(&self, value: u64, kind: Kind) -> Vec<u8> {
        to_bytes(if kind == Kind::Port { self.ports.id(value) } else { value })
    }

    fn inward(&self, bytes: &[u8], kind: Kind) -> Option<u64> {
        let value = from_bytes(bytes)?;
        if kind == Kind::Port { self.ports.port(value) } else { Some(value) }
    }

    pub fn encode(&self, update: &Update) -> v1::Update {
        let kind = match update {
            Update::Insert(..) => v1::update::Type::Insert,
            Update::Modify(..) => v1::update::Type::Modify,
            Update::Delete(_) => v1::update::Type::Delete,
        };
        v1::Update { r#type: kind.into(), entity: Some(self.entity(update.key(), update.value())) }
    }

    fn entity(&self, key: &Key, value: Option<&Value>) -> v1::Entity {
        let Some(table) = self.binding.tables.get(&key.table) else {
            let replica = |&replica: &u64| v1::Replica {
                port_kind: Some(v1::replica::PortKind::EgressPort(
                    self.ports.id(replica & low_bits(32)) as u32,
                )),
                instance: (replica >> 32) as u32,
            };
            let replicas =
                value.into_iter().flat_map(|value| &value.parameters).map(replica).collect();
            return v1::MulticastGroupEntry {
                multicast_group_id: key.values::<1>()[0] as u32,
                replicas,
            }
            .into();
        };
        let fields = table.fields.iter().zip(key.table.kinds()).zip(key.fields());
        let fields =
            fields.filter(|(_, (_, mask))| *mask != 0).map(|((field, &kind), (value, mask))| {
                let value = self.outward(value, kind);
                let kind = match field.match_type {
                    MatchType::Lpm => {
                        FieldMatchType::Lpm(Lpm { value, prefix_len: mask.count_ones() as i32 })
                    }
                    MatchType::Ternary => {
                        FieldMatchType::Ternary(Ternary { value, mask: to_bytes(mask) })
                    }
                    _ => FieldMatchType::Exact(Exact { value }),
                };
                v1::FieldMatch { field_id: field.id, field_match_type: Some(kind) }
            });
        let action = value.map(|value| {
            let action = &self.binding.actions[&value.action];
            let params = action.fields.iter().zip(value.action.kinds()).zip(&value.parameters);
            let params = params.map(|((field, &kind), &value)| v1::action::Param {
                param_id: field.id,
                value: self.outward(value, kind),
            });
            let action = v1::Action { action_id: action.id, params: params.collect() };
            v1::TableAction { r#type: Some(v1::table_action::Type::Action(action)) }
        });
        let timed = value.filter(|_| !self.binding.needs.ages_by_counters);
        Entity::TableEntry(v1::TableEntry {
            table_id: table.id,
            r#match: fields.collect(),
            action,
            priority: key.priority,
            idle_timeout_ns: timed.map_or(0, |value| i64::from(value.idle_timeout) * 1_000_000),
            ..Default::default()
        })
        .into()
    }

    /// What to read for [`Self::decode_tables`]. The multicast groups come first.
    pub fn all_entries(&self) -> Vec<v1::Entity> {
        vec![
            v1::MulticastGroupEntry::default().into(),
            Entity::TableEntry(v1::TableEntry::default()).into(),
        ]
    }

    pub fn decode_tables(&self, entities: &[v1::Entity]) -> Tables {
        entities.iter().filter_map(|entity| self.decode_entry(entity.entity.as_ref()?)).collect()
    }

    /// Whether this is an entry of the controller's tables that [`Self::decode_tables`] leaves
    /// out, as it does one for a port ID that the network file no longer has.
    pub(crate) fn is_unreadable(&self, entity: &v1::Entity) -> bool {
        entity.entity.as_ref().is_some_and(|entity| {
            let is_foreign = matches!(entity, Entity::TableEntry(entry) if !self.binding.table_ids.contains_key(&entry.table_id));
            !is_foreign && self.decode_entry(entity).is_none()
        })
    }

    fn decode_entry(&self, entity: &Entity) -> Option<Entry> {
        match entity {
            Entity::TableEntry(entry) => {
                let v1::table_action::Type::Action(given) =
                    entry.action.as_ref()?.r#type.as_ref()?;
                let action = *self.binding.action_ids.get(&given.action_id)?;
                let parameter = |(field, &kind): (&Field, _)| {
                    let given = given.params.iter().find(|given| given.param_id == field.id)?;
                    self.inward(&given.value, kind)
                };
                let fields = self.binding.actions[&action].fields.iter().zip(action.kinds());
                let parameters = fields.map(parameter).collect::<Option<_>>()?;
                let key = self.decode_key(entry)?;
                let idle_timeout = match self.binding.needs.ages_by_counters {
                    true if key.table == Table::Pinned => self.lifetime.as_millis() as u32,
                    _ => (entry.idle_timeout_ns / 1_000_000) as u32,
                };
                Some((key, Value { action, parameters, idle_timeout }))
            }
            Entity::PacketReplicationEngineEntry(entry) => {
                let Replication::MulticastGroupEntry(group) = entry.r#type.as_ref()?;
                let replicas = group.replicas.iter().map(|replica| {
                    let port = self.ports.port(replica.port_number()?)?;
                    Some(rows::replica(port, replica.instance.into()))
                });
                let mut value =
                    Value::new(Action::Replicate, replicas.collect::<Option<Vec<_>>>()?);
                value.parameters.sort_unstable();
                Some((Key::exact(Table::Group, [group.multicast_group_id.into()]), value))
            }
            _ => None,
        }
    }

    fn decode_key(&self, entry: &v1::TableEntry) -> Option<Key> {
        let table = *self.binding.table_ids.get(&entry.table_id)?;
        let field = |(field, &kind): (&Field, _)| {
            let Some(given) = entry.r#match.iter().find(|given| given.field_id == field.id) else {
                return Some((0, 0));
            };
            Some(match given.field_match_type.as_ref()? {
                FieldMatchType::Exact(exact) => (self.inward(&exact.value, kind)?, u64::MAX),
                FieldMatchType::Ternary(ternary) => {
                    (from_bytes(&ternary.value)?, from_bytes(&ternary.mask)?)
                }
                FieldMatchType::Lpm(lpm) => (
                    from_bytes(&lpm.value)?,
                    !low_bits(field.bits.checked_sub(lpm.prefix_len as u32)?),
                ),
            })
        };
        let fields: Option<Vec<_>> =
            self.binding.tables[&table].fields.iter().zip(table.kinds()).map(field).collect();
        Some(Key::new(table, fields?, entry.priority))
    }

    /// Where entries age by their counters: what to read for them, and how long they may be idle.
    pub(crate) fn usage(&self) -> Option<(v1::Entity, Duration)> {
        let wanted = v1::TableEntry {
            table_id: self.binding.tables[&Table::Pinned].id,
            counter_data: Some(v1::CounterData::default()),
            ..Default::default()
        };
        self.binding
            .needs
            .ages_by_counters
            .then(|| (Entity::TableEntry(wanted).into(), self.lifetime))
    }

    /// An entry, and the packets that it has matched.
    pub(crate) fn decode_usage(&self, entity: &v1::Entity) -> Option<(Key, i64)> {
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
