//! On-demand disjoint paths: OD3R with a controller.
//!
//! After "Increasing Network Resilience Through Dynamic Routing with Disjoint Paths"
//! (Altenhofen, Zobel and Scheuermann). A packet that asks for a path is punted, and waits here
//! until its first switch has the entries. The path is then *announced*: packets carry a source
//! route, and each switch that they pass sends a digest, from which its swap is installed. When
//! all have, the first switch moves to the path ID. It announces the path again at half the
//! lifetime and after a topology change, and forgets it when it has been idle for a lifetime.
//!
//! Discovered paths live here too. They need no announcing: their swaps are written directly.
//! So do the *standing* paths of `disjoint: risk`.

mod path;
mod standing;
mod swaps;

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
    time::Duration,
};

use rustc_hash::FxHashMap;
use twinpath_model::{Choice, End, LinkId, Port, SwitchId};
use twinpath_pipeline::{
    PairId,
    tables::{Key, Table, TableKey, explicit_path},
};
use twinpath_schemes::{Pairs, discovery::Discovered};

pub use self::standing::{count_standing, desire_standing_paths};
use self::{
    path::Path,
    swaps::{Full, Residual, Swaps},
};
use crate::{
    numbering::Numbering,
    planning::Plan,
    session::{Code, is_cut_short},
    switches::{PacketOut, SwitchStates, Switches},
};

/// Packets that may wait for one switch's entries. More are handed back to go by tags. Those that wait
/// leave in one burst, whose two copies must fit BMv2's queue of 64.
const MAX_WAITING: usize = 32;

/// Names a pair of paths.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ends {
    pub source: SwitchId,
    pub destination: SwitchId,
    pub pair: PairId,
}

impl Ends {
    /// The key of a choice's entry at the first switch.
    fn key(self, numbering: &Numbering, choice: Choice) -> Key {
        let destination = numbering.node_id(self.destination);
        explicit_path::Key { destination, choice, pair: self.pair }.pack()
    }
}

/// Path a (0) or b (1) of a pair.
pub type PathRef = (Ends, usize);

#[derive(Default)]
struct Pair {
    choices: BTreeSet<Choice>,
    paths: [Option<Path>; 2],
    /// The links of a standing pair.
    standing: Option<[Vec<LinkId>; 2]>,
}

impl Pair {
    /// Whether a and b are the same, and packets take that path already.
    fn has_one_path(&self) -> bool {
        matches!(&self.paths, [Some(a), Some(b)] if a.links == b.links && !a.is_installing())
    }

    fn needs(&self, path: usize) -> bool {
        self.choices.iter().any(|&choice| paths_of(choice).contains(&path))
    }
}

fn paths_of(choice: Choice) -> &'static [usize] {
    match choice {
        Choice::A => &[0],
        Choice::B => &[1],
        Choice::Both => &[0, 1],
        _ => &[],
    }
}

/// What every step needs from the control loop.
pub struct Context<'a> {
    numbering: &'a Numbering,
    states: &'a mut SwitchStates,
    now: Duration,
}

impl<'a> Context<'a> {
    pub fn new(numbering: &'a Numbering, switches: &'a mut Switches, now: Duration) -> Self {
        Self { numbering, states: &mut switches.states, now }
    }

    /// When the packets that are under way now will have arrived.
    fn drained_at(&self) -> Duration {
        self.now + self.numbering.drain
    }

    fn lifetime(&self) -> Duration {
        self.numbering.network.routing.path_lifetime
    }
}

/// The entries at which a table was full, short of its size in the P4Info, and until when that holds.
type Limits = BTreeMap<(SwitchId, Table), (usize, Duration)>;

pub struct OnDemand {
    plan: Option<Arc<Plan>>,
    /// The shortest pairs of this plan by destination, around any absent switches and through them.
    computed: FxHashMap<SwitchId, Vec<Pairs>>,
    discovered: Option<Arc<Discovered>>,
    pairs: BTreeMap<Ends, Pair>,
    /// The standing pairs that the latest plan does without.
    obsolete: Vec<Ends>,
    swaps: Swaps,
    /// Paths that may be ready for their ID.
    candidates: BTreeSet<PathRef>,
    /// Punted packets by switch: the entry that each needs, its port and itself.
    waiting: BTreeMap<SwitchId, Vec<(Key, Port, Vec<u8>)>>,
    limits: Limits,
    /// Suurballe-Tarjan passes so far. One serves all sources of a destination.
    pub computations: u64,
}

impl OnDemand {
    pub fn new(numbering: &Numbering) -> Self {
        Self {
            plan: None,
            computed: FxHashMap::default(),
            discovered: None,
            pairs: BTreeMap::new(),
            obsolete: Vec::new(),
            swaps: Swaps::new(numbering.codecs.len()),
            candidates: BTreeSet::new(),
            waiting: BTreeMap::new(),
            limits: BTreeMap::new(),
            computations: 0,
        }
    }

