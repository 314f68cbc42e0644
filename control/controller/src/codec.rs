//! Entries, packets and digests to and from P4Runtime, with IDs taken from the P4Info by name.

use std::{collections::BTreeMap, sync::LazyLock};

use rustc_hash::FxHashMap;
use sha2::{Digest, Sha256};
use strum::VariantArray;
use twinpath_p4runtime::{Field, Missing, Object, Schema};
use twinpath_proto::{
    from_bytes,
    info::{P4Info, match_field::MatchType},
    low_bits, parse_p4info, to_bytes,
    v1::{
        self,
        entity::Entity,
        field_match::{Exact, FieldMatchType, Lpm, Ternary},
        p4_data::Data,
        packet_replication_engine_entry::Type as Replication,
        stream_message_response::Update as Streamed,
    },
};
use twinpath_topology::Port;

use crate::{
    Message,
    tables::{Action, Entry, Key, Table, Tables, Update, Value, rows},
};

const ETHERTYPE_PACKET_OUT: u64 = 0x88b6;

/// Packets by reason, leaving out the reasons that have none.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Counters {
    pub drops: BTreeMap<&'static str, u64>,
    pub detours: BTreeMap<&'static str, u64>,
}

pub struct Codec {
    config: v1::ForwardingPipelineConfig,
    /// With their fields in the controller's order.
    tables: FxHashMap<Table, Object>,
    actions: FxHashMap<Action, Object>,
    table_ids: FxHashMap<u32, Table>,
    action_ids: FxHashMap<u32, Action>,
    packet_in: Object,
    packet_out: Object,
    digest: u32,
    counters: [u32; 2],
}

/// The object with just these fields, in this order.
fn with_fields(object: &Object, wanted: &[(&str, u32)]) -> Result<Object, Missing> {
    let field = |&(name, bits): &(&str, u32)| match object.field(name)? {
        field if field.bits == bits => Ok(field.clone()),
        field => Err(Missing(format!(
            "{bits}-bit `{name}` in `{}`: it has {} bits",
            object.name, field.bits
        ))),
    };
    Ok(Object { fields: wanted.iter().map(field).collect::<Result<_, _>>()?, ..object.clone() })
}

