//! Whether the switches follow the network as it is, and the log lines that say when they do.

use std::time::Duration;

use tracing::info;

use super::Statistics;

#[derive(Debug, Clone, Copy)]
pub enum Progress {
    /// Some switch has yet to be programmed, or some link to be probed.
    Starting {
        since: Duration,
    },
    Steady,
    /// The switches do not yet follow a change. `before` has the statistics of its moment.
    Converging {
        since: Duration,
        before: Statistics,
    },
}

impl Progress {
    pub fn is_starting(self) -> bool {
        matches!(self, Self::Starting { .. })
    }

    pub fn changed(&mut self, before: Statistics, now: Duration) {
        if let Self::Steady = self {
            *self = Self::Converging { since: now, before };
        }
    }

    /// Says how long the start or the change took, and gives that time if there are new routes.
    pub fn settled(&mut self, after: Statistics, now: Duration) -> Option<Duration> {
        match std::mem::replace(self, Self::Steady) {
            Self::Starting { since } => {
                let (elapsed_ms, updates) =
                    ((now - since).as_millis() as u64, after.updates_written);
                info!(
                    elapsed_ms,
                    "every switch is programmed and every link probed, after {updates} updates"
                );
            }
            Self::Converging { since, before } if after.plans > before.plans => {
                let elapsed_ms = (now - since).as_micros() as f64 / 1e3;
                let updates = after.updates_written - before.updates_written;
                info!(elapsed_ms, updates, "new routes are live");
                return Some(now - since);
            }
            Self::Converging { .. } | Self::Steady => {}
        }
        None
    }
}
