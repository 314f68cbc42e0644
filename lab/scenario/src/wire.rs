//! A link between two switches: what it loses, and when the rest arrives.

use std::time::Duration;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use twinpath_model::{End, Link};

/// A link that gives no delay has this one.
pub const DEFAULT_DELAY: Duration = Duration::from_micros(50);
/// A frame that would wait longer than this for its turn, and behind this many bytes, is dropped.
const QUEUE_TIME: Duration = Duration::from_millis(50);
const QUEUE_BYTES: f64 = 4500.0;

pub struct Wire {
    pub ends: [End; 2],
    /// Whether what arrives at each end is lost.
    pub loses_at: [bool; 2],
    /// The share of the other frames that is lost.
    pub loss: f64,
    /// The same for IP packets alone.
    pub ip_loss: f64,
    pub delay: Duration,
    pub longest_frame: usize,
    /// This is 0 without a bandwidth.
    pub seconds_per_byte: f64,
    /// Per sending end, when its queue will be empty, and when its last frame arrives.
    busy_until: [Duration; 2],
    last_arrival: [Duration; 2],
    /// The frames that have found its queue full.
    pub overflows: u64,
}

impl Wire {
    pub fn new(link: &Link) -> Self {
        Self {
            ends: link.ends,
            loses_at: [false; 2],
            loss: 0.0,
            ip_loss: 0.0,
            delay: link.delay.unwrap_or(DEFAULT_DELAY),
            longest_frame: link.mtu.map_or(usize::MAX, |mtu| 14 + usize::from(mtu)),
            seconds_per_byte: link
                .bandwidth
                .map_or(0.0, |rate| 8.0 / rate.bits_per_second() as f64),
            busy_until: [Duration::ZERO; 2],
            last_arrival: [Duration::ZERO; 2],
            overflows: 0,
        }
    }

    pub fn side(&self, end: End) -> usize {
        usize::from(self.ends[0] != end)
    }

    /// When a frame arrives at the other end, unless it is lost on the way.
    pub fn carry(
        &mut self,
        from: End,
        bytes: usize,
        is_ip: bool,
        now: Duration,
        rng: &mut ChaCha8Rng,
    ) -> Option<Duration> {
        let (side, mut loses) =
            (self.side(from), |share: f64| share > 0.0 && rng.random_bool(share));
        if bytes > self.longest_frame
            || loses(self.loss)
            || is_ip && loses(self.ip_loss)
            || self.loses_at[1 - side]
        {
            return None;
        }
        let mut sent_at = now;
        if self.seconds_per_byte > 0.0 {
            let time_of = |bytes: f64| Duration::from_secs_f64(bytes * self.seconds_per_byte);
            if self.busy_until[side] > now + QUEUE_TIME.max(time_of(QUEUE_BYTES)) {
                self.overflows += 1;
                return None;
            }
            sent_at = self.busy_until[side].max(now) + time_of(bytes as f64);
            self.busy_until[side] = sent_at;
        }
        // A link keeps its frames in order, also when its delay falls.
        self.last_arrival[side] = self.last_arrival[side].max(sent_at + self.delay);
        Some(self.last_arrival[side])
    }
}
