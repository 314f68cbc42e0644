//! Where the chip and its driver give less than P4Runtime promises.

use std::{hash::BuildHasher, time::Duration};

use prost::Message;
use rustc_hash::FxBuildHasher;
use twinpath_proto::{
    info::{
        self,
        match_field::{Match, MatchType},
    },
    v1::TableEntry,
};

/// The size of the driver's packet buffers. Stratum passes on only a punt's first buffer, and the
/// PI server sends no packet that needs a second.
pub const PACKET_BUFFER_BYTES: usize = 2048;
/// Stratum waits this long for the chip's counters.
pub const SYNC_TIMEOUT: Duration = Duration::from_secs(1);
/// A hash table has four ways of at least 1,024 rows, so a smaller one has slots to spare.
const LEAST_HASH_SLOTS: usize = 4096;

/// How hard the stand-in makes it for a controller. A real chip's figures are not known.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    /// How long Stratum takes to fetch a counter from the chip. Beyond a second, the read fails.
    pub counter_sync: Duration,
    /// From this share of its size, a hash table has no place for half of the keys.
    pub crowded_from: f64,
    /// A push to the PI server removes the ports. This long after it, an operator adds them again.
    pub ports_added_after: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self { counter_sync: Duration::ZERO, crowded_from: 0.9, ports_added_after: Duration::ZERO }
    }
}

impl Limits {
    /// Whether a table that holds this many entries takes one more.
    pub(crate) fn has_place(&self, table: &info::Table, held: usize, entry: &TableEntry) -> bool {
        let (size, exact) = (table.size as usize, Some(Match::MatchType(MatchType::Exact.into())));
        let is_hashed = table.match_fields.iter().all(|field| field.r#match == exact);
        let is_crowded = size >= LEAST_HASH_SLOTS && held as f64 >= self.crowded_from * size as f64;
        let key = || entry.r#match.iter().flat_map(Message::encode_to_vec).collect::<Vec<_>>();
        let is_lucky = || FxBuildHasher.hash_one(key()).count_ones().is_multiple_of(2);
        held < size && (!(is_hashed && is_crowded) || is_lucky())
    }
}

/// Whether a device port is one of a pipe's CPU ports, but not the one on PCIe. Neither server
/// listens there.
pub fn is_unserved_cpu_port(port: u16) -> bool {
    (64..68).contains(&(port % 128)) && ![192, 320].contains(&port)
}
