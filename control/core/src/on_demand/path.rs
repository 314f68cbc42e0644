//! The life of one path: announced by source route, used by ID, and announced again.

use std::{cmp::Reverse, time::Duration};

use twinpath_model::{Choice, LinkId, SwitchId};
use twinpath_pipeline::{
    PairId,
    tables::{Key, TableAction, TableKey, encapsulation, explicit_path},
};

use super::{
    Context, Ends, OnDemand, PathRef, paths_of,
    swaps::{Full, Residual, id_of},
};
use crate::{numbering::Numbering, planning::Protection};

/// The hops that a source route holds alone, and beside the mark of a duplicated packet.
const ROUTE_HOPS: usize = 18;
const ROUTE_HOPS_BESIDE_MARK: usize = 12;

#[derive(Debug, Clone, Copy, PartialEq)]
enum State {
    /// This lasts until a source route has passed every switch since then, and their swaps are in.
    Announcing {
        since: Duration,
    },
    /// The path is too long for a source route or was found after a restart, so its swaps are
    /// written directly.
    Installing,
    ById {
        refresh_at: Duration,
    },
}

pub struct Path {
    pub(super) links: Box<[LinkId]>,
    /// What is left of the path at its second switch. This is `Err` while some swap table is full.
    rest: Result<Option<Residual>, Full>,
    state: State,
    /// The link that the first switch has an option for. While `Installing`, it is the old path's.
    encapsulated: Option<LinkId>,
}

impl Path {
    pub fn is_installing(&self) -> bool {
        self.state == State::Installing
    }

    /// Whether it is time to announce it again, or to see whether its swaps fit now.
    pub fn is_due(&self, cx: &Context<'_>) -> bool {
        match self.state {
            State::ById { refresh_at } => refresh_at <= cx.now,
            State::Announcing { since } => {
                self.rest.is_err() && since + cx.lifetime() / 2 <= cx.now
            }
            State::Installing => false,
        }
    }
}

impl OnDemand {
    /// (Re)starts those of `indexes` that the pair needs, on the current plan.
    pub(super) fn route(
        &mut self,
        cx: &mut Context<'_>,
        ends: Ends,
        indexes: &[usize],
        directly: bool,
    ) {
        let Ends { source, destination, .. } = ends;
        // A switch that does not answer keeps its paths as they are.
        let Some(plan) = self.plan.as_ref().filter(|plan| plan.conditions.online[source.index()])
        else {
            return;
        };
        let network = &cx.numbering.network;
        let found = self.discovered.as_ref().and_then(|all| all.paths.get(&[source, destination]));
        let is_sound = |&link: &LinkId| plan.conditions.is_sound(network, link);
        let found: Vec<_> =
            found.into_iter().flatten().filter(|path| path.iter().all(is_sound)).collect();
        let links = match ends.pair.first_rank() {
            _ if ends.pair == PairId::TAGS => {
                self.pairs[&ends].standing.clone().map_or([None, None], |paths| paths.map(Some))
            }
            // With fewer than two sound discovered paths, a and b are the shortest pair.
            Some(rank) if rank > 0 || found.len() >= 2 => {
                [rank, rank + 1].map(|rank| found.get(rank).copied().cloned())
            }
            _ => {
                let computed = self.computed.entry(destination).or_insert_with(|| {
                    let planners =
                        [plan.planner(destination)].into_iter().chain(&plan.through_absent);
                    planners
                        .inspect(|_| self.computations += 1)
                        .map(|planner| planner.pairs(destination))
                        .collect()
                });
                // Of pairs that share as much, the first is taken.
                let avoiding_risks = plan.routes[destination.index()].explicit_pairs().get(&source);
                let shortest = computed.iter().filter_map(|pairs| pairs.paths(source));
                let pairs = avoiding_risks.cloned().into_iter().chain(shortest);
                let pairs =
                    pairs.chain(plan.planner(destination).drained_pair(source, destination));
                let best =
                    pairs.min_by_key(|paths| Reverse(Protection::of(network, source, paths)));
                best.map_or([None, None], |paths| paths.map(Some))
            }
        };
        // An absent switch can be given no swap, but it follows a source route.
        let crosses_absent = links.each_ref().map(|links| {
            let switches = network.switches_along(source, links.as_deref().unwrap_or_default());
            switches
                .iter()
                .any(|&switch| switch != destination && !plan.conditions.online[switch.index()])
        });
        let directly = directly || ends.pair != PairId::SHORTEST;
        for &index in indexes {
            let pair = &self.pairs[&ends];
            let limit = if pair.choices.contains(&Choice::Both) {
                ROUTE_HOPS_BESIDE_MARK
            } else {
                ROUTE_HOPS
            };
            match links[index].as_ref().filter(|_| pair.needs(index)) {
                Some(links) => self.start(
                    cx,
                    (ends, index),
                    links,
                    directly && !crosses_absent[index]
                        || links.len() > limit
                        || ends.pair == PairId::TAGS,
                ),
                None => self.replace(cx, (ends, index), None, cx.drained_at()),
            }
        }
        self.publish(cx, ends);
    }

