//! A lab's switches, hosts and cables.

use indexmap::{IndexMap, IndexSet};
use twinpath_model::{InputError, Mac};

use super::values::with_unit;
use crate::{
    ReadOptions,
    limits::check_size,
    native::{HostSpec, LinkSpec, NetworkSpec, Prefix, SwitchSpec},
    read::{attributes::Attributes, costs, draft::Draft, remarks::mention},
    yaml::At,
};

/// One end of a cable. Only a host's addresses are used.
#[derive(Default)]
pub struct Plug {
    pub node: String,
    pub port: Option<u16>,
    pub ip: Option<Prefix>,
    pub mac: Option<Mac>,
}

pub struct Cable {
    pub plugs: [Plug; 2],
    pub line: u64,
}

#[derive(Default)]
pub struct Lab {
    pub switches: IndexMap<String, SwitchSpec>,
    pub hosts: IndexSet<String>,
    pub cables: Vec<Cable>,
    /// How many of the cables join two switches.
    links: usize,
    pub attributes: Attributes,
}

impl Plug {
    pub fn on(node: &str) -> Self {
        Self { node: node.into(), ..Self::default() }
    }
}

impl Lab {
    pub fn new(switches: Vec<String>, hosts: Vec<String>) -> Result<Self, InputError> {
        check_size(switches.len(), 0)?;
        let switches = switches.into_iter().map(|name| (name, SwitchSpec::default())).collect();
        Ok(Self { switches, hosts: hosts.into_iter().collect(), ..Self::default() })
    }

    pub fn connect<'a>(
        &mut self,
        cable: Cable,
        attributes: impl IntoIterator<Item = (&'a str, String)>,
    ) -> Result<(), InputError> {
        let [a, b] = cable.plugs.each_ref().map(|plug| &plug.node);
        let fault = |fault: String| InputError::at(cable.line, format!("link {a} - {b}{fault}"));
        let is_switch = |name: &String| self.switches.contains_key(name);
        if let Some(name) = [a, b].iter().find(|n| !is_switch(n) && !self.hosts.contains(**n)) {
            return Err(fault(format!(": {name:?} is neither a listed switch nor a listed host")));
        }
        if !is_switch(a) && !is_switch(b) {
            return Err(fault(" has no switch at either end".into()));
        }
        if is_switch(a) && is_switch(b) {
            for (name, value) in attributes {
                self.attributes.set(self.links..self.links + 1, name, &with_unit(name, value));
            }
            self.links += 1;
        }
        self.cables.push(cable);
        check_size(0, self.links)
    }

    /// Which end of a cable is a host's, if one is.
    pub fn host_end(&self, cable: &Cable) -> Option<usize> {
        cable.plugs.iter().position(|plug| !self.switches.contains_key(&plug.node))
    }

    pub fn finish(
        mut self,
        format: &'static str,
        options: &ReadOptions,
    ) -> Result<Draft, InputError> {
        let (mut links, mut hosts, mut further) = (Vec::new(), IndexMap::new(), Vec::new());
        let mut interfaces = vec![0; self.hosts.len()];
        for cable in std::mem::take(&mut self.cables) {
            let (host_end, Cable { mut plugs, line }) = (self.host_end(&cable), cable);
            let port = |plug: &Plug| plug.port.map(|value| At { value, line });
            let Some(host_end) = host_end else {
                let [a, b] = &plugs;
                let between = LinkSpec::between(&a.node, &b.node);
                links.push(At {
                    value: LinkSpec { a_port: port(a), b_port: port(b), ..between },
                    line,
                });
                continue;
            };
            plugs.swap(0, host_end);
            let [host, switch] = plugs;
            let spec = HostSpec {
                port: port(&switch),
                switch: switch.node.into(),
                ip: host.ip.map(|value| At { value, line }),
                mac: host.mac,
                ..HostSpec::default()
            };
            let place = self.hosts.get_index_of(&host.node).unwrap_or_default();
            interfaces[place] += 1;
            let mut name = host.node;
            if interfaces[place] > 1 {
                name = format!("{name}/{}", interfaces[place]);
                further.push(name.clone());
            }
            if hosts.insert(name.clone(), At { value: spec, line }).is_some() {
                return Err(InputError::at(line, format!("two hosts have the name {name:?}")));
            }
        }
        mention("a host has one link, so each further link is a host of its own:", &further);
        let cost_sources = costs::apply(&self.attributes, &mut links, options)?;
        costs::complete(&mut links, &cost_sources)?;
        let switches = self.switches.into_iter().map(|(name, spec)| (name, Some(spec).into()));
        let spec = NetworkSpec {
            switches: Some(switches.collect()),
            links: Some(links),
            hosts: Some(hosts),
            ..NetworkSpec::default()
        };
        Ok(Draft { format, spec, cost_sources })
    }
}
