//! Reads the pipeline's counters.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use twinpath_model::{Port, TargetKind};
use twinpath_proto::v1::{self, entity::Entity};

use super::Codec;
use crate::ids::NodeId;

/// Packets by reason, leaving out the reasons that have none.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Counters {
    pub drops: BTreeMap<&'static str, u64>,
    pub detours: BTreeMap<&'static str, u64>,
}

/// One cell of a counter. All but the last count packets.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cell {
    /// The sum of the switch's `CopiesSent`.
    Duplicated,
    /// The duplicated packets for a last switch.
    CopiesSent(NodeId),
    /// The copies from a first switch by path a (0) or b (1).
    CopiesReceived(NodeId, usize),
    /// Those of them that came second.
    CopiesEliminated(NodeId, usize),
    /// Frames of any kind.
    Sent(Port),
    Received(Port),
    /// The bytes of `Sent`.
    SentBytes(Port),
}

/// The counters of the variants of [`Cell`], in their order.
pub(super) const CELL_COUNTERS: [&str; 6] =
    ["duplicated", "copies_sent", "copies_received", "eliminated", "sent", "received"];

impl Codec {
    /// Its counter's ID and its index. The ports' counters go by device port, which translation hides.
    fn place_of(&self, cell: Cell) -> Option<(u32, i64)> {
        let of_path =
            |first: NodeId, path| u64::from(first.0) + path as u64 * (u64::from(NodeId::MAX.0) + 1);
        let of_port = |port: Port| {
            (!self.binding.needs.translates_ports()).then(|| self.ports.id(port.0.into()))
        };
        let (counter, index) = match cell {
            Cell::Duplicated => (0, 0),
            Cell::CopiesSent(last) => (1, last.0.into()),
            Cell::CopiesReceived(first, path) => (2, of_path(first, path)),
            Cell::CopiesEliminated(first, path) => (3, of_path(first, path)),
            Cell::Sent(port) | Cell::SentBytes(port) => (4, of_port(port)?),
            Cell::Received(port) => (5, of_port(port)?),
        };
        Some((self.binding.cell_counters[counter].id, index as i64))
    }

    /// What to read for [`Self::decode_cells`]. Stratum fetches a whole counter from the chip for each
    /// cell that is asked for, so it is asked for each counter once.
    pub fn cells(&self, cells: &[Cell], kind: TargetKind) -> Vec<v1::Entity> {
        let places = cells.iter().filter_map(|&cell| self.place_of(cell));
        let mut places: Vec<_> = places
            .map(|(id, index)| (id, (kind != TargetKind::Stratum).then_some(index)))
            .collect();
        if kind == TargetKind::Stratum {
            places.sort_by_key(|&(id, _)| {
                self.binding.cell_counters.iter().position(|it| it.id == id)
            });
            places.dedup();
        }
        let entry = |(counter_id, index): (u32, Option<i64>)| {
            let index = index.map(|index| v1::Index { index });
            Entity::CounterEntry(v1::CounterEntry { counter_id, index, data: None }).into()
        };
        places.into_iter().map(entry).collect()
    }

    /// The counts of those of the cells that are among `found`.
    pub fn decode_cells(&self, cells: &[Cell], found: &[v1::Entity]) -> BTreeMap<Cell, u64> {
        let mut wanted: FxHashMap<_, _> =
            cells.iter().filter_map(|&cell| Some((self.place_of(cell)?, None))).collect();
        for entity in found {
            if let Some(Entity::CounterEntry(entry)) = &entity.entity {
                let place = (entry.counter_id, entry.index.unwrap_or_default().index);
                wanted.entry(place).and_modify(|data| *data = Some(entry.data.unwrap_or_default()));
            }
        }
        let counts = cells.iter().filter_map(|&cell| {
            let data = wanted[&self.place_of(cell)?]?;
            Some((
                cell,
                if matches!(cell, Cell::SentBytes(_)) { data.byte_count } else { data.packet_count }
                    as u64,
            ))
        });
        counts.collect()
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