    /// Moves every path to a new plan, and takes over those among the switches' stale entries.
    pub fn replan(&mut self, cx: &mut Context<'_>, plan: Arc<Plan>) {
        self.choose_standing(cx, &plan);
        self.plan = Some(plan);
        self.computed.clear();
        for ends in self.pairs.keys().copied().collect::<Vec<_>>() {
            self.route(cx, ends, &[0, 1], false);
        }
        for source in cx.numbering.network.switch_ids() {
            for key in cx.states[source].stale() {
                if let Some((ends, choice)) = path_of(cx.numbering, source, &key)
                    && ends.pair != PairId::TAGS
                {
                    self.pairs.entry(ends).or_default().choices.insert(choice);
                    self.route(cx, ends, paths_of(choice), true);
                }
            }
        }
    }

    /// Moves the discovered paths in use to those of a new round.
    pub fn rediscover(&mut self, cx: &mut Context<'_>, discovered: Arc<Discovered>) {
        self.discovered = Some(discovered);
        for ends in self
            .pairs
            .keys()
            .copied()
            .filter(|ends| ends.pair.first_rank().is_some())
            .collect::<Vec<_>>()
        {
            self.route(cx, ends, &[0, 1], false);
        }
    }

    /// A packet has found no entry for its destination and choice.
    pub fn request(
        &mut self,
        cx: &mut Context<'_>,
        ends: Ends,
        choice: Choice,
        (port, frame): (Port, Vec<u8>),
        out: &mut Vec<PacketOut>,
    ) {
        let source = ends.source;
        let is_new = !self.pairs.get(&ends).is_some_and(|pair| pair.choices.contains(&choice));
        let is_granted = !is_new
            || (self.plan.is_some()
                && self.has_room(cx, source, Table::ExplicitPath, 1)
                && self.has_room(cx, source, Table::Encapsulation, 2));
        if is_new && is_granted {
            self.pairs.entry(ends).or_default().choices.insert(choice);
            self.route(cx, ends, paths_of(choice), false);
        }
        // Tofino would forward what is left of the packet as if it were whole.
        if is_cut_short(&frame) {
            return;
        }
        let waiting = self.waiting.entry(source).or_default();
        if is_granted && waiting.len() < MAX_WAITING {
            cx.states.touch(source);
            waiting.push((ends.key(cx.numbering, choice), port, frame));
        } else {
            out.push(PacketOut { switch: source, port, frame });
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
            let Some(link) = cx.numbering.link_at(here, port) else { return };
            hops.push(End { switch: here, port });
            here = cx.numbering.network.link(link).from(here)[1].switch;
        }
        if here == destination
            && let Ok(Some(residual)) = self.reserve(cx, &hops, destination)
        {
            if !cx.states[switch].desired().contains_key(&residual.key(cx.numbering))
                && !self.has_room(cx, switch, Table::PathIdSwap, 1)
            {
                return;
            }
            self.swaps.install(
                cx.numbering,
                residual,
                cx.states,
                cx.now + cx.numbering.network.routing.path_lifetime,
            );
            let swap = self.swaps.get_mut(residual);
            swap.seen_at = Some(cx.now);
            self.candidates.extend(swap.waiting.drain(..));
        }
    }

    /// An entry has gone unused for its lifetime.
    pub fn idle(&mut self, cx: &mut Context<'_>, source: SwitchId, key: &Key) {
        if let Some((ends, choice)) = path_of(cx.numbering, source, key)
            && ends.pair != PairId::TAGS
        {
            self.retire(cx, ends, choice, cx.now);
        }
    }

    /// Deletes a choice's entry, and the paths that only it needs once they have drained.
    fn retire(&mut self, cx: &mut Context<'_>, ends: Ends, choice: Choice, drained_at: Duration) {
        cx.states[ends.source].withdraw(&ends.key(cx.numbering, choice));
        let Some(pair) = self.pairs.get_mut(&ends) else { return };
        pair.choices.remove(&choice);
        let unneeded: Vec<_> = (0..2).filter(|&path| !pair.needs(path)).collect();
        let is_empty = pair.choices.is_empty();
        for path in unneeded {
            self.replace(cx, (ends, path), None, drained_at);
        }
        if is_empty {
            self.pairs.remove(&ends);
        }
    }

    /// Does without an entry. A table that was full is given no more than it has, for a path's lifetime.
    pub fn refused(&mut self, cx: &mut Context<'_>, switch: SwitchId, key: &Key, code: Code) {
        match path_of(cx.numbering, switch, key) {
            Some((ends, choice)) => self.retire(cx, ends, choice, cx.now),
            None => cx.states[switch].withdraw(key),
        }
        self.abandon_unencapsulated(cx, switch, key);
        if code.means_full() {
            let limit = (cx.states[switch].count(key.table), cx.now + cx.lifetime());
            self.limits.insert((switch, key.table), limit);
            report_full(cx.numbering, switch, key.table);
        }
    }

