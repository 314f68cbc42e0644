//! A scenario's flows, and the hosts and policies that they add to its network.

use std::{
    collections::{HashMap, HashSet},
    net::IpAddr,
    time::Duration,
};

use ipnet::IpNet;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use twinpath_formats::yaml::At;
use twinpath_model::{
    Choice, Host, InputError, Match, Network, Paths, Policy, Port, Protocol, SwitchId,
    check_overlaps, text::printable,
};

use crate::file::{FlowSpec, Limits, ScenarioSpec};

const FIRST_PORT: u16 = 20000;
const MAX_PACKETS: f64 = 1e9;

/// A source's host and its destination's, or `None` to draw one for every packet.
type Stream = (usize, Option<usize>);

/// IP and UDP headers, then the stream's number and the packet's.
pub fn min_size(is_ipv6: bool) -> u16 {
    if is_ipv6 { 56 } else { 36 }
}

#[derive(Debug, Clone)]
pub struct Flow {
    pub name: String,
    pub streams: Vec<Stream>,
    /// The address that it goes to, if the file gives one. Any owner of that may receive it.
    pub address: Option<IpAddr>,
    pub owners: Vec<usize>,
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

    /// A stream's source and, unless that is drawn for every packet, its destination.
    pub fn addresses(&self, hosts: &[Host], (from, to): Stream) -> [Option<IpAddr>; 2] {
        let of = |host: usize| hosts[host].address(self.is_ipv6);
        [of(from), self.address.or_else(|| of(to?))]
    }

    /// What the network's own policies do with it.
    fn choice_by_policy(&self, network: &Network) -> Choice {
        let addresses = self.addresses(&network.hosts, self.streams[0]);
        let applies = |policy: &&Policy| {
            let Match { src, dst, protocol, src_port, dst_port, dscp, .. } = &policy.matches;
            let mut ends = [src, dst].into_iter().zip(addresses);
            ends.all(|(net, own)| net.is_none_or(|net| own.is_some_and(|own| net.contains(&own))))
                && protocol.is_none_or(|protocol| protocol == Protocol::UDP)
                && [src_port, dst_port].into_iter().flatten().all(|ports| ports.contains(self.port))
                && dscp.is_none_or(|dscp| dscp == 0)
        };
        network.policies.iter().find(applies).map_or(Choice::Shortest, |policy| policy.choice)
    }
}

/// Takes time in proportion to the network and the streams.
pub fn resolve(
    spec: &ScenarioSpec,
    network: &mut Network,
    seed: u64,
) -> Result<Vec<Flow>, InputError> {
    let specs = spec.flows.as_deref().unwrap_or_default();
    let mut resolver = Resolver::new(network, specs, seed);
    let (mut flows, mut places, mut ports) = (Vec::new(), HashMap::new(), HashSet::new());
    for (place, at) in specs.iter().enumerate() {
        let port = at.value.port.unwrap_or(FIRST_PORT.wrapping_add(place as u16));
        if places.insert(at.value.name.value.as_str(), place).is_some() || !ports.insert(port) {
            return Err(fault(at, "has the name or the port of an earlier flow"));
        }
        flows.push(resolver.flow(at, port, spec.duration.value.0)?);
    }
    for (name, limits) in spec.expect.iter().flatten() {
        let known = specs.iter().map(|flow| flow.value.name.value.as_str());
        let place = places
            .get(name.as_str())
            .ok_or_else(|| InputError::unknown(limits.line, "flow", name, known))?;
        flows[*place].limits = limits.value;
    }
    for flow in &mut flows {
        flow.owners = flow.address.map_or(&[][..], |address| resolver.owners(address)).to_vec();
    }
    let policies = resolver.policies;
    network.policies.splice(..0, policies.into_iter().rev());
    check_overlaps(&network.hosts, |_| 0).map(|()| flows)
}

fn fault(flow: &At<FlowSpec>, message: &str) -> InputError {
    flow.error(format!("flow {:?} {message}", flow.value.name.value))
}

struct Resolver<'a> {
    network: &'a mut Network,
    switches: HashMap<String, SwitchId>,
    /// Those of the hosts and LANs in the file.
    names: HashMap<String, usize>,
    cabled: Vec<Vec<Port>>,
    first_hosts: Vec<Option<usize>>,
    owners: HashMap<IpNet, Vec<usize>>,
    /// Whether any flow is IPv6, so that every host needs such an address.
    has_ipv6: bool,
    /// Those of the flows so far that have a `use`.
    policies: Vec<Policy>,
    rng: ChaCha8Rng,
}

