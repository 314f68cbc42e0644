//! Table entries and multicast groups to and from P4Runtime.

use twinpath_model::Port;
use twinpath_proto::{
    Field, from_bytes,
    info::match_field::MatchType,
    low_bits, to_bytes,
    v1::{
        self,
        entity::Entity,
        field_match::{Exact, FieldMatchType, Lpm, Ternary},
        packet_replication_engine_entry::Type as Replication,
    },
};

use super::Codec;
use crate::{
    ids::GroupId,
    tables::{
        Entry, FieldSpec, Key, Kind, Table, TableAction, TableKey, Tables, Update, Value,
        group::{self, Replica},
    },
};

impl Codec {
    /// A value of the control loop's as the target takes it.
    fn outward(&self, value: u64, kind: Kind) -> Vec<u8> {
        to_bytes(if kind == Kind::DevicePort { self.ports.id(value) } else { value })
    }

    fn inward(&self, bytes: &[u8], kind: Kind) -> Option<u64> {
        let value = from_bytes(bytes)?;
        if kind == Kind::DevicePort { self.ports.port(value) } else { Some(value) }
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
        if let Some(group) = group::Key::unpack(key) {
            return self.group(group, value.and_then(group::Action::unpack));
        }
        let table = &self.binding.tables[&key.table];
        let fields = table.fields.iter().zip(key.table.spec().key).zip(key.fields());
        let fields =
            fields.filter(|(_, (_, mask))| *mask != 0).map(|((field, spec), (value, mask))| {
                let value = self.outward(value, spec.kind);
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
            let action = &self.binding.actions[&key.table][usize::from(value.action)];
            let params = action.fields.iter().zip(value.spec().parameters).zip(&value.parameters);
            let params = params.map(|((field, spec), &value)| v1::action::Param {
                param_id: field.id,
                value: self.outward(value, spec.kind),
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

    fn group(&self, key: group::Key, action: Option<group::Action>) -> v1::Entity {
        let replica = |Replica { instance, port }| v1::Replica {
            port_kind: Some(v1::replica::PortKind::EgressPort(self.ports.id(port.0.into()) as u32)),
            instance,
        };
        let replicas = action.into_iter().flat_map(|action| action.replicas).map(replica).collect();
        v1::MulticastGroupEntry { multicast_group_id: key.id.0.into(), replicas }.into()
    }

    /// What to read for [`Self::decode_tables`]. The multicast groups come first.
    pub fn all_entries(&self) -> Vec<v1::Entity> {
        vec![
            v1::MulticastGroupEntry::default().into(),
            Entity::TableEntry(v1::TableEntry::default()).into(),
        ]
    }

    /// What to read for one table's entries.
    pub fn entries_of(&self, table: Table) -> Vec<v1::Entity> {
        let ids = self.binding.table_ids.iter().filter(|&(_, &other)| other == table);
        let all = |table_id| v1::TableEntry { table_id, ..Default::default() };
        ids.map(|(&id, _)| Entity::TableEntry(all(id)).into()).collect()
    }

    pub fn decode_tables(&self, entities: &[v1::Entity]) -> Tables {
        entities.iter().filter_map(|entity| self.decode_entry(entity.entity.as_ref()?)).collect()
    }

    /// Whether this is an entry of the controller's tables that [`Self::decode_tables`] leaves
    /// out, as it does one for a port ID that the network file no longer has.
    pub fn is_unreadable(&self, entity: &v1::Entity) -> bool {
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
                let key = self.decode_key(entry)?;
                let actions = &self.binding.actions[&key.table];
                let action = actions.iter().position(|action| action.id == given.action_id)?;
                let parameter = |(field, spec): (&Field, &FieldSpec)| {
                    let given = given.params.iter().find(|given| given.param_id == field.id)?;
                    self.inward(&given.value, spec.kind)
                };
                let specs = key.table.spec().actions[action].parameters;
                let parameters = actions[action]
                    .fields
                    .iter()
                    .zip(specs)
                    .map(parameter)
                    .collect::<Option<_>>()?;
                let idle_timeout = match self.binding.needs.ages_by_counters {
                    true if key.table == Table::ExplicitPath => self.lifetime.as_millis() as u32,
                    _ => (entry.idle_timeout_ns / 1_000_000) as u32,
                };
                Some((
                    key,
                    Value { table: key.table, action: action as u8, parameters, idle_timeout },
                ))
            }
            Entity::PacketReplicationEngineEntry(entry) => {
                let Replication::MulticastGroupEntry(group) = entry.r#type.as_ref()?;
                let replicas = group.replicas.iter().map(|replica| {
                    let port = self.ports.port(replica.port_number()?)?;
                    Some(Replica { instance: replica.instance, port: Port(port as u16) })
                });
                let key = group::Key { id: GroupId(group.multicast_group_id.try_into().ok()?) };
                Some(key.entry(group::Action { replicas: replicas.collect::<Option<_>>()? }))
            }
            _ => None,
        }
    }

    pub(super) fn decode_key(&self, entry: &v1::TableEntry) -> Option<Key> {
        let table = *self.binding.table_ids.get(&entry.table_id)?;
        let field = |(field, &FieldSpec { kind, .. }): (&Field, _)| {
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
                FieldMatchType::Range(_) | FieldMatchType::Optional(_) => return None,
            })
        };
        let fields: Option<Vec<_>> =
            self.binding.tables[&table].fields.iter().zip(table.spec().key).map(field).collect();
        Some(Key::from_fields(table, fields?, entry.priority))
    }
}
