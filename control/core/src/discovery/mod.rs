//! Rounds of one-shot discovery on the switches.
//!
//! Explorations flood in the data plane, so that ports are ranked by the links' delays and not
//! by the controller's. Each switch's agent runs here, on the copies that its switch punts, and
//! its selections go out of that switch's ports.

use std::{sync::Arc, time::Duration};

use tracing::info;
use twinpath_model::{End, Paths, SwitchId};
use twinpath_pipeline::{
    frames::discovery as wire,
    tables::{Table, TableKey, group, round},
};
use twinpath_schemes::{
    Graph,
    discovery::{Agent, Body, Discovered, Frame, Outbox},
};

use crate::{
    numbering::Numbering,
    planning::Conditions,
    switches::{PacketOut, SwitchStates},
};

/// Sources start one by one. All at once, their floods would queue in the switches, which
/// distorts the ranking and overruns BMv2's buffers.
const SOURCE_INTERVAL: Duration = Duration::from_millis(20);
/// A round is over after this long without a frame, beyond the longest round trip of a link.
const QUIET: Duration = Duration::from_millis(300);

struct Round {
    /// Each switch that takes part has one.
    agents: Vec<Option<Agent>>,
    /// The sources that are still to explore, with the next one last.
    sources: Vec<SwitchId>,
    started_at: Option<Duration>,
    next_source_at: Duration,
    last_frame_at: Duration,
    frames: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum Demand {
    /// Nothing runs until a policy, a host or an operator has asked for discovered paths.
    None,
    Open,
    Met,
}

pub struct Discovery {
    demand: Demand,
    number: u16,
    round: Option<Round>,
    pub result: Option<Arc<Discovered>>,
    pub malformed_frames: u64,
}

impl Discovery {
    /// `last` should be random: a switch does not flood a round that it has flooded before.
    pub fn new(numbering: &Numbering, last: u16) -> Self {
        let is_wanted =
            numbering.network.policies.iter().any(|policy| policy.paths == Paths::Discovered);
        Self {
            demand: if is_wanted { Demand::Open } else { Demand::None },
            number: last,
            round: None,
            result: None,
            malformed_frames: 0,
        }
    }

    pub fn is_running(&self) -> bool {
        self.round.is_some()
    }

    /// An operator asks for a round.
    pub fn ask(&mut self) {
        self.demand = Demand::Open;
    }

    /// A packet needs a discovered path.
    pub fn need(&mut self) {
        if self.demand == Demand::None {
            self.ask();
        }
    }

    /// There is a new plan, so any paths that were found may be out of date.
    pub fn replanned(&mut self) {
        if self.demand == Demand::Met {
            self.ask();
        }
    }

    /// Begins a round if one is asked for. One whose first source has started is left to end, or a link
    /// that flaps would let none end. The last result stands until the next is there.
    pub fn begin(
        &mut self,
        numbering: &Numbering,
        conditions: &Conditions,
        states: &mut SwitchStates,
        now: Duration,
    ) {
        let has_started = self.round.as_ref().is_some_and(|round| round.started_at.is_some());
        if self.demand != Demand::Open || has_started {
            return;
        }
        self.demand = Demand::Met;
        let network = &numbering.network;
        // A register that has never been written reads as round 0.
        self.number = self.number.checked_add(1).unwrap_or(1);
        let agents = network.switch_ids().map(|switch| {
            conditions.online[switch.index()].then_some(())?;
            let is_usable = |link: twinpath_model::LinkId| {
                conditions.is_usable(link)
                    && network.carries_transit(link)
                    && network
                        .link(link)
                        .switches()
                        .iter()
                        .all(|end| conditions.online[end.index()])
            };
            let ports: Vec<_> = numbering
                .ports(switch)
                .iter()
                .filter(|(link, _)| is_usable(*link))
                .map(|(_, port)| port.port)
                .collect();
            let spec = &network.switches[switch.index()];
            states[switch].desire(group::flood(ports.iter().copied().chain([spec.cpu_port])));
            let action = round::Action::TakePart { round: self.number, group: group::FLOOD };
            states[switch].desire(round::ONLY.entry(action));
            Some(Agent::new(
                numbering.node_id(switch).0,
                ports,
                spec.is_edge,
                network.routing.disjoint,
                self.number,
            ))
        });
        let agents: Vec<_> = agents.collect();
        let sources = network
            .edge_switches()
            .into_iter()
            .rev()
            .filter(|switch| agents[switch.index()].is_some())
            .collect();
        self.round = Some(Round {
            agents,
            sources,
            started_at: None,
            next_source_at: now,
            last_frame_at: now,
            frames: 0,
        });
    }

    pub fn receive(
        &mut self,
        numbering: &Numbering,
        at: End,
        bytes: &[u8],
        now: Duration,
        out: &mut Vec<PacketOut>,
    ) {
        let Some((frame, arrival)) = wire::decode(bytes) else { return self.malformed_frames += 1 };
        let Some(round) = self.round.as_mut().filter(|_| frame.round == self.number) else {
            return;
        };
        let Some(agent) = &mut round.agents[at.switch.index()] else { return };
        // The switch hands back its own flood too, which has crossed no link.
        round.frames +=
            u64::from(frame.body != Body::Explore { sender: numbering.node_id(at.switch).0 });
        round.last_frame_at = now;
        let mut answers = Outbox::new();
        agent.receive(at.port, frame, arrival, &mut answers);
        // The data plane has done the flooding.
        let selections =
            answers.iter().filter(|(_, frame)| !matches!(frame.body, Body::Explore { .. }));
        out.extend(selections.map(|(port, frame)| PacketOut {
            switch: at.switch,
            port: *port,
            frame: wire::encode(frame),
        }));
    }

    /// Starts the next source, if it is time. Gives the result of a round that has just ended.
    pub fn tick(
        &mut self,
        numbering: &Numbering,
        states: &SwitchStates,
        timed: impl FnOnce() -> Graph,
        slowest: Duration,
        now: Duration,
        out: &mut Vec<PacketOut>,
    ) -> Option<Arc<Discovered>> {
        let round = self.round.as_mut()?;
        let is_armed = |switch: SwitchId| {
            round.agents[switch.index()].is_none() || states[switch].is_settled(Table::Round)
        };
        if now < round.next_source_at
            || (round.started_at.is_none() && !numbering.network.switch_ids().all(is_armed))
        {
            return None;
        }
        let started_at = *round.started_at.get_or_insert(now);
        if let Some(switch) = round.sources.pop() {
            (round.next_source_at, round.last_frame_at) = (now + SOURCE_INTERVAL, now);
            let source = numbering.node_id(switch).0;
            let frame = wire::encode(&Frame {
                round: self.number,
                source,
                body: Body::Explore { sender: source },
            });
            out.extend(numbering.ports(switch).first().map(|(_, any)| PacketOut {
                switch,
                port: any.port,
                frame,
            }));
        }
        if now < round.last_frame_at + QUIET + slowest {
            return None;
        }
        let mut result = Discovered {
            convergence: round.last_frame_at.saturating_sub(started_at),
            frames: round.frames,
            ..Discovered::default()
        };
        let timed = timed();
        for (switch, agent) in numbering.network.switch_ids().zip(&mut round.agents) {
            result.add(
                &numbering.network,
                &timed,
                switch,
                agent.as_mut().map(Agent::finish).unwrap_or_default(),
            );
        }
        info!("discovery has found {} paths in {:.0?}", result.path_count(), result.convergence);
        (self.round, self.result) = (None, Some(Arc::new(result)));
        self.result.clone()
    }
}