impl<'a> Resolver<'a> {
    fn new(network: &'a mut Network, flows: &[At<FlowSpec>], seed: u64) -> Self {
        let mut this = Self {
            switches: network.switch_ids().map(|id| (network.name(id).into(), id)).collect(),
            names: network.hosts.iter().map(|host| host.name.clone()).zip(0..).collect(),
            cabled: network.cabled_ports(),
            first_hosts: vec![None; network.switches.len()],
            owners: HashMap::new(),
            has_ipv6: false,
            policies: Vec::new(),
            rng: ChaCha8Rng::seed_from_u64(seed),
            network,
        };
        this.has_ipv6 = flows.iter().any(|flow| this.is_ipv6(&flow.value));
        let hosts = 0..this.network.hosts.len();
        hosts.clone().for_each(|host| this.note_host(host));
        hosts.for_each(|host| this.assign_ip6(host));
        this
    }

    fn note_host(&mut self, index: usize) {
        let host = &self.network.hosts[index];
        self.first_hosts[host.at.switch.index()].get_or_insert(index);
        host.routes().for_each(|net| self.owners.entry(net).or_default().push(index));
    }

    fn assign_ip6(&mut self, index: usize) {
        let host = &mut self.network.hosts[index];
        if self.has_ipv6 && host.ip6.is_none() {
            host.assign_ip6(|net| self.owners.contains_key(&net));
            self.owners.extend(host.ip6.map(|net| (IpAddr::V6(net.addr()).into(), vec![index])));
        }
    }

    /// The first host on a switch. A switch without one is given the default host.
    fn host_on(&mut self, switch: SwitchId) -> Result<usize, InputError> {
        if let Some(host) = self.first_hosts[switch.index()] {
            return Ok(host);
        }
        let index = self.network.hosts.len();
        self.network.hosts.push(self.network.default_host(switch, &self.cabled[switch.index()])?);
        self.note_host(index);
        self.assign_ip6(index);
        Ok(index)
    }

    /// The hosts that packets to an address may go to.
    fn owners(&self, address: IpAddr) -> &[usize] {
        let mut around = std::iter::successors(Some(address.into()), IpNet::supernet);
        around.find_map(|net| self.owners.get(&net)).map_or(&[], Vec::as_slice)
    }

    /// The host or the LAN of this name, unless a switch has it.
    fn named(&self, name: &At<String>) -> Option<usize> {
        self.names.get(&name.value).copied().filter(|_| !self.switches.contains_key(&name.value))
    }

    /// The host that `name` gives, or else the first on `switch`.
    fn end(&mut self, name: &At<String>, switch: SwitchId) -> Result<usize, InputError> {
        self.named(name).map_or_else(|| self.host_on(switch), Ok)
    }

    /// A host or a LAN stands for its switch, and `None` for `*`.
    fn switch(&self, name: &At<String>) -> Result<Option<SwitchId>, InputError> {
        let find = || match self.switches.get(&name.value) {
            Some(&switch) => Ok(switch),
            None => match self.named(name) {
                Some(host) => Ok(self.network.hosts[host].at.switch),
                None => self.network.find(&name.value, name.line),
            },
        };
        (name.value != "*").then(find).transpose()
    }

    fn address(&self, spec: &FlowSpec) -> Option<IpAddr> {
        spec.to.value.parse().ok().filter(|_| !self.switches.contains_key(&spec.to.value))
    }

    fn is_ipv6(&self, spec: &FlowSpec) -> bool {
        self.address(spec).map_or(spec.ipv6, |address| address.is_ipv6())
    }

