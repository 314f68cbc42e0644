//! A checked scenario: its network has a policy for each flow, and its events are in order.

use std::{net::IpAddr, path::Path, time::Duration};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};
use twinpath_pipeline::destinations::Destinations;
use twinpath_topologies::SCENARIOS;
use twinpath_topology::{
    Choice, End, InputError, Match, Network, Paths, Policy, Protocol, ReadOptions,
    RoutingOverrides, SwitchId, Targets, load_with_options, text, version, write,
    yaml::{self, At},
};

use crate::{
    agents,
    file::{FlowSpec, Limits, ScenarioSpec},
    schedule::{self, Change},
    traffic::min_size,
};

const FIRST_PORT: u16 = 20000;
const MAX_PACKETS: f64 = 1e9;
const TOUR: Duration = Duration::from_secs(24 * 3600);

#[derive(Debug, Clone)]
pub struct Scenario {
    pub(crate) network: Network,
    pub(crate) targets: Targets,
    pub(crate) duration: Duration,
    pub(crate) seed: u64,
    pub(crate) has_agents: bool,
    pub(crate) flows: Vec<Flow>,
    pub(crate) events: Vec<(Duration, Change)>,
    /// These events go on only until a visitor of the live page cuts or restores a link.
    pub(crate) tour: Vec<(Duration, Change)>,
}

#[derive(Debug, Clone)]
pub(crate) struct Flow {
    pub name: String,
    /// Each source's host and its destination's, or `None` to draw one for every packet.
    pub streams: Vec<(usize, Option<usize>)>,
    /// The address that it goes to, if the file gives one. Any owner of that may receive it.
    pub address: Option<IpAddr>,
    pub is_ipv6: bool,
    pub rate: f64,
    /// Of the IP packet, without options.
    pub size: u16,
    pub port: u16,
    pub choice: Choice,
    pub request: bool,
    pub limits: Limits,
}

impl Flow {
    pub fn packets(&self, duration: Duration) -> u32 {
        (self.rate * duration.as_secs_f64() - 1e-6).ceil() as u32
    }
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
        let (mut network, mut targets) =
            load_with_options(folder, &spec.network.value, spec.network.line, &options)?;
        network.set_costs(options.cost)?;
        if spec.core {
            network.keep_core()?;
        }
        network.configure_with_targets(&mut targets, &spec.routing.clone().unwrap_or_default())?;
        network.configure_with_targets(&mut targets, routing)?;
        network.check_policies()?;
        network.check_delays()?;
        let (duration, seed) = (spec.duration.value.0, seed.unwrap_or(spec.seed));
        if duration.is_zero() {
            return Err(spec.duration.error("duration must be above zero"));
        }

