//! Whether the switches follow the network as it is, and the log lines that say when they do.
//!
//! *Readiness* happens once, and is about all switches. *Convergence* recurs, and is about those that
//! are there.

use std::time::Duration;

use tracing::info;

use super::Statistics;

#[derive(Debug, Clone, Copy)]
pub enum Phase {
    /// A switch that is seen for the first time has yet to be programmed, or its links to be probed.
    Starting,
    Steady,
    /// The switches do not yet follow a change. `before` has the statistics of its moment.
    Converging {
        since: Duration,
        before: Statistics,
    },
}

pub struct Progress {
    pub phase: Phase,
    /// This is when the controller started, until it is ready.
    unready_since: Option<Duration>,
}

impl Progress {
    pub fn new(now: Duration) -> Self {
        Self { phase: Phase::Starting, unready_since: Some(now) }
    }

    pub fn is_ready(&self) -> bool {
        self.unready_since.is_none()
    }

    pub fn is_steady(&self) -> bool {
        matches!(self.phase, Phase::Steady)
    }

    pub fn changed(&mut self, before: Statistics, now: Duration) {
        if self.is_steady() {
            self.phase = Phase::Converging { since: now, before };
        }
    }

    /// Says how long a change took, and gives that time if there are new routes.
    pub fn settled(&mut self, after: Statistics, now: Duration) -> Option<Duration> {
        match std::mem::replace(&mut self.phase, Phase::Steady) {
            Phase::Converging { since, before } if after.plans > before.plans => {
                let elapsed_ms = (now - since).as_micros() as f64 / 1e3;
                let updates = after.updates_written - before.updates_written;
                info!(elapsed_ms, updates, "new routes are live");
                Some(now - since)
            }
            _ => None,
        }
    }

    pub fn become_ready(&mut self, Statistics { updates_written, .. }: Statistics, now: Duration) {
        let elapsed_ms = (now - self.unready_since.take().unwrap_or(now)).as_millis() as u64;
        info!(
            elapsed_ms,
            "every switch is programmed and every link probed, after {updates_written} updates"
        );
    }
}
