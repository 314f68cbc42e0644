//! How loaded a switch is, by the lateness of all its ports' echoes.

use std::time::Duration;

/// An echo that is this late shows an overload.
pub const LATE: Duration = Duration::from_millis(10);
/// An overload comes in bursts, and is taken to last for this long after each.
const OVERLOAD_MEMORY: Duration = Duration::from_secs(2);
/// Probing less itself ends the waiting, so a short memory would bring it back again and again.
const BUSY_MEMORY: Duration = Duration::from_secs(30);

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Load {
    Light,
    /// Echoes wait for a processor, so the ports that send no traffic are probed less.
    Busy,
    /// Besides, lost probes and silences are put down to the load, and not to a link.
    Overloaded,
}

#[derive(Default)]
pub struct LoadMeter {
    busy_until: Duration,
    overloaded_until: Duration,
}

impl LoadMeter {
    pub fn echo(&mut self, lateness: Duration, interval: Duration, now: Duration) {
        if lateness > interval / 10 {
            self.busy_until = now + BUSY_MEMORY;
        }
        if lateness > LATE {
            self.overloaded_until = now + OVERLOAD_MEMORY;
        }
    }

    pub fn at(&self, now: Duration) -> Load {
        match () {
            () if now < self.overloaded_until => Load::Overloaded,
            () if now < self.busy_until => Load::Busy,
            () => Load::Light,
        }
    }
}
