//! Keeps a restarted switch from delivering a packet twice.
//!
//! A restart loses the sequence numbers and the windows, while copies are still under way. So the switch
//! waits until those have arrived, in both of its roles:
//!
//! - As a last switch it has no windows yet, and drops duplicated packets as `unknown_flow`.
//! - As a first switch it sends one copy, unnumbered, so that two incarnations never share a window.
//!
//! The wait counts from when the switch's links fell silent, so a restart that takes longer adds none.
//!
//! A reload can move the windows. Then all switches send one copy until that is done, and nothing is lost.

mod travel;

use std::{collections::BTreeMap, time::Duration};

use twinpath_model::{Choice, Network, SwitchId};
use twinpath_pipeline::{
    PairId,
    tables::{Entry, Table, TableAction, Tables, Value, policy},
    windows::has_delays,
};

pub use self::travel::Surroundings;
use crate::{
    links::Health,
    numbering::Numbering,
    switches::{SwitchStates, Switches},
};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    Last,
    First,
}

#[derive(Debug, Clone, Copy)]
enum Wait {
    /// The switch's earlier life had ended by this time. The links' delays are yet to be added.
    Since(Duration),
    Until(Duration),
}

pub struct Elimination {
    waits: BTreeMap<(Role, SwitchId), Wait>,
    /// Per switch that is offline, since when all of its links have been silent.
    silent_since: Vec<Option<Duration>>,
    /// Per switch, whether no copy can be under way to or from an earlier life of it.
    is_unused: Vec<bool>,
}

impl Elimination {
    /// `found` is what the switches held at the start. If all were empty, only a slow link can still
    /// hold a copy.
    pub fn new(network: &Network, found: &[Option<Tables>]) -> Self {
        let is_cold = !has_delays(network) && !found.iter().flatten().any(has_windows);
        let count = network.switches.len();
        Self {
            waits: BTreeMap::new(),
            silent_since: vec![None; count],
            is_unused: vec![is_cold; count],
        }
    }

    pub fn is_waiting(&self) -> bool {
        !self.waits.is_empty()
    }

    /// Holds back some of the fixed entries that the switch has just been given.
    pub fn connected(
        &mut self,
        numbering: &Numbering,
        switch: SwitchId,
        installed: &Tables,
        states: &mut SwitchStates,
        now: Duration,
    ) {
        let is_unused = std::mem::take(&mut self.is_unused[switch.index()]);
        if is_unused || duplicating(numbering).next().is_none() {
            return;
        }
        let since = Wait::Since(self.silent_since[switch.index()].take().unwrap_or(now));
        let windows = numbering.windows(switch);
        let has_moved = |(key, value): &Entry| installed.get(key).is_some_and(|old| old != value);
        if !has_windows(installed) {
            self.waits.insert((Role::Last, switch), since);
        } else if windows.iter().any(has_moved) {
            self.waits.insert((Role::Last, switch), Wait::Until(now + numbering.drain));
            for first in numbering.network.switch_ids() {
                self.waits.insert((Role::First, first), Wait::Until(now + 2 * numbering.drain));
                send_one_copy(numbering, first, states);
            }
        }
        if self.waits.contains_key(&(Role::Last, switch)) {
            for (key, _) in windows {
                match installed.get(&key) {
                    Some(old) => states[switch].desire((key, old.clone())),
                    None => states[switch].withdraw(&key),
                }
            }
        }
        // This also finds a switch whose wait an earlier controller did not see out.
        if !installed.values().any(duplicates) {
            let wait = self.waits.entry((Role::First, switch)).or_insert(since);
            if !matches!(*wait, Wait::Until(until) if until > now + numbering.drain) {
                *wait = since;
            }
        }
        if self.waits.contains_key(&(Role::First, switch)) {
            send_one_copy(numbering, switch, states);
        }
    }

    /// Notes which switches are silent, and ends the waits that are over.
    pub fn tick(&mut self, around: Surroundings<'_>, switches: &mut Switches, now: Duration) {
        let Surroundings { numbering, links, planning } = around;
        // The links' delays are known by the time of the first plan.
        if duplicating(numbering).next().is_none() || planning.plan().is_none() {
            return;
        }
        for (switch, since) in numbering.network.switch_ids().zip(&mut self.silent_since) {
            let is_silent = switches.stage(switch).is_none()
                && numbering.ports(switch).iter().all(|&(link, _)| {
                    matches!(links.view(numbering, link).state, Health::Suspect | Health::Down)
                });
            *since = since.or(Some(now)).filter(|_| is_silent);
        }
        let on_any_path = std::cell::LazyCell::new(|| around.longest_anywhere());
        self.waits.retain(|&(role, switch), wait| {
            let until = match (*wait, role) {
                (Wait::Until(until), _) => until,
                (Wait::Since(since), Role::Last) if since + *on_any_path > now => {
                    since + around.longest_to(switch).unwrap_or(*on_any_path)
                }
                (Wait::Since(since), _) => since + *on_any_path,
            };
            *wait = Wait::Until(until);
            if now >= until {
                let entries = match role {
                    Role::Last => numbering.windows(switch),
                    Role::First => duplicating(numbering).collect(),
                };
                entries.into_iter().for_each(|entry| switches.states[switch].desire(entry));
            }
            now < until
        });
    }
}

fn has_windows(tables: &Tables) -> bool {
    tables.keys().any(|key| key.table == Table::Window)
}

fn duplicates(value: &Value) -> bool {
    matches!(TableAction::unpack(value), Some(policy::Action::Choose { choice: Choice::Both, .. }))
}

/// The entries of the policies that duplicate.
fn duplicating(numbering: &Numbering) -> impl Iterator<Item = Entry> {
    numbering.policies().filter(|(_, value)| duplicates(value))
}

fn send_one_copy(numbering: &Numbering, switch: SwitchId, states: &mut SwitchStates) {
    let single = policy::Action::Choose { choice: Choice::Shortest, pair: PairId::TAGS };
    duplicating(numbering).for_each(|(key, _)| states[switch].desire((key, single.pack())));
}
