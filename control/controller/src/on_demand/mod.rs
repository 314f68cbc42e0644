//! On-demand disjoint paths: OD3R with a controller.
//!
//! After "Increasing Network Resilience Through Dynamic Routing with Disjoint Paths"
//! (Altenhofen, Zobel and Scheuermann). A packet that asks for a path is punted, and waits here
//! until its first switch has the entries. The path is then *announced*: packets carry a source
//! route, and each switch that they pass sends a digest, from which its swap is installed. When
//! all have, the first switch moves to the path ID. It announces the path again at half the
//! lifetime and after a topology change, and forgets it when it has been idle for a lifetime.

mod swaps;

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
    time::Duration,
};

use rustc_hash::FxHashMap;
use strum::EnumCount;
use tracing::warn;
use twinpath_routing::Pairs;
use twinpath_topology::{Choice, End, LinkId, Port, SwitchId};

use self::swaps::{Full, Residual, Swaps, id_of};
use crate::{
    Codec, Command, Plan,
    layout::Layout,
    mirror::Mirrors,
    tables::{Key, Table, rows},
};

/// The hops that a source route holds alone, and beside the mark of a duplicated packet.
const ROUTE_HOPS: usize = 18;
const ROUTE_HOPS_BESIDE_MARK: usize = 12;
/// Packets that may wait for one switch's entries. More are handed back to go by tags.
const MAX_WAITING: usize = 1024;

/// First switch and destination.
type Ends = [SwitchId; 2];
/// Path a (0) or b (1) of a pair.
pub type PathRef = (Ends, usize);

#[derive(Debug, Clone, Copy, PartialEq)]
enum State {
    /// Until a source route has passed every switch since then, and their swaps are in.
    Announcing {
        since: Duration,
    },
    /// Too long for a source route, or found after a restart: the swaps are written directly.
    Installing,
    ById {
        refresh_at: Duration,
    },
}

struct Path {
    first_link: LinkId,
    /// What is left of it at its second switch. `Err` while some swap table is full.
    rest: Result<Option<Residual>, Full>,
    state: State,
    /// The link that the first switch has an option for. While `Installing`, the last path's.
    stamped: Option<LinkId>,
}

#[derive(Default)]
struct Pair {
    choices: BTreeSet<Choice>,
    paths: [Option<Path>; 2],
}

impl Pair {
    fn needs(&self, path: usize) -> bool {
        self.choices.iter().any(|&choice| paths_of(choice).contains(&path))
    }
}

fn paths_of(choice: Choice) -> &'static [usize] {
    match choice {
        Choice::Shortest => &[],
        Choice::A => &[0],
        Choice::B => &[1],
        Choice::Both => &[0, 1],
    }
}

/// What every step needs from the control loop.
pub struct Context<'a> {
    pub layout: &'a Layout,
    pub mirrors: &'a mut Mirrors,
    /// How long a packet can be under way.
    pub drain: Duration,
    pub now: Duration,
}

impl Context<'_> {
    fn lifetime(&self) -> Duration {
        self.layout.network.routing.path_lifetime
    }
}

pub struct OnDemand {
    plan: Option<Arc<Plan>>,
    /// By destination, for this plan.
    computed: FxHashMap<SwitchId, Pairs>,
    pairs: BTreeMap<Ends, Pair>,
    swaps: Swaps,
    /// Paths that may be ready for their ID.
    candidates: BTreeSet<PathRef>,
    /// Punted packets by switch: the entry that each needs, its port and itself.
    waiting: BTreeMap<SwitchId, Vec<(Key, Port, Vec<u8>)>>,
    /// What each switch's tables hold, which can be less than the P4Info says.
    capacities: Vec<[usize; Table::COUNT]>,
    reported_full: BTreeSet<(SwitchId, Table)>,
    /// Suurballe-Tarjan passes so far. One serves all sources of a destination.
    pub computations: u64,
}

impl OnDemand {
    pub fn new(switches: usize) -> Self {
        let capacities = std::array::from_fn(|index| {
            Codec::bundled().capacity(<Table as strum::VariantArray>::VARIANTS[index])
        });
        Self {
            plan: None,
            computed: FxHashMap::default(),
            pairs: BTreeMap::new(),
            swaps: Swaps::new(switches),
            candidates: BTreeSet::new(),
            waiting: BTreeMap::new(),
            capacities: vec![capacities; switches],
            reported_full: BTreeSet::new(),
            computations: 0,
        }
    }

