//! What can be told of a scenario's losses before it runs.

use std::collections::BTreeMap;

use twinpath_core::CheckedConfig;
use twinpath_model::Choice;
use twinpath_pipeline::windows::has_delays;

use crate::Scenario;

impl Scenario {
    /// Names each duplicate window that the flows overrun. All flows between two switches share one.
    /// A network that cannot run gets no warning; running it gives the error.
    pub fn warnings(&self) -> Vec<String> {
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
        let config =
            (!rates.is_empty() && has_delays(network)).then(|| CheckedConfig::new(network.clone()));
        let Some(Ok(config)) = config else { return Vec::new() };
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
        overrun.collect()
    }
}
