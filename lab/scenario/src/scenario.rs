//! A checked scenario: its network has a policy for each flow, and its events are in order.

use std::{path::Path, time::Duration};

use serde_json::{Value, json};
use twinpath_formats::{ReadOptions, RoutingOverrides, load_beside, text, version, write, yaml};
use twinpath_model::{End, InputError, Network, SwitchId};
use twinpath_topologies::SCENARIOS;

use crate::{
    file::ScenarioSpec,
    flows::{self, Flow},
    schedule::{self, Change},
};

const TOUR: Duration = Duration::from_secs(24 * 3600);

#[derive(Debug, Clone)]
pub struct Scenario {
    pub(crate) network: Network,
    pub(crate) duration: Duration,
    pub(crate) seed: u64,
    pub(crate) has_agents: bool,
    /// What a controller must be told beside the network's file.
    pub(crate) controller_flags: Vec<String>,
    pub(crate) flows: Vec<Flow>,
    pub(crate) events: Vec<(Duration, Change)>,
    /// These events go on only until a visitor of the live page cuts or restores a link.
    pub(crate) tour: Vec<(Duration, Change)>,
}

impl Scenario {
    /// Reads the file at `name` or, if there is none, the bundled scenario of that name.
    /// `routing` and `seed` override the file's.
    pub fn load(
        name: &str,
        routing: &RoutingOverrides,
        seed: Option<u64>,
    ) -> Result<Self, InputError> {
        let path = Path::new(name);
        let text = match SCENARIOS.iter().find(|(bundled, _)| *bundled == name) {
            Some((_, text)) if !path.is_file() => Ok((*text).to_owned()),
            _ => text::read(path).map_err(|error| {
                let names: Vec<_> = SCENARIOS.iter().map(|(name, _)| *name).collect();
                let help = format!("the bundled scenarios are {}", names.join(", "));
                if path.exists() { error } else { error.help(help) }
            }),
        };
        let folder = path.parent().unwrap_or(Path::new(""));
        text.and_then(|text| Self::parse(&text, folder, routing, seed))
            .map_err(|error| error.in_file(name))
    }

    /// A bundled scenario on its bundled network, whatever files the current folder has.
    pub fn demo(routing: &RoutingOverrides) -> Result<Self, InputError> {
        let (_, text) = SCENARIOS
            .iter()
            .find(|(name, _)| *name == "demo")
            .ok_or_else(|| InputError::new("no demo is bundled"))?;
        Self::parse(text, Path::new("/dev/null"), routing, None)
    }

    /// Makes the scenario last a day, in which the links of its first flow are cut in turn.
    pub fn into_tour(mut self) -> Self {
        self.duration = TOUR;
        self.events.clear();
        if let Some(&(from, Some(to))) = self.flows.first().and_then(|flow| flow.streams.first()) {
            let ends = [from, to].map(|host| self.network.hosts[host].at.switch);
            self.tour = schedule::tour(&self.network, ends, TOUR);
        }
        self
    }

    pub(crate) fn parse(
        text: &str,
        folder: &Path,
        routing: &RoutingOverrides,
        seed: Option<u64>,
    ) -> Result<Self, InputError> {
        version::check(text, &["network", "duration", "flows", "events", "failures", "expect"])?;
        let spec: ScenarioSpec = yaml::parse(text).map_err(|error| {
            let has_key = |key| text.lines().any(|line| line.starts_with(key));
            match has_key("links:") && !has_key("network:") {
                true => InputError::new("this is a network, not a scenario").help(
                    "name it under `network` in a file that also has a `duration` and `flows`",
                ),
                false => error,
            }
        })?;
        let mut options = ReadOptions::default();
        options.cost = spec.cost.unwrap_or_default();
        let mut network = load_beside(folder, &spec.network.value, spec.network.line, &options)?;
        network.set_costs(options.cost)?;
        if spec.core {
            network.keep_core()?;
        }
        spec.routing
            .iter()
            .chain([routing])
            .try_for_each(|overrides| overrides.apply(&mut network))?;
        network.check_policies()?;
        network.check_delays()?;
        let (duration, seed) = (spec.duration.value.0, seed.unwrap_or(spec.seed));
        if duration.is_zero() {
            return Err(spec.duration.error("duration must be above zero"));
        }

        let has_agents = spec.agents.unwrap_or(true);
        network.assign_agent_ports(|_| has_agents);
        let has_agent =
            |switch: SwitchId| has_agents && network.switch(switch).agent_port.is_some();
        let events = schedule::events(&spec, &network, has_agent, seed)?;
        let flows = flows::resolve(&spec, &mut network, seed)?;
        let outside = routing.outside.iter();
        let controller_flags =
            outside.flat_map(|(source, name)| source.flags(name.as_deref())).collect();
        Ok(Self {
            network,
            duration,
            seed,
            has_agents,
            controller_flags,
            flows,
            events,
            tour: Vec::new(),
        })
    }

