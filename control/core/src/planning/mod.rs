//! Goes from a change of conditions to new tables: it asks for a plan, stages that, activates it,
//! and deletes what it has replaced.

mod conditions;
mod entries;
mod epochs;
mod exposure;
mod found;
mod holdback;
mod layers;
mod notes;
mod overlays;
mod plan;
mod service;
mod stamps;
#[cfg(test)]
mod tests;

use std::{collections::BTreeSet, sync::Arc, time::Duration};

use tracing::{debug, info};
use twinpath_model::SwitchId;
use twinpath_pipeline::{Epoch, intact::AllRoutes, tables::Table};
use twinpath_schemes::Routes;

use self::epochs::Shortage;
pub use self::{
    conditions::Conditions,
    entries::RouteCounts,
    epochs::Epochs,
    found::follow_a_plan,
    plan::{Plan, PlanJob},
    service::Protection,
};
use crate::{
    numbering::Numbering,
    switches::{SwitchState, SwitchStates, Switches},
};

/// A plan that has no room is staged again this often.
const RETRY_INTERVAL: Duration = Duration::from_millis(200);
/// After this many drain times without room, the epochs that only offline switches stamp give way.
const PATIENCE_IN_DRAINS: u32 = 3;
/// The last few switches have stalled if they take this much longer than the others, and twice as long.
const STALL: Duration = Duration::from_millis(500);
/// The last few are at most one switch in this many, or else one.
const FEW: usize = 10;

/// Whether a plan is being computed.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Worker {
    Idle,
    Busy,
    /// It computes a plan that an earlier controller may have made for this epoch.
    Recalling(Epoch),
}

/// How far the latest plan has got.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Rollout {
    /// It cannot be staged until an older one has been deleted.
    Waiting {
        since: Duration,
        retry_at: Duration,
    },
    /// `stalls_at` is set once only the last few switches are awaited.
    Installing {
        since: Duration,
        stalls_at: Option<Duration>,
    },
    Live {
        since: Duration,
    },
}

pub struct Planning {
    intact: AllRoutes,
    epochs: Epochs,
    worker: Worker,
    /// This is set while the conditions may differ from those of the latest plan.
    due_at: Option<Duration>,
    latest: Option<(Arc<Plan>, Rollout)>,
    activated_at: Duration,
    /// These switches are planned around until they have caught up with their writes.
    stalled: BTreeSet<SwitchId>,
    /// The epoch that they are still being given.
    awaited_by_stalled: Option<Epoch>,
    /// What the plans that were found may have been made for, and is yet to be tried.
    guesses: Option<Vec<(Epoch, Conditions)>>,
    pub plans: u64,
}

impl Planning {
    pub fn new(intact: AllRoutes, epochs: Epochs) -> Self {
        Self {
            intact,
            epochs,
            worker: Worker::Idle,
            due_at: None,
            latest: None,
            activated_at: Duration::ZERO,
            stalled: BTreeSet::new(),
            awaited_by_stalled: None,
            guesses: None,
            plans: 0,
        }
    }

    pub fn plan(&self) -> Option<&Arc<Plan>> {
        self.latest.as_ref().map(|(plan, _)| plan)
    }

    /// All the routes that packets for a destination may be following, if those are known.
    pub fn routes_in_use(&self, destination: SwitchId) -> Option<Vec<&Routes>> {
        self.epochs.routes_to(destination).collect()
    }

    pub fn has_stalled(&self, switch: SwitchId) -> bool {
        self.stalled.contains(&switch)
    }

    pub fn is_live(&self) -> bool {
        matches!(self.latest, Some((_, Rollout::Live { .. })))
    }

    /// Since when the latest plan has been in use, if it is and no other is due or being computed.
    pub fn steady_since(&self) -> Option<Duration> {
        match (&self.latest, self.worker, self.due_at) {
            (Some((_, Rollout::Live { since })), Worker::Idle, None) => Some(*since),
            _ => None,
        }
    }

    /// Whether the latest plan has waited for room for longer than a drain explains.
    pub fn is_starved(&self, numbering: &Numbering, now: Duration) -> bool {
        let patience = numbering.drain * PATIENCE_IN_DRAINS;
        matches!(self.latest, Some((_, Rollout::Waiting { since, .. })) if now >= since + patience)
    }

    /// Takes over the rules among a newly seen switch's stale entries.
    pub fn adopt(&mut self, numbering: &Numbering, switch: SwitchId, state: &mut SwitchState) {
        self.epochs.adopt(numbering, switch, state);
    }

