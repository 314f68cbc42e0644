//! Makes networks from a description.

use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;
use twinpath_model::{InputError, Network};

use crate::{
    limits::check_size,
    native::{LinkSpec, NetworkSpec, resolve},
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Grid {
        rows: usize,
        columns: usize,
    },
    Ring {
        switches: usize,
    },
    /// Every switch is linked to every other.
    Mesh {
        switches: usize,
    },
    /// Three layers of switches with `arity` ports each: core, aggregation, edge.
    FatTree {
        arity: usize,
    },
    /// Only the failure of `connectivity` switches or links, or more, splits it.
    Random {
        switches: usize,
        links: usize,
        connectivity: usize,
    },
}

/// How a generated network's links are dressed.
#[derive(Debug, Clone, Copy, Default)]
pub struct Draws {
    pub seed: u64,
    /// Costs are drawn from 1 to this.
    pub max_cost: Option<u32>,
    /// Delays are drawn up to this.
    pub max_delay: Option<std::time::Duration>,
}

pub fn generate(shape: Shape, draws: Draws) -> Result<Network, InputError> {
    let mut rng = ChaCha8Rng::seed_from_u64(draws.seed);
    let (switches, links) = shape.size()?;
    check_size(switches, links)?;
    let pairs: Vec<_> = match shape {
        Shape::Grid { columns, .. } => {
            let across = (1..switches).filter(|b| b % columns != 0).map(|b| (b - 1, b));
            across.chain((columns..switches).map(|b| (b - columns, b))).collect()
        }
        Shape::Ring { .. } => (0..switches).map(|a| (a, (a + 1) % switches)).collect(),
        Shape::Mesh { .. } => {
            (0..switches).flat_map(|a| (a + 1..switches).map(move |b| (a, b))).collect()
        }
        Shape::FatTree { arity } => fat_tree(arity),
        Shape::Random { connectivity, .. } => random(switches, links, connectivity, &mut rng),
    };
    let max_cost = draws.max_cost.unwrap_or(1).max(1);
    let mut network = from_links(
        switches,
        pairs.into_iter().map(|(a, b)| (a, b, f64::from(rng.random_range(1..=max_cost)))),
    )?;
    for link in &mut network.links {
        let micros =
            draws.max_delay.map(|most| rng.random_range(1..=(most.as_micros() as u64).max(1)));
        link.delay = micros.map(std::time::Duration::from_micros);
    }
    Ok(network)
}

impl Shape {
    /// Its switches and links.
    fn size(self) -> Result<(usize, usize), InputError> {
        let all_pairs = |n: usize| n.saturating_mul(n.saturating_sub(1)) / 2;
        let refuse = |why: String| Err(InputError::new(why));
        match self {
            Self::Grid { rows, columns } if rows.saturating_mul(columns) >= 2 => {
                let switches = rows.saturating_mul(columns);
                Ok((switches, (switches - rows).saturating_add(switches - columns)))
            }
            Self::Ring { switches: n @ 2.. } => Ok((n, n)),
            Self::Mesh { switches: n @ 2.. } => Ok((n, all_pairs(n))),
            Self::FatTree { arity } if arity > 0 && arity % 2 == 0 => {
                Ok(((arity / 2).saturating_pow(2).saturating_mul(5), arity.saturating_pow(3) / 2))
            }
            Self::FatTree { arity } => {
                refuse(format!("a fat tree's arity must be even and above zero, not {arity}"))
            }
            Self::Random { switches: n @ 2.., links, connectivity } => {
                let fewest = if connectivity == 1 {
                    n - 1
                } else {
                    n.saturating_mul(connectivity).div_ceil(2)
                };
                if !(1..n).contains(&connectivity) {
                    refuse(format!(
                        "the connectivity of {n} switches is from 1 to {}, not {connectivity}",
                        n - 1
                    ))
                } else if !(fewest..=all_pairs(n)).contains(&links) {
                    refuse(format!(
                        "{n} switches of connectivity {connectivity} have from {fewest} to {} links, not {links}",
                        all_pairs(n)
                    ))
                } else {
                    Ok((n, links))
                }
            }
            _ => refuse("a network needs at least two switches".into()),
        }
    }
}

fn fat_tree(arity: usize) -> Vec<(usize, usize)> {
    let half = arity / 2;
    let mut pairs = Vec::new();
    for pod in (0..arity).map(|pod| half * half + pod * arity) {
        for (aggregation, other) in (0..half).flat_map(|a| (0..half).map(move |b| (a, b))) {
            pairs.extend([
                (aggregation * half + other, pod + aggregation),
                (pod + aggregation, pod + half + other),
            ]);
        }
    }
    pairs
}

/// A random tree or a shuffled Harary graph, which has the connectivity with the fewest links,
/// and then random links.
fn random(
    n: usize,
    links: usize,
    connectivity: usize,
    rng: &mut ChaCha8Rng,
) -> Vec<(usize, usize)> {
    let mut order: Vec<_> = (0..n).collect();
    order.shuffle(rng);
    let pair =
        |a: usize, b: usize| (order[a % n].min(order[b % n]), order[a % n].max(order[b % n]));
    let mut pairs = BTreeSet::new();
    if connectivity == 1 {
        pairs.extend((1..n).map(|a| pair(a, rng.random_range(0..a))));
    } else {
        pairs.extend(
            (0..n)
                .flat_map(|a| (1..=connectivity / 2).map(move |step| (a, a + step)))
                .map(|(a, b)| pair(a, b)),
        );
        pairs.extend(
            (0..n.div_ceil(2)).filter(|_| connectivity % 2 == 1).map(|a| pair(a, a + n / 2)),
        );
    }
    while pairs.len() < links {
        let a = rng.random_range(0..n);
        pairs.insert(pair(a, a + rng.random_range(1..n)));
    }
    pairs.into_iter().collect()
}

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
        links: Some(links.into_iter().map(link).collect()),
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
