//! What a run measured.

use std::{collections::BTreeMap, time::Duration};

use serde::{Deserialize, Serialize};
use twinpath_model::Choice;

use crate::{file::Limits, flows::Flow};

/// The parts that a flow's delivery over time is divided into.
pub const BINS: usize = 600;

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Report {
    pub passed: bool,
    /// The run was ended early, so it has not passed.
    pub interrupted: bool,
    #[serde(skip)]
    pub duration: Duration,
    /// What was done to the network, and when.
    #[serde(skip)]
    pub timeline: Vec<(Duration, String)>,
    pub flows: Vec<FlowReport>,
    /// One for each failure and flow.
    pub outages: Vec<Outage>,
    /// The limits that were exceeded, in words.
    pub violations: Vec<String>,
    /// Packets by reason, from the counters of the switches that run at the end.
    pub drops: BTreeMap<&'static str, u64>,
    pub detours: BTreeMap<&'static str, u64>,
    /// By link, the frames that were dropped for exceeding its `bandwidth`.
    pub overflows: BTreeMap<String, u64>,
    /// Packets whose TTL ran out.
    pub looped: u64,
    pub misdelivered: u64,
    /// Path options and swaps at the end, per switch and destination.
    pub on_demand_entries: f64,
    pub path_computations: u64,
    pub plans: u64,
    /// The controller's counts for all links, since it last started. Only confirmed failures count.
    pub link_failures: u64,
    pub link_suspicions: u64,
    /// Frames that entered a switch, probes included.
    pub traversals: u64,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct FlowReport {
    pub name: String,
    #[serde(rename = "use")]
    pub choice: Choice,
    pub sent: u64,
    pub received: u64,
    pub lost: u64,
    pub duplicates: u64,
    /// Packets that arrived after a later one of their source.
    pub reordered: u64,
    pub longest_gap_ms: f64,
    /// The mean over its packets on links between switches.
    pub option_bytes: f64,
    /// Packets sent and received, by when they were sent.
    #[serde(skip)]
    pub over_time: Vec<[u64; 2]>,
}

/// What one failure has done to one flow.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Outage {
    pub scheme: String,
    pub seed: u64,
    pub failure: String,
    pub at_s: f64,
    pub flow: String,
    pub lost: u64,
    /// The longest that any of its sources' packets stayed away.
    pub gap_ms: f64,
}

impl FlowReport {
    pub(crate) fn new(flow: &Flow) -> Self {
        let over_time = vec![[0; 2]; BINS];
        Self {
            name: flow.name.clone(),
            choice: flow.choice,
            sent: 0,
            received: 0,
            lost: 0,
            duplicates: 0,
            reordered: 0,
            longest_gap_ms: 0.0,
            option_bytes: 0.0,
            over_time,
        }
    }

    pub(crate) fn violations(&self, limits: &Limits) -> impl Iterator<Item = String> {
        let checks = [
            ("lost", self.lost as f64, limits.lost.map(|limit| limit as f64), ""),
            ("duplicates", self.duplicates as f64, limits.duplicates.map(|limit| limit as f64), ""),
            ("reordered", self.reordered as f64, limits.reordered.map(|limit| limit as f64), ""),
            (
                "longest_gap",
                self.longest_gap_ms,
                limits.longest_gap.map(|limit| limit.0.as_micros() as f64 / 1e3),
                "ms",
            ),
        ];
        checks.into_iter().filter_map(|(what, measured, limit, unit)| {
            let limit = limit.filter(|&limit| measured > limit)?;
            Some(format!(
                "{}: {what} is {measured}{unit}, above the limit of {limit}{unit}",
                self.name
            ))
        })
    }
}

/// To two decimals.
pub fn ratio(part: u64, whole: u64) -> f64 {
    (100.0 * part as f64 / whole.max(1) as f64).round() / 100.0
}
