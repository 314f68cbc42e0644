//! TI-LFA (RFC 9855), a baseline: the switch before a failure sends the packet along the path that
//! it will use after convergence, and pushes the segment-routing labels that keep it there.
//!
//! A node label covers a part of that path if every shortest path between the part's ends avoids
//! the failure. Any part of such a part does too, so taking the longest each time needs the fewest
//! labels. A link that no node label covers takes an adjacency label.
//!
//! A router cannot tell a repaired packet from another, so at a second failure it repairs towards
//! the top label, which can loop. Adjacency labels are not protected.

use std::sync::{Arc, PoisonError, RwLock};

use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use twinpath_model::{LinkId, SwitchId};
use twinpath_schemes::{Fate, Graph, Tree, Walk};

use super::{
    mean,
    pairs::Router,
    state::{NextHops, State},
    worst,
};

const LABEL_BITS: u32 = 32;

/// The switch that repairs, its dead link, and the switch that the top label names.
type Case = (SwitchId, LinkId, SwitchId);

enum Segment {
    Adjacency(LinkId),
    Node(Vec<LinkId>, SwitchId),
}

/// The first segment is the link that the packet leaves by. It is empty if no route is left.
type Repair = Arc<[Segment]>;

/// The first hop needs no label, and a last node segment has the packet's own.
fn labels(repair: &[Segment]) -> usize {
    repair.len() - 1 - usize::from(matches!(repair.last(), Some(Segment::Node(..))))
}

pub struct TiLfa<'a> {
    graph: &'a Graph,
    destinations: &'a [SwitchId],
    trees: &'a [Tree],
    /// Repairs avoid the next switch where they can, and otherwise only the link.
    around_switches: bool,
    repairs: RwLock<FxHashMap<Case, Repair>>,
}

impl<'a> TiLfa<'a> {
    pub fn new(
        graph: &'a Graph,
        destinations: &'a [SwitchId],
        trees: &'a [Tree],
        around_switches: bool,
    ) -> Self {
        let this = Self { graph, destinations, trees, around_switches, repairs: RwLock::default() };
        let by_link = this.cases().map(|(from, link, to)| ((from, link), to)).into_group_map();
        let repairs = by_link.par_iter().flat_map_iter(|(&(from, link), targets)| {
            let cases = targets.iter().map(move |&to| (from, link, to));
            cases.zip(this.compute(from, link, targets))
        });
        Self { repairs: RwLock::new(repairs.collect()), ..this }
    }

    fn cases(&self) -> impl Iterator<Item = Case> {
        let pairs = self.trees.iter().zip(self.destinations);
        let pairs = pairs.cartesian_product(self.graph.switches());
        pairs.filter_map(|((tree, &to), from)| Some((from, tree.next(from)?.link, to)))
    }

    /// The repair for each of `targets` when `from` has lost `dead`.
    fn compute(&self, from: SwitchId, dead: LinkId, targets: &[SwitchId]) -> Vec<Repair> {
        let (graph, next) = (self.graph, self.graph.across(dead, from));
        let [near, far] = [from, next].map(|root| Tree::new(graph, root));
        let distance = |tree: &Tree, switch| tree.distance(switch).unwrap_or_default();
        let without_link = Tree::over(graph, from, |link| link != dead);
        let without_switch = (self.around_switches)
            .then(|| Tree::over(graph, from, |link| !graph.ends(link).contains(&next)));
        let repair = |&to: &SwitchId| match &without_switch {
            Some(after) if after.distance(to).is_some() => {
                segments(after, to, |a, b| distance(&far, a) + distance(&far, b))
            }
            _ => segments(&without_link, to, |a, b| {
                let across = |a, b| distance(&near, a) + graph.cost_of(&[dead]) + distance(&far, b);
                across(a, b).min(across(b, a))
            }),
        };
        targets.iter().map(repair).collect()
    }

    fn repair(&self, case @ (from, dead, to): Case) -> Repair {
        let known = self.repairs.read().unwrap_or_else(PoisonError::into_inner).get(&case).cloned();
        known.unwrap_or_else(|| {
            let repair = self.compute(from, dead, &[to]).remove(0);
            let mut repairs = self.repairs.write().unwrap_or_else(PoisonError::into_inner);
            repairs.entry(case).or_insert(repair).clone()
        })
    }

