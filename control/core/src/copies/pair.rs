//! One pair of switches that has duplicated traffic, and what each of its paths has delivered.

use twinpath_model::{End, LinkId, SwitchId};

use super::gauge::{Gauge, Reading};

/// A pair is no longer read after this many rounds without a packet.
const IDLE_ROUNDS: u32 = 60;
/// A pair remembers this many paths, so that a long life in a large network costs little.
const MOST_PATHS: usize = 8;

/// The links of a path, each with the end that sends into it.
pub type Way = Vec<(LinkId, End)>;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PairCopies {
    pub ends: [SwitchId; 2],
    /// The duplicated packets.
    pub sent: u64,
    /// The paths in use come first.
    pub paths: Vec<PathCopies>,
}

/// A path is known by its links, since a and b can swap.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct PathCopies {
    pub links: Vec<LinkId>,
    pub is_in_use: bool,
    pub is_behind: bool,
    pub received: u64,
    pub lost: u64,
}

pub struct Pair {
    pub totals: PairCopies,
    /// Paths a and b, or the one path, as of the start of the round. There are none while it is not known.
    pub ways: Vec<Way>,
    pub gauges: [Gauge; 2],
    /// The counters' last values.
    pub sent: u64,
    received: [u64; 2],
    idle_rounds: u32,
}

/// What a counter has added, also if it has restarted.
fn rise(last: &mut u64, new: u64) -> u64 {
    new.checked_sub(std::mem::replace(last, new)).unwrap_or(new)
}

impl Pair {
    /// `is_new` says that the pair had sent nothing when its first switch was last read.
    pub fn new(ends: [SwitchId; 2], is_new: bool) -> Self {
        let gauges = [(); 2].map(|()| if is_new { Gauge::from_zero() } else { Gauge::default() });
        let totals = PairCopies { ends, sent: 0, paths: Vec::new() };
        Self { totals, ways: Vec::new(), gauges, sent: 0, received: [0; 2], idle_rounds: 0 }
    }

    pub fn is_read(&self) -> bool {
        self.idle_rounds < IDLE_ROUNDS
    }

    pub fn note_sent(&mut self, sent: u64) {
        let more = rise(&mut self.sent, sent);
        self.totals.sent += more;
        self.idle_rounds = if more > 0 { 0 } else { self.idle_rounds + 1 };
    }

    /// What was counted while the paths changed is blamed on neither the old nor the new.
    pub fn follow(&mut self, ways: Vec<Way>) {
        if ways == self.ways {
            return;
        }
        if !self.totals.paths.is_empty() {
            self.gauges = Default::default();
        }
        let paths = &mut self.totals.paths;
        paths.iter_mut().for_each(|path| (path.is_in_use, path.is_behind) = (false, false));
        for way in ways.iter().rev() {
            let links: Vec<_> = way.iter().map(|&(link, _)| link).collect();
            let known =
                paths.iter().position(|path| path.links == links).map(|place| paths.remove(place));
            paths.insert(0, PathCopies { links, is_in_use: true, ..known.unwrap_or_default() });
        }
        paths.truncate(MOST_PATHS);
        self.ways = ways;
    }

    /// Takes the reading of path a (0) or b (1). With one path, b's are the last copies of the path before.
    pub fn add(&mut self, path: usize, reading: Reading) {
        let Some(totals) = self.totals.paths.get_mut(path).filter(|_| !self.ways.is_empty()) else {
            return;
        };
        totals.received += rise(&mut self.received[path], reading.received);
        if totals.is_in_use {
            totals.lost += self.gauges[path].add(reading).lost;
            totals.is_behind = self.gauges[path].is_behind();
        }
    }
}
