//! The traffic of a trial: one flow for each pair of switches.
//!
//! Most packets are the same after their first hop as one that starts there. All that then meet a failure at
//! the same switch fare alike, so only that switch's own flow is followed. A failure costs one walk for each
//! destination and dead link, however many pairs it breaks.

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use twinpath_model::{LinkId, SwitchId};
use twinpath_schemes::{Fate, Graph, Walk};

use crate::engine::{Failure, Traffic};

/// A way of forwarding. `destination` is a place in the trial's list of them.
pub trait Router: Sync {
    fn walk(&self, destination: usize, source: SwitchId, is_up: impl Fn(LinkId) -> bool) -> Walk;

    /// Whether a packet that has taken its usual first hop is like one that starts there.
    fn is_memoryless(&self, _destination: usize, _source: SwitchId) -> bool {
        true
    }
}

pub struct Pairs<'a, R> {
    router: &'a R,
    destinations: &'a [SwitchId],
    /// A place in `destinations`, and the source.
    pairs: &'a [(usize, SwitchId)],
    /// Each pair's way while nothing has failed.
    pub ways: Vec<Walk>,
    /// Whether a pair goes on as another after its first hop.
    joins: Vec<bool>,
    /// For each pair, those that join it.
    upstream: Vec<Vec<usize>>,
}

impl<'a, R: Router> Pairs<'a, R> {
    pub fn new(
        graph: &Graph,
        router: &'a R,
        destinations: &'a [SwitchId],
        pairs: &'a [(usize, SwitchId)],
    ) -> Self {
        let ways: Vec<_> =
            pairs.par_iter().map(|&(to, from)| router.walk(to, from, |_| true)).collect();
        let places: FxHashMap<_, _> = pairs.iter().copied().zip(0usize..).collect();
        let (mut joins, mut upstream) = (vec![false; pairs.len()], vec![Vec::new(); pairs.len()]);
        for (pair, (&(to, from), way)) in pairs.iter().zip(&ways).enumerate() {
            if way.fate == Fate::Delivered
                && router.is_memoryless(to, from)
                && let Some(&next) = places.get(&(to, graph.across(way.links[0], from)))
            {
                joins[pair] = true;
                upstream[next].push(pair);
            }
        }
        Self { router, destinations, pairs, ways, joins, upstream }
    }

    /// A pair that was followed, and then those that reach its source and fare as it does.
    pub fn alike(&self, pair: usize, failure: &Failure<'_>) -> impl Iterator<Item = usize> {
        let mut open = vec![pair];
        std::iter::from_fn(move || {
            let pair = open.pop()?;
            let arrives = |&&other: &&usize| failure.is_up(self.ways[other].links[0]);
            open.extend(self.upstream[pair].iter().filter(arrives));
            Some(pair)
        })
    }
}

impl<R: Router> Traffic for Pairs<'_, R> {
    fn ends(&self, flow: usize) -> [SwitchId; 2] {
        let (to, from) = self.pairs[flow];
        [from, self.destinations[to]]
    }

    /// The rest of a joining pair's way is another's.
    fn normal(&self, flow: usize) -> Vec<Walk> {
        let Walk { links, fate } = &self.ways[flow];
        let own = if self.joins[flow] { &links[..1] } else { links };
        vec![Walk { links: own.to_vec(), fate: *fate }]
    }

    fn follow(&self, flow: usize, is_up: impl Fn(LinkId) -> bool + Copy) -> Walk {
        let (to, from) = self.pairs[flow];
        self.router.walk(to, from, is_up)
    }
}
