//! The running controller. It owns one value for each job, and passes each event to those it concerns.

use std::{sync::Arc, time::Duration};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use twinpath_model::{Choice, End, LinkId, SwitchId};
use twinpath_pipeline::{
    Message, PairId, Punt, PuntReason,
    frames::{icmp::Problem, probe::Report, relay::Relay, size::SizeProbe},
    intact::AllRoutes,
    tables::{Table, Tables},
};
use twinpath_schemes::discovery::timed_graph;

use super::{
    Command, Event, Statistics, View,
    progress::{Phase, Progress},
};
use crate::{
    copies::{self, Copies},
    discovery::Discovery,
    elimination::{Elimination, Surroundings},
    hosts::{self, Hosts},
    links::{Doubts, Health, Links, Trust},
    mtu::{self, Mtus},
    numbering::Numbering,
    on_demand::{Context, Ends, OnDemand},
    owners::Owners,
    planning::{Conditions, Epochs, Plan, Planning},
    session::{Refusal, SessionError},
    switches::{PacketOut, Stage, Switches, WriteOutcome},
    timer::Timer,
};

const HOUSEKEEPING_INTERVAL: Duration = Duration::from_millis(100);
const AGEING_INTERVAL: Duration = Duration::from_millis(500);
/// The longest that the first plan waits for every port's verdict.
const FIRST_PLAN_WAIT: Duration = Duration::from_secs(3);
/// The rounds of probes in which a dead link that has begun to answer is back in use.
const REVIVAL_ROUNDS: u32 = 6;

pub struct Running {
    numbering: Numbering,
    switches: Switches,
    links: Links,
    mtus: Mtus,
    hosts: Hosts,
    planning: Planning,
    owners: Owners,
    elimination: Elimination,
    discovery: Discovery,
    on_demand: OnDemand,
    copies: Option<Copies>,
    progress: Progress,
    timers: Timers,
    /// The jobs put their packets here, and each event ends by sending them.
    packets: Vec<PacketOut>,
}

struct Timers {
    probing: Timer,
    housekeeping: Timer,
    ageing: Timer,
}

impl Timers {
    /// Ageing is a part of housekeeping.
    fn due_at(&self) -> Duration {
        self.probing.due_at.min(self.housekeeping.due_at)
    }
}

impl Running {
    pub fn new(
        numbering: Numbering,
        intact: AllRoutes,
        installed: &[Option<Tables>],
        seed: u64,
        now: Duration,
    ) -> Self {
        let (network, mut rng) = (&numbering.network, ChaCha8Rng::seed_from_u64(seed));
        let count = network.switches.len();
        Self {
            discovery: Discovery::new(&numbering, rng.random()),
            planning: Planning::new(intact, Epochs::new(count, rng.random())),
            switches: Switches::new(count, rng, now),
            links: Links::new(&numbering),
            mtus: Mtus::new(&numbering),
            hosts: Hosts::new(&numbering, installed),
            owners: Owners::default(),
            elimination: Elimination::new(network, installed),
            on_demand: OnDemand::new(&numbering),
            copies: Copies::new(&numbering),
            progress: Progress::new(now),
            timers: Timers {
                probing: Timer::new(network.routing.probe_interval, now),
                housekeeping: Timer::new(HOUSEKEEPING_INTERVAL, now),
                ageing: Timer::new(AGEING_INTERVAL, now),
            },
            packets: Vec::new(),
            numbering,
        }
    }

    pub fn wake_at(&self) -> Duration {
        self.copies.iter().map(Copies::wake_at).fold(self.timers.due_at(), Duration::min)
    }

    fn doubts(&self, link: LinkId) -> Doubts {
        let loses_copies = self.copies.as_ref().is_some_and(|copies| copies.avoids(link));
        Doubts { loses_copies, has_shrunk: self.mtus.has_shrunk(link) }
    }

    pub fn statistics(&self) -> Statistics {
        Statistics {
            plans: self.planning.plans,
            link_failures: self.links.failures,
            link_suspicions: self.links.suspicions,
            updates_written: self.switches.updates_written,
            path_computations: self.on_demand.computations,
            malformed_discovery_frames: self.discovery.malformed_frames,
        }
    }

