//! One switch's part in 1S-MDP: a state machine that sees only its own ports and frames.
//!
//! A source floods an exploration, of which each switch passes on only the first copy, ranking
//! its ports by when copies arrive. For each copy, an edge switch sends a selection back. That
//! takes the best port that no sibling holds, and steps back from dead ends: a depth-first search
//! that carries its own stack, so it ends and has no loop. A selection can overtake the flood, so a
//! switch is a dead end only once all its ports have been heard from; until then it waits there.
//!
//! A lost frame leaves ports held, or selections waiting, until the round ends, which only costs paths. A repeated one is
//! known by its step number. The source checks each path against its siblings all the same.

use std::{collections::BTreeMap, time::Duration};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use twinpath_model::{Disjoint, Port};

/// The switches that one selection may visit, which keeps it within an Ethernet frame.
const MAX_VISITS: usize = 200;
/// The sources, and the pairs, that a switch keeps state for in one round.
pub const MAX_EDGE_SWITCHES: usize = 256;
const MAX_PAIRS: usize = MAX_EDGE_SWITCHES * MAX_EDGE_SWITCHES;
const MAX_SELECTIONS_PER_PAIR: usize = 256;

/// What a switch calls itself.
pub type Name = u16;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Frame {
    pub round: u16,
    pub source: Name,
    pub body: Body,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Body {
    Explore {
        sender: Name,
    },
    Select(Selection),
    /// The last switch of the selection's stack must try another port.
    Back(Selection),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Selection {
    /// Counts the links that it has crossed, either way.
    pub step: u16,
    /// From the destination, whose `towards_source` tells this selection from its siblings.
    pub stack: Vec<Visit>,
    pub dead_ends: Vec<Name>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Visit {
    pub switch: Name,
    pub towards_destination: Port,
    pub towards_source: Port,
}

#[derive(Debug, Clone, Copy)]
struct Heard {
    at: Duration,
    port: Port,
    neighbour: Name,
}

/// What a switch knows of one selection.
#[derive(Debug)]
struct Passage {
    id: Port,
    last_step: u16,
    holds: Option<[Port; 2]>,
}

#[derive(Debug)]
pub struct Agent {
    name: Name,
    ports: Vec<Port>,
    is_edge: bool,
    disjoint: Disjoint,
    round: u16,
    is_over: bool,
    /// By source, earliest first.
    rankings: FxHashMap<Name, Vec<Heard>>,
    /// By source and destination.
    passages: FxHashMap<[Name; 2], SmallVec<[Passage; 2]>>,
    /// By source: the selections that wait for a port that has not been heard from yet.
    waiting: FxHashMap<Name, Vec<Selection>>,
    /// As a source: by destination, each path from there to here.
    found: BTreeMap<Name, Vec<Vec<Visit>>>,
}

pub type Outbox = Vec<(Port, Frame)>;

impl Agent {
    pub fn new(
        name: Name,
        ports: Vec<Port>,
        is_edge: bool,
        disjoint: Disjoint,
        round: u16,
    ) -> Self {
        Self {
            name,
            ports,
            is_edge,
            disjoint,
            round,
            is_over: false,
            rankings: FxHashMap::default(),
            passages: FxHashMap::default(),
            waiting: FxHashMap::default(),
            found: BTreeMap::new(),
        }
    }

    /// Makes this switch a source in its present round.
    pub fn explore(&self, out: &mut Outbox) {
        self.flood(self.name, out);
    }

    /// Ends the round and forgets it. Returns, by destination, the ports of each path to it.
    pub fn finish(&mut self) -> BTreeMap<Name, Vec<Vec<Port>>> {
        self.is_over = true;
        (self.rankings, self.passages, self.waiting) = Default::default();
        let ports = |path: Vec<Visit>| {
            path[1..].iter().rev().map(|visit| visit.towards_destination).collect()
        };
        std::mem::take(&mut self.found)
            .into_iter()
            .map(|(to, paths)| (to, paths.into_iter().map(ports).collect()))
            .collect()
    }

    /// A frame of a later round starts that round; one of an earlier round is ignored.
    pub fn receive(&mut self, port: Port, frame: Frame, at: Duration, out: &mut Outbox) {
        let rounds_ahead = frame.round.wrapping_sub(self.round) as i16;
        if rounds_ahead > 0 {
            self.finish();
            (self.round, self.is_over) = (frame.round, false);
        }
        if rounds_ahead < 0 || self.is_over || !self.ports.contains(&port) {
            return;
        }
        match frame.body {
            Body::Explore { sender } => {
                self.hear(frame.source, Heard { at, port, neighbour: sender }, out)
            }
            Body::Select(selection) => self.select(frame.source, port, selection, out),
            Body::Back(selection) => self.resume(frame.source, port, selection, out),
        };
    }

    fn flood(&self, source: Name, out: &mut Outbox) {
        out.extend(self.ports.iter().map(|&port| {
            (port, Frame { round: self.round, source, body: Body::Explore { sender: self.name } })
        }));
    }

    fn hear(&mut self, source: Name, heard: Heard, out: &mut Outbox) -> Option<()> {
        (source != self.name
            && (self.rankings.len() < MAX_EDGE_SWITCHES || self.rankings.contains_key(&source)))
        .then_some(())?;
        let ranking = self.rankings.entry(source).or_default();
        ranking.iter().all(|earlier| earlier.port != heard.port).then_some(())?;
        ranking.insert(ranking.partition_point(|earlier| earlier.at <= heard.at), heard);
        if ranking.len() == 1 {
            self.flood(source, out);
        }
        for selection in self.waiting.remove(&source).unwrap_or_default() {
            self.advance(source, selection, out);
        }
        if self.is_edge {
            let first = Visit {
                switch: self.name,
                towards_destination: heard.port,
                towards_source: heard.port,
            };
            self.send(
                source,
                heard.port,
                Body::Select,
                Selection { step: 0, stack: vec![first], dead_ends: Vec::new() },
                out,
            );
        }
        Some(())
    }

    fn send(
        &self,
        source: Name,
        port: Port,
        kind: fn(Selection) -> Body,
        mut selection: Selection,
        out: &mut Outbox,
    ) {
        selection.step = selection.step.saturating_add(1);
        out.push((port, Frame { round: self.round, source, body: kind(selection) }));
    }

    /// The pair's passages and this selection's place among them, unless the frame is a repeat.
    fn admit(&mut self, source: Name, selection: &Selection) -> Option<(&mut [Passage], usize)> {
        let first = selection.stack.first()?;
        let (pair, id) = ([source, first.switch], first.towards_source);
        (first.switch != self.name
            && (self.passages.len() < MAX_PAIRS || self.passages.contains_key(&pair)))
        .then_some(())?;
        let passages = self.passages.entry(pair).or_default();
        let own = passages.iter().position(|passage| passage.id == id).unwrap_or(passages.len());
        if own == passages.len() && own < MAX_SELECTIONS_PER_PAIR {
            passages.push(Passage { id, last_step: 0, holds: None });
        }
        let last_step = &mut passages.get_mut(own)?.last_step;
        (selection.step > *last_step).then(|| *last_step = selection.step)?;
        Some((passages, own))
    }

    fn select(
        &mut self,
        source: Name,
        port: Port,
        mut selection: Selection,
        out: &mut Outbox,
    ) -> Option<()> {
        let (name, disjoint) = (self.name, self.disjoint);
        let (passages, _) = self.admit(source, &selection)?;
        let is_taken = passages
            .iter()
            .filter_map(|passage| passage.holds)
            .any(|held| disjoint == Disjoint::Node || held.contains(&port));
        if is_taken || selection.stack.iter().any(|visit| visit.switch == name) {
            selection.dead_ends.push(name);
            self.send(source, port, Body::Back, selection, out);
            return Some(());
        }
        selection.stack.push(Visit {
            switch: name,
            towards_destination: port,
            towards_source: port,
        });
        if source == name {
            self.accept(selection.stack)
        } else {
            self.advance(source, selection, out)
        }
    }

    fn resume(
        &mut self,
        source: Name,
        port: Port,
        selection: Selection,
        out: &mut Outbox,
    ) -> Option<()> {
        selection
            .stack
            .last()
            .filter(|last| last.switch == self.name && last.towards_source == port)?;
        self.admit(source, &selection)?;
        self.advance(source, selection, out)
    }

    /// Sends a selection whose stack ends here onwards, or else back.
    fn advance(&mut self, source: Name, mut selection: Selection, out: &mut Outbox) -> Option<()> {
        let (first, here) = (*selection.stack.first()?, selection.stack.pop()?);
        let passages = self.passages.get_mut(&[source, first.switch])?;
        let own = passages.iter().position(|passage| passage.id == first.towards_source)?;
        passages[own].holds = None;
        let has_room = selection.stack.len() + selection.dead_ends.len() < MAX_VISITS;
        let is_open = |heard: &&Heard| {
            (has_room || heard.neighbour == source)
                && !passages
                    .iter()
                    .filter_map(|passage| passage.holds)
                    .any(|held| held.contains(&heard.port))
                && !selection.dead_ends.contains(&heard.neighbour)
                && selection.stack.iter().all(|visit| visit.switch != heard.neighbour)
        };
        let ranking = self.rankings.get(&source).map_or(&[][..], Vec::as_slice);
        match ranking.iter().find(is_open).map(|heard| heard.port) {
            Some(port) => {
                passages[own].holds = Some([here.towards_destination, port]);
                selection.stack.push(Visit { towards_source: port, ..here });
                self.send(source, port, Body::Select, selection, out);
            }
            None if ranking.len() < self.ports.len() => {
                passages[own].holds = Some([here.towards_destination; 2]);
                selection.stack.push(here);
                self.waiting.entry(source).or_default().push(selection);
            }
            None => {
                selection.dead_ends.push(self.name);
                self.send(source, here.towards_destination, Body::Back, selection, out);
            }
        }
        Some(())
    }

    fn accept(&mut self, path: Vec<Visit>) -> Option<()> {
        let ends = [path.first()?.switch, self.name];
        let siblings = self.found.entry(ends[0]).or_default();
        let clash = |a: &Visit, b: &Visit| {
            let share_a_port = [a.towards_source, a.towards_destination]
                .iter()
                .any(|port| [b.towards_source, b.towards_destination].contains(port));
            a.switch == b.switch
                && (share_a_port || (self.disjoint == Disjoint::Node && !ends.contains(&a.switch)))
        };
        let is_disjoint = !siblings.iter().flatten().any(|a| path.iter().any(|b| clash(a, b)));
        is_disjoint.then(|| siblings.push(path))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn state_is_bounded_and_a_round_leaves_none() {
        let mut agent = Agent::new(0, vec![Port(1)], true, Disjoint::Link, u16::MAX);
        let explore = |round, source| Frame { round, source, body: Body::Explore { sender: 1 } };
        let mut out = Outbox::new();
        (1..5000).for_each(|source| {
            agent.receive(Port(1), explore(u16::MAX, source), Duration::ZERO, &mut out)
        });
        assert_eq!(agent.rankings.len(), MAX_EDGE_SWITCHES);

        agent.receive(Port(1), explore(0, 7), Duration::ZERO, &mut out);
        agent.receive(Port(1), explore(u16::MAX, 8), Duration::ZERO, &mut out);
        assert_eq!(agent.rankings.keys().collect::<Vec<_>>(), [&7]);
        agent.finish();
        agent.receive(Port(1), explore(0, 9), Duration::ZERO, &mut out);
        assert!(agent.rankings.is_empty());
    }
}
