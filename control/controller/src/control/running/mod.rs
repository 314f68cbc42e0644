//! The running controller: passes events to liveness, epochs and on-demand paths.

use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tracing::warn;
use twinpath_routing::{Graph, discovery::timed_graph};
use twinpath_topology::{Choice, End, SwitchId};

use super::{Command, Event, Fault, Message, Statistics, View, connection::Connection};
use crate::{
    discovery::{Discovery, wire::is_discovery},
    epochs::Epochs,
    hosts::{Learners, time_exceeded},
    layout::Layout,
    liveness::Liveness,
    mirror::Mirrors,
    on_demand::{Context, Ends, OnDemand},
    plan::Conditions,
    probe::Report,
    tables::{
        Action, Tables, Update,
        rows::{self, Number, PairId},
    },
};

const HOUSEKEEPING_INTERVAL: Duration = Duration::from_millis(100);
const AGEING_INTERVAL: Duration = Duration::from_millis(500);
/// How long a packet can be under way, beyond the delays that the file gives.
const DRAIN: Duration = Duration::from_secs(1);

pub struct Running {
    layout: Layout,
    graph: Graph,
    drain: Duration,
    rng: ChaCha8Rng,
    connections: Vec<Option<Connection>>,
    seen: Vec<bool>,
    mirrors: Mirrors,
    liveness: Liveness,
    epochs: Epochs,
    on_demand: OnDemand,
    learners: Learners,
    discovery: Discovery,

    started_at: Duration,
    /// When a switch that cannot be probed yet last took a write.
    programming_at: Duration,
    /// What the last plan that was staged is for.
    planned_for: Option<Conditions>,
    is_planning: bool,
    /// Set while conditions may differ from `planned_for`.
    plan_at: Option<Duration>,
    /// Since when the latest plan has been the one in use.
    steady_since: Option<Duration>,
    /// When the first change was reported that the switches do not yet follow, and the
    /// statistics of that moment.
    exposed_since: Option<(Duration, Statistics)>,
    /// The switch that was last found to have writes pending.
    laggard: SwitchId,
    is_ready: bool,
    probe_at: Duration,
    housekeep_at: Duration,
    age_at: Duration,
    statistics: Statistics,
}

/// Borrows the fields that on-demand paths work on, and not the others.
macro_rules! context {
    ($running:ident, $now:ident) => {
        &mut Context {
            layout: &$running.layout,
            mirrors: &mut $running.mirrors,
            drain: $running.drain,
            now: $now,
        }
    };
}

mod converge;

impl Running {
    pub fn new(layout: Layout, seed: u64, now: Duration) -> Self {
        let network = &layout.network;
        let switches = network.switches.len();
        // No path has more links than there are switches, and a packet takes at most two paths.
        let mut delays: Vec<_> = network.links.iter().filter_map(|link| link.delay).collect();
        delays.sort_unstable();
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let discovery = Discovery::new(&layout, rng.random());
        Self {
            graph: Graph::new(network),
            drain: DRAIN + 2 * delays.iter().rev().take(switches).sum::<Duration>(),
            connections: (0..switches).map(|_| None).collect(),
            seen: vec![false; switches],
            mirrors: Mirrors::new(switches),
            liveness: Liveness::new(&layout),
            epochs: Epochs::new(switches, rng.random()),
            rng,
            on_demand: OnDemand::new(&layout),
            learners: Learners::new(&layout),
            discovery,
            layout,
            started_at: now,
            programming_at: now,
            planned_for: None,
            is_planning: false,
            plan_at: None,
            steady_since: None,
            exposed_since: None,
            laggard: SwitchId::default(),
            is_ready: false,
            probe_at: now,
            housekeep_at: now,
            age_at: now,
            statistics: Statistics::default(),
        }
    }

    pub fn wake_at(&self) -> Duration {
        self.probe_at.min(self.housekeep_at)
    }

    pub fn statistics(&self) -> Statistics {
        Statistics {
            path_computations: self.on_demand.computations,
            malformed_discovery_frames: self.discovery.malformed_frames,
            ..self.statistics
        }
    }

    pub fn view(&self) -> View {
        let (network, online) = (&self.layout.network, self.conditions().online);
        View {
            switches: network
                .switch_ids()
                .map(|switch| (online[switch.index()], self.mirrors[switch].desired().len()))
                .collect(),
            links: network.link_ids().map(|link| self.liveness.view(&self.layout, link)).collect(),
            plan: self.on_demand.plan(),
            discovered: self.discovery.result.clone(),
        }
    }

