//! Idle timeouts for a target that has none: an entry is idle while its counter stands still.
//!
//! A read may be slow, fail, or leave a counter out. So an entry is idle only if two reads gave the
//! same count, and a lifetime lies between the end of the first and the start of the second.

use std::time::Duration;

use rustc_hash::FxHashMap;
use twinpath_model::TargetKind;
use twinpath_pipeline::{Codec, Message, tables::Key};
use twinpath_proto::v1::{self, DirectCounterEntry, TableEntry, entity::Entity};

/// Each connection to such a switch has one.
pub struct Ageing {
    codec: Codec,
    /// This reads the table with its counters.
    table: TableEntry,
    /// Under PI a read of the table fetches no counters, so each is read by its entry's key.
    reads_singly: bool,
    lifetime: Duration,
    /// The live entries of the last read, if that succeeded.
    listed: Vec<TableEntry>,
    asked_at: Duration,
    /// Each entry's count, and when it was first read to be that.
    counts: FxHashMap<Key, (i64, Duration)>,
}

impl Ageing {
    /// How long to wait between two reads.
    pub const INTERVAL: Duration = Duration::from_secs(1);

    /// Gives `None` for a switch that reports idle entries itself.
    pub fn new(codec: &Codec, kind: TargetKind) -> Option<Self> {
        let (wanted, lifetime) = codec.usage()?;
        let Entity::TableEntry(table) = wanted.entity? else { return None };
        Some(Self {
            codec: codec.clone(),
            table,
            reads_singly: kind == TargetKind::TofinoPi,
            lifetime,
            listed: Vec::new(),
            asked_at: Duration::ZERO,
            counts: FxHashMap::default(),
        })
    }

    /// What to read now for [`Self::sweep`]. Fetching counters holds up a chip's writes, so while
    /// the table is empty, and after a read that failed, this only lists the entries.
    pub fn wanted(&mut self, now: Duration) -> Vec<v1::Entity> {
        self.asked_at = now;
        let listed = std::mem::take(&mut self.listed);
        if !self.reads_singly && !listed.is_empty() {
            return vec![Entity::TableEntry(self.table.clone()).into()];
        }
        let counter = |entry| DirectCounterEntry { table_entry: Some(entry), data: None };
        let counters = listed.into_iter().map(counter).map(Entity::DirectCounterEntry);
        let listing = Entity::TableEntry(TableEntry { counter_data: None, ..self.table.clone() });
        [listing].into_iter().chain(counters).map(Into::into).collect()
    }

    /// Gives what the switch would have said. An entry that is reported begins a new life, since one
    /// that replaces it may reach the same count.
    pub fn sweep(&mut self, found: &[v1::Entity], now: Duration) -> Vec<Message> {
        let counted: FxHashMap<_, _> = found.iter().filter_map(|one| self.count_in(one)).collect();
        let (before, mut idle) = (std::mem::take(&mut self.counts), Vec::new());
        for entity in found {
            let Some(Entity::TableEntry(entry)) = &entity.entity else { continue };
            let Some((key, _)) = self.codec.decode_usage(entity) else { continue };
            let known = match (before.get(&key).copied(), counted.get(&key)) {
                (Some((old, since)), Some(&count)) if count == old => {
                    if self.asked_at >= since + self.lifetime {
                        idle.push(Message::Idle(key));
                        continue;
                    }
                    Some((old, since))
                }
                (_, Some(&count)) => Some((count, now)),
                (known, None) => known,
            };
            self.counts.extend(known.map(|known| (key, known)));
            self.listed.push(TableEntry { action: None, counter_data: None, ..entry.clone() });
        }
        idle
    }

    fn count_in(&self, entity: &v1::Entity) -> Option<(Key, i64)> {
        match entity.entity.as_ref()? {
            Entity::TableEntry(entry) if entry.counter_data.is_some() && !self.reads_singly => {
                self.codec.decode_usage(entity)
            }
            Entity::DirectCounterEntry(DirectCounterEntry { table_entry, data }) => {
                let entry = TableEntry { counter_data: Some((*data)?), ..table_entry.clone()? };
                self.codec.decode_usage(&Entity::TableEntry(entry).into())
            }
            _ => None,
        }
    }
}
