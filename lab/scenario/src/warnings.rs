//! What can be told of a scenario's losses before it runs.

use std::collections::BTreeMap;

use twinpath_core::CheckedConfig;
use twinpath_pipeline::windows::has_delays;
use twinpath_topology::{Choice, InputError};

use crate::Scenario;

impl Scenario {
    /// Names each duplicate window that the flows overrun. All flows between two switches share one.
    pub fn warnings(&self) -> Result<Vec<String>, InputError> {
        let network = &self.network;
        let mut rates = BTreeMap::<_, BTreeMap<_, f64>>::new();
        for flow in self.flows.iter().filter(|flow| flow.choice == Choice::Both && !flow.request) {
            for &(from, to) in &flow.streams {
                let receivers = to.map_or(0..network.hosts.len(), |to| to..to + 1);
                let share = if to.is_some() { 1.0 } else { 1.0 / (receivers.len() - 1) as f64 };
                for to in receivers {
                    let [first, last] = [from, to].map(|host| network.hosts[host].at.switch);
                    *rates.entry(last).or_default().entry(first).or_default() += flow.rate * share;
                }
            }
        }
        if rates.is_empty() || !has_delays(network) {
            return Ok(Vec::new());
        }
        let config = CheckedConfig::new(network.clone(), self.targets.clone())?;
        let overrun = rates.into_iter().flat_map(|(last, rates)| {
            config.windows_at(last).into_iter().filter_map(move |window| {
                let rate =
                    rates.get(&window.ends[0]).filter(|&&rate| rate > window.rate() as f64)?;
                let window = window.describe(network);
                Some(format!(
                    "{window}; the flows send {rate:.0}, so some may be lost when a path returns"
                ))
            })
        });
        Ok(overrun.collect())
    }
}
