//! The structs, and what is only a look at their fields.

use std::{net::Ipv4Addr, time::Duration};

use ipnet::Ipv4Net;
use twinpath_model::{Cost, End, InputError, LinkId, Mac, Port, SwitchId};

use crate::{Policy, Routing};

#[derive(Debug, Clone, PartialEq)]
pub struct Switch {
    pub name: String,
    pub address: String,
    pub device_id: u64,
    pub cpu_port: Port,
    pub ip: Ipv4Addr,
    pub is_edge: bool,
    pub position: Option<(f64, f64)>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Link {
    pub ends: [End; 2],
    pub cost: Cost,
    pub delay: Option<Duration>,
    pub km: Option<f64>,
    pub risks: Vec<String>,
    pub drained: bool,
}

impl Link {
    pub fn from(&self, switch: SwitchId) -> [End; 2] {
        let [a, b] = self.ends;
        if a.switch == switch { [a, b] } else { [b, a] }
    }

    pub fn switches(&self) -> [SwitchId; 2] {
        self.ends.map(|end| end.switch)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Host {
    pub name: String,
    pub at: End,
    pub ip: Ipv4Net,
    pub mac: Mac,
    pub learns_mac: bool,
    pub prefixes: Vec<Ipv4Net>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Network {
    pub switches: Vec<Switch>,
    pub links: Vec<Link>,
    pub hosts: Vec<Host>,
    pub routing: Routing,
    pub policies: Vec<Policy>,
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

    pub fn name(&self, switch: SwitchId) -> &str {
        &self.switches[switch.index()].name
    }

    pub fn link(&self, link: LinkId) -> &Link {
        &self.links[link.index()]
    }

    pub fn find(&self, name: &str, line: u64) -> Result<SwitchId, InputError> {
        let names = || self.switches.iter().map(|switch| switch.name.as_str());
        let found = names().position(|known| known == name);
        found.map(SwitchId::new).ok_or_else(|| InputError::unknown(line, "switch", name, names()))
    }

    pub fn owner_of(&self, address: Ipv4Addr) -> Option<&Host> {
        let routes = self.hosts.iter().flat_map(|host| host.routes().map(move |net| (net, host)));
        routes
            .filter(|(net, _)| net.contains(&address))
            .max_by_key(|(net, _)| net.prefix_len())
            .map(|(_, host)| host)
    }

    pub fn links_between(&self, a: SwitchId, b: SwitchId) -> impl Iterator<Item = LinkId> {
        self.link_ids().filter(move |&link| [[a, b], [b, a]].contains(&self.link(link).switches()))
    }

    pub fn link_name(&self, link: LinkId) -> String {
        let [a, b] = self.link(link).switches();
        let name = format!("{} - {}", self.name(a), self.name(b));
        match self.links_between(a, b).count() {
            1 => name,
            _ => format!("{name} (link {})", link.0),
        }
    }

    pub fn switches_along(&self, start: SwitchId, links: &[LinkId]) -> Vec<SwitchId> {
        let mut switches = vec![start];
        for &link in links {
            switches.push(self.link(link).from(switches[switches.len() - 1])[1].switch);
        }
        switches
    }

    pub fn path_name(&self, start: SwitchId, links: &[LinkId]) -> String {
        let switches = self.switches_along(start, links);
        switches.iter().map(|&switch| self.name(switch)).collect::<Vec<_>>().join(" > ")
    }
}

impl Host {
    pub fn routes(&self) -> impl Iterator<Item = Ipv4Net> {
        std::iter::once(self.ip.addr().into()).chain(self.prefixes.iter().copied())
    }
}
