//! Goes from a change of conditions to new tables: it asks for a plan, stages that, activates it,
//! and deletes what it has replaced.

mod conditions;
mod entries;
mod epochs;
mod plan;

use std::{sync::Arc, time::Duration};

use tracing::{debug, error};
use twinpath_topology::SwitchId;

use self::epochs::Exhausted;
pub use self::{
    conditions::Conditions,
    entries::route_counts,
    epochs::Epochs,
    plan::{Plan, PlanJob},
};
use crate::{
    numbering::Numbering,
    switches::{SwitchState, SwitchStates, Switches},
};

/// Whether a plan is being computed.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Worker {
    Idle,
    Busy,
}

/// How far the latest plan has got.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Rollout {
    /// Some destination had no epoch free, so the plan must be staged again.
    Incomplete,
    Installing,
    Live {
        since: Duration,
    },
}

pub struct Planning {
    epochs: Epochs,
    worker: Worker,
    /// This is set while the conditions may differ from those of the latest plan.
    due_at: Option<Duration>,
    latest: Option<(Arc<Plan>, Rollout)>,
    pub plans: u64,
}

impl Planning {
    pub fn new(epochs: Epochs) -> Self {
        Self { epochs, worker: Worker::Idle, due_at: None, latest: None, plans: 0 }
    }

    pub fn plan(&self) -> Option<&Arc<Plan>> {
        self.latest.as_ref().map(|(plan, _)| plan)
    }

    /// Since when the latest plan has been in use, if it is and no other is due or being computed.
    pub fn steady_since(&self) -> Option<Duration> {
        match (&self.latest, self.worker, self.due_at) {
            (Some((_, Rollout::Live { since })), Worker::Idle, None) => Some(*since),
            _ => None,
        }
    }

    /// Takes over the rules among a newly seen switch's stale entries.
    pub fn adopt(&mut self, numbering: &Numbering, switch: SwitchId, state: &mut SwitchState) {
        self.epochs.adopt(numbering, switch, state);
    }

    /// Asks for a plan at this time, unless one has been asked for already.
    pub fn schedule(&mut self, at: Duration) {
        self.due_at.get_or_insert(at);
    }

    pub fn is_due(&self, now: Duration) -> bool {
        self.worker == Worker::Idle && self.due_at.is_some_and(|at| now >= at)
    }

    /// Gives the job for the plan that is due, unless the latest plan is for these conditions.
    pub fn start(&mut self, numbering: &Numbering, conditions: Conditions) -> Option<PlanJob> {
        self.due_at = None;
        let serves = |(plan, rollout): &(Arc<Plan>, Rollout)| {
            plan.conditions == conditions && *rollout != Rollout::Incomplete
        };
        if self.latest.as_ref().is_some_and(serves) {
            return None;
        }
        self.worker = Worker::Busy;
        Some(PlanJob { network: numbering.network.clone(), conditions })
    }

    /// Starts installing a plan. If it finds no free epoch, another is made at `retry_at`.
    pub fn stage(
        &mut self,
        numbering: &Numbering,
        plan: Arc<Plan>,
        states: &mut SwitchStates,
        retry_at: Duration,
    ) {
        self.worker = Worker::Idle;
        self.plans += 1;
        let rollout = match self.epochs.stage(numbering, &plan.routes, states) {
            Ok(changed) => {
                debug!("new routes for {changed} destinations");
                Rollout::Installing
            }
            Err(Exhausted) => {
                error!(
                    alarm = "epochs_exhausted",
                    "every epoch is in use; new routes wait for one to drain"
                );
                self.schedule(retry_at);
                Rollout::Incomplete
            }
        };
        self.latest = Some((plan, rollout));
    }

    /// Moves the edges to the staged plan, once the switches have it.
    pub fn activate(&mut self, numbering: &Numbering, switches: &mut Switches, now: Duration) {
        let (states, is_connected) = switches.states_and_connections();
        self.epochs.activate(numbering, states, is_connected);
        if let Some((_, rollout @ Rollout::Installing)) = &mut self.latest
            && !self.epochs.is_changing()
        {
            *rollout = Rollout::Live { since: now };
        }
    }

    /// Deletes the epochs that no packet can have any more.
    pub fn collect(
        &mut self,
        numbering: &Numbering,
        switches: &mut Switches,
        drain: Duration,
        now: Duration,
    ) {
        if self.latest.is_some() {
            let all_seen = switches.are_all_seen();
            self.epochs.collect(numbering, &mut switches.states, all_seen, drain, now);
        }
    }
}
