//! How long pairs have been unprotected. Each plan is looked at, so a spell between two scrapes counts.

use std::{
    convert::Infallible,
    sync::{Arc, Mutex, PoisonError, Weak},
    time::Duration,
};

use tokio::time::{Instant, sleep};

use crate::{
    api::{run_blocking, status::exposed},
    daemon::{Daemon, Progress},
};

const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// Counting walks every pair's path, so the wait after it is this many times as long.
const REST_FACTOR: u32 = 10;

#[derive(Default)]
pub struct Exposure(Mutex<Option<(Instant, Totals)>>);

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Totals {
    pairs: u64,
    /// How long some pair has been unprotected, without a break.
    pub spell: Duration,
    /// The sum of the time that each pair has been unprotected.
    pub pair_seconds: f64,
}

impl Totals {
    fn after(self, time: Duration, pairs: u64) -> Self {
        let spell = if self.pairs.min(pairs) > 0 { self.spell + time } else { Duration::ZERO };
        let pair_seconds = self.pair_seconds + self.pairs as f64 * time.as_secs_f64();
        Self { pairs, spell, pair_seconds }
    }
}

impl Exposure {
    /// Notes how many pairs are unprotected now.
    pub fn note(&self, pairs: u64) -> Totals {
        let mut last = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let now = Instant::now();
        let (then, totals) = last.unwrap_or((now, Totals::default()));
        last.insert((now, totals.after(now - then, pairs))).1
    }

    pub async fn follow(&self, daemon: &Daemon) -> Infallible {
        let mut counted = Weak::new();
        loop {
            let Progress { config, view, .. } = daemon.progress().borrow().clone();
            let plan = view.as_ref().and_then(|view| view.plan.as_ref());
            let (plan, started) = (plan.map_or_else(Weak::new, Arc::downgrade), Instant::now());
            if !plan.ptr_eq(&counted) {
                counted = plan;
                let count = move || view.map_or(0, |view| exposed(config.network(), &view).count());
                if let Ok(pairs) = run_blocking(count).await {
                    self.note(pairs as u64);
                }
            }
            sleep(POLL_INTERVAL + started.elapsed() * REST_FACTOR).await;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spell_ends_with_the_last_unprotected_pair_and_the_sum_goes_on() {
        let mut totals = Totals::default();
        for (seconds, pairs, spell, sum) in
            [(9, 6, 0, 0.0), (2, 4, 2, 12.0), (3, 4, 5, 24.0), (1, 0, 0, 28.0), (7, 1, 0, 28.0)]
        {
            totals = totals.after(Duration::from_secs(seconds), pairs);
            assert_eq!((totals.spell.as_secs(), totals.pair_seconds), (spell, sum));
        }
    }
}