    pub fn view(&self) -> View {
        let network = &self.numbering.network;
        View {
            has_converged: self.progress.is_steady()
                && !self.elimination.is_waiting()
                && !self.on_demand.awaits_standing_paths(&self.numbering, &self.switches),
            switches: network.switch_ids().map(|switch| self.switches.view(switch)).collect(),
            node_ids: network.switch_ids().map(|switch| self.numbering.node_id(switch)).collect(),
            agents: network.switch_ids().map(|switch| self.links.agent(switch)).collect(),
            links: network.link_ids().map(|link| self.links.view(&self.numbering, link)).collect(),
            doubts: network.link_ids().map(|link| self.doubts(link)).collect(),
            copies: self.copies.as_ref().map(Copies::view).unwrap_or_default(),
            mtus: self.mtus.view(),
            neighbours: self.hosts.lans.view(),
            unplugged: self.owners.unplugged.clone(),
            plan: self.planning.plan().cloned(),
            window_sizes: self.numbering.window_sizes.clone(),
            discovered: self.discovery.result.clone(),
        }
    }

    pub fn handle(&mut self, event: Event, now: Duration, out: &mut Vec<Command>) {
        match event {
            Event::Connected { switch, installed } => self.connected(switch, installed, now),
            Event::Moved { switch, installed } => match self.switches.resume(switch, &installed) {
                true => drop(self.switches.observe(&self.numbering, switch, installed)),
                false => self.connected(switch, installed, now),
            },
            Event::Disconnected { switch } => self.disconnected(switch, now),
            Event::Written { switch, refused } => self.written(switch, &refused, now, out),
            Event::Read { switch, installed } => {
                self.switches.read(&self.numbering, switch, installed, now)
            }
            Event::Message { switch, message } => self.message(switch, message, now),
            Event::Counted { switch, sweep, counts } => {
                if let Some(copies) = &mut self.copies {
                    copies.counted(switch, sweep, counts, now);
                }
            }
            Event::Planned(plan) => self.planned(Arc::from(plan), now),
            Event::Discover => self.discovery.ask(),
            // A sweep of the copies' counters may be all that is due.
            Event::Tick => {
                if now >= self.timers.due_at() {
                    self.tick(now, out);
                }
                self.tick_copies(now, out);
            }
        }
        self.advance(now, out);
    }

    fn connected(&mut self, switch: SwitchId, installed: Tables, now: Duration) {
        self.disconnected(switch, now);
        if self.switches.connect(switch, now) {
            self.progress.phase = Phase::Starting;
            let state = &mut self.switches.states[switch];
            state.adopt(&installed);
            self.planning.adopt(&self.numbering, switch, state);
            self.numbering.fixed_entries(switch).into_iter().for_each(|entry| state.desire(entry));
            self.mtus.adopt(&self.numbering, switch, state);
            self.hosts.adopt(&self.numbering, switch, &installed, &mut self.switches);
        }
        self.elimination.connected(
            &self.numbering,
            switch,
            &installed,
            &mut self.switches.states,
            now,
        );
        self.hosts.ask_again(switch);
        self.switches.observe(&self.numbering, switch, installed);
    }

    fn disconnected(&mut self, switch: SwitchId, now: Duration) {
        if self.switches.disconnect(switch) {
            self.links.forget(&self.numbering, switch);
            self.on_demand.forget(switch);
            self.conditions_changed(now);
        }
    }

    fn give_up(
        &mut self,
        switch: SwitchId,
        cause: SessionError,
        now: Duration,
        out: &mut Vec<Command>,
    ) {
        self.disconnected(switch, now);
        out.push(Command::Reconnect { switch, cause });
    }

    fn written(
        &mut self,
        switch: SwitchId,
        refused: &[Refusal],
        now: Duration,
        out: &mut Vec<Command>,
    ) {
        match self.switches.written(switch, refused, now) {
            WriteOutcome::Handled => {}
            WriteOutcome::Declined(keys) => {
                let cx = &mut Context::new(&self.numbering, &mut self.switches, now);
                keys.iter().for_each(|(key, code)| self.on_demand.refused(cx, switch, key, *code));
            }
            WriteOutcome::GiveUp => self.give_up(switch, SessionError::RefusesWrites, now, out),
        }
    }

