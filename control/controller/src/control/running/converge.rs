//! From a change of conditions to new tables: plans, stages, activates and writes what differs.

use std::{sync::Arc, time::Duration};

use tracing::{debug, error, info, warn};
use twinpath_topology::SwitchId;

use super::{Command, Connection, Context, Running};
use crate::{Job, Plan, epochs::Exhausted, mirror::Mirror, plan::Conditions, tables::Table};

/// The longest that the first plan waits for every port's verdict.
const FIRST_PLAN_WAIT: Duration = Duration::from_secs(3);
/// The rounds of probes in which a dead link that has begun to answer is back in use.
const REVIVAL_ROUNDS: u32 = 4;

fn is_online(connection: &Option<Connection>) -> bool {
    connection.as_ref().is_some_and(|connection| connection.is_online)
}

impl Running {
    pub(super) fn conditions(&self) -> Conditions {
        Conditions {
            usable: self.liveness.usable(),
            online: self.connections.iter().map(is_online).collect(),
        }
    }

    pub(super) fn conditions_changed(&mut self, now: Duration) {
        let mut delay = Duration::ZERO;
        if self.is_ready {
            delay = self.layout.network.routing.reconverge_delay;
            self.exposed_since.get_or_insert((now, self.statistics));
        }
        self.plan_at.get_or_insert(now + delay);
    }

    pub(super) fn planned(&mut self, plan: Plan, now: Duration) {
        self.is_planning = false;
        self.statistics.plans += 1;
        self.steady_since = None;
        match self.epochs.stage(&self.layout, &plan.routes, &mut self.mirrors) {
            Ok(changed) => {
                debug!("new routes for {changed} destinations");
                self.planned_for = Some(plan.conditions.clone());
            }
            Err(Exhausted) => {
                error!(
                    alarm = "epochs_exhausted",
                    "every epoch is in use; new routes wait for one to drain"
                );
                self.planned_for = Some(Conditions { usable: Vec::new(), online: Vec::new() });
                self.plan_at.get_or_insert(now + self.drain);
            }
        }
        self.on_demand.replan(context!(self, now), Arc::new(plan));
        if self.discovery.is_wanted {
            self.discover(now);
        }
    }

    /// Takes every step that the last event has made possible.
    pub(super) fn advance(&mut self, now: Duration, out: &mut Vec<Command>) {
        if !self.is_planning && self.plan_at.is_some_and(|at| now >= at) && self.may_plan(now) {
            self.plan_at = None;
            let conditions = self.conditions();
            if self.planned_for.as_ref() != Some(&conditions) {
                self.is_planning = true;
                out.push(Command::Plan(Job { network: self.layout.network.clone(), conditions }));
            }
        }
        let connections = &self.connections;
        self.epochs.activate(&self.layout, &mut self.mirrors, |switch, mirror| {
            connections[switch.index()].is_some() && mirror.is_settled(Table::Tagged)
        });
        if self.planned_for.is_some() && !self.epochs.is_changing() {
            self.steady_since.get_or_insert(now);
        }
        self.on_demand.advance(context!(self, now), out);

        for switch in self.mirrors.take_touched() {
            let Some(connection) = &mut self.connections[switch.index()] else { continue };
            let command = connection.work(&mut self.mirrors[switch], now);
            if let Some(Command::Write { updates, .. }) = &command {
                self.statistics.updates_written += updates.len() as u64;
            }
            out.extend(command);
        }
        self.mirrors.take_touched();
        self.note_convergence(now);

        if !self.is_ready && self.is_complete() {
            self.is_ready = true;
            self.liveness.forgive_failures();
            let updates = self.statistics.updates_written;
            let elapsed_ms = (now - self.started_at).as_millis() as u64;
            info!(
                elapsed_ms,
                "every switch is programmed and every link probed, after {updates} updates"
            );
            let network = &self.layout.network;
            for (link, _) in
                network.link_ids().zip(self.liveness.usable()).filter(|(_, usable)| !usable)
            {
                warn!(
                    alarm = "link_down",
                    "link {} does not work: check its cable and its ports",
                    network.link_name(link)
                );
            }
            out.push(Command::Ready);
        }
    }

    /// A first plan made before the links are known would only replace rules that are right. In a
    /// large network it would also start a storm of plans, one for each few switches that join.
    fn may_plan(&self, now: Duration) -> bool {
        let is_known = |(switch, connection): (SwitchId, &Option<Connection>)| {
            connection.as_ref().is_none_or(|connection| {
                connection.is_online && self.liveness.knows_all_ports_of(switch)
            })
        };
        // A link is found dead while its far end is still being programmed, and then revived.
        let revived_at =
            self.programming_at + REVIVAL_ROUNDS * self.layout.network.routing.probe_interval;
        self.planned_for.is_some()
            || now >= revived_at + FIRST_PLAN_WAIT
            || self.layout.network.switch_ids().zip(&self.connections).all(is_known)
                && (now >= revived_at || !self.liveness.usable().contains(&false))
    }

    fn is_complete(&mut self) -> bool {
        self.is_steady()
            && !self.discovery.is_running()
            && self.all_connected(|mirror| mirror.is_settled(Table::Side))
            && self.connections.iter().all(is_online)
            && self.liveness.ends_agree(&self.layout)
    }

    /// Whether every connected switch `is_done`. This runs after every event, so it begins with
    /// the switch that was last found not to be.
    fn all_connected(&mut self, is_done: impl Fn(&Mirror) -> bool) -> bool {
        let from = self.laggard.index();
        let mut switches = (from..self.connections.len()).chain(0..from).map(SwitchId::new);
        let laggard = switches.find(|&switch| {
            self.connections[switch.index()].is_some() && !is_done(&self.mirrors[switch])
        });
        self.laggard = laggard.unwrap_or(self.laggard);
        laggard.is_none()
    }

    /// Says how long a change took, once the edges stamp the epochs of a plan for it.
    fn note_convergence(&mut self, now: Duration) {
        let Some((since, before)) = self.exposed_since else { return };
        if self.is_steady() && self.all_connected(|mirror| mirror.has_all(Table::Current)) {
            self.exposed_since = None;
            if self.statistics.plans > before.plans {
                let elapsed_ms = (now - since).as_micros() as f64 / 1e3;
                let updates = self.statistics.updates_written - before.updates_written;
                info!(elapsed_ms, updates, "new routes are live");
            }
        }
    }

    /// Whether the latest plan is the one in use, and no other is due.
    fn is_steady(&self) -> bool {
        self.steady_since.is_some() && !self.is_planning && self.plan_at.is_none()
    }
}