    /// Refreshes the paths that are due, and deletes the swaps that are spent. If `has_unread`, some
    /// switch may have paths that this controller does not know.
    pub fn age(&mut self, cx: &mut Context<'_>, has_unread: bool) {
        self.limits.retain(|_, &mut (_, until)| cx.now < until);
        let paths = self.pairs.iter().flat_map(|(&ends, pair)| {
            (0..2).filter_map(move |index| Some((ends, index, pair.paths[index].as_ref()?)))
        });
        let due: Vec<_> = paths
            .filter(|(_, _, path)| path.is_due(cx))
            .map(|(ends, index, _)| (ends, index))
            .collect();
        for (ends, index) in due {
            self.route(cx, ends, &[index], false);
        }
        self.swaps.expire(cx.numbering, cx.states, has_unread, cx.now);
    }

    /// Moves ready paths to their IDs, and hands back the packets whose entries are in or may never be.
    pub fn advance(&mut self, cx: &mut Context<'_>, out: &mut Vec<PacketOut>) {
        for path in std::mem::take(&mut self.candidates) {
            self.try_id(cx, path);
        }
        // An entry is not desired until its path's swaps are in, and an absent switch takes none.
        let has_absent = self.plan.as_ref().is_some_and(|plan| plan.has_absent());
        self.waiting.retain(|&switch, packets| {
            if !cx.states.is_touched(switch) {
                return true;
            }
            let is_over = |(key, _, _): &mut (Key, _, _)| {
                let is_asked_for = |(ends, choice): (Ends, Choice)| {
                    self.pairs.get(&ends).is_some_and(|pair| pair.choices.contains(&choice))
                };
                cx.states[switch].is_written(key)
                    || has_absent && !cx.states[switch].desired().contains_key(key)
                    || !path_of(cx.numbering, switch, key).is_some_and(is_asked_for)
            };
            out.extend(packets.extract_if(.., is_over).map(|(_, port, frame)| PacketOut {
                switch,
                port,
                frame,
            }));
            !packets.is_empty()
        });
    }

    /// Paths a and b of each pair between two switches that is asked for with `both`, or stands.
    pub fn duplicating(
        &self,
        [source, destination]: [SwitchId; 2],
    ) -> impl Iterator<Item = [&[LinkId]; 2]> {
        let pairs = self.pairs.range(Ends { source, destination, pair: PairId::TAGS }..);
        let pairs = pairs
            .take_while(move |(ends, _)| (ends.source, ends.destination) == (source, destination));
        pairs.filter_map(|(_, pair)| match &pair.paths {
            [Some(a), Some(b)] if pair.choices.contains(&Choice::Both) => {
                Some([&*a.links, &*b.links])
            }
            _ => None,
        })
    }

    /// Drops the packets that wait for a switch that is gone.
    pub fn forget(&mut self, switch: SwitchId) {
        self.waiting.remove(&switch);
    }

    fn reserve(
        &mut self,
        cx: &Context<'_>,
        hops: &[End],
        destination: SwitchId,
    ) -> Result<Option<Residual>, Full> {
        let room = |switch| room(&self.limits, cx, switch, Table::PathIdSwap);
        self.swaps
            .reserve(hops, destination, room)
            .inspect_err(|&Full(switch)| report_full(cx.numbering, switch, Table::PathIdSwap))
    }

    fn has_room(
        &mut self,
        cx: &Context<'_>,
        switch: SwitchId,
        table: Table,
        entries: usize,
    ) -> bool {
        let needed = cx.states[switch].count(table) + entries;
        let room = room(&self.limits, cx, switch, table);
        if needed > room {
            report_full(cx.numbering, switch, table);
        } else if needed <= room - room / 4 {
            let name = table_name(cx.numbering, switch, table);
            cx.numbering.alarms.clear("table_full", &name, format_args!("{name} has room again"));
        }
        needed <= room
    }
}

fn table_name(numbering: &Numbering, switch: SwitchId, table: Table) -> String {
    format!("table `{}` of switch {:?}", table.name(), numbering.network.name(switch))
}

fn report_full(numbering: &Numbering, switch: SwitchId, table: Table) {
    let fallback = match table {
        Table::PathIdSwap => "stay on source routes",
        _ => "go by tags or the shortest path",
    };
    let name = table_name(numbering, switch, table);
    let text = format!("{name} is full; further on-demand paths {fallback}");
    numbering.alarms.raise("table_full", &name, text);
}

/// How many entries a table can have, beside those that it has yet to be rid of.
fn room(limits: &Limits, cx: &Context<'_>, switch: SwitchId, table: Table) -> usize {
    let size = || cx.numbering.codecs[switch.index()].capacity(table);
    let limit = limits.get(&(switch, table)).map_or_else(size, |&(limit, _)| limit);
    limit.saturating_sub(cx.states[switch].pending_deletes(table))
}

/// The paths and the choice that a key of the explicit-path table is for.
fn path_of(numbering: &Numbering, source: SwitchId, key: &Key) -> Option<(Ends, Choice)> {
    let explicit_path::Key { destination, choice, pair } = TableKey::unpack(key)?;
    let ends = Ends { source, destination: numbering.switch(destination)?, pair };
    (choice != Choice::Shortest).then_some((ends, choice))
}
