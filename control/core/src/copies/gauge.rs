//! Tells how many packets a path or a link has lost, from counters at its two ends.
//!
//! The ends cannot be read at one instant, and packets are under way between them. So the sender is
//! read before the receiver, by more than the delay, and again after it. The first difference is then at
//! most the packets lost so far, and the second at least that. Only what is certain counts.

use std::collections::VecDeque;

/// A gauge is behind if it has lost this share in this many of its last rounds. TCP loses less
/// to a full link, and a burst or a cut lasts no three rounds.
const SHARE: f64 = 0.03;
const BAD_ROUNDS: usize = 3;
const ROUNDS: usize = 6;

#[derive(Debug, Clone, Copy, Default)]
pub struct Reading {
    pub sent_before: u64,
    pub received: u64,
    pub sent_after: u64,
}

/// What a round has added.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Round {
    pub sent: u64,
    pub lost: u64,
}

#[derive(Debug, Default)]
pub struct Gauge {
    last: Option<Reading>,
    /// The difference between the counters that earlier losses, and those counted here, explain.
    explained: i64,
    rounds: VecDeque<Round>,
}

impl Gauge {
    /// For counters that are known to have been 0.
    pub fn from_zero() -> Self {
        Self { last: Some(Reading::default()), ..Self::default() }
    }

    /// A counter that has gone back has wrapped or restarted, and the gauge starts afresh.
    pub fn add(&mut self, new: Reading) -> Round {
        let missing = |sent: u64| sent.wrapping_sub(new.received) as i64;
        let [at_least, at_most] = [new.sent_before, new.sent_after].map(missing);
        let follows = |old: &Reading| {
            [old.sent_after, new.sent_before, new.sent_after].is_sorted()
                && old.received <= new.received
        };
        let Some(old) = self.last.filter(follows) else {
            let last = (new.sent_before <= new.sent_after).then_some(new);
            *self = Self { last, explained: at_most, ..Self::default() };
            return Round::default();
        };
        let lost = at_least.saturating_sub(self.explained).max(0) as u64;
        (self.last, self.explained) = (Some(new), self.explained.clamp(at_least, at_most));
        let round = Round { sent: new.sent_before - old.sent_before, lost };
        self.rounds.push_front(round);
        self.rounds.truncate(ROUNDS);
        round
    }

    pub fn forget_rounds(&mut self) {
        self.rounds.clear();
    }

    pub fn is_behind(&self) -> bool {
        self.bad_rounds() >= BAD_ROUNDS
    }

    /// By now the gauges of a path's links would be behind too, if they were to blame.
    pub fn has_been_behind(&self) -> bool {
        self.bad_rounds() >= ROUNDS - 1
    }

    fn bad_rounds(&self) -> usize {
        let is_bad =
            |round: &&Round| round.lost > 0 && round.lost as f64 >= SHARE * round.sent as f64;
        self.rounds.iter().filter(is_bad).count()
    }

    /// The sum of its last rounds.
    pub fn lately(&self) -> Round {
        let add = |sum: Round, round: &Round| Round {
            sent: sum.sent + round.sent,
            lost: sum.lost + round.lost,
        };
        self.rounds.iter().fold(Round::default(), add)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    /// Sends in bursts for 40 s, and gives the losses that were counted, and those that there were.
    fn measure(rng: &mut ChaCha8Rng, loss: f64, gauge: &mut Gauge) -> (u64, u64, bool) {
        let (delay, mut rate) = (rng.random_range(0..400), 0.0);
        let mut packets = Vec::new();
        for millisecond in 0..40_000 {
            if millisecond % 700 == 0 {
                rate = [0.0, 0.1, 1.0][rng.random_range(0..3)];
            }
            packets.extend(rng.random_bool(rate).then(|| (millisecond, rng.random_bool(loss))));
        }
        let sent = |by: i32| packets.iter().filter(|&&(at, _)| at <= by).count() as u64;
        let (mut counted, mut was_behind) = (0, false);
        for at in (0..43).map(|second| 1000 * second) {
            let read_at = at + delay + rng.random_range(0..100);
            let received =
                packets.iter().filter(|&&(at, is_lost)| at + delay <= read_at && !is_lost);
            let (received, sent_after) =
                (received.count() as u64, sent(read_at + rng.random_range(0..100)));
            counted += gauge.add(Reading { sent_before: sent(at), received, sent_after }).lost;
            was_behind |= gauge.is_behind();
        }
        (counted, packets.iter().filter(|&&(_, is_lost)| is_lost).count() as u64, was_behind)
    }

    #[test]
    fn it_counts_exactly_what_is_lost_however_flows_start_and_end() {
        for seed in 0..60 {
            let (rng, loss) =
                (&mut ChaCha8Rng::seed_from_u64(seed), [0.0, 0.2, 1.0][seed as usize % 3]);
            let (counted, lost, was_behind) = measure(rng, loss, &mut Gauge::from_zero());
            assert_eq!((counted, was_behind), (lost, loss > 0.0), "seed {seed}");
        }
    }

    #[test]
    fn a_counter_that_goes_back_loses_nothing() {
        let near_the_wrap = u64::from(u32::MAX) - 450;
        // Each is where the sender's and the receiver's counters start, and in which round they restart.
        for (starts, restarts) in [
            ([near_the_wrap, 0], [99, 99]),
            ([0, near_the_wrap], [99, 99]),
            ([0, 0], [4, 99]),
            ([0, 0], [99, 4]),
        ] {
            let mut gauge = Gauge::default();
            for round in 0..12 {
                let count = |end: usize, more: u64| {
                    let since = if round >= restarts[end] { round - restarts[end] } else { round };
                    (starts[end] + 100 * since + more) % (1 << 32)
                };
                let reading = Reading {
                    sent_before: count(0, 0),
                    received: count(1, 30),
                    sent_after: count(0, 60),
                };
                assert_eq!(gauge.add(reading).lost, 0, "{starts:?} {restarts:?}");
            }
        }
    }
}