    fn start(&mut self, cx: &mut Context<'_>, path: PathRef, links: &[LinkId], directly: bool) {
        let (Ends { source, destination, .. }, network) = (path.0, &cx.numbering.network);
        let switches = network.switches_along(source, links);
        let hops: Vec<_> = links
            .iter()
            .zip(switches)
            .map(|(&link, switch)| network.link(link).from(switch)[0])
            .collect();
        let rest = self.reserve(cx, &hops[1..], destination);
        let first = rest.as_ref().ok().copied().flatten();
        if directly && rest.is_err() {
            return self.replace(cx, path, None, cx.drained_at());
        }
        self.swaps.hold(first);
        // A single hop leaves nothing to announce.
        let state = if directly || hops.len() == 1 {
            State::Installing
        } else {
            State::Announcing { since: cx.now }
        };
        self.replace(
            cx,
            path,
            Some(Path { links: links.into(), rest, state, encapsulated: None }),
            cx.drained_at(),
        );
        if state == State::Installing {
            let chain: Vec<_> = self.swaps.chain(first).map(|(residual, _)| residual).collect();
            chain
                .into_iter()
                .rev()
                .for_each(|residual| self.swaps.install(cx.numbering, residual, cx.states, cx.now));
        } else {
            self.encapsulate(
                cx,
                path,
                encapsulation::Action::source_route(
                    &hops.iter().map(|hop| hop.port).collect::<Vec<_>>(),
                ),
            );
        }
        self.candidates.insert(path);
    }

    /// Swaps a path for another, which inherits its option, or for none.
    pub(super) fn replace(
        &mut self,
        cx: &mut Context<'_>,
        (ends, index): PathRef,
        new: Option<Path>,
        drained_at: Duration,
    ) {
        let Some(slot) = self.pairs.get_mut(&ends).map(|pair| &mut pair.paths[index]) else {
            return;
        };
        let Some(old) = std::mem::replace(slot, new) else { return };
        self.swaps.release(old.rest.ok().flatten(), drained_at);
        match (slot, old.encapsulated) {
            (Some(new), encapsulated) => new.encapsulated = encapsulated,
            (None, Some(link)) => cx.states[ends.source]
                .withdraw(&encapsulation_key(cx.numbering, (ends, index), link).pack()),
            (None, None) => {}
        }
    }

    /// Gives the path's packets this option.
    fn encapsulate(&mut self, cx: &mut Context<'_>, path: PathRef, option: encapsulation::Action) {
        let Some(state) = self.pairs.get_mut(&path.0).and_then(|pair| pair.paths[path.1].as_mut())
        else {
            return;
        };
        let first_switch = &mut cx.states[path.0.source];
        first_switch.desire(encapsulation_key(cx.numbering, path, state.links[0]).entry(option));
        if let Some(old) =
            state.encapsulated.replace(state.links[0]).filter(|&old| old != state.links[0])
        {
            first_switch.withdraw(&encapsulation_key(cx.numbering, path, old).pack());
        }
    }

