//! Sizes the windows of duplicate elimination, and says what rates they cover.
//!
//! A window must hold the packets that are sent during its *skew*, the difference in delay between
//! paths a and b. When the faster path returns after a failure, the packets that only the slower one has
//! are that far behind, and those beyond the window are dropped.

use std::{fmt, time::Duration};

use twinpath_model::{Bandwidth, LinkId, Network, SwitchId};
use twinpath_schemes::{Planner, Routes};

/// The pipeline picks a slot by at most 16 bits of the sequence number.
const MAX_SLOTS: u64 = 1 << 16;
/// Without delays to go by, no window has more slots than this.
const EVEN_SLOTS: u64 = 4096;
/// The shortest Ethernet frame takes this many bits on the wire.
const SHORTEST_FRAME_BITS: u64 = 84 * 8;

/// The windows of one last switch. Each has a power of two of slots.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Sizes {
    Even(u32),
    /// These are by first switch.
    BySkew(Vec<u32>),
}

impl Sizes {
    /// Divides a switch's slots among the node IDs up to the highest.
    pub fn even(slots: u64, highest_id: usize) -> Self {
        let share = slots / (highest_id as u64 + 1).next_power_of_two();
        Self::Even(1 << share.clamp(1, EVEN_SLOTS).ilog2())
    }

    /// Makes the lowest rate that any window covers as high as it can be. Each first switch keeps a
    /// part of an even share, since queues delay packets too. Where the file gives no delays, all are even.
    pub fn new(network: &Network, planner: &Planner, routes: &Routes, slots: u64) -> Self {
        if !has_delays(network) {
            return Self::even(slots, network.switches.len());
        }
        let skew_of = |pair: Option<_>| {
            pair.map_or(0.0, |pair| skew(&pair, given_delay(network)).as_secs_f64())
        };
        let skews: Vec<_> = planner.pairs_under(routes).into_iter().map(skew_of).collect();
        let least = 1 << (slots / 2 / skews.len() as u64).clamp(1, EVEN_SLOTS).ilog2();
        let covering = |rate: f64| {
            let needed = move |skew: &f64| ((rate * skew).ceil() as u64).clamp(least, MAX_SLOTS);
            skews.iter().map(move |skew| needed(skew).next_power_of_two())
        };
        // Rates go up in eighths of a doubling, from one packet a second.
        let rates: Vec<_> = (0..8 * 40).map(|step| (f64::from(step) / 8.0).exp2()).collect();
        let fitting = rates.partition_point(|&rate| covering(rate).sum::<u64>() <= slots);
        let rate = fitting.checked_sub(1).map_or(0.0, |highest| rates[highest]);
        Self::BySkew(covering(rate).map(|size| size as u32).collect())
    }

    pub fn of(&self, first_switch: SwitchId) -> u32 {
        match self {
            Self::Even(size) => *size,
            Self::BySkew(sizes) => sizes[first_switch.index()],
        }
    }
}

/// The window for the packets from one switch to another, whose paths differ in delay.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Window {
    pub ends: [SwitchId; 2],
    pub slots: u32,
    pub skew: Duration,
    /// The least that the file gives for the slower path's links.
    pub bandwidth: Option<Bandwidth>,
}

impl Window {
    /// The windows at the destination of `routes`, but for those without skew, which cover any rate.
    pub fn all_at(
        network: &Network,
        planner: &Planner,
        routes: &Routes,
        sizes: &Sizes,
        delay: impl Fn(LinkId) -> Duration + Copy,
    ) -> Vec<Self> {
        let window = |(source, pair): (SwitchId, Option<[Vec<LinkId>; 2]>)| {
            let pair = pair?;
            let slower = pair.iter().max_by_key(|path| total(path, delay))?;
            Some(Self {
                ends: [source, routes.destination],
                slots: sizes.of(source),
                skew: Some(skew(&pair, delay)).filter(|skew| !skew.is_zero())?,
                bandwidth: slower.iter().filter_map(|&link| network.link(link).bandwidth).min(),
            })
        };
        network.switch_ids().zip(planner.pairs_under(routes)).filter_map(window).collect()
    }

    /// The packets a second that it covers.
    pub fn rate(&self) -> u64 {
        (f64::from(self.slots) / self.skew.as_secs_f64()) as u64
    }

