//! The share of a port's probes that is lost while the link lives.

use std::collections::VecDeque;

use twinpath_pipeline::frames::probe::Counts;

/// The probes that the share is measured over.
const WINDOW: u32 = 1000;
/// A link is lossy once this many samples of the window have losses. One burst is not enough.
const LOSSY_SAMPLES: usize = 5;
/// It is sound again after this many probes without a loss.
const CLEAN_PROBES: u32 = 500;
/// A loss is recent for this many probes.
const RECENT_PROBES: u32 = 100;
/// On a lossy link, this share of the probes may start a silence that makes the port suspect.
const FALSE_ALARM_RATE: f64 = 1e-5;
const MAX_MISSES: f64 = 40.0;

/// What happened between two reported echoes.
#[derive(Debug, Clone, Copy, Default)]
pub struct Sample {
    pub sent: u32,
    pub lost: u32,
}

#[derive(Default)]
pub struct Loss {
    last: Option<Counts>,
    window: VecDeque<Sample>,
    total: Sample,
    clean_probes: u32,
    pub is_lossy: bool,
}

impl Loss {
    /// Counts that have gone back are those of a switch that has restarted, and give no sample.
    pub fn sample(&mut self, counts: Option<Counts>) -> Sample {
        let Some(new) = counts else { return Sample::default() };
        let last = self.last.replace(new).unwrap_or(new);
        let [sent, echoed] = [(new.sent, last.sent), (new.echoed, last.echoed)]
            .map(|(new, last)| i32::from(new.wrapping_sub(last) as i16));
        match sent >= echoed && echoed >= 0 {
            true => Sample { sent: sent as u32, lost: (sent - echoed) as u32 },
            false => Sample::default(),
        }
    }

    /// Takes a sample whose losses neither load nor a failure explains.
    pub fn add(&mut self, sample: Sample) {
        if sample.sent == 0 {
            return;
        }
        self.window.push_back(sample);
        self.total.sent += sample.sent;
        self.total.lost += sample.lost;
        while self.total.sent > WINDOW
            && let Some(old) = self.window.pop_front()
        {
            self.total.sent -= old.sent;
            self.total.lost -= old.lost;
        }
        self.clean_probes =
            if sample.lost == 0 { self.clean_probes.saturating_add(sample.sent) } else { 0 };
        if self.clean_probes >= CLEAN_PROBES {
            (self.is_lossy, self.total) = (false, Sample::default());
            self.window.clear();
        } else if sample.lost > 0 {
            let with_losses = self.window.iter().filter(|sample| sample.lost > 0);
            self.is_lossy |= with_losses.count() >= LOSSY_SAMPLES;
        }
    }

    /// Whether the link may be lossy, though there are too few losses yet to say so.
    pub fn has_recent_loss(&self) -> bool {
        self.total.lost > 0 && self.clean_probes < RECENT_PROBES
    }

    fn of_round_trips(&self) -> f64 {
        f64::from(self.total.lost) / f64::from(self.total.sent.max(1))
    }

    /// The share that each direction loses, in millionths, if both lose alike.
    pub fn one_way(&self) -> u32 {
        ((1.0 - (1.0 - self.of_round_trips()).sqrt()) * 1e6) as u32
    }

    /// The misses that chance will hardly give at this rate of loss, and at least `usual`.
    pub fn misses(&self, usual: u16) -> u16 {
        let needed = FALSE_ALARM_RATE.ln() / self.of_round_trips().min(0.99).ln();
        if self.is_lossy { usual.max(needed.ceil().min(MAX_MISSES) as u16) } else { usual }
    }
}
