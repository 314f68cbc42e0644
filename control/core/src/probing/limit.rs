//! How long a port may stay silent. The limit widens under load, and narrows as the load passes.

use std::time::Duration;

use twinpath_pipeline::frames::probe::MAX_LIMIT;

/// A port whose round trip is unknown may stay silent for this long when probing starts.
const GRACE: Duration = Duration::from_secs(1);
/// The most that load adds to the limit.
const MAX_SLACK: Duration = Duration::from_millis(250);
/// The slack halves after each such time without a sign of load.
const NARROWING_PERIOD: Duration = Duration::from_millis(500);
/// The shortest silence that confirms a failure while it lasts.
const CONFIRMATION: Duration = Duration::from_millis(500);
/// An echo is late if it takes this much longer than the shortest.
const LATENESS: Duration = Duration::from_millis(10);
/// Under load, a port is probed in as few as one in this many rounds.
const MAX_STRIDE: u16 = 4;
/// The shortest round trip is that of the last one or two such periods, so that it can grow.
const ROUND_TRIP_PERIOD: Duration = Duration::from_secs(300);

#[derive(Debug, Clone, Copy)]
pub struct Settings {
    pub interval: Duration,
    pub misses: u16,
}

impl Settings {
    /// The probes that it takes to cover this time.
    pub fn probes_in(self, time: Duration) -> u32 {
        time.as_nanos().div_ceil(self.interval.as_nanos()).min(MAX_LIMIT.into()) as u32
    }
}

pub struct Limit {
    settings: Settings,
    round_trip: Option<Duration>,
    /// The shortest round trip of the present period, and when that began.
    period: Option<(Duration, Duration)>,
    slack: Duration,
    narrows_at: Duration,
    last_probe: Option<Duration>,
    /// A pause in the probes is a silence one round trip later. These are its length in probes,
    /// and the probes that will have left when it is over.
    pause: (u32, u32),
}

impl Limit {
    pub fn new(settings: Settings, round_trip: Option<Duration>) -> Self {
        Self {
            settings,
            round_trip,
            period: None,
            slack: Duration::ZERO,
            narrows_at: Duration::ZERO,
            last_probe: None,
            pause: (0, 0),
        }
    }

    pub fn round_trip(&self) -> Option<Duration> {
        self.round_trip
    }

    pub fn is_late(&self, round_trip: Duration) -> bool {
        self.round_trip.is_some_and(|shortest| round_trip > shortest + LATENESS)
    }

    /// Whether an echo has waited for long enough to show a busy switch, though it may not be late.
    pub fn has_waited(&self, round_trip: Duration) -> bool {
        self.round_trip.is_some_and(|shortest| round_trip > shortest + self.settings.interval / 10)
    }

    /// Whether an echo is back long before the next round.
    pub fn is_short(&self) -> bool {
        self.round_trip.is_some_and(|shortest| shortest < self.settings.interval / 4)
    }

    /// A link that comes back may have been given another fibre.
    pub fn forget_round_trip(&mut self) {
        (self.round_trip, self.period) = (None, None);
    }

    pub fn measured(&mut self, sample: Duration, now: Duration) {
        let (shortest, since) = self.period.get_or_insert((sample, now));
        *shortest = sample.min(*shortest);
        if self.round_trip.is_none() || now >= *since + ROUND_TRIP_PERIOD {
            // The echoes flow, so the grace for an unknown round trip is over.
            self.pause.0 = 0;
            self.round_trip = Some(*shortest);
            self.period = None;
        }
        self.round_trip = self.round_trip.map(|known| known.min(sample));
        if self.is_late(sample) {
            // The limit at rest covers an echo that is only just late.
            self.widen(sample - self.round_trip.unwrap_or(sample) - LATENESS, now);
        }
    }

    /// Makes room for a further silence of this length.
    pub fn widen(&mut self, slack: Duration, now: Duration) {
        self.slack = self.slack.max(slack).min(MAX_SLACK);
        self.narrows_at = now + NARROWING_PERIOD;
    }

    /// Notes that a probe leaves. One for a switch that `is_stalled` may be lost in it.
    pub fn probe_leaves(&mut self, is_stalled: bool, now: Duration) {
        let Settings { interval, misses } = self.settings;
        if now >= self.narrows_at {
            self.slack =
                Some(self.slack / 2).filter(|&half| half >= interval / 2).unwrap_or_default();
            self.narrows_at = now + NARROWING_PERIOD;
        }
        let (length, left) = &mut self.pause;
        *left = left.saturating_sub(1);
        if *left == 0 {
            *length = 0;
        }
        let gap = self.last_probe.replace(now).filter(|_| !is_stalled).map(|last| now - last);
        let round_trip = self.round_trip.unwrap_or(GRACE);
        let missing = gap.map_or(round_trip, |gap| gap.saturating_sub(interval).min(round_trip));
        // The usual misses cover a fraction of an interval.
        let probes = missing.div_duration_f64(interval).round() as u32;
        if probes > 0 {
            let in_flight = self.settings.probes_in(round_trip);
            self.pause = ((*length + probes).min(in_flight), in_flight + u32::from(misses));
        }
    }

    /// The rounds that may pass from one probe to the next. On a software switch the probes are
    /// much of the load, and a wider limit needs no more of them than a narrow one.
    pub fn stride(&self) -> u16 {
        let slack = self.slack.div_duration_f64(self.settings.interval).round() as u16;
        (1 + (slack + 1) / self.settings.misses.max(2)).min(MAX_STRIDE)
    }

    /// The probes without an echo that make the port suspect, if it needs `misses` when at rest.
    pub fn suspicion(&self, misses: u16) -> u16 {
        let slack = self.slack.div_duration_f64(self.settings.interval).round() as u32;
        (u32::from(misses) + slack + self.pause.0).min(MAX_LIMIT.into()) as u16
    }

    /// The probes without an echo that confirm a failure.
    pub fn confirmation(&self, misses: u16) -> u16 {
        let probes_in = |time| self.settings.probes_in(time);
        let under_load = 2 * u32::from(misses) + probes_in(4 * self.slack) + self.pause.0;
        under_load.max(probes_in(CONFIRMATION)).min(MAX_LIMIT.into()) as u16
    }
}