    /// Moves every path to a new plan, and takes over those among the switches' leftovers.
    pub fn replan(&mut self, cx: &mut Context<'_>, plan: Arc<Plan>) {
        self.plan = Some(plan);
        self.computed.clear();
        for ends in self.pairs.keys().copied().collect::<Vec<_>>() {
            self.route(cx, ends, &[0, 1], false);
        }
        for source in cx.layout.network.switch_ids() {
            for key in cx.mirrors[source].leftovers() {
                if let Some((ends, choice)) = pinned(cx.layout, source, &key) {
                    self.pairs.entry(ends).or_default().choices.insert(choice);
                    self.route(cx, ends, paths_of(choice), true);
                }
            }
        }
    }

    /// A packet has found no entry for its destination and choice.
    pub fn request(
        &mut self,
        cx: &mut Context<'_>,
        ends: Ends,
        choice: Choice,
        (port, frame): (Port, Vec<u8>),
        out: &mut Vec<Command>,
    ) {
        let [source, destination] = ends;
        let is_new = !self.pairs.get(&ends).is_some_and(|pair| pair.choices.contains(&choice));
        let is_granted = !is_new
            || (self.plan.is_some()
                && self.has_room(cx, source, Table::Pinned, 1)
                && self.has_room(cx, source, Table::Stamp, 2));
        if is_new && is_granted {
            self.pairs.entry(ends).or_default().choices.insert(choice);
            self.route(cx, ends, paths_of(choice), false);
        }
        let waiting = self.waiting.entry(source).or_default();
        if is_granted && waiting.len() < MAX_WAITING {
            waiting.push((rows::pinned_key(cx.layout.number(destination), choice), port, frame));
        } else {
            out.push(Command::Send { switch: source, port, frame });
        }
    }

    /// A source route has passed `switch`, with these ports still to go.
    pub fn digest(
        &mut self,
        cx: &mut Context<'_>,
        switch: SwitchId,
        destination: SwitchId,
        ports: &[Port],
    ) {
        let (mut hops, mut here) = (Vec::with_capacity(ports.len()), switch);
        for &port in ports {
            let Some(link) = cx.layout.link_at(here, port) else { return };
            hops.push(End { switch: here, port });
            here = cx.layout.network.link(link).from(here)[1].switch;
        }
        if here == destination
            && let Ok(Some(residual)) = self.reserve(cx, &hops, destination)
        {
            self.swaps.install(
                cx.layout,
                residual,
                cx.mirrors,
                cx.now + cx.layout.network.routing.path_lifetime,
            );
            let swap = self.swaps.get_mut(residual);
            swap.seen_at = Some(cx.now);
            self.candidates.extend(swap.waiting.drain(..));
        }
    }

    /// An entry has gone unused for its lifetime.
    pub fn idle(&mut self, cx: &mut Context<'_>, source: SwitchId, key: &Key) {
        let Some((ends, choice)) = pinned(cx.layout, source, key) else { return };
        cx.mirrors[source].unwant(key);
        let Some(pair) = self.pairs.get_mut(&ends) else { return };
        pair.choices.remove(&choice);
        let unneeded: Vec<_> = (0..2).filter(|&path| !pair.needs(path)).collect();
        let is_empty = pair.choices.is_empty();
        for path in unneeded {
            self.replace(cx, (ends, path), None, cx.now);
        }
        if is_empty {
            self.pairs.remove(&ends);
        }
    }

    /// A switch has refused an entry for lack of room, so it is given no more than it has.
    pub fn refused(&mut self, cx: &mut Context<'_>, switch: SwitchId, key: &Key) {
        match pinned(cx.layout, switch, key) {
            Some(_) => self.idle(cx, switch, key),
            None => cx.mirrors[switch].unwant(key),
        }
        self.capacities[switch.index()][key.table as usize] = cx.mirrors[switch].count(key.table);
        self.report_full(cx.layout, switch, key.table);
    }

