//! Counts the frames that are lost outside the pipeline.

use prometheus_client::metrics::{counter::Counter, family::Family};
use strum::{IntoStaticStr, VariantArray};
use twinpath_model::Port;
use twinpath_netdev::Loss;

#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
pub enum Reason {
    /// It is shorter than its headers say.
    CutShort,
    /// It is over 64 KB, or too long for the interface that it should leave by.
    Oversized,
    /// Its virtio header does not fit it.
    BadOffload,
    RingFull,
    QueueFull,
    InterfaceDown,
}

impl From<Loss> for Reason {
    fn from(loss: Loss) -> Self {
        match loss {
            Loss::RingFull => Self::RingFull,
            Loss::Oversized => Self::Oversized,
            Loss::QueueFull => Self::QueueFull,
            Loss::Down => Self::InterfaceDown,
        }
    }
}

/// By port and reason.
pub type Drops = Family<[(&'static str, String); 2], Counter>;

/// One port's counters, each with its value when it was last reported.
#[derive(Clone)]
pub struct PortDrops(Vec<(Counter, u64)>);

impl PortDrops {
    pub fn new(drops: &Drops, port: Port) -> Self {
        let counters = Reason::VARIANTS.iter().map(|reason| {
            let labels = [("port", port.to_string()), ("reason", <&str>::from(reason).into())];
            let counter = drops.get_or_create(&labels).clone();
            (counter.clone(), counter.get())
        });
        Self(counters.collect())
    }

    pub fn add(&self, reason: Reason, frames: u64) {
        self.0[reason as usize].0.inc_by(frames);
    }

    /// The drops since the last call, in words. An interface that is down has a line of its own.
    pub fn news(&mut self) -> Option<String> {
        let counts = self.0.iter_mut().map(|(counter, last)| {
            let before = std::mem::replace(last, counter.get());
            *last - before
        });
        let news = counts.zip(Reason::VARIANTS);
        let news = news.filter(|&(count, &reason)| count > 0 && reason != Reason::InterfaceDown);
        let words: Vec<_> =
            news.map(|(count, reason)| format!("{count} {}", <&str>::from(reason))).collect();
        (!words.is_empty()).then(|| words.join(", "))
    }
}
