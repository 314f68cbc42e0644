//! Labs that another tool runs. That tool decides the ports, addresses and device IDs, so each
//! reader follows its rules, and `twinpath run` finds what the lab has built.

mod addresses;
pub mod containerlab;
mod interfaces;
mod numbering;
pub mod p4app;
mod p4utils_2018;
mod p4utils_2021;
pub mod saved;
pub mod tutorials;

use std::str::FromStr;

use indexmap::{IndexMap, IndexSet};
use serde_json::Value;

use super::{
    Draft,
    attributes::Attributes,
    costs,
    json::{items, plain, whole},
    mention,
    numbers::is_number,
};
use crate::{
    InputError, Mac, Prefix, ReadOptions,
    resolve::check_size,
    spec::{HostSpec, LinkSpec, NetworkSpec, SwitchSpec},
    yaml::At,
};

/// One end of a cable. Only a host's addresses are used.
#[derive(Default)]
struct Plug {
    node: String,
    port: Option<u16>,
    ip: Option<Prefix>,
    mac: Option<Mac>,
}

struct Cable {
    plugs: [Plug; 2],
    line: u64,
}

#[derive(Default)]
struct Lab {
    switches: IndexMap<String, SwitchSpec>,
    hosts: IndexSet<String>,
    cables: Vec<Cable>,
    /// How many of the cables join two switches.
    links: usize,
    attributes: Attributes,
}

/// A section is an object by name or, in older files, a list of names.
fn names(section: &Value) -> Vec<String> {
    let keys = section.as_object().into_iter().flat_map(|members| members.keys().cloned());
    keys.chain(items(section).map(plain)).collect()
}

/// The two names with which a link of a Mininet lab starts.
fn ends(link: &Value, line: u64) -> Result<[&str; 2], InputError> {
    let ends = link[0].as_str().zip(link[1].as_str()).map(<[_; 2]>::from);
    ends.ok_or_else(|| {
        InputError::at(line, format!("the link {link} does not start with two names"))
    })
}

fn parsed<T: FromStr<Err = String>>(owner: &str, value: &Value) -> Result<Option<T>, InputError> {
    let text = value.as_str().filter(|text| *text != "auto");
    text.map(|text| text.parse().map_err(|why| InputError::new(format!("{owner}: {why}"))))
        .transpose()
}

/// An address, to which the lab adds `length` if it has none.
fn address(owner: &str, value: &Value, length: u8) -> Result<Option<Prefix>, InputError> {
    match value.as_str() {
        Some(bare) if !bare.contains('/') && bare != "auto" => {
            parsed(owner, &format!("{bare}/{length}").into())
        }
        _ => parsed(owner, value),
    }
}

/// The whole number under `key`, if `options` has that key.
fn integer<T: TryFrom<u64>>(
    owner: &str,
    options: &Value,
    key: &str,
) -> Result<Option<T>, InputError> {
    let number = |value: &Value| {
        whole(value).and_then(|number| number.try_into().ok()).ok_or_else(|| {
            InputError::new(format!("{owner}: {value} is not a whole number that `{key}` can be"))
        })
    };
    options.get(key).filter(|value| !value.is_null()).map(number).transpose()
}

fn on_loopback(grpc_port: u64) -> Option<At<String>> {
    Some(format!("127.0.0.1:{grpc_port}").into())
}

/// In Mininet labs, a delay without a unit is in milliseconds.
fn with_unit(name: &str, value: String) -> String {
    if name == "delay" && is_number(&value) { value + "ms" } else { value }
}

impl Plug {
    fn on(node: &str) -> Self {
        Self { node: node.into(), ..Self::default() }
    }
}

impl Lab {
    fn new(switches: Vec<String>, hosts: Vec<String>) -> Result<Self, InputError> {
        check_size(switches.len(), 0)?;
        let switches = switches.into_iter().map(|name| (name, SwitchSpec::default())).collect();
        Ok(Self { switches, hosts: hosts.into_iter().collect(), ..Self::default() })
    }

    fn connect<'a>(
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
    fn host_end(&self, cable: &Cable) -> Option<usize> {
        cable.plugs.iter().position(|plug| !self.switches.contains_key(&plug.node))
    }

    fn finish(mut self, format: &'static str, options: &ReadOptions) -> Result<Draft, InputError> {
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
            links,
            hosts: Some(hosts),
            ..NetworkSpec::default()
        };
        Ok(Draft { format, spec, cost_sources })
    }
}