    fn message(&mut self, switch: SwitchId, message: Message, now: Duration) {
        if self.switches.stage(switch).is_none() {
            return;
        }
        self.switches.charge(&self.numbering, switch, &message, &mut self.packets);
        match message {
            Message::Punt(punt) => self.punted(switch, punt, now),
            Message::SourceRoute { destination, ports } => {
                if let Some(destination) =
                    self.numbering.switch(destination).filter(|&other| other != switch)
                {
                    let cx = &mut Context::new(&self.numbering, &mut self.switches, now);
                    self.on_demand.digest(cx, switch, destination, &ports);
                }
            }
            Message::Idle(key) => {
                let cx = &mut Context::new(&self.numbering, &mut self.switches, now);
                self.on_demand.idle(cx, switch, &key);
            }
        }
    }

    fn punted(&mut self, switch: SwitchId, Punt { reason, port, frame }: Punt, now: Duration) {
        let from = End { switch, port };
        if !matches!(reason, PuntReason::Probe | PuntReason::Discovery) {
            self.hosts.lans.count_punt(switch);
        }
        match reason {
            PuntReason::Probe => match SizeProbe::parse(&frame) {
                Some(probe) => {
                    if self.mtus.arrived(&self.numbering, from, probe, now, &mut self.packets) {
                        self.conditions_changed(now);
                    }
                }
                None => self.probe_returned(switch, &frame, now),
            },
            PuntReason::Discovery => {
                self.discovery.receive(&self.numbering, from, &frame, now, &mut self.packets)
            }
            PuntReason::Arp | PuntReason::LinkLocal => {
                self.hosts.heard(&self.numbering, from, &frame, &mut self.switches, now);
                self.owners.heard(&self.numbering, from, &mut self.packets);
                self.answer(from, &frame, None);
            }
            PuntReason::UnknownNeighbour => {
                let packet = PacketOut { switch, port, frame };
                self.hosts.lans.resolve(&self.numbering, packet, now, &mut self.packets)
            }
            PuntReason::TtlExpired => self.answer(from, &frame, Some(Problem::TimeExceeded)),
            PuntReason::Unreachable => self.answer(from, &frame, Some(Problem::NoRoute)),
            PuntReason::TooBig { destination, choice, pair } => {
                let limit = mtu::limit_of(&self.switches.states[switch], destination, choice, pair);
                self.answer(from, &frame, limit.map(|limit| Problem::TooBig { limit }));
            }
            PuntReason::PathRequest { destination, choice, pair } => {
                let is_request = pair != PairId::TAGS && choice != Choice::Shortest;
                let destination = self
                    .numbering
                    .switch(destination)
                    .filter(|&other| is_request && other != switch);
                let Some(destination) = destination else {
                    return self.packets.push(PacketOut { switch, port, frame });
                };
                if pair != PairId::SHORTEST {
                    self.discovery.need();
                }
                let cx = &mut Context::new(&self.numbering, &mut self.switches, now);
                let ends = Ends { source: switch, destination, pair };
                self.on_demand.request(cx, ends, choice, (port, frame), &mut self.packets);
            }
        }
    }

    fn answer(&mut self, from: End, frame: &[u8], problem: Option<Problem>) {
        self.packets.extend(hosts::answer(&self.numbering, from, frame, problem));
    }

    fn probe_returned(&mut self, switch: SwitchId, frame: &[u8], now: Duration) {
        let is_probed = self.switches.stage(switch) >= Some(Stage::Programmed);
        let Some(report) = Report::parse(frame).filter(|_| is_probed) else { return };
        let has_moved = self.owners.report(&self.numbering, switch, &report);
        // An agent's word does not show that the controller's own packets reach the switch.
        let has_changed = match Relay::parse(frame) {
            Some(relay) => self.links.relayed(&self.numbering, switch, relay),
            None => {
                self.links.report(&self.numbering, switch, report, now, &mut self.packets)
                    | self.switches.answered(switch)
            }
        };
        if has_changed || has_moved {
            self.conditions_changed(now);
        }
    }

    fn conditions_changed(&mut self, now: Duration) {
        self.progress.changed(self.statistics(), now);
        let delay = match self.progress.phase {
            Phase::Starting => Duration::ZERO,
            _ => self.numbering.network.routing.reconverge_delay,
        };
        self.planning.schedule(now + delay);
    }

    fn planned(&mut self, plan: Arc<Plan>, now: Duration) {
        let Self { numbering, switches, planning, .. } = self;
        if let Some(plan) = planning.planned(numbering, plan, &mut switches.states, now) {
            self.on_demand.replan(&mut Context::new(numbering, switches, now), plan);
            self.discovery.replanned();
            self.mtus.replanned();
        }
    }

