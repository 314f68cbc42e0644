//! P4Runtime's Read. An ID of 0 stands for all.

use std::ops::Range;

use tonic::Status;
use twinpath_proto::v1::{
    self, CounterData, CounterEntry, DigestEntry, DirectCounterEntry, Index, MulticastGroupEntry,
    Replica, TableEntry, entity::Entity, packet_replication_engine_entry::Type as Replication,
    replica::PortKind,
};

use super::Loaded;
use crate::entries;

impl Loaded {
    pub(super) fn read(&self, wanted: &[v1::Entity]) -> Result<Vec<v1::Entity>, Status> {
        let mut found = Vec::new();
        for entity in wanted {
            match &entity.entity {
                Some(Entity::TableEntry(wanted)) => self.read_tables(wanted, &mut found)?,
                Some(Entity::CounterEntry(wanted)) => self.read_counters(wanted, &mut found)?,
                Some(Entity::DirectCounterEntry(wanted)) => {
                    found.extend(self.read_direct_counters(wanted)?)
                }
                Some(Entity::DigestEntry(wanted)) => {
                    let digests =
                        self.digests.iter().filter(|(id, _)| [0, **id].contains(&wanted.digest_id));
                    let entry = |(&digest_id, &config)| {
                        Entity::DigestEntry(DigestEntry { digest_id, config: Some(config) }).into()
                    };
                    found.extend(digests.map(entry));
                }
                Some(Entity::PacketReplicationEngineEntry(v1::PacketReplicationEngineEntry {
                    r#type: Some(Replication::MulticastGroupEntry(wanted)),
                })) => self.read_groups(wanted.multicast_group_id, &mut found)?,
                _ => {
                    return Err(Status::unimplemented(
                        "the embedded switch lacks this kind of entity",
                    ));
                }
            }
        }
        Ok(found)
    }

    fn read_tables(&self, wanted: &TableEntry, found: &mut Vec<v1::Entity>) -> Result<(), Status> {
        if wanted.table_id != 0 && !self.pipeline.tables.contains_key(&wanted.table_id) {
            return Err(Status::invalid_argument("no table has this ID"));
        }
        for binding in self
            .pipeline
            .tables
            .values()
            .filter(|binding| [0, binding.id].contains(&wanted.table_id))
        {
            let table = &self.pipeline.program.tables[binding.index];
            if wanted.is_default_action {
                entries::check_default(wanted)?;
                let call = &self.machine.tables[binding.index].default;
                found.push(Entity::TableEntry(entries::describe_default(binding, call)).into());
                continue;
            }
            let key = (!wanted.r#match.is_empty())
                .then(|| entries::key(table, binding, wanted))
                .transpose()?;
            let held = self.machine.tables[binding.index]
                .iter()
                .filter(|entry| key.as_ref().is_none_or(|key| entry.key == *key));
            found.extend(held.map(|entry| {
                let [packet_count, byte_count] = entry.usage.count.get().map(|count| count as i64);
                let counter_data = (binding.is_counted && wanted.counter_data.is_some())
                    .then_some(CounterData { byte_count, packet_count });
                let described = entries::describe(table, binding, entry);
                Entity::TableEntry(TableEntry { counter_data, ..described }).into()
            }));
        }
        Ok(())
    }

    /// Reads the counter of one entry or, without a key, those of a whole table.
    fn read_direct_counters(&self, wanted: &DirectCounterEntry) -> Result<Vec<v1::Entity>, Status> {
        let (wanted, mut found) = (wanted.table_entry.clone().unwrap_or_default(), Vec::new());
        let is_one = !wanted.r#match.is_empty();
        self.read_tables(
            &TableEntry { counter_data: Some(CounterData::default()), ..wanted },
            &mut found,
        )?;
        let counter = |found: v1::Entity| {
            let Some(Entity::TableEntry(entry)) = found.entity else { return None };
            let TableEntry { table_id, r#match, priority, counter_data, .. } = entry;
            let table_entry =
                Some(TableEntry { table_id, r#match, priority, ..TableEntry::default() });
            Some(
                Entity::DirectCounterEntry(DirectCounterEntry {
                    table_entry,
                    data: Some(counter_data?),
                })
                .into(),
            )
        };
        let counters: Vec<_> = found.into_iter().filter_map(counter).collect();
        match is_one && counters.is_empty() {
            true => Err(Status::invalid_argument("there is no such entry with a direct counter")),
            false => Ok(counters),
        }
    }

    /// The counter that an entry names, and its one cell or all of them.
    pub(super) fn counter_cells(
        &self,
        entry: &CounterEntry,
    ) -> Result<(usize, Range<usize>), Status> {
        let &counter = self
            .pipeline
            .counters
            .get(&entry.counter_id)
            .ok_or_else(|| Status::invalid_argument("no counter has this ID"))?;
        let size = self.machine.externs.counters[counter].size();
        match entry.index.map(|index| usize::try_from(index.index)) {
            None => Ok((counter, 0..size)),
            Some(Ok(index)) if index < size => Ok((counter, index..index + 1)),
            Some(_) => Err(Status::out_of_range("the counter has no such index")),
        }
    }

    fn read_counters(
        &self,
        wanted: &CounterEntry,
        found: &mut Vec<v1::Entity>,
    ) -> Result<(), Status> {
        let ids = match wanted.counter_id {
            0 => self.pipeline.counters.keys().copied().collect(),
            id => vec![id],
        };
        for counter_id in ids {
            let (counter, cells) = self.counter_cells(&CounterEntry { counter_id, ..*wanted })?;
            found.extend(cells.map(|index| {
                let [packet_count, byte_count] = self.machine.externs.counters[counter]
                    .read(index)
                    .unwrap_or_default()
                    .map(|count| count as i64);
                let (index, data) = (
                    Some(Index { index: index as i64 }),
                    Some(CounterData { byte_count, packet_count }),
                );
                Entity::CounterEntry(CounterEntry { counter_id, index, data }).into()
            }));
        }
        Ok(())
    }

    fn read_groups(&self, wanted: u32, found: &mut Vec<v1::Entity>) -> Result<(), Status> {
        if wanted != 0 && !self.machine.groups.contains_key(&wanted) {
            return Err(Status::not_found("there is no such multicast group"));
        }
        for (&multicast_group_id, replicas) in
            self.machine.groups.iter().filter(|(id, _)| [0, **id].contains(&wanted))
        {
            let replica = |&(port, instance): &(u16, u16)| Replica {
                port_kind: Some(PortKind::EgressPort(port.into())),
                instance: instance.into(),
            };
            found.push(
                MulticastGroupEntry {
                    multicast_group_id,
                    replicas: replicas.iter().map(replica).collect(),
                }
                .into(),
            );
        }
        Ok(())
    }
}