    /// Asks for a plan by this time.
    pub fn schedule(&mut self, at: Duration) {
        self.due_at = Some(self.due_at.map_or(at, |due_at| due_at.min(at)));
    }

    /// Whether no plan is due now, or being computed.
    pub fn is_idle(&self, now: Duration) -> bool {
        self.worker == Worker::Idle && !self.is_due(now)
    }

    pub fn is_due(&self, now: Duration) -> bool {
        self.worker == Worker::Idle && self.due_at.is_some_and(|at| now >= at)
    }

    /// Gives the job for the plan that is due, unless the latest plan is for these conditions.
    pub fn start(
        &mut self,
        numbering: &Numbering,
        conditions: Conditions,
        states: &SwitchStates,
    ) -> Option<PlanJob> {
        if let Some((epoch, guess)) = self.next_guess(numbering, &conditions, states) {
            self.worker = Worker::Recalling(epoch);
            return Some(PlanJob::new(numbering, &self.intact, guess));
        }
        self.due_at = None;
        if self.plan().is_some_and(|plan| plan.conditions == conditions && !plan.is_partial) {
            return None;
        }
        self.worker = Worker::Busy;
        let has_offline = conditions.online.contains(&false);
        let mut job = PlanJob::new(numbering, &self.intact, conditions);
        if let Some((plan, Rollout::Live { .. })) = &self.latest {
            job.in_use = Some(plan.clone()).filter(|plan| !plan.is_partial);
        }
        if has_offline {
            job.installed = self.epochs.installed(numbering, states);
        }
        Some(job)
    }

    /// While a switch is absent, the plans that it may have are computed ahead of the first new one.
    fn next_guess(
        &mut self,
        numbering: &Numbering,
        present: &Conditions,
        states: &SwitchStates,
    ) -> Option<(Epoch, Conditions)> {
        let is_needed = || self.latest.is_none() && !present.absent(&numbering.network).is_empty();
        if self.guesses.is_none() && is_needed() {
            let of_epoch = |epoch| {
                let guesses = notes::read(&numbering.network, epoch, states).into_iter();
                guesses.map(move |guess| (epoch, guess))
            };
            self.guesses =
                Some(self.epochs.found(numbering).into_iter().flat_map(of_epoch).rev().collect());
        }
        self.guesses.as_mut()?.pop()
    }

    /// Takes a job's result, and gives it back if it is the new plan.
    pub fn planned(
        &mut self,
        numbering: &Numbering,
        plan: Arc<Plan>,
        states: &mut SwitchStates,
        now: Duration,
    ) -> Option<Arc<Plan>> {
        let recalled = match std::mem::replace(&mut self.worker, Worker::Idle) {
            Worker::Recalling(epoch) => Some(epoch),
            _ => None,
        };
        let is_new = recalled.is_none();
        if !self.epochs.has_active() {
            self.epochs.recognise(numbering, &plan, recalled, states);
            if is_new && self.guesses.is_some() {
                self.epochs.restore(numbering, states);
            }
        }
        is_new.then(|| {
            self.plans += 1;
            self.stage(numbering, plan.clone(), states, now);
            plan
        })
    }

    /// Starts installing a plan, or makes it wait.
    fn stage(
        &mut self,
        numbering: &Numbering,
        plan: Arc<Plan>,
        states: &mut SwitchStates,
        now: Duration,
    ) {
        let retry_at = now + RETRY_INTERVAL;
        let rollout = match (self.epochs.stage(numbering, &plan, states), &self.latest) {
            (Ok(changed), _) => {
                debug!("new routes for {changed} entries");
                for alarm in ["epochs_exhausted", "routes_waiting"] {
                    numbering.alarms.clear(alarm, "", "new routes no longer wait");
                }
                Rollout::Installing { since: now, stalls_at: None }
            }
            (Err(shortage), latest) => {
                raise_alarm(numbering, shortage);
                match latest {
                    &Some((_, Rollout::Waiting { since, .. })) => {
                        Rollout::Waiting { since, retry_at }
                    }
                    _ => Rollout::Waiting { since: now, retry_at },
                }
            }
        };
        self.latest = Some((plan, rollout));
    }

