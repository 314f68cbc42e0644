//! How long a port that has failed must work before it is used again.

use std::time::Duration;

/// A port that fails again within this long of its return is flapping.
const FLAP_WINDOW: Duration = Duration::from_secs(2);
/// The hold doubles with each flap, from the first to the longest.
const FIRST_HOLD: Duration = Duration::from_millis(500);
const LONGEST_HOLD: Duration = Duration::from_secs(8);

#[derive(Default)]
pub struct Damping {
    pub hold: Duration,
    pub failures: u32,
    /// A failure before this time is a flap.
    wary_until: Duration,
}

impl Damping {
    pub fn is_wary(&self, at: Duration) -> bool {
        at < self.wary_until
    }

    /// Notes a confirmed failure, which `began` when the port fell silent.
    pub fn failed(&mut self, began: Duration) {
        self.hold = match self.is_wary(began) {
            true => (self.hold * 2).clamp(FIRST_HOLD, LONGEST_HOLD),
            false => Duration::ZERO,
        };
        self.failures += 1;
        self.wary_until = Duration::MAX;
    }

    pub fn returned(&mut self, now: Duration) {
        if self.wary_until == Duration::MAX {
            self.wary_until = now + FLAP_WINDOW.max(self.hold);
        }
    }
}
