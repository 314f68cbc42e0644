//! Links' MTUs, and all that a file says of IPv6.
//!
//! [`Network`] and its parts cannot gain a field without breaking their users, so these are kept in
//! [`Targets`]. A policy for IPv6 addresses keeps its place in [`Network::policies`], where it has
//! addresses that no packet has.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    net::{Ipv4Addr, Ipv6Addr},
};

use ipnet::{IpNet, Ipv4Net, Ipv6Net};

use crate::{End, Host, LinkId, Network, Port, Prefix, Targets};

/// The most that the fabric adds to an IPv4 packet.
pub const MAX_OPTION_BYTES: u16 = 40;
/// What it adds to an IPv6 packet besides.
pub const WRAPPER_BYTES: u16 = 20;
/// Every IPv6 path must carry packets of this size.
pub const IPV6_MIN_MTU: u16 = 1280;
/// The least that a link must carry for that.
pub const MIN_MTU: u16 = IPV6_MIN_MTU + WRAPPER_BYTES + MAX_OPTION_BYTES;
pub(crate) const MAX_MTU: u16 = 16_000;

/// The source and the destination of an IPv6 policy, as far as IPv4 is concerned.
pub(crate) const NO_ADDRESS: Option<Prefix> =
    Some(Prefix(Ipv4Net::new_assert(Ipv4Addr::BROADCAST, 32)));

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Ipv6Host {
    pub ip: Option<Ipv6Net>,
    pub prefixes: Vec<Ipv6Net>,
}

/// Its keys stay the same when switches are taken away, or policies are put in front.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct IpSettings {
    /// By the switch and the port of the link's first end.
    pub mtus: HashMap<(String, Port), u16>,
    /// By name.
    pub hosts: HashMap<String, Ipv6Host>,
    /// The source and the destination, by the number of policies that follow.
    pub policies: BTreeMap<usize, [Option<Ipv6Net>; 2]>,
}

/// Whether the fabric routes an IPv6 address. This rules out `::/16`, and `fe00::/7` with the
/// link-local and multicast addresses.
pub fn is_routable(address: Ipv6Addr) -> bool {
    (1..0xfe00).contains(&address.segments()[0])
}

impl Targets {
    /// The MTU that the file gives a link.
    pub fn mtu(&self, network: &Network, link: LinkId) -> Option<u16> {
        let End { switch, port } = network.link(link).ends[0];
        self.ip.mtus.get(&(network.name(switch).to_owned(), port)).copied()
    }

    /// A host's IPv6 address, with the length of its subnet.
    pub fn ip6(&self, host: &Host) -> Option<Ipv6Net> {
        self.ip.hosts.get(&host.name)?.ip
    }

    /// A host's addresses in both families, each with the length of its subnet.
    pub fn addresses(&self, host: &Host) -> impl Iterator<Item = IpNet> + use<> {
        std::iter::once(host.ip.into()).chain(self.ip6(host).map(IpNet::from))
    }

    /// The further prefixes of both families that are reached through a host.
    pub fn prefixes(&self, host: &Host) -> impl Iterator<Item = IpNet> {
        let ipv6 = self.ip.hosts.get(&host.name).into_iter().flat_map(|host| &host.prefixes);
        host.prefixes.iter().map(|&net| net.into()).chain(ipv6.map(|&net| net.into()))
    }

    /// Like [`Host::routes`], for both families.
    pub fn routes(&self, host: &Host) -> impl Iterator<Item = IpNet> {
        self.addresses(host).map(|net| net.addr().into()).chain(self.prefixes(host))
    }

    /// The source and the destination that the policy at `index` matches, in either family.
    pub fn policy_addresses(&self, network: &Network, index: usize) -> [Option<IpNet>; 2] {
        let matches = network.policies[index].matches;
        let own = [matches.src, matches.dst];
        match self.ip.policies.get(&(network.policies.len() - 1 - index)) {
            Some(ipv6) if own == [NO_ADDRESS; 2] => ipv6.map(|net| net.map(IpNet::from)),
            _ => own.map(|prefix| prefix.map(|prefix| prefix.0.into())),
        }
    }

    /// Gives each host without an IPv6 address the first free one of its switch's subnet. For switch
    /// number 18 that is `fd00:12::/64`.
    pub fn assign_ip6(&mut self, network: &Network) {
        let given = network.hosts.iter().flat_map(|host| self.routes(host));
        let mut taken: HashSet<_> = given.collect();
        for host in &network.hosts {
            let number = host.at.switch.0 as u16 + 1;
            let mut free =
                (1..=u16::MAX).map(|nth| Ipv6Addr::new(0xfd00, number, 0, 0, 0, 0, 0, nth));
            let own = &mut self.ip.hosts.entry(host.name.clone()).or_default().ip;
            if own.is_none() {
                let address = free.find(|&address| taken.insert(Ipv6Net::from(address).into()));
                *own = address.map(|address| Ipv6Net::new_assert(address, 64));
            }
        }
    }
}