    /// Moves the edges to the staged plan, once the switches have it.
    pub fn activate(&mut self, numbering: &Numbering, states: &mut SwitchStates, now: Duration) {
        let Some((plan, rollout @ Rollout::Installing { .. })) = &mut self.latest else { return };
        self.epochs.activate(numbering, states, lags);
        if self.epochs.staged().is_none() {
            (*rollout, self.activated_at) = (Rollout::Live { since: now }, now);
            let network = &numbering.network;
            let is_served =
                |id: &SwitchId| plan.conditions.online[id.index()] && !self.stalled.contains(id);
            for name in network.switch_ids().filter(is_served).map(|id| network.name(id)) {
                let text = format_args!("switch {name:?} has caught up with its writes");
                numbering.alarms.clear("switch_stalled", name, text);
            }
            // Planning the rest any sooner would take the cores from this change.
            if plan.is_partial {
                info!("the most exposed destinations move to new routes");
                self.schedule(now);
            }
        }
    }

    /// How many switches may be forwarding by entries that this controller has not taken over.
    pub fn unread(&self, switches: &Switches) -> usize {
        let online =
            self.plan().filter(|plan| plan.has_absent()).map(|plan| &plan.conditions.online);
        let offline = online.into_iter().flatten().enumerate().filter(|&(_, is_online)| !is_online);
        offline.filter(|&(switch, _)| !switches.is_taken_over(SwitchId::new(switch))).count()
    }

    /// Deletes what no packet needs any more, and stages a plan that has waited for that.
    pub fn tidy(&mut self, numbering: &Numbering, switches: &mut Switches, now: Duration) {
        let Some((plan, rollout)) = self.latest.clone() else { return };
        let is_starved = self.is_starved(numbering, now);
        let unread = if is_starved { 0 } else { self.unread(switches) };
        let counts = |switch: SwitchId| !is_starved || plan.conditions.online[switch.index()];
        let mut kept = self.epochs.kept_for(unread);
        kept.extend(self.awaited_by_stalled);
        self.epochs.collect(numbering, &mut switches.states, counts, kept, now);
        // An unread switch may stamp an epoch that the base serves, and that nothing else shows.
        if unread == 0 && now >= self.activated_at + numbering.drain {
            self.epochs.rebase(numbering, &mut switches.states);
        }
        if matches!(rollout, Rollout::Waiting { retry_at, .. } if now >= retry_at) {
            self.stage(numbering, plan, &mut switches.states, now);
        }
    }

    /// Looks for switches that have stalled or caught up. Returns whether it has found any.
    pub fn watch_for_stalls(
        &mut self,
        numbering: &Numbering,
        states: &SwitchStates,
        now: Duration,
    ) -> bool {
        let (network, before) = (&numbering.network, self.stalled.len());
        self.stalled.retain(|&switch| lags(&states[switch]));
        let has_caught_up = self.stalled.len() < before;
        if self.stalled.is_empty() && self.steady_since().is_some() && !has_caught_up {
            self.awaited_by_stalled = None;
        }
        // Before the first plan there is no traffic to hold up.
        let Some((plan, Rollout::Installing { since, stalls_at })) =
            self.latest.as_mut().filter(|_| self.epochs.has_active())
        else {
            return has_caught_up;
        };
        let is_awaited =
            |&switch: &SwitchId| plan.conditions.online[switch.index()] && lags(&states[switch]);
        let awaited: Vec<_> = network.switch_ids().filter(is_awaited).collect();
        if awaited.len() > (network.switches.len() / FEW).max(1)
            || now < *stalls_at.get_or_insert(now + STALL.max(now - *since))
        {
            return has_caught_up;
        }
        self.awaited_by_stalled = self.epochs.staged();
        for switch in awaited.into_iter().filter(|&switch| self.stalled.insert(switch)) {
            let name = network.name(switch);
            let text = format!("switch {name:?} is behind with its writes, so new routes avoid it");
            numbering.alarms.raise("switch_stalled", name, text);
        }
        true
    }
}

/// Whether a switch has yet to confirm some of its routes.
fn lags(state: &SwitchState) -> bool {
    !state.is_settled(Table::PathTag)
}

fn raise_alarm(numbering: &Numbering, shortage: Shortage) {
    match shortage {
        Shortage::Epochs => {
            let text = "every epoch is in use; new routes wait for one to drain";
            numbering.alarms.raise("epochs_exhausted", "", text);
        }
        Shortage::Room(switch, table) => {
            let (table, name) = (table.name(), numbering.network.name(switch));
            let text = format!(
                "table `{table}` of switch {name:?} has no room for new routes, which wait for old ones to drain"
            );
            numbering.alarms.raise("routes_waiting", "", text);
        }
    }
}