    pub fn handle(&mut self, event: Event, now: Duration, out: &mut Vec<Command>) {
        match event {
            Event::Connected { switch, held } => self.connected(switch, held, now),
            Event::Disconnected { switch } => self.disconnected(switch, now),
            Event::Written { switch, refused } => self.written(switch, &refused, now, out),
            Event::Read { switch, held } => self.read(switch, held, now),
            Event::Message { switch, message } => self.message(switch, message, now, out),
            Event::Planned(plan) => self.planned(*plan, now),
            Event::Discover => self.discover(now),
            Event::Tick => self.tick(now, out),
        }
        self.advance(now, out);
    }

    fn connected(&mut self, switch: SwitchId, held: Tables, now: Duration) {
        self.disconnected(switch, now);
        self.connections[switch.index()] = Some(Connection::new(switch, self.seen.len(), now));
        if !std::mem::replace(&mut self.seen[switch.index()], true) {
            let mirror = &mut self.mirrors[switch];
            mirror.adopt(&held);
            self.epochs.adopt(&self.layout, switch, mirror);
            self.layout.fixed_entries(switch).into_iter().for_each(|entry| mirror.want(entry));
            self.learners.adopt(switch, &held, mirror);
        }
        self.learners.ask_again(switch);
        self.observe(switch, held);
    }

    /// A switch without an identity has lost its sequence numbers too, and gets a new incarnation.
    fn observe(&mut self, switch: SwitchId, held: Tables) -> usize {
        let found =
            held.get(&rows::identity_key()).and_then(|identity| identity.of(Action::Identify));
        let found = found
            .map(|[_, _, incarnation]| incarnation as u16)
            .filter(|&incarnation| incarnation != 0);
        let incarnation = found.unwrap_or_else(|| self.rng.random_range(1..=u16::MAX));
        self.mirrors[switch].want(self.layout.identity(switch, incarnation));
        self.mirrors[switch].observe(held)
    }

    fn disconnected(&mut self, switch: SwitchId, now: Duration) {
        if self.connections[switch.index()].take().is_some() {
            self.liveness.forget(&self.layout, switch, now);
            self.on_demand.forget(switch);
            self.conditions_changed(now);
        }
    }

    fn give_up(&mut self, switch: SwitchId, fault: Fault, now: Duration, out: &mut Vec<Command>) {
        self.disconnected(switch, now);
        out.push(Command::Reconnect { switch, fault });
    }

    fn written(
        &mut self,
        switch: SwitchId,
        refused: &[usize],
        now: Duration,
        out: &mut Vec<Command>,
    ) {
        let Some(connection) = &mut self.connections[switch.index()] else { return };
        if refused.is_empty() {
            if !connection.is_programmed {
                self.programming_at = now;
            }
            connection.written();
            return self.mirrors[switch].confirm();
        }
        // One refusal can come from an entry that was changed behind our back; the read that
        // follows it settles that. A second, of an insert, means that the table is full.
        let is_repeated = connection.has_been_refused();
        let verdict = connection.refused(now);
        self.mirrors[switch].deletes_first = is_repeated;
        let batch = self.mirrors[switch].in_flight();
        let inserts = refused
            .iter()
            .filter_map(|&index| batch.get(index))
            .filter(|update| matches!(update, Update::Insert(..)));
        let unplaced: Vec<_> = inserts
            .map(|update| *update.key())
            .filter(|key| is_repeated && key.table.is_on_demand())
            .collect();
        for key in &unplaced {
            self.on_demand.refused(context!(self, now), switch, key);
        }
        if let Err(fault) =
            verdict.or_else(|fault| if unplaced.is_empty() { Err(fault) } else { Ok(()) })
        {
            self.give_up(switch, fault, now, out);
        }
    }

    fn read(&mut self, switch: SwitchId, held: Tables, now: Duration) {
        let Some(connection) = &mut self.connections[switch.index()] else { return };
        let is_audit = connection.read(now);
        let surprises = self.observe(switch, held);
        if is_audit && surprises > 0 {
            warn!(
                alarm = "tampered",
                "{surprises} entries of switch {:?} were changed by someone else, and are being put right",
                self.layout.network.name(switch)
            );
        }
    }

