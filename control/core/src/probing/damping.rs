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
    /// From the end of a failure until the port is up again, this is when the hold-down ends.
    pub held_until: Option<Duration>,
    /// A failure before this time is a flap.
    flaps_until: Duration,
}

impl Damping {
    pub fn would_flap(&self, at: Duration) -> bool {
        at < self.flaps_until
    }

    pub fn is_held(&self, now: Duration) -> bool {
        self.held_until.is_some_and(|until| now < until)
    }

    /// Notes a confirmed failure, which `began` when the port fell silent.
    pub fn failed(&mut self, began: Duration) {
        self.hold = match self.would_flap(began) {
            true => (self.hold * 2).clamp(FIRST_HOLD, LONGEST_HOLD),
            false => Duration::ZERO,
        };
        self.failures += 1;
        self.flaps_until = Duration::MAX;
    }

    pub fn hold_down(&mut self, now: Duration) {
        self.held_until = Some(now + self.hold);
    }

    pub fn end_hold_down(&mut self, now: Duration) {
        if self.held_until.take().is_some() {
            self.flaps_until = now + FLAP_WINDOW.max(self.hold);
        }
    }
}
