//! P4Runtime's Read. An ID of 0 stands for all.

use std::ops::Range;

use tonic::Status;
use twinpath_proto::v1::{
    self, CounterData, CounterEntry, DigestEntry, Index, MulticastGroupEntry, Replica, TableEntry,
    entity::Entity, packet_replication_engine_entry::Type as Replication, replica::PortKind,
};

use super::{Device, Loaded, no_pipeline};
use crate::{
    entries,
    stand_in::{self, Direction},
};

impl Device {
    pub fn read(&self, wanted: &[v1::Entity]) -> Result<Vec<v1::Entity>, Status> {
        let loaded = self.loaded.as_ref().ok_or_else(no_pipeline)?;
        let Some(stand_in) = &self.stand_in else { return loaded.read(wanted) };
        let translate = |mut entities: Vec<v1::Entity>, direction| {
            for entity in &mut entities {
                stand_in.translate_entity(&loaded.pipeline.translated, entity, direction)?;
            }
            Ok::<_, Status>(entities)
        };
        wanted.iter().try_for_each(stand_in::check_read)?;
        let found = loaded.read(&translate(wanted.to_vec(), Direction::ToDevice)?)?;
        translate(found, Direction::ToController)
    }
}

impl Loaded {
    fn read(&self, wanted: &[v1::Entity]) -> Result<Vec<v1::Entity>, Status> {
        let mut found = Vec::new();
        for entity in wanted {
            match &entity.entity {
                Some(Entity::TableEntry(wanted)) => self.read_tables(wanted, &mut found)?,
                Some(Entity::CounterEntry(wanted)) => self.read_counters(wanted, &mut found)?,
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
        if wanted.is_default_action {
            return Err(Status::unimplemented(
                "the embedded switch lacks reads of default actions",
            ));
        }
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
        let size = self.machine.externs.counters[counter].len();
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
                let [packet_count, byte_count] =
                    self.machine.externs.counters[counter][index].map(|count| count as i64);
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
