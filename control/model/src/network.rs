//! A whole network.

use std::time::Duration;

use indexmap::IndexMap;
use ipnet::IpNet;

use crate::{
    Choice, Demand, Demands, End, Host, InputError, Link, LinkId, Policy, Port, Profile, RateUnit,
    Routing, Switch, SwitchId, Target, ip::is_forwarded, units::Time,
};

/// The longest `delay` that a link can be run with.
const MAX_DELAY: Duration = Duration::from_secs(10);

#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Network {
    pub switches: Vec<Switch>,
    pub links: Vec<Link>,
    /// The LANs are among these.
    pub hosts: Vec<Host>,
    pub routing: Routing,
    /// The first that matches a packet applies.
    pub policies: Vec<Policy>,
    pub demands: Demands,
    /// The kinds of device that switches can name.
    pub targets: IndexMap<String, Profile>,
}

impl Network {
    pub fn switch_ids(&self) -> impl ExactSizeIterator<Item = SwitchId> + Clone + use<> {
        (0..self.switches.len()).map(SwitchId::new)
    }

    pub fn link_ids(&self) -> impl ExactSizeIterator<Item = LinkId> + Clone + use<> {
        (0..self.links.len()).map(LinkId::new)
    }

    pub fn edge_switches(&self) -> Vec<SwitchId> {
        self.switch_ids().filter(|switch| self.switches[switch.index()].is_edge).collect()
    }

    /// For each switch, the ports of its links and then of its hosts.
    pub fn cabled_ports(&self) -> Vec<Vec<Port>> {
        let mut cabled = vec![Vec::new(); self.switches.len()];
        let links = self.links.iter().flat_map(|link| link.ends);
        for end in links.chain(self.hosts.iter().map(|host| host.at)) {
            cabled[end.switch.index()].push(end.port);
        }
        cabled
    }

    /// Gives an agent port to each BMv2 switch that `wants` one and has none. A Tofino gets none.
    pub fn assign_agent_ports(&mut self, wants: impl Fn(&Switch) -> bool) {
        for (id, cabled) in self.switch_ids().zip(self.cabled_ports()) {
            let (switch, target) = (self.switch(id), self.target(id));
            if wants(switch) && switch.agent_port.is_none() && !target.profile.is_tofino() {
                self.switches[id.index()].agent_port = target.free_agent_port(&cabled);
            }
        }
    }

    pub fn switch(&self, switch: SwitchId) -> &Switch {
        &self.switches[switch.index()]
    }

    pub fn name(&self, switch: SwitchId) -> &str {
        &self.switches[switch.index()].name
    }

    pub fn link(&self, link: LinkId) -> &Link {
        &self.links[link.index()]
    }

    /// The switch of this name. `line` is where the name stands, or 0.
    pub fn find(&self, name: &str, line: u64) -> Result<SwitchId, InputError> {
        let names = || self.switches.iter().map(|switch| switch.name.as_str());
        let found = names().position(|known| known == name);
        found.map(SwitchId::new).ok_or_else(|| InputError::unknown(line, "switch", name, names()))
    }

    /// What kind of device a switch is. Its `target`, if it has one, must be among `targets`.
    pub fn target_of<'a>(&'a self, switch: &'a Switch) -> Target<'a> {
        Target::new(switch, &self.targets)
    }

