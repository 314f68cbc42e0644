//! Lowers the busiest link's use by moving whole buckets between each pair's paths.
//!
//! It minimises the sum of the links' uses to the power p, which for a large p is ruled by the busiest. Each
//! step moves buckets from one path of a pair to its cheapest, for as long as that lowers the sum. p starts
//! small, where descent is quick, and doubles. Unlike a linear program this needs no rounding, and starts from
//! the weights that are given. It only adds, multiplies and divides, so every machine finds the same weights.
//! Cost: at most 200 passes over all paths.

/// p runs from 2 to the first of these to 2 to the last.
const DOUBLINGS: std::ops::RangeInclusive<u32> = 3..=7;
const MOST_PASSES: usize = 40;
/// A stage ends with a pass that lowers the sum by less than this share.
const LEAST_GAIN: f64 = 0.005;
/// Buckets leave a path only for the sake of a link whose use is this near the busiest's.
const NEAR: f64 = 0.85;

/// One pair's balanced traffic.
pub struct Split {
    pub bucket_rate: f64,
    /// Each is a list of arcs.
    pub paths: Vec<Vec<usize>>,
    /// The buckets on each path.
    pub counts: Vec<usize>,
}

struct Arcs<'a> {
    loads: Vec<f64>,
    capacities: &'a [f64],
    doublings: u32,
    /// The busiest arc's use when the pass began, which keeps the powers in range.
    busiest: f64,
}

/// `loads` has the traffic on each arc that is not balanced.
pub fn descend(splits: &mut [Split], mut loads: Vec<f64>, capacities: &[f64]) {
    for Split { bucket_rate, paths, counts } in &*splits {
        for (path, &count) in paths.iter().zip(counts) {
            path.iter().for_each(|&arc| loads[arc] += bucket_rate * count as f64);
        }
    }
    let mut arcs = Arcs { loads, capacities, doublings: 0, busiest: 0.0 };
    for doublings in DOUBLINGS {
        for _ in 0..MOST_PASSES {
            arcs.busiest = arcs
                .loads
                .iter()
                .zip(capacities)
                .fold(f64::MIN_POSITIVE, |most, (load, capacity)| most.max(load / capacity));
            arcs.doublings = doublings;
            let before = arcs.sum();
            splits.iter_mut().for_each(|split| arcs.improve(split));
            if arcs.sum() >= (1.0 - LEAST_GAIN) * before {
                break;
            }
        }
    }
}

impl Arcs<'_> {
    /// An arc's use with `more` load, as a share of the busiest's.
    fn level(&self, arc: usize, more: f64) -> f64 {
        (self.loads[arc] + more) / (self.capacities[arc] * self.busiest)
    }

    fn term(&self, arc: usize, more: f64) -> f64 {
        (0..self.doublings).fold(self.level(arc, more).min(100.0), |power, _| power * power)
    }

    fn sum(&self) -> f64 {
        (0..self.loads.len()).map(|arc| self.term(arc, 0.0)).sum()
    }

    /// What the sum gains by one more bucket on the arcs of `path` that `other` lacks, once they have `more` load.
    fn price(&self, path: &[usize], other: &[usize], more: f64, bucket: f64) -> f64 {
        let own = path.iter().filter(|arc| !other.contains(arc));
        own.map(|&arc| self.term(arc, more + bucket) - self.term(arc, more)).sum()
    }

    fn improve(&mut self, Split { bucket_rate, paths, counts }: &mut Split) {
        let (bucket, all) = (*bucket_rate, 0..paths.len());
        for (from, old) in paths.iter().enumerate() {
            if counts[from] == 0 || old.iter().all(|&arc| self.level(arc, 0.0) < NEAR) {
                continue;
            }
            let relieves = |&to: &usize| {
                old.iter().any(|arc| self.level(*arc, 0.0) >= NEAR && !paths[to].contains(arc))
            };
            // What the sum changes by when one more bucket moves, after `moved`.
            let change = |to: usize, moved: usize| {
                let load = moved as f64 * bucket;
                self.price(&paths[to], old, load, bucket)
                    - self.price(old, &paths[to], -load - bucket, bucket)
            };
            let best = all
                .clone()
                .filter(relieves)
                .map(|to| (change(to, 0), to))
                .min_by(|a, b| a.0.total_cmp(&b.0));
            let Some((..0.0, to)) = best else { continue };
            // The sum is convex, so the changes rise.
            let (mut moved, mut most) = (1, counts[from]);
            while moved < most {
                let middle = moved.midpoint(most);
                (moved, most) =
                    if change(to, middle) < 0.0 { (middle + 1, most) } else { (moved, middle) };
            }
            (counts[from], counts[to]) = (counts[from] - moved, counts[to] + moved);
            old.iter().for_each(|&arc| self.loads[arc] -= moved as f64 * bucket);
            paths[to].iter().for_each(|&arc| self.loads[arc] += moved as f64 * bucket);
        }
    }
}
