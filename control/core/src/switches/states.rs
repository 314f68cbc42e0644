//! The states of all switches, with a note of which have been changed.

use std::{
    ops::{Index, IndexMut},
    sync::LazyLock,
};

use rayon::{ThreadPool, ThreadPoolBuilder, prelude::*};
use twinpath_model::SwitchId;
use twinpath_pipeline::tables::Tables;

use super::SwitchState;

/// Runs a parallel part of one step of the control loop. Plans and reloads are computed on rayon's global
/// pool, where this would wait until they are done.
pub fn on_all_cores<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    static POOL: LazyLock<ThreadPool> =
        LazyLock::new(|| ThreadPoolBuilder::new().build().expect("threads can be started"));
    POOL.install(work)
}

/// Finds a switch that lags. The control loop asks after every event, so each search begins with
/// the switch that was found last, and usually ends there.
#[derive(Debug, Default)]
pub struct LaggardSearch(usize);

impl LaggardSearch {
    pub fn any(&mut self, switches: usize, lags: impl Fn(SwitchId) -> bool) -> bool {
        let found = (self.0..switches).chain(0..self.0).find(|&index| lags(SwitchId::new(index)));
        self.0 = found.unwrap_or(self.0);
        found.is_some()
    }
}

pub struct SwitchStates {
    states: Vec<SwitchState>,
    touched: Vec<SwitchId>,
    is_touched: Vec<bool>,
}

impl SwitchStates {
    pub fn new(count: usize) -> Self {
        Self {
            states: (0..count).map(|_| SwitchState::default()).collect(),
            touched: Vec::new(),
            is_touched: vec![false; count],
        }
    }

    pub fn touch(&mut self, switch: SwitchId) {
        if !std::mem::replace(&mut self.is_touched[switch.index()], true) {
            self.touched.push(switch);
        }
    }

    pub fn is_touched(&self, switch: SwitchId) -> bool {
        self.is_touched[switch.index()]
    }

    pub fn take_touched(&mut self) -> Vec<SwitchId> {
        self.touched.iter().for_each(|switch| self.is_touched[switch.index()] = false);
        std::mem::take(&mut self.touched)
    }

    /// Changes every state, on all cores. A core that works on one state at a time keeps it cached.
    /// `extras` has a further value for each switch.
    pub fn change_each<E: Send, T: Send>(
        &mut self,
        extras: &mut [E],
        change: impl Fn(SwitchId, &mut SwitchState, &mut E) -> T + Sync,
    ) -> Vec<T> {
        self.touched = (0..self.states.len()).map(SwitchId::new).collect();
        self.is_touched.fill(true);
        let states = self.states.par_iter_mut().zip(&self.touched).zip(extras);
        on_all_cores(|| states.map(|((state, &id), extra)| change(id, state, extra)).collect())
    }

    pub fn into_desired(self) -> Vec<Tables> {
        self.states.into_iter().map(SwitchState::into_desired).collect()
    }
}

impl Index<SwitchId> for SwitchStates {
    type Output = SwitchState;

    fn index(&self, switch: SwitchId) -> &SwitchState {
        &self.states[switch.index()]
    }
}

impl IndexMut<SwitchId> for SwitchStates {
    fn index_mut(&mut self, switch: SwitchId) -> &mut SwitchState {
        self.touch(switch);
        &mut self.states[switch.index()]
    }
}

#[cfg(test)]
mod tests {
    use std::sync::{Arc, Barrier};

    use super::*;

    #[test]
    fn a_step_does_not_wait_for_a_plan_that_has_every_core() {
        let planners = Arc::new(Barrier::new(rayon::current_num_threads() + 1));
        let own = planners.clone();
        rayon::spawn_broadcast(move |_| (0..2).for_each(|_| _ = own.wait()));
        planners.wait();
        let changed = SwitchStates::new(9).change_each(&mut [(); 9], |switch, _, ()| switch.0);
        planners.wait();
        assert_eq!(changed, Vec::from_iter(0..9));
    }
}