    fn tick(&mut self, now: Duration, out: &mut Vec<Command>) {
        // The first query gives the credit that all other answers need.
        for switch in self.numbering.network.switch_ids() {
            if let Err(cause) = self.switches.query(&self.numbering, switch, now, &mut self.packets)
            {
                self.give_up(switch, cause, now, out);
            }
        }
        if self.timers.probing.fires(now) {
            self.hosts.tick(&self.numbering, &mut self.switches, now, &mut self.packets);
            for switch in self.numbering.network.switch_ids() {
                if self.switches.stage(switch) >= Some(Stage::Programmed) {
                    self.links.probe(&self.numbering, switch, now, &mut self.packets);
                }
            }
        }
        if self.discovery.is_running() {
            self.tick_discovery(now);
        }
        self.tick_mtus(now);
        let Self { numbering, links, planning, .. } = self;
        self.elimination.tick(Surroundings { numbering, links, planning }, &mut self.switches, now);
        if self.timers.housekeeping.fires(now) {
            self.housekeep(now);
        }
    }

    /// Limits wait for the plan that is due. By the first, the links that work are known, and a later
    /// one may spare the hosts a lower limit.
    fn tick_mtus(&mut self, now: Duration) {
        let Self { numbering, switches, links, mtus, packets, planning, .. } = self;
        mtus.probe(numbering, switches, links.trust(), now, packets);
        if let Some(plan) = planning.plan().filter(|_| mtus.is_outdated() && planning.is_idle(now))
            && !mtus.is_measuring(numbering, switches, links.trust())
        {
            let seen: Vec<_> =
                numbering.network.switch_ids().map(|id| switches.is_seen(id)).collect();
            mtus.write_limits(
                numbering,
                &|ends| plan.paths(ends),
                &mut switches.states,
                |switch| seen[switch.index()],
            );
        }
    }

    fn tick_copies(&mut self, now: Duration, out: &mut Vec<Command>) {
        let Self { numbering, links, switches, planning, on_demand, copies, .. } = self;
        let cx = copies::Context { numbering, links, switches, planning, on_demand, now };
        let mut counts = Vec::new();
        if copies.as_mut().is_some_and(|copies| copies.tick(&cx, &mut counts)) {
            self.conditions_changed(now);
        }
        out.extend(counts.into_iter().map(Command::Count));
    }

    fn tick_discovery(&mut self, now: Duration) {
        let Self { numbering, switches, links, discovery, packets, .. } = self;
        let round_trip = |link| links.view(numbering, link).round_trip;
        let slowest = numbering.network.link_ids().map(round_trip).max().unwrap_or_default();
        let timed = || timed_graph(&numbering.network, round_trip);
        if let Some(found) =
            discovery.tick(numbering, &switches.states, timed, slowest, now, packets)
        {
            self.on_demand.rediscover(&mut Context::new(numbering, switches, now), found);
        }
    }

    fn housekeep(&mut self, now: Duration) {
        let has_unread = self.planning.unread(&self.switches) > 0;
        let has_drained =
            self.planning.steady_since().is_some_and(|since| now >= since + self.numbering.drain);
        if has_drained || self.planning.is_starved(&self.numbering, now) {
            self.switches.drop_stale(has_unread.then_some(Table::PathIdSwap));
        }
        self.switches.touch_all();
        // Switches that are started together come up one by one, which is no cause for an alarm.
        if self.progress.is_steady() && now >= self.switches.programming_at + FIRST_PLAN_WAIT {
            self.links.report_dead(&self.numbering);
        }
        if self.planning.steady_since().is_some() {
            self.links.lift_holds(&self.numbering, &mut self.packets);
        }
        if self.planning.watch_for_stalls(&self.numbering, &self.switches.states, now) {
            self.conditions_changed(now);
        }
        let Self { numbering, links, owners, .. } = self;
        self.hosts.release(numbering, &mut self.switches, |host| {
            let ports = numbering.ports(numbering.network.hosts[host].at.switch);
            let is_dead =
                |&(link, _): &(LinkId, _)| links.view(numbering, link).state == Health::Down;
            owners.unplugged.contains(&host) || ports.iter().all(is_dead)
        });
        self.planning.tidy(&self.numbering, &mut self.switches, now);
        if self.timers.ageing.fires(now) {
            self.on_demand
                .age(&mut Context::new(&self.numbering, &mut self.switches, now), has_unread);
            self.owners.solicit(&self.numbering, &mut self.packets);
        }
    }