    fn flow(
        &mut self,
        at: &At<FlowSpec>,
        port: u16,
        duration: Duration,
    ) -> Result<Flow, InputError> {
        let (spec, error) = (&at.value, |message| Err(fault(at, message)));
        let (address, is_ipv6) = (self.address(spec), self.is_ipv6(spec));
        if spec.ipv6 && !is_ipv6 {
            return error("has `ipv6: true`, and goes to an IPv4 address");
        }
        if spec.request && is_ipv6 {
            return error("sends requests, which are IPv4 options");
        }
        if spec.spread && spec.to.value != "*" {
            return Err(spec.to.error("`spread` needs `to: \"*\"`"));
        }
        let streams = match address {
            Some(address) => self.streams_to(spec, address)?,
            None => self.streams(spec)?,
        };
        let mut ends = streams.iter().flat_map(|&(from, to)| [Some(from), to]).flatten();
        let hosts = &self.network.hosts;
        let lacks = |&host: &usize| hosts[host].address(is_ipv6).is_none();
        if let Some(lan) =
            ends.find(lacks).or_else(|| (0..hosts.len()).filter(|_| spec.spread).find(lacks))
        {
            return Err(fault(
                at,
                &format!("is IPv6, and {} has no `gateway6`", hosts[lan].title()),
            ));
        }
        let rate = spec.rate.as_ref().map_or(Ok(100.0), |rate| rate.within("rate", 0.001..=1e6))?;
        if rate * duration.as_secs_f64() * streams.len() as f64 > MAX_PACKETS {
            return error("would send more than a billion packets");
        }
        let size = spec
            .size
            .as_ref()
            .map_or(Ok(200), |size| size.within("size", min_size(is_ipv6)..=9000))?;

        let mut flow = Flow {
            name: printable(&spec.name.value),
            streams,
            address,
            owners: Vec::new(),
            is_ipv6,
            rate,
            size,
            port,
            choice: Choice::default(),
            request: spec.request,
            limits: Limits::default(),
        };
        flow.choice = match (spec.choice, spec.request) {
            (Some(Choice::A | Choice::B | Choice::Both), true)
                if spec.paths.is_some_and(|paths| paths != Paths::OnDemand) =>
            {
                return error("sends requests, which get on-demand paths");
            }
            (None | Some(Choice::Shortest | Choice::Balanced), true) => {
                return error("sends requests, and so needs `use: a`, `b` or `both`");
            }
            (Some(choice), true) => choice,
            (Some(choice), false) => {
                let mut matches = Match::default();
                (matches.protocol, matches.dst_port) = (Some(Protocol::UDP), Some(port.into()));
                let policy = Policy::new(matches, choice, spec.paths.unwrap_or_default());
                policy.check(&self.network.routing, at.line)?;
                self.policies.push(policy);
                choice
            }
            (None, false) if spec.paths.is_some() => return error("has `paths` but no `use`"),
            (None, false) => flow.choice_by_policy(self.network),
        };
        Ok(flow)
    }

    fn streams(&mut self, spec: &FlowSpec) -> Result<Vec<Stream>, InputError> {
        let (from, to) = (self.switch(&spec.from)?, self.switch(&spec.to)?);
        let (all, count) = (self.network.switch_ids(), self.network.switches.len());
        if (from.is_some() && from == to) || count < 2 {
            return Err(spec.to.error("a flow must go from one switch to another"));
        }
        if spec.spread {
            all.clone().try_for_each(|switch| self.host_on(switch).map(drop))?;
        }
        let sources = from
            .map_or_else(|| all.filter(|&source| Some(source) != to).collect(), |from| vec![from]);
        let stream = |source: SwitchId| {
            let destination = to.unwrap_or_else(|| {
                SwitchId::new((source.index() + self.rng.random_range(1..count)) % count)
            });
            Ok((
                self.end(&spec.from, source)?,
                Some(self.end(&spec.to, destination)?).filter(|_| !spec.spread),
            ))
        };
        sources.into_iter().map(stream).collect()
    }

    /// The streams of a flow to an address, from every switch but its owners' where `from` is `*`.
    fn streams_to(&mut self, spec: &FlowSpec, address: IpAddr) -> Result<Vec<Stream>, InputError> {
        let owners = self.owners(address).to_vec();
        let Some(&first) = owners.first() else {
            return Err(spec.to.error(format!("no host has the address {address}")));
        };
        let has_owner =
            |switch| owners.iter().any(|&host| self.network.hosts[host].at.switch == switch);
        let others = || self.network.switch_ids().filter(|&switch| !has_owner(switch)).collect();
        let sources = self.switch(&spec.from)?.map_or_else(others, |from| vec![from]);
        let streams =
            sources.into_iter().map(|source| Ok((self.end(&spec.from, source)?, Some(first))));
        let streams: Vec<_> = streams.collect::<Result<_, InputError>>()?;
        if streams.is_empty() || streams.iter().any(|(from, _)| owners.contains(from)) {
            return Err(spec
                .to
                .error(format!("a flow to {address} must start at a host that does not own it")));
        }
        Ok(streams)
    }
}
