//! The agent beside each switch, which a scenario can stop, pause and start.

use std::time::Duration;

use twinpath_agent::Agent;
use twinpath_model::{End, Port, SwitchId};

use crate::{Scenario, schedule::AgentChange};

/// A paused agent's socket keeps this many frames for it.
const BACKLOG: usize = 2000;

#[derive(Default)]
struct Slot {
    agent: Option<Agent>,
    /// While it is paused, these frames wait for it.
    backlog: Option<Vec<Vec<u8>>>,
    /// The switch's ports that have no carrier.
    unplugged: Vec<Port>,
}

pub struct Agents<'a> {
    scenario: &'a Scenario,
    slots: Vec<Slot>,
    /// What the last call has made an agent send to its switch.
    pub sent: Vec<Vec<u8>>,
}

impl<'a> Agents<'a> {
    /// None is running yet.
    pub fn new(scenario: &'a Scenario) -> Self {
        let slots = scenario.network.switch_ids().map(|_| Slot::default()).collect();
        Self { scenario, slots, sent: Vec::new() }
    }

    pub fn are_ready(&self) -> bool {
        self.slots.iter().flat_map(|slot| &slot.agent).all(Agent::is_ready)
    }

    /// When a switch's agent next needs [`Self::tick`], if it is running.
    pub fn wake_at(&self, switch: SwitchId) -> Option<Duration> {
        let slot = &self.slots[switch.index()];
        slot.agent.as_ref().filter(|_| slot.backlog.is_none()).map(Agent::wake_at)
    }

    pub fn tick(&mut self, switch: SwitchId, now: Duration) {
        if let Slot { agent: Some(agent), backlog: None, .. } = &mut self.slots[switch.index()] {
            agent.tick(now, [], &mut self.sent);
        }
    }

    pub fn receive(&mut self, switch: SwitchId, frame: Vec<u8>, now: Duration) {
        match &mut self.slots[switch.index()] {
            Slot { backlog: Some(backlog), .. } if backlog.len() < BACKLOG => backlog.push(frame),
            Slot { agent: Some(agent), backlog: None, .. } => {
                agent.receive(&frame, now, &mut self.sent)
            }
            _ => {}
        }
    }

    pub fn carrier(&mut self, End { switch, port }: End, is_on: bool, now: Duration) {
        let slot = &mut self.slots[switch.index()];
        slot.unplugged.retain(|&other| other != port);
        slot.unplugged.extend((!is_on).then_some(port));
        if let Slot { agent: Some(agent), backlog: None, .. } = slot {
            agent.carrier(port, is_on, now, &mut self.sent);
        }
    }

    /// Notes that traffic has left by a port. A paused agent's socket would keep that news too.
    pub fn traffic(&mut self, End { switch, port }: End, now: Duration) {
        self.slots[switch.index()].agent.iter_mut().for_each(|agent| agent.traffic(port, now));
    }

    pub fn change(&mut self, switch: SwitchId, change: AgentChange, now: Duration) {
        let (Scenario { network, .. }, slot) = (self.scenario, &mut self.slots[switch.index()]);
        match change {
            AgentChange::Stop => (slot.agent, slot.backlog) = (None, None),
            AgentChange::Pause if slot.agent.is_some() => {
                slot.backlog.get_or_insert_default();
            }
            AgentChange::Pause => {}
            AgentChange::Start => {
                let new = || Agent::new(network, switch, &[], now).ok();
                slot.agent = slot.agent.take().or_else(new);
                let Some(agent) = &mut slot.agent else { return };
                let ends = network.links.iter().flat_map(|link| link.ends);
                let ends = ends.chain(network.hosts.iter().map(|host| host.at));
                for End { port, .. } in ends.filter(|end| end.switch == switch) {
                    agent.carrier(port, !slot.unplugged.contains(&port), now, &mut self.sent);
                    agent.traffic(port, now);
                }
                for frame in slot.backlog.take().unwrap_or_default() {
                    agent.receive(&frame, now, &mut self.sent);
                }
            }
        }
    }
}
