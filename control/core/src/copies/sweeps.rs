//! Reads counters in rounds of three sweeps: senders, receivers, and senders again.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use twinpath_model::SwitchId;
use twinpath_pipeline::Cell;

use super::gauge::Reading;

const INTERVAL: Duration = Duration::from_secs(1);
/// A sweep goes on without the switches that take longer.
const PATIENCE: Duration = Duration::from_secs(1);

/// Asks a switch for some cells. The answer must name the `sweep`, and need not come.
#[derive(Debug)]
pub struct Count {
    pub switch: SwitchId,
    pub sweep: u64,
    pub cells: Vec<Cell>,
}

pub type Place = (SwitchId, Cell);

/// What a round reads.
#[derive(Default)]
pub struct Wanted {
    /// These are read only in the first sweep.
    pub once: BTreeSet<Place>,
    pub senders: BTreeSet<Place>,
    pub receivers: BTreeSet<Place>,
    /// The longest that a packet can take from a sender to its receiver.
    pub delay: Duration,
}

/// What each sweep of a round has found.
#[derive(Default)]
pub struct Found([BTreeMap<Place, u64>; 3]);

#[derive(Default)]
pub struct Sweeps {
    /// This counts the sweeps of all rounds.
    number: u64,
    /// The round under way, and how many of its sweeps have begun.
    round: Option<(Wanted, Found, usize)>,
    awaited: BTreeSet<SwitchId>,
    /// When the sweep under way is given up, or else when the next begins.
    step_at: Duration,
    round_at: Duration,
}

impl Found {
    pub fn first(&self, place: Place) -> Option<u64> {
        self.0[0].get(&place).copied()
    }

    pub fn reading(&self, sender: Place, receiver: Place) -> Option<Reading> {
        let (sent_before, &received) = (self.first(sender)?, self.0[1].get(&receiver)?);
        Some(Reading { sent_before, received, sent_after: *self.0[2].get(&sender)? })
    }
}

impl Sweeps {
    pub fn is_round_due(&self, now: Duration) -> bool {
        self.round.is_none() && now >= self.round_at
    }

    pub fn begin(&mut self, wanted: Wanted, now: Duration) {
        (self.round, self.step_at, self.round_at) =
            (Some((wanted, Found::default(), 0)), now, now + INTERVAL);
    }

    pub fn wake_at(&self) -> Duration {
        if self.round.is_some() { self.step_at } else { self.round_at }
    }

    pub fn answered(
        &mut self,
        switch: SwitchId,
        sweep: u64,
        counts: BTreeMap<Cell, u64>,
        now: Duration,
    ) {
        let Some((wanted, found, begun)) = &mut self.round else { return };
        if sweep == self.number && self.awaited.remove(&switch) {
            found.0[*begun - 1]
                .extend(counts.into_iter().map(|(cell, count)| ((switch, cell), count)));
            if self.awaited.is_empty() {
                self.step_at = now + if *begun == 1 { wanted.delay } else { Duration::ZERO };
            }
        }
    }

    /// Begins the sweeps that are due, at the switches that `can_read`. Gives a round that is complete.
    pub fn advance(
        &mut self,
        now: Duration,
        can_read: impl Fn(SwitchId) -> bool,
        out: &mut Vec<Count>,
    ) -> Option<Found> {
        while let Some((wanted, _, begun)) = self.round.as_mut().filter(|_| now >= self.step_at) {
            let places: Vec<_> = match *begun {
                // The last answer may only just have come.
                1 if !self.awaited.is_empty() => {
                    self.awaited.clear();
                    self.step_at = now + wanted.delay;
                    continue;
                }
                0 => wanted.once.union(&wanted.senders).collect(),
                1 => wanted.receivers.iter().collect(),
                2 => wanted.senders.iter().collect(),
                _ => return self.round.take().map(|(_, found, _)| found),
            };
            (*begun, self.number) = (*begun + 1, self.number + 1);
            self.awaited.clear();
            for of_switch in places.chunk_by(|a, b| a.0 == b.0).filter(|run| can_read(run[0].0)) {
                let (switch, cells) =
                    (of_switch[0].0, of_switch.iter().map(|&&(_, cell)| cell).collect());
                self.awaited.insert(switch);
                out.push(Count { switch, sweep: self.number, cells });
            }
            self.step_at = now + if self.awaited.is_empty() { Duration::ZERO } else { PATIENCE };
        }
        None
    }
}
