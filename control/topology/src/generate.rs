//! Makes networks from a description.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{
    InputError, Network,
    resolve::resolve,
    spec::{LinkSpec, NetworkSpec},
};

/// Switches `s1` to `sN`, and links given as the two switches' indexes and a cost.
pub fn from_links(
    switches: usize,
    links: impl IntoIterator<Item = (usize, usize, f64)>,
) -> Result<Network, InputError> {
    let name = |index: usize| format!("s{}", index + 1);
    let link = |(a, b, cost): (usize, usize, f64)| {
        LinkSpec { cost: Some(cost.into()), ..LinkSpec::between(name(a), name(b)) }.into()
    };
    resolve(NetworkSpec {
        switches: Some((0..switches).map(|index| (name(index), None.into())).collect()),
        links: links.into_iter().map(link).collect(),
        ..NetworkSpec::default()
    })
}

/// A network of up to `max_switches` that is hard on algorithms. Across seeds it has tied costs,
/// parallel links, bridges, cut nodes and disconnected parts.
pub fn awkward(seed: u64, max_switches: usize) -> Network {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let switches = rng.random_range(2..=max_switches.max(2));
    let max_cost = [1, 3, 100][rng.random_range(0..3)];
    // A short reach makes long chains of blocks.
    let reach = [2, 4, switches][rng.random_range(0..3)];
    let tree: Vec<_> = (1..switches).filter(|_| rng.random_ratio(29, 30)).collect();
    let extra: Vec<_> = (0..rng.random_range(0..=switches * 3 / 2))
        .map(|_| rng.random_range(1..switches))
        .collect();
    let links = tree.into_iter().chain(extra).map(|a| {
        let b = rng.random_range(a.saturating_sub(reach)..a);
        (a, b, f64::from(rng.random_range(1..=max_cost)))
    });
    from_links(switches, links).expect("the links join distinct switches")
}
