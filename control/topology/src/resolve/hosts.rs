//! Hosts' addresses, and their defaults.

use std::{collections::HashMap, net::Ipv4Addr};

use indexmap::IndexMap;
use ipnet::{IpNet, Ipv4Net, Ipv6Net};

use super::overlaps;
use crate::{
    End, Host, InputError, Mac, Network, Port, SwitchId, Targets,
    ip::{Ipv6Host, is_routable},
    spec::{AnyPrefix, HostSpec},
    yaml::At,
};

pub fn resolve(
    specs: &IndexMap<String, At<HostSpec>>,
    ends: &[End],
    targets: &mut Targets,
) -> Result<Vec<Host>, InputError> {
    let mut hosts = Vec::new();
    let mut on_switch = HashMap::new();
    for ((name, At { value: spec, line }), &at) in specs.iter().zip(ends) {
        super::check_name(name, *line)?;
        let nth: &mut u8 = on_switch.entry(at.switch).or_default();
        *nth = nth.wrapping_add(1);
        let mut host = default_host(name.clone(), at, *nth);
        (host.mac, host.learns_mac) = (spec.mac.unwrap_or(host.mac), spec.mac.is_none());
        if let Some(ip) = &spec.ip {
            host.ip = ip.value.0;
            let address = host.ip.addr();
            if address.is_multicast() || address.is_broadcast() || address.is_unspecified() {
                return Err(ip.error(format!("{address} is not an address that a host can have")));
            }
        }
        let mut ipv6 =
            Ipv6Host { ip: spec.ip6.as_ref().map(ip6).transpose()?, prefixes: Vec::new() };
        for prefix in &spec.prefixes {
            let net = prefix.value.0;
            if net != net.trunc() {
                return Err(prefix
                    .error(format!("prefix {net} has bits set past its length"))
                    .help(format!("did you mean {}?", net.trunc())));
            }
            match net {
                IpNet::V4(net) => host.prefixes.push(net),
                IpNet::V6(net)
                    if is_routable(net.addr())
                        || is_routable(net.broadcast())
                        || net.prefix_len() == 0 =>
                {
                    ipv6.prefixes.push(net)
                }
                IpNet::V6(net) => {
                    return Err(prefix.error(format!("the fabric routes no address of {net}")));
                }
            }
        }
        if ipv6 != Ipv6Host::default() {
            targets.ip.hosts.insert(name.clone(), ipv6);
        }
        hosts.push(host);
    }
    overlaps::check(&hosts, targets, &specs.values().map(|at| at.line).collect::<Vec<_>>())?;
    Ok(hosts)
}

/// The `nth` host of switch number 258 is 10.1.2.nth.
fn default_host(name: String, at: End, nth: u8) -> Host {
    let [high, low] = (at.switch.0 as u16 + 1).to_be_bytes();
    Host {
        name,
        at,
        ip: Ipv4Net::new_assert(Ipv4Addr::new(10, high, low, nth), 24),
        mac: Mac([2, 0, 0, high, low, nth]),
        learns_mac: true,
        prefixes: Vec::new(),
    }
}

fn ip6(given: &At<AnyPrefix>) -> Result<Ipv6Net, InputError> {
    match given.value.0 {
        IpNet::V6(net) if is_routable(net.addr()) => Ok(net),
        IpNet::V6(net) => Err(given
            .error(format!("{} is not an address that the fabric routes", net.addr()))
            .help("give a global or a unique local address, such as fd00:1::1/64")),
        IpNet::V4(net) => {
            Err(given.error(format!("{net} is not an IPv6 address")).help("give it as `ip`"))
        }
    }
}

impl Host {
    /// The prefixes that are routed to it: its own address, then the others.
    pub fn routes(&self) -> impl Iterator<Item = Ipv4Net> {
        std::iter::once(self.ip.addr().into()).chain(self.prefixes.iter().copied())
    }
}

impl Network {
    /// The index of the first host on `switch`. A switch without one is given the default host.
    pub fn host_on(&mut self, switch: SwitchId) -> Result<usize, InputError> {
        if let Some(index) = self.hosts.iter().position(|host| host.at.switch == switch) {
            return Ok(index);
        }
        let cpu_port = self.switches[switch.index()].cpu_port;
        let is_free =
            |at: &End| at.port != cpu_port && !self.links.iter().any(|link| link.ends.contains(at));
        let at = (1..=u16::MAX).map(|port| End { switch, port: Port(port) }).find(is_free);
        let at = at.ok_or_else(|| InputError::new("no port is free for a host"))?;
        self.hosts.push(default_host(format!("host of {}", self.name(switch)), at, 1));
        overlaps::check(&self.hosts, &Targets::default(), &vec![0; self.hosts.len()])?;
        Ok(self.hosts.len() - 1)
    }
}
