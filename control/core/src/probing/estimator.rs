//! How late a port's echoes come, and the limit and the probe period that follow from that.
//!
//! This does for a port what RFC 6298 does for TCP's timeout, with one difference. The limit is on
//! the silence between two echoes, so a steady delay adds nothing to it. Only lateness does.

use std::time::Duration;

/// A port whose round trip is unknown has this long to echo, beyond its link's declared delay.
const FIRST_TIMEOUT: Duration = Duration::from_secs(1);
/// Lateness widens the limit to this at most.
pub const WIDEST_LIMIT: Duration = Duration::from_millis(280);
/// The time constant with which lateness is forgotten: it halves in half a second.
const DECAY: Duration = Duration::from_millis(720);
/// The round trip takes this many samples, some five seconds, to rise most of the way to a longer
/// delay. That is slower than TCP fills a queue, whose overflow must not pass for a lossy link.
const RISE: u32 = 64;
/// The shortest silence that confirms a failure while it lasts.
const CONFIRMATION: Duration = Duration::from_millis(500);
/// The most rounds from one probe to the next, and from one reported echo to the next.
pub const LONGEST_PERIOD: u32 = 8;

/// Limits and periods are in rounds, which are `interval` apart.
pub struct Estimator {
    interval: Duration,
    declared_delay: Duration,
    /// It falls to a shorter sample at once, and rises towards longer ones.
    pub round_trip: Option<Duration>,
    /// The shortest sample since the link was last down.
    shortest: Duration,
    /// The most by which a recent echo has exceeded the round trip. Only an echo lowers it.
    lateness: Duration,
    pub measured_at: Duration,
    last_probe: Option<Duration>,
    /// A pause in the probes is a silence one round trip later. The limit allows for one of this
    /// length until then.
    pause: Duration,
    pause_until: Duration,
}

impl Estimator {
    pub fn new(interval: Duration, declared_delay: Duration, round_trip: Option<Duration>) -> Self {
        let [lateness, measured_at, pause, pause_until] = [Duration::ZERO; 4];
        Self {
            interval,
            declared_delay,
            round_trip,
            shortest: Duration::MAX,
            lateness,
            measured_at,
            last_probe: None,
            pause,
            pause_until,
        }
    }

    pub fn rounds(&self, time: Duration) -> u32 {
        time.div_duration_f64(self.interval).round() as u32
    }

    pub fn lateness_of(&self, sample: Duration) -> Duration {
        sample.saturating_sub(self.round_trip.unwrap_or(sample))
    }

    pub fn forget_round_trip(&mut self) {
        (self.round_trip, self.shortest) = (None, Duration::MAX);
    }

    /// What a queue that never empties adds to the round trip.
    pub fn standing_delay(&self) -> Duration {
        self.round_trip.unwrap_or_default().saturating_sub(self.shortest)
    }

    pub fn measured(&mut self, sample: Duration, now: Duration) {
        let age = now - std::mem::replace(&mut self.measured_at, now);
        self.lateness = self.lateness.mul_f64((-age.div_duration_f64(DECAY)).exp());
        let lateness = self.lateness_of(sample);
        self.shortest = self.shortest.min(sample);
        if self.round_trip.replace(sample - lateness + lateness / RISE).is_none() {
            self.pause = Duration::ZERO;
        }
        self.back_off(lateness);
    }

    pub fn back_off(&mut self, lateness: Duration) {
        self.lateness = self.lateness.max(lateness).min(WIDEST_LIMIT / 2);
    }

    /// Notes that a probe leaves, which was due `period` rounds after the last.
    pub fn probe_leaves(&mut self, period: u32, misses: u32, now: Duration) {
        if now > self.pause_until {
            self.pause = Duration::ZERO;
        }
        let round_trip = self.round_trip.unwrap_or(FIRST_TIMEOUT + 2 * self.declared_delay);
        let due = self.last_probe.replace(now).map(|last| last + self.interval * period);
        let pause = due.map_or(round_trip, |due| now.saturating_sub(due).min(round_trip));
        if self.rounds(pause) > 0 {
            self.pause = self.pause.max(pause);
            self.pause_until = now + round_trip + self.interval * misses;
        }
    }

    /// Twice the lateness, and at least `misses`.
    fn limit_for_lateness(&self, misses: u32) -> u32 {
        self.rounds(2 * self.lateness).max(misses)
    }

    /// A wide limit needs no more probes than a narrow one, and on a software switch the probes are
    /// much of the load. The period is a power of two, so that it divides the longest.
    pub fn period(&self, misses: u32) -> u32 {
        LONGEST_PERIOD.min(1 << (self.limit_for_lateness(misses) / misses).ilog2())
    }

    /// The silence that makes the port suspect.
    pub fn suspicion(&self, misses: u32) -> u32 {
        self.limit_for_lateness(misses) + self.rounds(self.pause)
    }

    /// The silence that confirms a failure.
    pub fn confirmation(&self, misses: u32) -> u32 {
        let widened = 4 * self.limit_for_lateness(misses) - 2 * misses;
        self.rounds(CONFIRMATION).max(widened + self.rounds(self.pause))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MS: Duration = Duration::from_millis(1);

    /// The limit and the period after this many echoes, 80 ms apart, that take this long.
    fn after(estimator: &mut Estimator, echoes: u32, round_trip: u32) -> (u32, u32) {
        for _ in 0..echoes {
            estimator.measured(round_trip * MS, estimator.measured_at + 80 * MS);
        }
        (estimator.suspicion(3), estimator.period(3))
    }

    #[test]
    fn a_late_echo_widens_the_limit_and_the_period_until_it_is_forgotten() {
        for (late, expected) in [(15, (3, 1)), (30, (6, 2)), (60, (12, 4)), (9000, (28, 8))] {
            let mut estimator = Estimator::new(10 * MS, Duration::ZERO, Some(MS));
            assert_eq!(after(&mut estimator, 1, 1 + late), expected);
            assert_eq!(after(&mut estimator, 25, 1), (3, 1));
            assert_eq!(estimator.round_trip, Some(MS));
        }
    }

    #[test]
    fn a_delay_that_stays_becomes_the_round_trip() {
        let mut estimator = Estimator::new(10 * MS, Duration::ZERO, Some(MS));
        assert_eq!(after(&mut estimator, 1, 201), (28, 8));
        assert_eq!(after(&mut estimator, 400, 201), (3, 1));
        assert!(estimator.lateness_of(201 * MS) < MS);
    }

    #[test]
    fn a_pause_in_the_probes_is_allowed_for_until_its_silence_has_passed() {
        let mut estimator = Estimator::new(10 * MS, Duration::ZERO, Some(120 * MS));
        let mut limit_at = |time: u32| {
            estimator.probe_leaves(1, 3, time * MS);
            estimator.suspicion(3)
        };
        let limits: Vec<_> = (0..=20).chain(26..=45).map(|round| limit_at(10 * round)).collect();
        let expected = [[15; 16].as_slice(), &[3; 5], &[8; 16], &[3; 4]].concat();
        assert_eq!(limits, expected);
    }
}
