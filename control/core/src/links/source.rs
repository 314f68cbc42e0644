//! Who probes a switch's ports: its agent while that is heard from, and otherwise the controller.

use std::time::Duration;

use twinpath_model::SwitchId;
use twinpath_pipeline::frames::probe::Sender;

use crate::{
    numbering::Numbering,
    probing::{Injection, Prober},
};

/// The controller takes a port over when this many of its agent's heartbeats have not named it.
const MISSED_HEARTBEATS: u32 = 3;
/// An agent that has been silent for this long raises an alarm. Load can delay one for less.
const AGENT_PATIENCE: Duration = Duration::from_secs(3);

/// How a switch's agent is, for an operator.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "snake_case")]
pub enum AgentHealth {
    /// The switch has no `agent_port`.
    #[default]
    None,
    Up,
    /// The controller probes in its place.
    Silent,
}

/// Time is counted in the controller's rounds of probes, so that its own pause blames no agent.
pub struct Source {
    pub prober: Prober,
    /// Per port, the rounds for which it is still left to the agent.
    delegated_for: Vec<u32>,
    /// This is `None` for a switch without an agent.
    silent_rounds: Option<u32>,
}

impl Source {
    pub fn new(numbering: &Numbering, switch: SwitchId) -> Self {
        let ports = numbering.ports(switch).iter();
        let ports = ports.map(|(link, fabric)| (fabric.port, numbering.network.link(*link).delay));
        Self {
            delegated_for: vec![0; ports.len()],
            prober: Prober::new(Sender::Controller, &numbering.network.routing, ports),
            silent_rounds: numbering.agent_port(switch).map(|_| 0),
        }
    }

    pub fn agent(&self) -> AgentHealth {
        match self.silent_rounds {
            None => AgentHealth::None,
            Some(_) if self.delegated_for.iter().any(|&rounds| rounds > 0) => AgentHealth::Up,
            Some(0) if self.delegated_for.is_empty() => AgentHealth::Up,
            Some(_) => AgentHealth::Silent,
        }
    }

    pub fn tick(
        &mut self,
        numbering: &Numbering,
        switch: SwitchId,
        now: Duration,
        out: &mut Vec<Injection>,
    ) {
        for (place, rounds) in self.delegated_for.iter_mut().enumerate() {
            if *rounds == 1 {
                self.prober.reclaim(place);
            }
            *rounds = rounds.saturating_sub(1);
        }
        if let Some(rounds) = self.silent_rounds.as_mut().filter(|_| !self.delegated_for.is_empty())
        {
            *rounds = rounds.saturating_add(1);
            if *rounds == patience(numbering) {
                let name = numbering.network.name(switch);
                let text = format!(
                    "the agent of switch {name:?} is not heard from, so the controller probes in its place"
                );
                numbering.alarms.raise("agent_silent", name, text);
            }
        }
        self.prober.tick(now, out);
    }

    /// Leaves a port to the agent, whose heartbeats have this period.
    pub fn delegate(
        &mut self,
        numbering: &Numbering,
        switch: SwitchId,
        place: usize,
        period: Duration,
    ) {
        self.silent_rounds = Some(0);
        if self.delegated_for[place] == 0 {
            let name = numbering.network.name(switch);
            numbering.alarms.clear(
                "agent_silent",
                name,
                format_args!("the agent of switch {name:?} is back"),
            );
        }
        self.delegated_for[place] = rounds_in(numbering, period * MISSED_HEARTBEATS);
        self.prober.release(place);
    }
}

fn rounds_in(numbering: &Numbering, time: Duration) -> u32 {
    time.div_duration_f64(numbering.network.routing.probe_interval) as u32 + 1
}

fn patience(numbering: &Numbering) -> u32 {
    rounds_in(numbering, AGENT_PATIENCE).max(2 * MISSED_HEARTBEATS)
}
