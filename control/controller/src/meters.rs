//! What is counted and timed as it happens. The counts last through reloads and terms.

use prometheus_client::{
    metrics::{
        counter::Counter,
        family::Family,
        histogram::{Histogram, exponential_buckets},
    },
    registry::Registry,
};

type PerSwitch = Family<[(&'static str, String); 1], Counter>;

#[derive(Debug, Clone)]
pub struct Meters {
    pub reconvergence: Histogram,
    pub steps: Histogram,
    writes: Histogram,
    refused_updates: PerSwitch,
    stream_errors: PerSwitch,
    cut_punts: PerSwitch,
    shed_punts: PerSwitch,
    failed_counter_reads: PerSwitch,
}

/// One switch's part of the [`Meters`].
pub struct SwitchMeters {
    pub writes: Histogram,
    pub refused_updates: Counter,
    pub stream_errors: Counter,
    pub cut_punts: Counter,
    pub shed_punts: Counter,
    pub failed_counter_reads: Counter,
}

impl Meters {
    pub fn new() -> Self {
        Self {
            reconvergence: Histogram::new(exponential_buckets(0.002, 2.0, 16)),
            steps: Histogram::new(exponential_buckets(0.001, 2.0, 14)),
            writes: Histogram::new(exponential_buckets(0.0005, 2.0, 14)),
            refused_updates: Family::default(),
            stream_errors: Family::default(),
            cut_punts: Family::default(),
            shed_punts: Family::default(),
            failed_counter_reads: Family::default(),
        }
    }

    /// The counters are shown from now on, so that Prometheus sees their first rise.
    pub fn of_switch(&self, name: &str) -> SwitchMeters {
        let of = |family: &PerSwitch| family.get_or_create_owned(&[("switch", name.to_owned())]);
        SwitchMeters {
            writes: self.writes.clone(),
            refused_updates: of(&self.refused_updates),
            stream_errors: of(&self.stream_errors),
            cut_punts: of(&self.cut_punts),
            shed_punts: of(&self.shed_punts),
            failed_counter_reads: of(&self.failed_counter_reads),
        }
    }

    #[rustfmt::skip]
    pub fn register(&self, registry: &mut Registry) {
        for (name, help, histogram) in [
            ("reconvergence_seconds", "The time from a change until new routes are live", &self.reconvergence),
            ("loop_step_seconds", "The time that the control loop takes over one event", &self.steps),
            ("write_seconds", "The time that a switch takes over a batch of updates", &self.writes),
        ] {
            registry.register(name, help, histogram.clone());
        }
        for (name, help, family) in [
            ("refused_updates", "Updates that a switch has refused", &self.refused_updates),
            ("stream_errors", "Errors that a switch has reported for packets sent to it", &self.stream_errors),
            ("cut_punts", "Packets lost because their punt was cut short", &self.cut_punts),
            ("shed_punts", "Punts that were dropped while the control loop was behind", &self.shed_punts),
            ("failed_counter_reads", "Failed reads of the counters that age paths", &self.failed_counter_reads),
        ] {
            registry.register(name, help, family.clone());
        }
    }
}