    pub fn target(&self, switch: SwitchId) -> Target<'_> {
        self.target_of(self.switch(switch))
    }

    pub fn links_between(&self, a: SwitchId, b: SwitchId) -> impl Iterator<Item = LinkId> {
        self.link_ids().filter(move |&link| [[a, b], [b, a]].contains(&self.link(link).switches()))
    }

    /// Whether neither a link nor a switch at its ends is drained.
    pub fn carries_transit(&self, link: LinkId) -> bool {
        let link = self.link(link);
        !link.drained && link.switches().iter().all(|&end| !self.switch(end).drained)
    }

    /// A link as a person would name it. Parallel links are told apart by their index.
    pub fn link_name(&self, link: LinkId) -> String {
        let [a, b] = self.link(link).switches();
        let name = format!("{} - {}", self.name(a), self.name(b));
        match self.links_between(a, b).count() {
            1 => name,
            _ => format!("{name} (link {})", link.0),
        }
    }

    /// The switches along `links`, from `start`.
    pub fn switches_along(&self, start: SwitchId, links: &[LinkId]) -> Vec<SwitchId> {
        let mut switches = vec![start];
        for &link in links {
            switches.push(self.link(link).from(switches[switches.len() - 1])[1].switch);
        }
        switches
    }

    /// A path as `a > b > c`.
    pub fn path_name(&self, start: SwitchId, links: &[LinkId]) -> String {
        let switches = self.switches_along(start, links);
        switches.iter().map(|&switch| self.name(switch)).collect::<Vec<_>>().join(" > ")
    }

    /// Refuses a policy whose paths the scheme cannot supply.
    pub fn check_policies(&self) -> Result<(), InputError> {
        self.policies.iter().try_for_each(|policy| policy.check(&self.routing, 0))
    }

    /// Refuses a delay that probes and duplicate elimination cannot allow for. Such a network can
    /// still be planned and converted.
    pub fn check_delays(&self) -> Result<(), InputError> {
        let too_long =
            |link| Some((link, self.link(link).delay.filter(|&delay| delay > MAX_DELAY)?));
        let Some((link, delay)) = self.link_ids().find_map(too_long) else { return Ok(()) };
        let is_in_minutes = delay.as_secs().is_multiple_of(60);
        let (name, delay, limit) = (self.link_name(link), Time(delay), Time(MAX_DELAY));
        let error = InputError::new(format!(
            "link {name} has a delay of {delay}, and the limit is {limit}"
        ));
        Err(if is_in_minutes {
            error.help("`m` is minutes; write `ms` for milliseconds")
        } else {
            error
        })
    }

    /// Refuses an address that the pipeline would drop. Such a network can still be converted.
    pub fn check_addresses(&self) -> Result<(), InputError> {
        for host in &self.hosts {
            let is_dropped = |net: &IpNet| {
                net.prefix_len() >= 4 && !is_forwarded(net.addr()) && !is_forwarded(net.broadcast())
            };
            if let Some(net) = host.routes().find(is_dropped) {
                let why = match net.addr().is_multicast() {
                    true => "twinpath carries no multicast",
                    false => "no router forwards that",
                };
                return Err(InputError::new(format!("{} has {net}, and {why}", host.title())));
            }
        }
        Ok(())
    }

    /// A link's length: as given, or else the great circle between its switches.
    pub fn km(&self, link: LinkId) -> Option<f64> {
        const EARTH_RADIUS_KM: f64 = 6372.8;
        let link = self.link(link);
        link.km.or_else(|| {
            let [a, b] = link.switches().map(|switch| self.switches[switch.index()].position);
            let ((lon_a, lat_a), (lon_b, lat_b)) = (a?, b?);
            let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
            let narrowing = lat_a.to_radians().cos() * lat_b.to_radians().cos();
            let h = haversine(lat_b - lat_a) + narrowing * haversine(lon_b - lon_a);
            Some(2.0 * EARTH_RADIUS_KM * h.sqrt().min(1.0).asin())
        })
    }

    /// The host for a switch that has none, on the first port that is not `cabled`.
    pub fn default_host(&self, switch: SwitchId, cabled: &[Port]) -> Result<Host, InputError> {
        let Switch { name, cpu_port, agent_port, .. } = self.switch(switch);
        let is_free =
            |port: &Port| port != cpu_port && Some(*port) != *agent_port && !cabled.contains(port);
        let port = (1..=u16::MAX).map(Port).find(is_free);
        let port = port.ok_or_else(|| InputError::new("no port is free for a host"))?;
        Ok(Host::new(format!("host of {name}"), End { switch, port }, 1))
    }

    /// The demands, or without any a rate of 1 from each edge switch to each other.
    pub fn demands_or_uniform(&self) -> Vec<Demand> {
        if !self.demands.list.is_empty() {
            return self.demands.list.clone();
        }
        let edges = self.edge_switches();
        let pairs = edges.iter().flat_map(|&from| edges.iter().map(move |&to| (from, to)));
        pairs.filter(|(from, to)| from != to).map(|(from, to)| Demand::new(from, to, 1.0)).collect()
    }

    pub fn is_balanced(&self) -> bool {
        self.policies.iter().any(|policy| policy.choice == Choice::Balanced)
    }

    /// How a demand goes that does not say: balanced if any policy is, or else as the policy for all
    /// packets says.
    pub fn usual_choice(&self) -> Choice {
        let for_all = self.policies.iter().find(|policy| policy.matches == Default::default());
        let unbalanced = for_all.map_or(Choice::Shortest, |policy| policy.choice);
        if self.is_balanced() { Choice::Balanced } else { unbalanced }
    }

    /// A link's bandwidth in the unit of the demands.
    pub fn capacity(&self, link: LinkId) -> Option<f64> {
        let unit = self.demands.unit.unwrap_or(RateUnit::Mbit);
        Some(self.link(link).bandwidth?.bits_per_second() as f64 / unit.bits_per_second())
    }
}
