//! A periodic timer for a loop that is told the time.

use std::time::Duration;

pub struct Timer {
    period: Duration,
    pub due_at: Duration,
}

impl Timer {
    /// It is first due at once.
    pub fn new(period: Duration, now: Duration) -> Self {
        Self { period, due_at: now }
    }

    /// Returns whether it is due, and then starts the next period. Missed ones are not made up for.
    pub fn fires(&mut self, now: Duration) -> bool {
        let is_due = now >= self.due_at;
        if is_due {
            self.due_at = (self.due_at + self.period).max(now + self.period * 3 / 4);
        }
        is_due
    }
}
