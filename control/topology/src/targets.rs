//! What a [`Network`] has no field for.

use std::{
    collections::{HashMap, HashSet},
    net::Ipv4Addr,
    sync::LazyLock,
};

use indexmap::IndexMap;
use ipnet::{IpNet, Ipv4Net, Ipv6Net};
use twinpath_model::{self as model, Bandwidth, End, InputError, LinkId, Port, Profile, SwitchId};

use crate::{Disjoint, Diversity, Host, Network, Policy, Prefix, Switch};

/// No packet has this address. A policy that a [`Policy`] cannot hold has it at both ends.
pub const NO_ADDRESS: Option<Prefix> = Some(Prefix(Ipv4Net::new_assert(Ipv4Addr::BROADCAST, 32)));

/// Only its `target`, `port_ids`, `agent_port` and `place` are set.
#[derive(Debug, Clone, PartialEq)]
pub struct Assignment(pub model::Switch);

/// It has no position, and so no floating-point number.
impl Eq for Assignment {}

impl Default for Assignment {
    fn default() -> Self {
        Self(model::Switch::new("", SwitchId(0)))
    }
}

/// Its keys stay the same when switches are taken away, or policies are added.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Targets {
    pub(crate) profiles: IndexMap<String, Profile>,
    pub(crate) switches: HashMap<String, Assignment>,
    /// By the switch and the port of the link's first end.
    pub(crate) links: HashMap<(String, Port), (Option<u16>, Option<Bandwidth>)>,
    pub(crate) hosts: HashMap<String, (Option<Ipv6Net>, Vec<IpNet>)>,
    /// What the policies with [`NO_ADDRESS`] really match, in their order.
    pub(crate) matches: Vec<model::Match>,
    pub(crate) avoids_risks: bool,
}

#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Target<'a> {
    pub name: Option<&'a str>,
    pub profile: &'a Profile,
    pub(crate) assignment: &'a model::Switch,
    inner: model::Target<'a>,
}

impl Target<'_> {
    pub fn renumbered(&self) -> impl Iterator<Item = (Port, u32)> {
        self.inner.renumbered()
    }

    pub fn port_id(&self, port: Port) -> u32 {
        self.inner.port_id(port)
    }

    pub fn agent_port(&self) -> Option<Port> {
        self.assignment.agent_port
    }

    pub fn at_switch(&self, error: InputError) -> InputError {
        self.inner.at_switch(error)
    }

    pub fn at_profile(&self, error: InputError) -> InputError {
        self.inner.at_profile(error)
    }
}

impl Policy {
    pub(crate) fn is_stand_in(&self) -> bool {
        [self.matches.src, self.matches.dst] == [NO_ADDRESS; 2]
    }
}

impl Targets {
    pub fn of(&self, switch: &Switch) -> Target<'_> {
        static DEFAULT: LazyLock<Assignment> = LazyLock::new(Default::default);
        let Assignment(assignment) = self.switches.get(&switch.name).unwrap_or(&DEFAULT);
        let inner = model::Target::new(assignment, &self.profiles);
        Target { name: inner.name, profile: inner.profile, assignment, inner }
    }

    pub fn set_agent_port(&mut self, switch: &Switch, port: Port) {
        self.switches.entry(switch.name.clone()).or_default().0.agent_port = Some(port);
    }

    fn link(&self, network: &Network, link: LinkId) -> (Option<u16>, Option<Bandwidth>) {
        let End { switch, port } = network.link(link).ends[0];
        self.links.get(&(network.name(switch).to_owned(), port)).copied().unwrap_or_default()
    }

    pub fn mtu(&self, network: &Network, link: LinkId) -> Option<u16> {
        self.link(network, link).0
    }

    pub fn bandwidth(&self, network: &Network, link: LinkId) -> Option<Bandwidth> {
        self.link(network, link).1
    }

    pub fn ip6(&self, host: &Host) -> Option<Ipv6Net> {
        self.hosts.get(&host.name)?.0
    }

    pub fn addresses(&self, host: &Host) -> impl Iterator<Item = IpNet> + use<> {
        std::iter::once(host.ip.into()).chain(self.ip6(host).map(IpNet::from))
    }

    pub fn prefixes(&self, host: &Host) -> impl Iterator<Item = IpNet> {
        let ipv6 = self.hosts.get(&host.name).into_iter().flat_map(|(_, prefixes)| prefixes);
        host.prefixes.iter().map(|&net| net.into()).chain(ipv6.copied())
    }

    pub fn routes(&self, host: &Host) -> impl Iterator<Item = IpNet> {
        self.addresses(host).map(|net| net.addr().into()).chain(self.prefixes(host))
    }

    /// The policies as they are meant, from the last to the first.
    pub(crate) fn policies(&self, network: &Network) -> impl Iterator<Item = model::Policy> {
        let mut kept = self.matches.iter().rev();
        network.policies.iter().rev().map(move |old| {
            let mut policy = model::Policy::from(old);
            if let Some(kept) = old.is_stand_in().then(|| kept.next()).flatten() {
                let matches = &mut policy.matches;
                (matches.src, matches.dst) = (kept.src, kept.dst);
                let several =
                    |ports: &Option<_>| ports.clone().filter(|ports| single(ports).is_none());
                matches.src_port = matches.src_port.take().or(several(&kept.src_port));
                matches.dst_port = matches.dst_port.take().or(several(&kept.dst_port));
            }
            policy
        })
    }

    pub fn policy_addresses(&self, network: &Network, index: usize) -> [Option<IpNet>; 2] {
        let policy = self.policies(network).nth(network.policies[index..].len() - 1);
        policy.map_or([None; 2], |policy| [policy.matches.src, policy.matches.dst])
    }

    pub fn assign_ip6(&mut self, network: &Network) {
        let mut taken: HashSet<_> =
            network.hosts.iter().flat_map(|host| self.routes(host)).collect();
        for old in &network.hosts {
            let mut host = model::Host::new("", old.at, 1);
            host.ip6 = self.ip6(old);
            host.assign_ip6(|net| taken.contains(&net));
            taken.extend(host.ip6.map(|net| IpNet::from(Ipv6Net::from(net.addr()))));
            self.hosts.entry(old.name.clone()).or_default().0 = host.ip6;
        }
    }

    pub fn avoids_risks(&self) -> bool {
        self.avoids_risks
    }

    pub fn diversity(&self, network: &Network) -> Diversity {
        match network.routing.disjoint {
            Disjoint::Node => Diversity::Node,
            Disjoint::Link if self.avoids_risks => Diversity::Risk,
            Disjoint::Link => Diversity::Link,
        }
    }
}

/// The port, if there is only one.
pub fn single(ports: &model::Ports) -> Option<u16> {
    match ports.ranges() {
        [only] if only.start() == only.end() => Some(*only.start()),
        _ => None,
    }
}