    /// The packets a second that its links can carry, if that is more than it covers.
    pub fn excess(&self) -> Option<u64> {
        let carried = self.bandwidth?.bits_per_second() / SHORTEST_FRAME_BITS;
        (carried > self.rate()).then_some(carried)
    }

    pub fn describe(&self, network: &Network) -> impl fmt::Display {
        let ([from, to], rate) = (self.ends.map(|end| network.name(end)), self.rate());
        let (slots, skew) = (self.slots, self.skew.as_micros() as f64 / 1e3);
        format!(
            "the duplicate window from {from} to {to} covers {rate} packets a second: {slots} slots, for paths {skew} ms apart"
        )
    }
}

/// The narrowest of some windows, and those that their links can overrun.
#[derive(Debug, Clone, Copy, Default)]
pub struct Coverage {
    pub narrowest: Option<Window>,
    overrun: usize,
    narrowest_overrun: Option<Window>,
}

impl Coverage {
    pub fn of(windows: &[Window]) -> Self {
        let alone = |&window: &Window| Self {
            narrowest: Some(window),
            overrun: window.excess().into_iter().count(),
            narrowest_overrun: window.excess().map(|_| window),
        };
        windows.iter().map(alone).fold(Self::default(), Self::merge)
    }

    pub fn merge(self, other: Self) -> Self {
        let narrower = |a: Option<Window>, b| a.into_iter().chain(b).min_by_key(Window::rate);
        Self {
            narrowest: narrower(self.narrowest, other.narrowest),
            overrun: self.overrun + other.overrun,
            narrowest_overrun: narrower(self.narrowest_overrun, other.narrowest_overrun),
        }
    }

    pub fn warning(&self, network: &Network) -> Option<String> {
        let window = self.narrowest_overrun?;
        let (bandwidth, carried) = window.bandwidth.zip(window.excess())?;
        let others = match self.overrun - 1 {
            0 => String::new(),
            others => format!("; other windows that are too small: {others}"),
        };
        Some(format!(
            "{}; its links of {bandwidth} carry up to {carried} small packets a second, so some may be lost when a path returns{others}",
            window.describe(network)
        ))
    }
}

pub fn has_delays(network: &Network) -> bool {
    network.links.iter().any(|link| link.delay.is_some())
}

/// A link's delay as the file gives it, or else none.
pub fn given_delay(network: &Network) -> impl Fn(LinkId) -> Duration + Copy {
    |link| network.link(link).delay.unwrap_or_default()
}

fn total(path: &[LinkId], delay: impl Fn(LinkId) -> Duration) -> Duration {
    path.iter().map(|&link| delay(link)).sum()
}

fn skew([a, b]: &[Vec<LinkId>; 2], delay: impl Fn(LinkId) -> Duration + Copy) -> Duration {
    total(a, delay).abs_diff(total(b, delay))
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use twinpath_formats::generate;
    use twinpath_schemes::Graph;

    use super::*;

    #[test]
    fn windows_fit_and_the_narrowest_cannot_all_be_doubled() {
        for seed in 0..100 {
            let (mut network, mut rng) =
                (generate::awkward(seed, 20), ChaCha8Rng::seed_from_u64(seed));
            for link in &mut network.links {
                link.delay = Some(Duration::from_micros(10u64.pow(rng.random_range(1..6))));
            }
            let planner = Planner::new(Graph::new(&network), &network);
            let (routes, slots) = (planner.routes(SwitchId(0)), 1 << rng.random_range(8..16));
            let sizes = Sizes::new(&network, &planner, &routes, slots);
            let used: u64 = network.switch_ids().map(|first| u64::from(sizes.of(first))).sum();
            assert!(used <= slots, "seed {seed}");

            let windows =
                Window::all_at(&network, &planner, &routes, &sizes, given_delay(&network));
            let Some(narrowest) = Coverage::of(&windows).narrowest else { continue };
            let alike = windows.iter().filter(|window| window.rate() * 10 <= narrowest.rate() * 11);
            assert!(
                used + alike.map(|window| u64::from(window.slots)).sum::<u64>() > slots,
                "seed {seed}"
            );
        }
    }
}