    /// Gives up the path whose option is under `key`. Its packets would go without the option, and
    /// the last switch could not tell their copies apart.
    pub(super) fn abandon_unencapsulated(
        &mut self,
        cx: &mut Context<'_>,
        source: SwitchId,
        key: &Key,
    ) {
        let Some(encapsulation::Key { destination, path_b, pair, .. }) = TableKey::unpack(key)
        else {
            return;
        };
        let ends =
            cx.numbering.switch(destination).map(|destination| Ends { source, destination, pair });
        if let Some(ends) = ends.filter(|ends| self.pairs.contains_key(ends)) {
            self.replace(cx, (ends, path_b.into()), None, cx.drained_at());
            self.publish(cx, ends);
        }
    }

    pub(super) fn try_id(&mut self, cx: &mut Context<'_>, path: PathRef) {
        let Some(state) = self.pairs.get_mut(&path.0).and_then(|pair| pair.paths[path.1].as_mut())
        else {
            return;
        };
        let Ok(first) = state.rest else { return };
        let unseen = match state.state {
            State::Announcing { since } => {
                self.swaps.chain(first).find(|(_, swap)| swap.seen_at < Some(since))
            }
            State::Installing => None,
            State::ById { .. } => return,
        };
        if let Some((residual, _)) = unseen {
            let waiting = &mut self.swaps.get_mut(residual).waiting;
            if !waiting.contains(&path) {
                waiting.push(path);
            }
            return;
        }
        let unwritten =
            self.swaps.chain(first).map(|(residual, _)| residual).find(|residual| {
                !cx.states[residual.switch].is_written(&residual.key(cx.numbering))
            });
        match unwritten {
            Some(residual)
                if cx.states[residual.switch]
                    .desired()
                    .contains_key(&residual.key(cx.numbering)) =>
            {
                self.candidates.insert(path);
            }
            // The switch refused it. Try again when the path is next due.
            Some(_) => state.state = State::ById { refresh_at: cx.now + cx.lifetime() / 2 },
            None => {
                state.state = State::ById { refresh_at: cx.now + cx.lifetime() / 2 };
                self.encapsulate(cx, path, encapsulation::Action::PushPathId { id: id_of(first) });
                self.publish(cx, path.0);
            }
        }
    }

    /// Points each of the pair's choices at its paths' first links, once they have options.
    fn publish(&mut self, cx: &mut Context<'_>, ends: Ends) {
        let (source, pair) = (ends.source, &self.pairs[&ends]);
        let lifetime = if ends.pair == PairId::TAGS { Duration::ZERO } else { cx.lifetime() };
        let state = &mut cx.states[source];
        for &choice in &pair.choices {
            let ports: Option<Vec<_>> = paths_of(choice)
                .iter()
                .map(|&index| {
                    pair.paths[index]
                        .as_ref()
                        .map(|path| path.encapsulated.map(|link| cx.numbering.port(source, link)))
                })
                .collect();
            let action = match ports.as_deref() {
                None => explicit_path::Action::Decline {},
                Some(&[Some(only)]) => explicit_path::Action::Send { port: only.port },
                Some(&[Some(a), Some(b)]) => {
                    let ports = if pair.has_one_path() { &[a][..] } else { &[a, b] };
                    let port_bits = ports.iter().fold(0, |bits, port| bits | port.bit());
                    explicit_path::Action::Duplicate { group: state.group(ports), port_bits }
                }
                Some(_) => continue,
            };
            state.desire((ends.key(cx.numbering, choice), action.pack().expiring(lifetime)));
        }
    }
}

fn encapsulation_key(
    numbering: &Numbering,
    (Ends { source, destination, pair }, index): PathRef,
    link: LinkId,
) -> encapsulation::Key {
    encapsulation::Key {
        destination: numbering.node_id(destination),
        path_b: index == 1,
        port: numbering.port(source, link).port,
        pair,
    }
}