    /// Refreshes the paths that are due, and deletes the swaps that are spent.
    pub fn age(&mut self, cx: &mut Context<'_>) {
        let is_due = |path: &Path| match path.state {
            State::ById { refresh_at } => refresh_at <= cx.now,
            State::Announcing { since } => {
                path.rest.is_err() && since + cx.lifetime() / 2 <= cx.now
            }
            State::Installing => false,
        };
        let paths = self.pairs.iter().flat_map(|(&ends, pair)| {
            (0..2).filter_map(move |index| Some((ends, index, pair.paths[index].as_ref()?)))
        });
        let due: Vec<_> = paths
            .filter(|(_, _, path)| is_due(path))
            .map(|(ends, index, _)| (ends, index))
            .collect();
        for (ends, index) in due {
            self.route(cx, ends, &[index], false);
        }
        self.swaps.expire(cx.layout, cx.mirrors, cx.now);
    }

    /// Moves ready paths to their IDs, and hands back the packets whose entries are in.
    pub fn advance(&mut self, cx: &mut Context<'_>, out: &mut Vec<Command>) {
        for path in std::mem::take(&mut self.candidates) {
            self.try_id(cx, path);
        }
        self.waiting.retain(|&switch, packets| {
            let is_over = |(key, _, _): &mut (Key, _, _)| {
                let is_asked_for = |(ends, choice): (Ends, Choice)| {
                    self.pairs.get(&ends).is_some_and(|pair| pair.choices.contains(&choice))
                };
                cx.mirrors[switch].is_written(key)
                    || !pinned(cx.layout, switch, key).is_some_and(is_asked_for)
            };
            out.extend(packets.extract_if(.., is_over).map(|(_, port, frame)| Command::Send {
                switch,
                port,
                frame,
            }));
            !packets.is_empty()
        });
    }

    /// Drops the packets that wait for a switch that is gone.
    pub fn forget(&mut self, switch: SwitchId) {
        self.waiting.remove(&switch);
    }

    /// (Re)starts those of `indexes` that the pair needs, on the current plan.
    fn route(&mut self, cx: &mut Context<'_>, ends: Ends, indexes: &[usize], directly: bool) {
        let [source, destination] = ends;
        // A switch that does not answer keeps its paths as they are.
        let Some(plan) = self.plan.as_ref().filter(|plan| plan.conditions.online[source.index()])
        else {
            return;
        };
        let computed = self.computed.entry(destination).or_insert_with(|| {
            self.computations += 1;
            plan.planner(destination).pairs(destination)
        });
        let links = computed.paths(source);
        for &index in indexes {
            let pair = &self.pairs[&ends];
            let limit = if pair.choices.contains(&Choice::Both) {
                ROUTE_HOPS_BESIDE_MARK
            } else {
                ROUTE_HOPS
            };
            match links.as_ref().filter(|_| pair.needs(index)) {
                Some(links) => self.start(
                    cx,
                    (ends, index),
                    &links[index],
                    directly || links[index].len() > limit,
                ),
                None => self.replace(cx, (ends, index), None, cx.now + cx.drain),
            }
        }
        self.publish(cx, ends);
    }

    fn start(&mut self, cx: &mut Context<'_>, path: PathRef, links: &[LinkId], directly: bool) {
        let ([source, destination], network) = (path.0, &cx.layout.network);
        let switches = network.switches_along(source, links);
        let hops: Vec<_> = links
            .iter()
            .zip(switches)
            .map(|(&link, switch)| network.link(link).from(switch)[0])
            .collect();
        let rest = self.reserve(cx, &hops[1..], destination);
        let first = rest.as_ref().ok().copied().flatten();
        if directly && rest.is_err() {
            return self.replace(cx, path, None, cx.now + cx.drain);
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
            Some(Path { first_link: links[0], rest, state, stamped: None }),
            cx.now + cx.drain,
        );
        if state == State::Installing {
            let chain: Vec<_> = self.swaps.chain(first).map(|(residual, _)| residual).collect();
            chain
                .into_iter()
                .rev()
                .for_each(|residual| self.swaps.install(cx.layout, residual, cx.mirrors, cx.now));
        } else {
            self.stamp(
                cx,
                path,
                rows::push_source_route(&hops.iter().map(|hop| hop.port).collect::<Vec<_>>()),
            );
        }
        self.candidates.insert(path);
    }

    /// Swaps a path for another, which inherits its option, or for none.
    fn replace(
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
        match (slot, old.stamped) {
            (Some(new), stamped) => new.stamped = stamped,
            (None, Some(link)) => {
                cx.mirrors[ends[0]].unwant(&stamp_key(cx.layout, (ends, index), link))
            }
            (None, None) => {}
        }
    }

