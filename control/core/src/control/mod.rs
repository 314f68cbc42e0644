//! The control loop, as `(state, event, now) -> commands`.

mod messages;
mod progress;
mod running;

use std::time::Duration;

use twinpath_pipeline::tables::Tables;

pub use self::messages::{Command, Event, Statistics, View};
use self::running::Running;
use crate::{alarms::Alarms, config::CheckedConfig};

/// How long after the first switch the controller waits for those that neither connect nor fail.
const GATHERING: Duration = Duration::from_secs(2);

pub struct Controller {
    config: CheckedConfig,
    seed: u64,
    alarms: Alarms,
    phase: Phase,
}

enum Phase {
    /// Nothing is written until it is known which node IDs the switches already have.
    Gathering {
        switches: Vec<Arrival>,
        until: Option<Duration>,
    },
    Running(Box<Running>),
}

enum Arrival {
    Awaited,
    Connected(Tables),
    Failed,
}

impl Controller {
    /// `seed` picks incarnations, and must differ between the runs that a switch may see. `alarms` are
    /// those that stand already.
    pub fn new(config: CheckedConfig, seed: u64, alarms: Alarms) -> Self {
        let switches = config.network().switch_ids().map(|_| Arrival::Awaited).collect();
        Self { config, seed, alarms, phase: Phase::Gathering { switches, until: None } }
    }

    pub fn handle(&mut self, event: Event, now: Duration, out: &mut Vec<Command>) {
        let (switches, until) = match &mut self.phase {
            Phase::Running(running) => return running.handle(event, now, out),
            Phase::Gathering { switches, until } => (switches, until),
        };
        match event {
            Event::Connected { switch, installed } | Event::Moved { switch, installed } => {
                switches[switch.index()] = Arrival::Connected(installed);
                until.get_or_insert(now + GATHERING);
            }
            Event::Disconnected { switch } => switches[switch.index()] = Arrival::Failed,
            _ => {}
        }
        let is_awaited = |switch: &Arrival| matches!(switch, Arrival::Awaited);
        if until.is_none_or(|until| now < until && switches.iter().any(is_awaited)) {
            return;
        }
        let found = switches.drain(..).map(|switch| match switch {
            Arrival::Connected(installed) => Some(installed),
            Arrival::Awaited | Arrival::Failed => None,
        });
        let found: Vec<_> = found.collect();
        let mut numbering = self.config.numbering(&found);
        numbering.alarms = self.alarms.clone();
        let mut running =
            Box::new(Running::new(numbering, self.config.intact().clone(), &found, self.seed, now));
        for (switch, installed) in self.config.network().switch_ids().zip(found) {
            if let Some(installed) = installed {
                running.handle(Event::Connected { switch, installed }, now, out);
            }
        }
        self.phase = Phase::Running(running);
    }

    /// When it next needs [`Event::Tick`].
    pub fn wake_at(&self) -> Option<Duration> {
        match &self.phase {
            Phase::Gathering { until, .. } => *until,
            Phase::Running(running) => Some(running.wake_at()),
        }
    }

    fn running(&self) -> Option<&Running> {
        match &self.phase {
            Phase::Gathering { .. } => None,
            Phase::Running(running) => Some(running),
        }
    }

    pub fn view(&self) -> Option<View> {
        self.running().map(Running::view)
    }

    pub fn statistics(&self) -> Statistics {
        self.running().map(Running::statistics).unwrap_or_default()
    }
}