    /// Takes every step that the last event has made possible.
    fn advance(&mut self, now: Duration, out: &mut Vec<Command>) {
        if self.planning.is_due(now) && self.may_plan(now) {
            let takes_writes =
                |switch| self.switches.is_online(switch) && !self.planning.has_stalled(switch);
            let online = self.numbering.network.switch_ids().map(takes_writes);
            let trust = self.numbering.network.link_ids().zip(self.links.trust());
            let trust: Vec<_> =
                trust.map(|(link, &trust)| self.doubts(link).lower(trust)).collect();
            let mut conditions = Conditions::new(&self.numbering.network, &trust, online.collect());
            conditions.unplugged.clone_from(&self.owners.unplugged);
            let job = self.planning.start(&self.numbering, conditions, &self.switches.states);
            out.extend(job.map(Command::Plan));
        }
        self.planning.activate(&self.numbering, &mut self.switches.states, now);
        if let Some(plan) = self.planning.plan() {
            self.discovery.begin(&self.numbering, &plan.conditions, &mut self.switches.states, now);
        }
        let cx = &mut Context::new(&self.numbering, &mut self.switches, now);
        if self.planning.is_live() {
            self.on_demand.retire_obsolete(cx);
        }
        self.on_demand.advance(cx, &mut self.packets);
        self.hosts.lans.release(&self.switches.states, &mut self.packets);
        out.extend(self.packets.drain(..).map(Command::Send));
        self.switches
            .start_requests(now, |switch, request| out.push(Command::Request { switch, request }));

        if self.has_settled() {
            out.extend(self.progress.settled(self.statistics(), now).map(Command::Reconverged));
        }
        if !self.progress.is_ready()
            && self.progress.is_steady()
            && self.numbering.network.switch_ids().all(|switch| self.switches.is_online(switch))
            && self.has_started()
        {
            self.progress.become_ready(self.statistics(), now);
            self.links.report_dead(&self.numbering);
            out.push(Command::Ready);
        }
    }

    /// A first plan made before the links are known would only replace rules that are right. In a
    /// large network it would also start a storm of plans, one for each few switches that join.
    fn may_plan(&self, now: Duration) -> bool {
        let network = &self.numbering.network;
        let is_known = |switch| {
            self.switches.stage(switch).is_none_or(|stage| {
                stage == Stage::Online && self.links.knows_all_ports_of(&self.numbering, switch)
            })
        };
        // A link is found dead while its far end is still being programmed, and then revived.
        let revived_at =
            self.switches.programming_at + REVIVAL_ROUNDS * network.routing.probe_interval;
        self.planning.plan().is_some()
            || now >= revived_at + FIRST_PLAN_WAIT
            || network.switch_ids().all(is_known)
                // A link that has shrunk is avoided, so a plan made sooner might be undone.
                && !self.mtus.is_measuring(&self.numbering, &self.switches, self.links.trust())
                && (now >= revived_at || !self.links.trust().contains(&Trust::None))
    }

    /// Whether the start, or the change that is under way, is complete.
    fn has_settled(&mut self) -> bool {
        match self.progress.phase {
            Phase::Steady => false,
            _ if self.planning.steady_since().is_none() => false,
            Phase::Converging { .. } => {
                self.switches.all_connected(|state| state.has_all(Table::CurrentEpoch))
            }
            Phase::Starting => self.has_started(),
        }
    }

    /// Whether the switches that are there are programmed, and their links probed and measured.
    fn has_started(&mut self) -> bool {
        let Self { numbering, switches, links, .. } = self;
        !self.discovery.is_running()
            && !self.mtus.is_outdated()
            && !self.elimination.is_waiting()
            && !self.on_demand.awaits_standing_paths(numbering, switches)
            && switches.all_connected(|state| state.is_settled(Table::PortRole))
            && numbering
                .network
                .switch_ids()
                .all(|switch| switches.stage(switch).is_none_or(|stage| stage == Stage::Online))
            && links.ends_agree(numbering, |switch| switches.is_online(switch))
            && !self.mtus.is_measuring(numbering, switches, links.trust())
    }
}