impl Codec {
    /// The codec for the v1model pipeline that is built in.
    pub fn bundled() -> &'static Self {
        static BUNDLED: LazyLock<Codec> = LazyLock::new(|| {
            let p4info =
                parse_p4info(twinpath_p4::P4INFO).expect("the bundled P4Info is well-formed");
            Codec::new(p4info, twinpath_p4::BMV2_JSON.as_bytes())
                .expect("the bundled pipeline suits the controller")
        });
        &BUNDLED
    }

    fn new(p4info: P4Info, device_config: &[u8]) -> Result<Self, Missing> {
        let schema = Schema::new(&p4info);
        let (mut tables, mut actions) = (FxHashMap::default(), FxHashMap::default());
        for &table in Table::VARIANTS.iter().filter(|&&table| table != Table::Group) {
            tables.insert(table, with_fields(schema.table(table.name())?, table.fields())?);
        }
        for &action in Action::VARIANTS.iter().filter(|&&action| action != Action::Replicate) {
            actions.insert(action, with_fields(schema.action(action.name())?, action.fields())?);
        }
        let cookie = from_bytes(&Sha256::digest(device_config)[..8]).unwrap_or_default();
        Ok(Self {
            table_ids: tables.iter().map(|(&table, object)| (object.id, table)).collect(),
            action_ids: actions.iter().map(|(&action, object)| (object.id, action)).collect(),
            tables,
            actions,
            packet_in: with_fields(
                schema.header("packet_in")?,
                &[("port", 16), ("destination", 16), ("choice", 8), ("pair", 8)],
            )?,
            packet_out: with_fields(
                schema.header("packet_out")?,
                &[("port", 16), ("ether_type", 16), ("pad0", 32), ("pad1", 48)],
            )?,
            digest: schema.digest("route_digest_t")?.id,
            counters: [schema.counter("drops")?.id, schema.counter("detours")?.id],
            config: v1::ForwardingPipelineConfig {
                p4info: Some(p4info),
                p4_device_config: device_config.to_vec(),
                cookie: Some(v1::forwarding_pipeline_config::Cookie { cookie }),
            },
        })
    }

    pub fn config(&self) -> &v1::ForwardingPipelineConfig {
        &self.config
    }

    pub fn capacity(&self, table: Table) -> usize {
        self.tables.get(&table).map_or(usize::MAX, |object| object.size)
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
        let Some(table) = self.tables.get(&key.table) else {
            let replica = |&replica: &u64| v1::Replica {
                port_kind: Some(v1::replica::PortKind::EgressPort(replica as u32)),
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
        let fields = table.fields.iter().zip(key.fields()).filter(|(_, (_, mask))| *mask != 0);
        let fields = fields.map(|(field, (value, mask))| {
            let value = to_bytes(value);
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
            let action = &self.actions[&value.action];
            let params = action.fields.iter().zip(&value.parameters);
            let params = params.map(|(field, &value)| v1::action::Param {
                param_id: field.id,
                value: to_bytes(value),
            });
            let action = v1::Action { action_id: action.id, params: params.collect() };
            v1::TableAction { r#type: Some(v1::table_action::Type::Action(action)) }
        });
        Entity::TableEntry(v1::TableEntry {
            table_id: table.id,
            r#match: fields.collect(),
            action,
            priority: key.priority,
            idle_timeout_ns: value.map_or(0, |value| i64::from(value.idle_timeout) * 1_000_000),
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

    fn decode_entry(&self, entity: &Entity) -> Option<Entry> {
        match entity {
            Entity::TableEntry(entry) => {
                let v1::table_action::Type::Action(given) =
                    entry.action.as_ref()?.r#type.as_ref()?;
                let action = *self.action_ids.get(&given.action_id)?;
                let parameter = |field: &Field| {
                    from_bytes(&given.params.iter().find(|given| given.param_id == field.id)?.value)
                };
                let parameters =
                    self.actions[&action].fields.iter().map(parameter).collect::<Option<_>>()?;
                Some((
                    self.decode_key(entry)?,
                    Value {
                        action,
                        parameters,
                        idle_timeout: (entry.idle_timeout_ns / 1_000_000) as u32,
                    },
                ))
            }
            Entity::PacketReplicationEngineEntry(entry) => {
                let Replication::MulticastGroupEntry(group) = entry.r#type.as_ref()?;
                let replicas = group.replicas.iter().filter_map(|replica| {
                    Some(rows::replica(replica.port_number()?, replica.instance.into()))
                });
                let mut value = Value::new(Action::Replicate, replicas);
                value.parameters.sort_unstable();
                Some((Key::exact(Table::Group, [group.multicast_group_id.into()]), value))
            }
            _ => None,
        }
    }

    fn decode_key(&self, entry: &v1::TableEntry) -> Option<Key> {
        let table = *self.table_ids.get(&entry.table_id)?;
        let field = |field: &Field| {
            let Some(given) = entry.r#match.iter().find(|given| given.field_id == field.id) else {
                return Some((0, 0));
            };
            Some(match given.field_match_type.as_ref()? {
                FieldMatchType::Exact(exact) => (from_bytes(&exact.value)?, u64::MAX),
                FieldMatchType::Ternary(ternary) => {
                    (from_bytes(&ternary.value)?, from_bytes(&ternary.mask)?)
                }
                FieldMatchType::Lpm(lpm) => (
                    from_bytes(&lpm.value)?,
                    !low_bits(field.bits.checked_sub(lpm.prefix_len as u32)?),
                ),
            })
        };
        let fields: Option<Vec<_>> = self.tables[&table].fields.iter().map(field).collect();
        Some(Key::new(table, fields?, entry.priority))
    }

    /// Sends each digest at once, and expects no acknowledgement.
    pub fn digest_entry(&self) -> v1::Entity {
        let config =
            v1::digest_entry::Config { max_timeout_ns: 0, max_list_size: 1, ack_timeout_ns: 0 };
        Entity::DigestEntry(v1::DigestEntry { digest_id: self.digest, config: Some(config) }).into()
    }

    /// What to read for [`Self::decode_counters`].
    pub fn all_counters(&self) -> Vec<v1::Entity> {
        self.counters
            .map(|counter_id| {
                Entity::CounterEntry(v1::CounterEntry { counter_id, ..Default::default() }).into()
            })
            .into()
    }

    /// Adds a switch's counts to `counters`.
    pub fn decode_counters(&self, entities: &[v1::Entity], counters: &mut Counters) {
        for entity in entities {
            let Some(Entity::CounterEntry(entry)) = &entity.entity else { continue };
            let (counts, reasons) = match entry.counter_id == self.counters[0] {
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

    pub fn packet_out(&self, port: Port, frame: Vec<u8>) -> v1::PacketOut {
        let metadata =
            self.packet_out.fields.iter().zip([port.0.into(), ETHERTYPE_PACKET_OUT, 0, 0]);
        let metadata = metadata.map(|(field, value)| v1::PacketMetadata {
            metadata_id: field.id,
            value: to_bytes(value),
        });
        v1::PacketOut { payload: frame, metadata: metadata.collect() }
    }

    /// What a switch said on its stream. Anything malformed is left out.
    pub fn decode_stream(&self, update: Streamed) -> Vec<Message> {
        match update {
            Streamed::Packet(packet) => self.decode_packet(packet).into_iter().collect(),
            Streamed::Digest(list) if list.digest_id == self.digest => {
                list.data.iter().filter_map(decode_digest).collect()
            }
            Streamed::IdleTimeoutNotification(idle) => idle
                .table_entry
                .iter()
                .filter_map(|entry| self.decode_key(entry))
                .map(Message::Idle)
                .collect(),
            _ => Vec::new(),
        }
    }

    fn decode_packet(&self, packet: v1::PacketIn) -> Option<Message> {
        let field = |index: usize| {
            let given = packet
                .metadata
                .iter()
                .find(|given| given.metadata_id == self.packet_in.fields[index].id)?;
            u16::try_from(from_bytes(&given.value)?).ok()
        };
        let (port, destination, choice) =
            (Port(field(0)?), field(1)?, rows::choice(field(2)?.into())?);
        Some(Message::Packet {
            port,
            destination,
            choice,
            pair: field(3)? as u8,
            frame: packet.payload,
        })
    }
}

fn decode_digest(data: &v1::P4Data) -> Option<Message> {
    let Data::Struct(digest) = data.data.as_ref()? else { return None };
    let number = |member: &v1::P4Data| match member.data.as_ref()? {
        Data::Bitstring(bytes) => from_bytes(bytes),
        Data::Struct(_) => None,
    };
    let members: Vec<_> = digest.members.iter().map(number).collect::<Option<_>>()?;
    let (&[destination, pointer], route) = members.split_first_chunk()?;
    let ports = rows::route_ports(route).get(pointer as usize..)?.to_vec();
    Some(Message::Residual { destination: u16::try_from(destination).ok()?, ports })
}
