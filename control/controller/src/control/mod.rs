//! The control loop, as `(state, event, now) -> commands`.

mod connection;
mod messages;
mod running;

use std::time::Duration;

pub use self::messages::{Command, Event, Fault, Message, Statistics};
use self::running::Running;
use crate::{Blueprint, layout::Layout, tables::Tables};

/// How long after the first switch the controller waits for the others before it starts.
const GATHERING: Duration = Duration::from_secs(1);

pub struct Controller {
    blueprint: Blueprint,
    seed: u64,
    phase: Phase,
}

enum Phase {
    /// Nothing is written until it is known which numbers the switches already have.
    Gathering {
        held: Vec<Option<Tables>>,
        until: Option<Duration>,
    },
    Running(Box<Running>),
}

impl Controller {
    /// `seed` picks incarnations, and must differ between the runs that a switch may see.
    pub fn new(blueprint: Blueprint, seed: u64) -> Self {
        let held = vec![None; blueprint.network().switches.len()];
        Self { blueprint, seed, phase: Phase::Gathering { held, until: None } }
    }

    pub fn handle(&mut self, event: Event, now: Duration, out: &mut Vec<Command>) {
        let (held, until) = match &mut self.phase {
            Phase::Running(running) => return running.handle(event, now, out),
            Phase::Gathering { held, until } => (held, until),
        };
        match event {
            Event::Connected { switch, held: tables } => {
                held[switch.index()] = Some(tables);
                until.get_or_insert(now + GATHERING);
            }
            Event::Disconnected { switch } => held[switch.index()] = None,
            _ => {}
        }
        if held.iter().all(Option::is_some) || until.is_some_and(|until| now >= until) {
            let mut running =
                Box::new(Running::new(Layout::new(self.blueprint.0.clone(), held), self.seed, now));
            for (switch, held) in self.blueprint.network().switch_ids().zip(std::mem::take(held)) {
                if let Some(held) = held {
                    running.handle(Event::Connected { switch, held }, now, out);
                }
            }
            self.phase = Phase::Running(running);
        }
    }

    /// When it next needs [`Event::Tick`].
    pub fn wake_at(&self) -> Option<Duration> {
        match &self.phase {
            Phase::Gathering { until, .. } => *until,
            Phase::Running(running) => Some(running.wake_at()),
        }
    }

    pub fn statistics(&self) -> Statistics {
        match &self.phase {
            Phase::Gathering { .. } => Statistics::default(),
            Phase::Running(running) => running.statistics(),
        }
    }
}
