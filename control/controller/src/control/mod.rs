//! The control loop, as `(state, event, now) -> commands`.

mod connection;
mod messages;
mod running;

use std::time::Duration;

pub use self::messages::{Command, Event, Fault, Message, Statistics};
use self::running::Running;
use crate::{Blueprint, layout::Layout, tables::Tables};

/// How long after the first switch the controller waits for those that neither connect nor fail.
const GATHERING: Duration = Duration::from_secs(2);

/// What an operator is shown.
pub(crate) struct View {
    /// Whether each is online, and the entries that it should hold.
    pub switches: Vec<(bool, usize)>,
    pub links: Vec<crate::liveness::LinkView>,
    pub discovered: Option<std::sync::Arc<twinpath_routing::discovery::Discovered>>,
    pub plan: Option<std::sync::Arc<crate::Plan>>,
}

pub struct Controller {
    blueprint: Blueprint,
    seed: u64,
    phase: Phase,
}

enum Phase {
    /// Nothing is written until it is known which numbers the switches already have.
    Gathering {
        held: Vec<Option<Tables>>,
        has_failed: Vec<bool>,
        until: Option<Duration>,
    },
    Running(Box<Running>),
}

impl Controller {
    /// `seed` picks incarnations, and must differ between the runs that a switch may see.
    pub fn new(blueprint: Blueprint, seed: u64) -> Self {
        let held = vec![None; blueprint.network().switches.len()];
        Self {
            blueprint,
            seed,
            phase: Phase::Gathering { has_failed: vec![false; held.len()], held, until: None },
        }
    }

    pub fn handle(&mut self, event: Event, now: Duration, out: &mut Vec<Command>) {
        let (held, has_failed, until) = match &mut self.phase {
            Phase::Running(running) => return running.handle(event, now, out),
            Phase::Gathering { held, has_failed, until } => (held, has_failed, until),
        };
        match event {
            Event::Connected { switch, held: tables } => {
                held[switch.index()] = Some(tables);
                until.get_or_insert(now + GATHERING);
            }
            Event::Disconnected { switch } => {
                (held[switch.index()], has_failed[switch.index()]) = (None, true)
            }
            _ => {}
        }
        let all_heard = || {
            held.iter().zip(&*has_failed).all(|(held, &has_failed)| held.is_some() || has_failed)
        };
        if until.is_some_and(|until| now >= until || all_heard()) {
            let mut running =
                Box::new(Running::new(Layout::new(&self.blueprint, held), self.seed, now));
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

    pub(crate) fn view(&self) -> Option<View> {
        match &self.phase {
            Phase::Gathering { .. } => None,
            Phase::Running(running) => Some(running.view()),
        }
    }

    pub fn statistics(&self) -> Statistics {
        match &self.phase {
            Phase::Gathering { .. } => Statistics::default(),
            Phase::Running(running) => running.statistics(),
        }
    }
}