    /// Follows one node segment. `under_way` has the repairs that the packet is in the middle of.
    fn follow(
        &self,
        [mut here, to]: [SwitchId; 2],
        path: &[LinkId],
        is_up: &impl Fn(LinkId) -> bool,
        under_way: &[Case],
        taken: &mut Vec<LinkId>,
    ) -> Result<(), Fate> {
        let live = path.iter().take_while(|&&link| is_up(link)).count();
        taken.extend(&path[..live]);
        let Some(&dead) = path.get(live) else { return Ok(()) };
        here = path[..live].iter().fold(here, |here, &link| self.graph.across(link, here));
        if under_way.contains(&(here, dead, to)) {
            return Err(Fate::Loop);
        }
        let under_way = [under_way, &[(here, dead, to)]].concat();
        for segment in self.repair((here, dead, to)).iter() {
            here = match *segment {
                Segment::Adjacency(link) if is_up(link) => {
                    taken.push(link);
                    self.graph.across(link, here)
                }
                Segment::Adjacency(_) => return Err(Fate::NoLiveHop),
                Segment::Node(ref path, end) => {
                    self.follow([here, end], path, is_up, &under_way, taken)?;
                    end
                }
            };
        }
        if here == to { Ok(()) } else { Err(Fate::NoLiveHop) }
    }

    /// A switch has an entry for each other switch's label, and one for each of its own links.
    pub fn state(&self) -> State {
        let graph = self.graph;
        let repairs = self.cases().map(|case| self.repair(case));
        let depths: Vec<_> =
            repairs.filter(|repair| !repair.is_empty()).map(|it| labels(&it) as f64).collect();
        let next_hops = self.trees.iter().zip(self.destinations).map(|(tree, &to)| {
            NextHops::of(graph, |from| {
                let Some(step) = tree.next(from) else { return Vec::new() };
                match self.repair((from, step.link, to)).first() {
                    Some(&Segment::Adjacency(spare)) => vec![step.link, spare],
                    _ => vec![step.link],
                }
            })
        });
        let rules = |switch| (graph.switch_count() - 1 + graph.steps(switch).len()) as f64;
        let rules: Vec<_> = graph.switches().map(rules).collect();
        let most = worst(depths.iter().copied());
        let bits = LABEL_BITS * (1 + most.unwrap_or_default() as u32);
        State {
            paths_per_pair: Some(1.0),
            repair_labels_mean: mean(depths),
            repair_labels_most: most,
            ..State::new(&rules, bits, next_hops.fold(NextHops::default(), NextHops::plus))
        }
    }
}

/// The path from the root of `after` to `to`. `through_failure` gives the cost of the shortest
/// way between two switches that passes the failure, in the intact network.
fn segments(
    after: &Tree,
    to: SwitchId,
    through_failure: impl Fn(SwitchId, SwitchId) -> u64,
) -> Repair {
    let mut links = after.path(to);
    let mut switches: Vec<_> = [to].into_iter().chain(after.steps(to).map(|s| s.to)).collect();
    links.reverse();
    switches.reverse();
    let reached = |place: usize| after.distance(switches[place]).unwrap_or_default();
    let (mut segments, mut at) = (Vec::new(), 0);
    while at < links.len() {
        let is_safe = |&end: &usize| {
            at > 0 && reached(end) - reached(at) < through_failure(switches[at], switches[end])
        };
        let end = (at + 1..switches.len()).take_while(is_safe).last();
        segments.push(match end {
            Some(end) => Segment::Node(links[at..end].to_vec(), switches[end]),
            None => Segment::Adjacency(links[at]),
        });
        at = end.unwrap_or(at + 1);
    }
    segments.into()
}

impl Router for TiLfa<'_> {
    fn walk(&self, destination: usize, source: SwitchId, is_up: impl Fn(LinkId) -> bool) -> Walk {
        let (ends, mut links) = ([source, self.destinations[destination]], Vec::new());
        let ended =
            self.follow(ends, &self.trees[destination].path(source), &is_up, &[], &mut links);
        Walk { links, fate: ended.err().unwrap_or(Fate::Delivered) }
    }
}
