//! Finds the largest frame that a link carries in one direction.
//!
//! Probes go in batches, the largest first. The last has a size that is known to fit. A link keeps its
//! frames in order, so once that one has arrived, those that have not are lost. No timer is needed.
//!
//! A frame may also be lost by chance. So a new result stands only once one byte more has failed
//! several times in a row, and a larger frame that arrives after all reopens the search.

use twinpath_model::Port;
use twinpath_pipeline::{NodeId, frames::size::SizeProbe};

/// These are tried before the rest of the range is divided.
const ETHERNET_MTU: u16 = 1500;
const OTHER_USUAL_MTUS: [u16; 2] = [1540, 9000];
const CONFIRMATIONS: u8 = 6;

#[derive(Debug)]
pub struct Search {
    /// No larger size is tried.
    ceiling: u16,
    /// What is tried first.
    expected: u16,
    pub result: Option<u16>,
    fits: u16,
    too_big: u16,
    confirmations: u8,
    /// The sizes that are under way, and their batch's number, which is never 0.
    sent: Vec<u16>,
    number: u8,
}

/// What a probe's arrival has done for a search.
#[derive(Debug, PartialEq)]
pub enum Progress {
    None,
    NeedsBatch,
    Over,
}

impl Search {
    pub fn new(ceiling: u16, expected: Option<u16>) -> Self {
        Self {
            ceiling,
            expected: expected.unwrap_or(ETHERNET_MTU),
            result: None,
            fits: SizeProbe::SMALLEST,
            too_big: ceiling + 1,
            confirmations: 0,
            sent: Vec::new(),
            number: 0,
        }
    }

    /// Starts again, and expects the last result.
    pub fn restart(&mut self) {
        let expected = self.result.unwrap_or(self.expected);
        let Self { ceiling, result, number, .. } = *self;
        *self = Self { result, number, ..Self::new(ceiling, Some(expected)) };
    }

    /// Gives up the batch that is under way, and begins the next.
    pub fn send(&mut self, sender: (NodeId, Port)) -> impl Iterator<Item = SizeProbe> {
        (self.sent, self.number) = (self.sizes(), self.number % u8::MAX + 1);
        let (batch, count) = (self.number, self.sent.len());
        let sizes = self.sent.iter().zip(1..);
        sizes.map(move |(&size, nth)| SizeProbe { sender, size, batch, is_last: nth == count })
    }

    pub fn is_waiting(&self) -> bool {
        !self.sent.is_empty()
    }

    pub fn receive(&mut self, probe: SizeProbe) -> Progress {
        if probe.batch != self.number || !self.is_waiting() {
            return Progress::None;
        }
        self.fits = self.fits.max(probe.size.min(self.ceiling));
        if self.fits >= self.too_big {
            (self.too_big, self.confirmations) = (self.ceiling + 1, 0);
        }
        if probe.is_last { self.conclude() } else { Progress::None }
    }

    fn sizes(&self) -> Vec<u16> {
        let open = |sizes: &[u16]| {
            let sizes =
                sizes.iter().copied().filter(|size| (self.fits + 1..self.too_big).contains(size));
            Some(sizes.collect::<Vec<_>>()).filter(|sizes| !sizes.is_empty())
        };
        let mut guesses =
            [self.expected, ETHERNET_MTU, self.ceiling].into_iter().chain(OTHER_USUAL_MTUS);
        let quarter = (self.too_big - self.fits).div_ceil(4);
        let mut sizes = guesses
            .find_map(|guess| open(&[guess + 1, guess]))
            .or_else(|| open(&[3, 2, 1].map(|quarters| self.fits + quarters * quarter)))
            .unwrap_or_else(|| vec![self.too_big]);
        sizes.push(self.fits);
        sizes
    }

    /// Ends the batch, whose last probe has arrived.
    fn conclude(&mut self) -> Progress {
        let lost = self.sent.drain(..).filter(|&size| size > self.fits);
        self.too_big = lost.fold(self.too_big, u16::min);
        if self.too_big > self.fits + 1 {
            return Progress::NeedsBatch;
        }
        self.confirmations += 1;
        let is_sure = self.fits == self.ceiling
            || self.result == Some(self.fits)
            || self.confirmations >= CONFIRMATIONS;
        if !is_sure {
            return Progress::NeedsBatch;
        }
        self.result = Some(self.fits);
        Progress::Over
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    /// Runs a search to its end, and gives the number of batches.
    fn run(search: &mut Search, mut passes: impl FnMut(u16) -> bool) -> usize {
        search.restart();
        let is_over = |_: &usize| {
            let sent = search.send((NodeId(1), Port(1)));
            let arrived: Vec<_> = sent.filter(|probe| passes(probe.size)).collect();
            arrived.into_iter().any(|probe| search.receive(probe) == Progress::Over)
        };
        (1..1000).find(is_over).unwrap()
    }

    #[test]
    fn every_mtu_is_found_and_then_checked_in_one_batch() {
        let mut search = Search::new(9216, None);
        for mtu in (68..9300).chain((68..9300).rev().step_by(7)) {
            assert!(run(&mut search, |size| size <= mtu) <= 17, "{mtu}");
            assert_eq!(search.result, Some(mtu.min(9216)));
            assert_eq!(run(&mut search, |size| size <= mtu), 1);
        }
    }

    #[test]
    fn chance_losses_do_not_pass_for_a_small_mtu() {
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        for _ in 0..2000 {
            let (mtu, mut search) = (rng.random_range(1280..9216), Search::new(9216, None));
            run(&mut search, |size| size <= mtu && rng.random_bool(0.9));
            assert_eq!(search.result, Some(mtu));
        }
    }
}
