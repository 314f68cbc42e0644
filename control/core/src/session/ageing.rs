//! Idle timeouts for a target that has none: an entry is idle while its counter stands still.

use std::time::Duration;

use rustc_hash::FxHashMap;
use twinpath_pipeline::{Codec, Message, tables::Key};
use twinpath_proto::v1;

/// Each connection to such a switch has one.
pub struct Ageing {
    codec: Codec,
    wanted: v1::Entity,
    lifetime: Duration,
    /// Each entry's count, and when it was first read to be that.
    counts: FxHashMap<Key, (i64, Duration)>,
}

impl Ageing {
    /// How often to [`Self::sweep`].
    pub const INTERVAL: Duration = Duration::from_secs(1);

    /// Gives `None` for a switch that reports idle entries itself.
    pub fn new(codec: &Codec) -> Option<Self> {
        let (wanted, lifetime) = codec.usage()?;
        Some(Self { codec: codec.clone(), wanted, lifetime, counts: FxHashMap::default() })
    }

    /// What to read for [`Self::sweep`].
    pub fn wanted(&self) -> Vec<v1::Entity> {
        vec![self.wanted.clone()]
    }

    /// Gives what the switch would have said. An entry that is reported begins a new life, since one
    /// that replaces it may reach the same count.
    pub fn sweep(&mut self, found: &[v1::Entity], now: Duration) -> Vec<Message> {
        let (before, mut idle) = (std::mem::take(&mut self.counts), Vec::new());
        for (key, count) in found.iter().filter_map(|entity| self.codec.decode_usage(entity)) {
            let unchanged = before.get(&key).filter(|(old, _)| *old == count);
            match unchanged.map_or(now, |&(_, since)| since) {
                since if now - since >= self.lifetime => idle.push(Message::Idle(key)),
                since => drop(self.counts.insert(key, (count, since))),
            }
        }
        idle
    }
}