    fn message(
        &mut self,
        switch: SwitchId,
        message: Message,
        now: Duration,
        out: &mut Vec<Command>,
    ) {
        let Some(connection) = &mut self.connections[switch.index()] else { return };
        let other = |number| self.layout.switch(Number(number)).filter(|&other| other != switch);
        match message {
            Message::Packet { port, frame, .. } if is_discovery(&frame) => {
                self.discovery.receive(&self.layout, End { switch, port }, &frame, now, out)
            }
            Message::Packet { port, choice: Choice::Shortest, frame, .. } => {
                let Some(report) = Report::parse(&frame).filter(|_| connection.is_programmed)
                else {
                    self.learners.hear(End { switch, port }, &frame, &mut self.mirrors[switch]);
                    let answer =
                        time_exceeded(&frame, self.layout.network.switches[switch.index()].ip);
                    return out.extend(answer.map(|frame| Command::Send { switch, port, frame }));
                };
                let was_online = connection.is_online;
                connection.answered();
                self.liveness.report(&self.layout, switch, port, report, now);
                if std::mem::take(&mut self.liveness.changed) || !was_online {
                    self.conditions_changed(now);
                }
            }
            Message::Packet { port, destination, choice, pair, frame } => {
                let Some(destination) = other(destination).filter(|_| pair != 0) else {
                    return out.push(Command::Send { switch, port, frame });
                };
                let ends = Ends { source: switch, destination, pair: PairId(pair) };
                if ends.pair != PairId::SHORTEST && !self.discovery.is_wanted {
                    self.discover(now);
                }
                self.on_demand.request(context!(self, now), ends, choice, (port, frame), out);
            }
            Message::Residual { destination, ports } => {
                if let Some(destination) = other(destination) {
                    self.on_demand.digest(context!(self, now), switch, destination, &ports);
                }
            }
            Message::Idle(key) => self.on_demand.idle(context!(self, now), switch, &key),
        }
    }

    /// Starts a round now or, if there is no plan yet, with the first.
    fn discover(&mut self, now: Duration) {
        self.discovery.is_wanted = true;
        if let Some(plan) = self.on_demand.plan() {
            self.discovery.begin(&self.layout, &plan.conditions, &mut self.mirrors, now);
        }
    }

    fn tick_discovery(&mut self, now: Duration, out: &mut Vec<Command>) {
        let network = &self.layout.network;
        let round_trip = |link| self.liveness.view(&self.layout, link).round_trip;
        let slowest = network.link_ids().map(round_trip).max().unwrap_or_default();
        if self.discovery.tick(
            &self.layout,
            &self.mirrors,
            || timed_graph(network, round_trip),
            slowest,
            now,
            out,
        ) {
            self.on_demand.rediscover(context!(self, now), self.discovery.result.clone());
        }
    }

    fn tick(&mut self, now: Duration, out: &mut Vec<Command>) {
        if now >= self.probe_at {
            // A late round is not made up for: the switches would not count its probes.
            let interval = self.layout.network.routing.probe_interval;
            self.probe_at = (self.probe_at + interval).max(now + interval * 3 / 4);
            self.liveness.next_round();
            for switch in self.layout.network.switch_ids() {
                if self.connections[switch.index()]
                    .as_ref()
                    .is_some_and(|connection| connection.is_programmed)
                {
                    self.learners.ask(switch, now, out);
                    out.extend(
                        self.liveness
                            .probes(&self.layout, switch)
                            .map(|(port, frame)| Command::Send { switch, port, frame }),
                    );
                }
            }
        }
        if self.discovery.is_running() {
            self.tick_discovery(now, out);
        }
        if now >= self.housekeep_at {
            self.housekeep_at = now + HOUSEKEEPING_INTERVAL;
            self.housekeep(now, out);
        }
    }

    fn housekeep(&mut self, now: Duration, out: &mut Vec<Command>) {
        let drops_leftovers = self.steady_since.is_some_and(|since| now >= since + self.drain);
        for switch in self.layout.network.switch_ids() {
            let Some(connection) = &mut self.connections[switch.index()] else { continue };
            let mirror = &mut self.mirrors[switch];
            if drops_leftovers && connection.is_online && self.plan_at.is_none() {
                mirror.drop_leftovers();
            }
            match connection.query(self.layout.network.switches[switch.index()].cpu_port, now) {
                Ok(query) => out.extend(query),
                Err(fault) => self.give_up(switch, fault, now, out),
            }
        }
        let usable = self.liveness.usable();
        self.liveness
            .note_components(&self.layout, &self.graph.components(|link| usable[link.index()]));
        if self.planned_for.is_some() {
            let all_seen = self.seen.iter().all(|&seen| seen);
            self.epochs.collect(&self.layout, &mut self.mirrors, all_seen, self.drain, now);
        }
        if now >= self.age_at {
            self.age_at = now + AGEING_INTERVAL;
            self.on_demand.age(context!(self, now));
        }
    }
}
