//! Hosts' addresses: defaults, and the check that no two claim the same ones.

use std::{collections::HashMap, net::Ipv4Addr};

use indexmap::IndexMap;
use ipnet::Ipv4Net;

use crate::{End, Host, InputError, Mac, Network, Port, SwitchId, spec::HostSpec, yaml::At};

pub fn resolve(
    specs: &IndexMap<String, At<HostSpec>>,
    ends: &[End],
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
        for prefix in &spec.prefixes {
            let net = prefix.value.0;
            if net != net.trunc() {
                return Err(prefix
                    .error(format!("prefix {net} has bits set past its length"))
                    .help(format!("did you mean {}?", net.trunc())));
            }
            host.prefixes.push(net);
        }
        hosts.push(host);
    }
    check_overlaps(&hosts, &specs.values().map(|at| at.line).collect::<Vec<_>>())?;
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

/// Hosts may share a subnet, and a prefix may contain others, as a default route does. But no
/// address or prefix has two owners, and no prefix takes over part of another host's subnet.
fn check_overlaps(hosts: &[Host], lines: &[u64]) -> Result<(), InputError> {
    let mut owners = HashMap::new();
    let subnets: HashMap<_, _> = hosts.iter().map(|host| (host.ip.trunc(), host)).collect();
    for (host, &line) in hosts.iter().zip(lines) {
        let name = &host.name;
        for net in host.routes() {
            if let Some(other) = owners.insert(net, name) {
                let what = if net.prefix_len() == 32 {
                    format!("address {}", net.addr())
                } else {
                    format!("prefix {net}")
                };
                return Err(InputError::at(
                    line,
                    format!("host {name:?} overlaps host {other:?}: both have the {what}"),
                ));
            }
        }
        for prefix in &host.prefixes {
            let around = std::iter::successors(Some(*prefix), Ipv4Net::supernet);
            let mut foreign =
                around.filter(|net| *net != host.ip.trunc()).filter_map(|net| subnets.get(&net));
            if let Some(other) = foreign.next() {
                let (other, subnet) = (&other.name, other.ip.trunc());
                let message = format!(
                    "prefix {prefix} of host {name:?} overlaps the subnet {subnet} of host {other:?}"
                );
                return Err(InputError::at(line, message));
            }
        }
    }
    Ok(())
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
        check_overlaps(&self.hosts, &vec![0; self.hosts.len()])?;
        Ok(self.hosts.len() - 1)
    }
}