        let has_agents = spec.agents.unwrap_or(true);
        if has_agents {
            agents::assign_ports(&network, &mut targets);
        }
        let has_agent = |switch: SwitchId| {
            has_agents && targets.of(&network.switches[switch.index()]).agent_port().is_some()
        };
        let mut scenario = Self {
            events: schedule::events(&spec, &network, has_agent, seed)?,
            tour: Vec::new(),
            has_agents,
            network,
            targets,
            duration,
            seed,
            flows: Vec::new(),
        };
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        for flow in spec.flows.iter().flatten() {
            scenario.add_flow(flow, &mut rng)?;
        }
        for (name, limits) in spec.expect.iter().flatten() {
            let Some(flow) = scenario.flows.iter_mut().find(|flow| flow.name == *name) else {
                return Err(InputError::unknown(
                    limits.line,
                    "flow",
                    name,
                    scenario.flows.iter().map(|flow| flow.name.as_str()),
                ));
            };
            flow.limits = limits.value;
        }
        Ok(scenario)
    }

    fn add_flow(
        &mut self,
        At { value: spec, line }: &At<FlowSpec>,
        rng: &mut ChaCha8Rng,
    ) -> Result<(), InputError> {
        let error = |message: &str| {
            Err(InputError::at(*line, format!("flow {:?} {message}", spec.name.value)))
        };
        let port = spec.port.unwrap_or(FIRST_PORT.wrapping_add(self.flows.len() as u16));
        if self.flows.iter().any(|flow| flow.name == spec.name.value || flow.port == port) {
            return error("has the name or the port of an earlier flow");
        }
        let is_switch = self.network.find(&spec.to.value, 0).is_ok();
        let address = spec.to.value.parse::<IpAddr>().ok().filter(|_| !is_switch);
        let is_ipv6 = address.map_or(spec.ipv6, |address| address.is_ipv6());
        if spec.ipv6 && !is_ipv6 {
            return error("has `ipv6: true`, and goes to an IPv4 address");
        }
        if spec.request && is_ipv6 {
            return error("sends requests, which are IPv4 options");
        }
        let streams = match address {
            Some(address) => self.streams_to(spec, address)?,
            None => self.streams(spec, rng)?,
        };
        if is_ipv6 {
            self.targets.assign_ip6(&self.network);
        }
        let rate = spec.rate.as_ref().map_or(Ok(100.0), |rate| rate.within("rate", 0.001..=1e6))?;
        if rate * self.duration.as_secs_f64() * streams.len() as f64 > MAX_PACKETS {
            return error("would send more than a billion packets");
        }
        let size = spec
            .size
            .as_ref()
            .map_or(Ok(200), |size| size.within("size", min_size(is_ipv6)..=9000))?;

        let matches =
            Match { protocol: Some(Protocol::UDP), dst_port: Some(port), ..Match::default() };
        let choice = match (spec.choice, spec.request) {
            (Some(Choice::A | Choice::B | Choice::Both), true)
                if spec.paths.is_some_and(|paths| paths != Paths::OnDemand) =>
            {
                return error("sends requests, which get on-demand paths");
            }
            (None | Some(Choice::Shortest), true) => {
                return error("sends requests, and so needs `use: a`, `b` or `both`");
            }
            (Some(choice), true) => choice,
            (Some(choice), false) => {
                let policy = Policy { matches, choice, paths: spec.paths.unwrap_or_default() };
                policy.check(self.network.routing.scheme, *line)?;
                self.network.policies.insert(0, policy);
                choice
            }
            (None, false) if spec.paths.is_some() => return error("has `paths` but no `use`"),
            (None, false) => {
                self.choice_by_policy(self.addresses(streams[0], address, is_ipv6), port)
            }
        };
        let name = text::printable(&spec.name.value);
        self.flows.push(Flow {
            name,
            streams,
            address,
            is_ipv6,
            rate,
            size,
            port,
            choice,
            request: spec.request,
            limits: Limits::default(),
        });
        Ok(())
    }

    fn streams(
        &mut self,
        spec: &FlowSpec,
        rng: &mut ChaCha8Rng,
    ) -> Result<Vec<(usize, Option<usize>)>, InputError> {
        let network = &mut self.network;
        let named = |name: &At<String>| {
            (name.value != "*").then(|| network.find(&name.value, name.line)).transpose()
        };
        let (from, to) = (named(&spec.from)?, named(&spec.to)?);
        let count = network.switches.len();
        if (from.is_some() && from == to) || count < 2 {
            return Err(spec.to.error("a flow must go from one switch to another"));
        }
        if spec.spread && to.is_some() {
            return Err(spec.to.error("`spread` needs `to: \"*\"`"));
        }
        let sources: Vec<_> = network
            .switch_ids()
            .filter(|&source| from.map_or(Some(source) != to, |from| from == source))
            .collect();
        if spec.spread {
            network.switch_ids().try_for_each(|switch| network.host_on(switch).map(drop))?;
        }
        let stream = |source: SwitchId| {
            let destination = to.unwrap_or_else(|| {
                SwitchId::new((source.index() + rng.random_range(1..count)) % count)
            });
            Ok((
                network.host_on(source)?,
                Some(network.host_on(destination)?).filter(|_| !spec.spread),
            ))
        };
        sources.into_iter().map(stream).collect()
    }

    /// The streams of a flow to an address, from every switch but its owners' where `from` is `*`.
    fn streams_to(
        &mut self,
        spec: &FlowSpec,
        address: IpAddr,
    ) -> Result<Vec<(usize, Option<usize>)>, InputError> {
        if spec.spread {
            return Err(spec.to.error("`spread` needs `to: \"*\"`"));
        }
        if address.is_ipv6() {
            self.targets.assign_ip6(&self.network);
        }
        let owners = self.owners(address);
        let Some(&first) = owners.first() else {
            return Err(spec.to.error(format!("no host has the address {address}")));
        };
        let network = &mut self.network;
        let sources = match spec.from.value.as_str() {
            "*" => {
                let has_owner =
                    |switch| owners.iter().any(|&host| network.hosts[host].at.switch == switch);
                network.switch_ids().filter(|&switch| !has_owner(switch)).collect()
            }
            name => vec![network.find(name, spec.from.line)?],
        };
        let streams = sources.into_iter().map(|source| Ok((network.host_on(source)?, Some(first))));
        let streams: Vec<_> = streams.collect::<Result<_, InputError>>()?;
        if streams.is_empty() || streams.iter().any(|(from, _)| owners.contains(from)) {
            return Err(spec
                .to
                .error(format!("a flow to {address} must start at a host that does not own it")));
        }
        Ok(streams)
    }

    /// The hosts that packets to an address may go to.
    pub(crate) fn owners(&self, address: IpAddr) -> Vec<usize> {
        let destinations = Destinations::new(&self.network, &self.targets);
        destinations.covering(address).map(|(_, owners)| owners.to_vec()).unwrap_or_default()
    }

    /// A host's address in one family.
    pub(crate) fn address_of(&self, host: usize, is_ipv6: bool) -> Option<IpAddr> {
        let own = self.targets.addresses(&self.network.hosts[host]);
        own.map(|net| net.addr()).find(|address| address.is_ipv6() == is_ipv6)
    }

    /// A stream's source and, unless that is drawn for every packet, its destination.
    pub(crate) fn addresses(
        &self,
        (from, to): (usize, Option<usize>),
        address: Option<IpAddr>,
        is_ipv6: bool,
    ) -> [Option<IpAddr>; 2] {
        [self.address_of(from, is_ipv6), address.or_else(|| self.address_of(to?, is_ipv6))]
    }

    /// What the network's own policies do with a flow.
    fn choice_by_policy(&self, addresses: [Option<IpAddr>; 2], port: u16) -> Choice {
        let applies = |&(index, policy): &(usize, &Policy)| {
            let Match { protocol, src_port, dst_port, dscp, .. } = policy.matches;
            let mut ends =
                self.targets.policy_addresses(&self.network, index).into_iter().zip(addresses);
            ends.all(|(net, own)| net.is_none_or(|net| own.is_some_and(|own| net.contains(&own))))
                && protocol.is_none_or(|protocol| protocol == Protocol::UDP)
                && [src_port, dst_port].into_iter().flatten().all(|wanted| wanted == port)
                && dscp.is_none_or(|dscp| dscp == 0)
        };
        let first = self.network.policies.iter().enumerate().find(applies);
        first.map_or(Choice::Shortest, |(_, policy)| policy.choice)
    }

    /// Where a switch's agent is cabled, if the switch has a port for one.
    pub(crate) fn agent_end(&self, switch: SwitchId) -> Option<End> {
        let port = self.targets.of(&self.network.switches[switch.index()]).agent_port()?;
        Some(End { switch, port })
    }

    pub fn duration(&self) -> Duration {
        self.duration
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
                "owners": flow.address.map(|to| self.owners(to).into_iter().map(host).collect::<Vec<_>>()),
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
                    "longest_gap_ms": flow.limits.longest_gap.map(|gap| gap.0.as_secs_f64() * 1e3),
                },
            })
        });
        let events = self.events.iter().map(|(at, change)| change.resolved(*at, &self.network));
        json!({
            "network": write::json_with_targets(&self.network, &self.targets),
            "duration_s": self.duration.as_secs_f64(),
            "agents": self.has_agents,
            "flows": flows.collect::<Vec<_>>(),
            "events": events.collect::<Vec<_>>(),
        })
    }
}