    /// How long the controller may take to become ready.
    pub(crate) fn ready_timeout(&self) -> Duration {
        Duration::from_secs(120) + 4 * self.network.routing.probe_interval
    }

    /// Where a switch's agent is cabled, if the switch has a port for one.
    pub(crate) fn agent_end(&self, switch: SwitchId) -> Option<End> {
        let port = self.network.switch(switch).agent_port?;
        Some(End { switch, port })
    }

    pub fn duration(&self) -> Duration {
        self.duration
    }

    pub fn scheme(&self) -> String {
        self.network.routing.scheme_name()
    }

    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The failures in words, those of one instant as one. Without any, the run itself is one, called "none".
    pub(crate) fn failures(&self) -> Vec<(Duration, String)> {
        let events: Vec<_> = self.events.iter().filter(|(_, change)| change.is_failure()).collect();
        if events.is_empty() {
            return vec![(Duration::ZERO, "none".into())];
        }
        let together = events.chunk_by(|a, b| a.0 == b.0).map(|all| {
            (
                all[0].0,
                Vec::from_iter(all.iter().map(|(_, it)| it.describe(&self.network))).join(" and "),
            )
        });
        together.collect()
    }

    /// The events, with their times, in words.
    pub fn timeline(&self) -> Vec<(Duration, String)> {
        self.events.iter().map(|(at, change)| (*at, change.describe(&self.network))).collect()
    }

    /// The scenario with every default, name and random draw resolved, for other labs to run.
    pub fn resolved(&self) -> Value {
        let host = |host: usize| &self.network.hosts[host].name;
        let flows = self.flows.iter().map(|flow| {
            let streams = flow
                .streams
                .iter()
                .map(|&(from, to)| json!({ "from": host(from), "to": to.map(host) }));
            json!({
                "name": flow.name,
                "streams": streams.collect::<Vec<_>>(),
                "address": flow.address,
                "owners": flow.address.map(|_| flow.owners.iter().copied().map(host).collect::<Vec<_>>()),
                "ipv6": flow.is_ipv6,
                "rate": flow.rate,
                "packets": flow.packets(self.duration),
                "size": flow.size,
                "port": flow.port,
                "use": flow.choice,
                "request": flow.request,
                "expect": {
                    "lost": flow.limits.lost,
                    "duplicates": flow.limits.duplicates,
                    "reordered": flow.limits.reordered,
                    "longest_gap_ms": flow.limits.longest_gap.map(|gap| gap.0.as_secs_f64() * 1e3),
                },
            })
        });
        let events = self.events.iter().map(|(at, change)| change.resolved(*at, &self.network));
        json!({
            "network": write::json(&self.network),
            "duration_s": self.duration.as_secs_f64(),
            "agents": self.has_agents,
            "flows": flows.collect::<Vec<_>>(),
            "events": events.collect::<Vec<_>>(),
            "scheme": self.scheme(),
            "seed": self.seed,
            "controller_flags": self.controller_flags,
            "failures": Vec::from_iter(self.failures().iter().map(|(at, name)| json!({ "at_s": at.as_secs_f64(), "failure": name }))),
        })
    }
}
