//! A complete, checked network.

use std::{net::Ipv4Addr, time::Duration};

use ipnet::Ipv4Net;
use serde::Serialize;

use crate::{Cost, InputError, Mac, Policy, Routing, units::Time};

/// The longest `delay` that a link can be run with.
const MAX_DELAY: Duration = Duration::from_secs(10);

macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
        pub struct $name(pub u32);

        impl $name {
            pub fn new(index: usize) -> Self {
                Self(index as u32)
            }

            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

index_type!(
    /// A switch's place in [`Network::switches`].
    SwitchId
);
index_type!(
    /// A link's place in [`Network::links`], which is its place in the file.
    LinkId
);

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Port(pub u16);

impl std::fmt::Display for Port {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Switch {
    pub name: String,
    /// Where its P4Runtime server listens, as `host:port`.
    pub address: String,
    pub device_id: u64,
    pub cpu_port: Port,
    /// The address that traceroute shows for it.
    pub ip: Ipv4Addr,
    /// Discovery looks for paths between the switches that have this.
    pub is_edge: bool,
    /// Longitude and latitude, in degrees.
    pub position: Option<(f64, f64)>,
}

/// Where a cable plugs in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct End {
    pub switch: SwitchId,
    pub port: Port,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Link {
    pub ends: [End; 2],
    pub cost: Cost,
    /// One way.
    pub delay: Option<Duration>,
    pub km: Option<f64>,
    /// The shared-risk groups that it belongs to.
    pub risks: Vec<String>,
    /// It is probed, and no route uses it.
    pub drained: bool,
}

impl Link {
    /// Its end at `switch`, then its other end.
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
    /// Its address, with the length of its subnet.
    pub ip: Ipv4Net,
    pub mac: Mac,
    /// The file gives no MAC address, so `mac` only stands in until the host has answered.
    pub learns_mac: bool,
    /// Further addresses that are reached through it.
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

    /// For each switch, the ports of its links and then of its hosts.
    pub fn cabled_ports(&self) -> Vec<Vec<Port>> {
        let mut cabled = vec![Vec::new(); self.switches.len()];
        let links = self.links.iter().flat_map(|link| link.ends);
        for end in links.chain(self.hosts.iter().map(|host| host.at)) {
            cabled[end.switch.index()].push(end.port);
        }
        cabled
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

    /// The host that packets to an address go to, or one of them if its prefix has several owners.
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
}