    /// Gives the path's packets this option.
    fn stamp(&mut self, cx: &mut Context<'_>, path: PathRef, option: crate::tables::Value) {
        let Some(state) = self.pairs.get_mut(&path.0).and_then(|pair| pair.paths[path.1].as_mut())
        else {
            return;
        };
        let mirror = &mut cx.mirrors[path.0[0]];
        mirror.want((stamp_key(cx.layout, path, state.first_link), option));
        if let Some(old) =
            state.stamped.replace(state.first_link).filter(|&old| old != state.first_link)
        {
            mirror.unwant(&stamp_key(cx.layout, path, old));
        }
    }

    fn try_id(&mut self, cx: &mut Context<'_>, path: PathRef) {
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
        let unwritten = self
            .swaps
            .chain(first)
            .map(|(residual, _)| residual)
            .find(|residual| !cx.mirrors[residual.switch].is_written(&residual.key(cx.layout)));
        match unwritten {
            Some(residual)
                if cx.mirrors[residual.switch].desired().contains_key(&residual.key(cx.layout)) =>
            {
                self.candidates.insert(path);
            }
            // The switch refused it. Try again when the path is next due.
            Some(_) => state.state = State::ById { refresh_at: cx.now + cx.lifetime() / 2 },
            None => {
                state.state = State::ById { refresh_at: cx.now + cx.lifetime() / 2 };
                self.stamp(cx, path, rows::push_path_id(id_of(first)));
                self.publish(cx, path.0);
            }
        }
    }

    /// Points each of the pair's choices at its paths' first links, once they have options.
    fn publish(&mut self, cx: &mut Context<'_>, ends: Ends) {
        let ([source, destination], pair, lifetime) = (ends, &self.pairs[&ends], cx.lifetime());
        let mirror = &mut cx.mirrors[source];
        for &choice in &pair.choices {
            let ports: Option<Vec<_>> = paths_of(choice)
                .iter()
                .map(|&index| {
                    pair.paths[index]
                        .as_ref()
                        .map(|path| path.stamped.map(|link| cx.layout.port(source, link)))
                })
                .collect();
            let value = match ports.as_deref() {
                None => rows::decline(lifetime),
                Some(&[Some(port)]) => rows::pin(port.port, lifetime),
                Some(&[Some(a), Some(b)]) => rows::pin_both(mirror.group([a, b]), lifetime),
                Some(_) => continue,
            };
            mirror.want((rows::pinned_key(cx.layout.number(destination), choice), value));
        }
    }

    fn reserve(
        &mut self,
        cx: &Context<'_>,
        hops: &[End],
        destination: SwitchId,
    ) -> Result<Option<Residual>, Full> {
        let room = |switch: SwitchId| {
            swaps::room(self.capacities[switch.index()][Table::PathId as usize], cx.mirrors, switch)
        };
        self.swaps
            .reserve(hops, destination, room)
            .inspect_err(|&Full(switch)| self.report_full(cx.layout, switch, Table::PathId))
    }

    fn has_room(
        &mut self,
        cx: &Context<'_>,
        switch: SwitchId,
        table: Table,
        entries: usize,
    ) -> bool {
        let mirror = &cx.mirrors[switch];
        let fits = mirror.count(table) + mirror.doomed(table) + entries
            <= self.capacities[switch.index()][table as usize];
        if !fits {
            self.report_full(cx.layout, switch, table);
        }
        fits
    }

    fn report_full(&mut self, layout: &Layout, switch: SwitchId, table: Table) {
        if self.reported_full.insert((switch, table)) {
            let fallback = if table == Table::PathId {
                "stay on source routes"
            } else {
                "go by tags or the shortest path"
            };
            warn!(
                "table `{}` of switch {:?} is full; further on-demand paths {fallback}",
                table.name(),
                layout.network.name(switch)
            );
        }
    }
}

fn stamp_key(layout: &Layout, ([source, destination], index): PathRef, link: LinkId) -> Key {
    rows::stamp_key(layout.number(destination), index, layout.port(source, link).port)
}

/// What an entry of `edge.pinned` is for.
fn pinned(layout: &Layout, source: SwitchId, key: &Key) -> Option<(Ends, Choice)> {
    let [number, choice] = Some(key).filter(|key| key.table == Table::Pinned)?.values();
    let choice = rows::choice(choice).filter(|&choice| choice != Choice::Shortest)?;
    Some(([source, layout.switch(rows::Number(number as u16))?], choice))
}
