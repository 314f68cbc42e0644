//! The share of a port's probes that is lost while the link lives.

use twinpath_pipeline::frames::probe::Counts;

/// A link is lossy once this many samples have losses. One burst is not enough.
const LOSSY_SAMPLES: u32 = 5;
/// It is sound again after this many probes without a loss. Older losses weigh half as much after
/// each such number of probes.
const WINDOW: u32 = 500;
/// On a lossy link, this share of the probes may start a silence that makes the port suspect.
const FALSE_ALARM_RATE: f64 = 1e-5;
const MAX_MISSES: f64 = 100.0;

/// What happened between two reported echoes.
#[derive(Debug, Clone, Copy, Default)]
pub struct Sample {
    pub sent: u32,
    pub lost: u32,
}

impl Sample {
    /// Counts that have gone back are those of a switch that has restarted, and give no sample.
    pub fn between(old: Counts, new: Counts) -> Option<Self> {
        let more = |old: u16, new: u16| u32::try_from(new.wrapping_sub(old) as i16).ok();
        let sent = more(old.sent, new.sent)?;
        Some(Self { sent, lost: sent.checked_sub(more(old.echoed, new.echoed)?)? })
    }
}

#[derive(Default)]
pub struct Loss {
    total: Sample,
    samples_with_loss: u32,
    probes_since_loss: u32,
    pub is_lossy: bool,
}

impl Loss {
    /// Takes a sample whose losses neither load nor a failure explains.
    pub fn add(&mut self, Sample { sent, lost }: Sample) {
        self.total = Sample { sent: self.total.sent + sent, lost: self.total.lost + lost };
        self.samples_with_loss += u32::from(lost > 0);
        self.probes_since_loss = if lost > 0 { 0 } else { self.probes_since_loss + sent };
        self.is_lossy |= self.samples_with_loss >= LOSSY_SAMPLES;
        if self.probes_since_loss >= WINDOW {
            *self = Self::default();
        } else if self.total.sent >= 2 * WINDOW {
            self.total = Sample { sent: self.total.sent / 2, lost: self.total.lost.div_ceil(2) };
            self.samples_with_loss /= 2;
        }
    }

    /// Whether the link may be lossy, though there may be too few losses yet to say so.
    pub fn has_any(&self) -> bool {
        self.total.lost > 0
    }

    fn of_round_trips(&self) -> f64 {
        f64::from(self.total.lost) / f64::from(self.total.sent.max(1))
    }

    /// The share that each direction loses, in millionths, if both lose alike.
    pub fn one_way(&self) -> u32 {
        ((1.0 - (1.0 - self.of_round_trips()).sqrt()) * 1e6) as u32
    }

    /// The misses that chance will hardly give at this rate of loss, and at least `usual`.
    pub fn misses(&self, usual: u32) -> u32 {
        let needed = FALSE_ALARM_RATE.ln() / self.of_round_trips().min(0.99).ln();
        if self.is_lossy { usual.max(needed.ceil().min(MAX_MISSES) as u32) } else { usual }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_may_wrap_but_not_go_back() {
        let counts = |sent, echoed| Counts { sent, echoed };
        let sample = Sample::between(counts(65_530, 65_000), counts(2, 65_005)).unwrap();
        assert_eq!((sample.sent, sample.lost), (8, 3));
        assert!(Sample::between(counts(900, 800), counts(1, 1)).is_none());
    }

    #[test]
    fn separate_losses_make_a_link_lossy_and_a_burst_does_not() {
        let mut loss = Loss::default();
        let mut is_lossy_after = |sent, lost| {
            loss.add(Sample { sent, lost });
            loss.is_lossy
        };
        assert_eq!([(100, 40), (500, 0)].map(|(s, l)| is_lossy_after(s, l)), [false; 2]);
        assert_eq!([8; 5].map(|sent| is_lossy_after(sent, 1)), [false, false, false, false, true]);
        assert_eq!([499, 1].map(|sent| is_lossy_after(sent, 0)), [true, false]);
    }
}
