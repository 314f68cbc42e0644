//! P4Runtime's Write.

use std::{collections::BTreeSet, time::Duration};

use tonic::Status;
use twinpath_proto::v1::{
    self, CounterEntry, DigestEntry, MulticastGroupEntry, TableEntry, Update, entity::Entity,
    packet_replication_engine_entry::Type as Replication, update::Type,
};

use super::Loaded;
use crate::entries;

const MAX_GROUP: u32 = 32767;

/// Refuses an insert of what exists, and any other update of what does not.
fn check_presence(kind: Type, exists: bool) -> Result<(), Status> {
    match (kind, exists) {
        (Type::Insert, true) => Err(Status::already_exists("the entry exists")),
        (Type::Modify | Type::Delete, false) => Err(Status::not_found("there is no such entry")),
        _ => Ok(()),
    }
}

impl Loaded {
    pub(super) fn update(&mut self, update: &Update, now: Duration) -> Result<(), Status> {
        let kind = update.r#type();
        match update.entity.as_ref().and_then(|entity| entity.entity.as_ref()) {
            _ if kind == Type::Unspecified => {
                Err(Status::invalid_argument("the update has no type"))
            }
            Some(Entity::TableEntry(entry)) => self.update_table(kind, entry, now),
            Some(Entity::CounterEntry(entry)) => self.update_counter(kind, entry),
            Some(Entity::DigestEntry(entry)) => self.update_digest(kind, entry),
            Some(Entity::PacketReplicationEngineEntry(v1::PacketReplicationEngineEntry {
                r#type: Some(Replication::MulticastGroupEntry(group)),
            })) => self.update_group(kind, group),
            _ => Err(Status::unimplemented("the embedded switch lacks this kind of entity")),
        }
    }

    fn update_table(
        &mut self,
        kind: Type,
        given: &TableEntry,
        now: Duration,
    ) -> Result<(), Status> {
        let binding = self
            .pipeline
            .tables
            .get(&given.table_id)
            .ok_or_else(|| Status::invalid_argument("no table has this ID"))?;
        let (table, held) =
            (&self.pipeline.program.tables[binding.index], &mut self.machine.tables[binding.index]);
        if given.is_default_action {
            entries::check_default(given)?;
            if kind != Type::Modify {
                return Err(Status::invalid_argument("a default action can only be modified"));
            }
            if table.is_default_constant {
                return Err(Status::permission_denied("the table's default action is constant"));
            }
            // An entry without an action puts the program's own back.
            let call = given.action.as_ref().map(|_| entries::call(binding, given)).transpose()?;
            held.default = call.unwrap_or_else(|| table.default.clone());
            return Ok(());
        }
        if binding.is_constant || !table.constant.is_empty() {
            return Err(Status::permission_denied("the table's entries are constant"));
        }
        let key = entries::key(table, binding, given)?;
        let old = held.find(table, &key);
        if kind == Type::Delete {
            old.into_iter().for_each(|row| held.remove(table, row));
            return check_presence(kind, old.is_some());
        }
        let entry = entries::entry(binding, key, given, now)?;
        check_presence(kind, old.is_some())?;
        match old {
            Some(row) => held.modify(table, row, entry),
            None if held.len() >= table.size => {
                return Err(Status::unknown("Error when adding match entry to target"));
            }
            None => held.insert(table, entry),
        }
        Ok(())
    }

    fn update_counter(&mut self, kind: Type, given: &CounterEntry) -> Result<(), Status> {
        if kind != Type::Modify {
            return Err(Status::invalid_argument("a counter can only be modified"));
        }
        let (counter, cells) = self.counter_cells(given)?;
        let data = given.data.unwrap_or_default();
        for index in cells {
            if let Some(cell) = self.machine.externs.counters[counter].cell(index) {
                *cell = [data.packet_count as u64, data.byte_count as u64];
            }
        }
        Ok(())
    }

    fn update_digest(&mut self, kind: Type, given: &DigestEntry) -> Result<(), Status> {
        if !self.pipeline.digests.contains(&given.digest_id) {
            return Err(Status::invalid_argument("no digest has this ID"));
        }
        check_presence(kind, self.digests.contains_key(&given.digest_id))?;
        match kind {
            Type::Delete => self.digests.remove(&given.digest_id),
            _ => self.digests.insert(given.digest_id, given.config.unwrap_or_default()),
        };
        Ok(())
    }

    fn update_group(&mut self, kind: Type, given: &MulticastGroupEntry) -> Result<(), Status> {
        let (id, groups) = (given.multicast_group_id, &mut self.machine.groups);
        match id {
            0 => return Err(Status::invalid_argument("multicast group 0 is reserved")),
            1..=MAX_GROUP => check_presence(kind, groups.contains_key(&id))?,
            _ => return Err(Status::out_of_range("the multicast group's ID is too high")),
        }
        if kind == Type::Delete {
            groups.remove(&id);
            return Ok(());
        }
        // P4Runtime leaves the order of copies open. BMv2 sends instance 2 before instance 1.
        let replica = |replica: &v1::Replica| {
            Some((
                u16::try_from(replica.instance).ok()?,
                u16::try_from(replica.port_number()?).ok()?,
            ))
        };
        match given.replicas.iter().map(replica).collect::<Option<BTreeSet<_>>>() {
            Some(replicas) if replicas.len() == given.replicas.len() => {
                groups.insert(
                    id,
                    replicas.into_iter().rev().map(|(instance, port)| (port, instance)).collect(),
                );
                Ok(())
            }
            _ => Err(Status::invalid_argument("a replica is out of range or given twice")),
        }
    }
}
