//! Picks the root of the one GADAG that `mrt` uses.

use rayon::prelude::*;
use twinpath_model::{RootChoice, SwitchId};

use super::Gadag;
use crate::{Fate, Graph, Tag, Tree};

/// Roughly the most pairs whose repairs are walked, over all candidates. Networks of up to 200
/// switches have every root tried, and larger ones their most central few.
const EFFORT: usize = 200 * 200 * 200;

pub fn choose_root(graph: &Graph, choice: RootChoice) -> SwitchId {
    let mut candidates: Vec<_> = graph.switches().collect();
    let remoteness = |&switch: &SwitchId| {
        let distances = Tree::new(graph, switch).distance;
        distances.into_iter().map(u128::from).sum::<u128>()
    };
    candidates.par_sort_by_cached_key(remoteness);
    candidates.truncate(EFFORT / graph.switch_count().pow(2) + 1);
    let best = match choice {
        _ if candidates.len() < 2 => None,
        RootChoice::ShortestRepairs => {
            candidates.par_iter().min_by_key(|&&root| (score(graph, root).repairs, root))
        }
        RootChoice::LeastCapacity => {
            candidates.par_iter().min_by_key(|&&root| (score(graph, root).capacity, root))
        }
        _ => None,
    };
    *best.unwrap_or(&candidates[0])
}

/// Over all single link failures, with one unit of traffic between every two switches.
struct Score {
    /// The hops of the longest repaired path, then of all together.
    repairs: (usize, usize),
    /// The sum of the links' worst loads.
    capacity: i64,
}

fn score(graph: &Graph, root: SwitchId) -> Score {
    let (gadag, links) = (Gadag::new(graph, root), graph.link_count());
    let mut repairs = (0, 0);
    let mut load = vec![0; links];
    // Per failed link, how the load of the others changes.
    let mut shift = vec![rustc_hash::FxHashMap::<usize, i64>::default(); links];
    for destination in graph.switches() {
        let routes = super::routes(graph, &gadag, &Tree::new(graph, destination));
        for source in graph.switches() {
            let path = routes.path(graph, source, Tag(0));
            for &failed in &path {
                load[failed.index()] += 1;
                let mut change =
                    |link: usize, by| *shift[failed.index()].entry(link).or_default() += by;
                path.iter().for_each(|link| change(link.index(), -1));
                let repair = routes.walk(graph, source, Tag(0), |link| link != failed);
                if repair.fate == Fate::Delivered {
                    repair.links.iter().for_each(|link| change(link.index(), 1));
                    repairs = (repairs.0.max(repair.links.len()), repairs.1 + repair.links.len());
                }
            }
        }
    }
    let mut worst = load.clone();
    for (&link, &change) in shift.iter().flatten() {
        worst[link] = worst[link].max(load[link] + change);
    }
    Score { repairs, capacity: worst.iter().sum() }
}
