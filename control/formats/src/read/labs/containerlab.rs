//! containerlab's topologies. An endpoint is `"r1:eth1"`, or `{ node: r1, interface: eth1 }`.
//!
//! The file does not say which nodes forward. A Linux container is taken for a host unless it
//! looks like a router or a switch, or has several links and is not called a host.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::Value;
use twinpath_model::InputError;

use super::{
    interfaces,
    lab::{Cable, Lab, Plug},
    numbering::natural,
    values::parsed,
};
use crate::{
    ReadOptions,
    native::Prefix,
    read::{
        draft::Draft,
        json_values::{attributes, items, plain},
        remarks::mention,
    },
    yaml::{self, At},
};

/// Parts of the images of containers that forward.
const ROUTER_IMAGES: [&str; 12] = [
    "frr",
    "bird",
    "quagga",
    "holo",
    "vyos",
    "openwrt",
    "freertr",
    "bmv2",
    "p4",
    "stratum",
    "ovs",
    "openvswitch",
];
const ROUTER_NAMES: [&str; 5] = ["router", "switch", "leaf", "spine", "core"];
const HOST_NAMES: [&str; 8] = ["h", "host", "client", "server", "srv", "pc", "user", "vm"];
/// What an endpoint names to leave the lab.
const OUTSIDE: [&str; 3] = ["host", "mgmt-net", "macvlan"];

#[derive(Deserialize)]
struct File {
    topology: Topology,
}

#[derive(Deserialize)]
struct Topology {
    nodes: IndexMap<String, Value>,
    links: Option<Vec<At<Value>>>,
    #[serde(default)]
    groups: Value,
    #[serde(default)]
    kinds: Value,
    #[serde(default)]
    defaults: Value,
}

struct Endpoint<'a> {
    node: String,
    interface: String,
    ip: &'a Value,
    mac: &'a Value,
}

pub fn is_containerlab(text: &str) -> bool {
    let is_section = |line: &str, name| line.trim_start().starts_with(name);
    text.lines().any(|line| line.starts_with("topology:"))
        && text.lines().any(|line| is_section(line, "nodes:"))
}

pub fn read(text: &str, options: &ReadOptions) -> Result<Draft, InputError> {
    let topology = yaml::parse::<File>(text).map(|file| file.topology).map_err(|error| {
        if text.contains("{{") {
            return InputError::new(
                "this is a template for containerlab, which twinpath does not expand",
            )
            .help("give the topology that containerlab renders from it");
        }
        error
    })?;
    let (mut wires, mut outward) = (Vec::new(), Vec::new());
    for link in topology.links.iter().flatten() {
        match topology.endpoints(link)? {
            Some(ends) => wires.push((ends, link)),
            None => outward.push(format!("line {}", link.line)),
        }
    }
    mention("links that do not join two nodes of the lab are left out:", &outward);
    if wires.is_empty() {
        return Err(InputError::new("this containerlab topology has no links between its nodes"));
    }

    let mut interfaces = HashMap::<&str, Vec<&str>>::new();
    for end in wires.iter().flat_map(|(ends, _)| ends) {
        interfaces.entry(&end.node).or_default().push(&end.interface);
    }
    let mut hosts: HashSet<_> = interfaces
        .iter()
        .filter(|(node, interfaces)| topology.is_host(node, interfaces.len()))
        .map(|(node, _)| *node)
        .collect();
    // Of two containers that are joined to each other, neither is a switch's host.
    let ends = wires.iter().map(|(ends, _)| ends.each_ref().map(|end| end.node.as_str()));
    let joined: Vec<_> = ends.filter(|ends| ends.iter().all(|end| hosts.contains(end))).collect();
    joined.iter().flatten().for_each(|node| _ = hosts.remove(node));
    let (linked, unlinked): (Vec<_>, Vec<_>) =
        topology.nodes.keys().cloned().partition(|node| interfaces.contains_key(node.as_str()));
    mention("nodes without a link to another node are left out:", &unlinked);
    let (listed_hosts, switches): (Vec<_>, Vec<_>) =
        linked.into_iter().partition(|node| hosts.contains(node.as_str()));
    let ports = ports(&switches, &interfaces);

    let mut lab = Lab::new(switches, listed_hosts)?;
    let (mut configured, mut taken, mut unknown) = (HashMap::new(), HashSet::new(), Vec::new());
    for (ends, At { value: link, line }) in &wires {
        let mut plugs = ends.each_ref().map(|end| Plug::on(&end.node));
        for (plug, end) in plugs.iter_mut().zip(ends) {
            plug.port = ports.get(&(end.node.as_str(), end.interface.as_str())).copied();
            if hosts.contains(end.node.as_str()) {
                let by_command =
                    configured.entry(&end.node).or_insert_with(|| topology.addresses(&end.node));
                let ip =
                    parsed(&end.node, end.ip)?.or(by_command.get(end.interface.as_str()).copied());
                // Hosts in different VRFs may share an address.
                plug.ip = ip.filter(|ip| taken.insert(ip.0.addr()));
                plug.mac = parsed(&end.node, end.mac)?;
                unknown
                    .extend(plug.ip.is_none().then(|| format!("{}:{}", end.node, end.interface)));
            }
        }
        let figures = attributes(&link["vars"]).chain(attributes(&link["labels"]));
        lab.connect(Cable { plugs, line: *line }, figures)?;
    }
    mention("twinpath's default address stands in for that of", &unknown);
    let mut draft = lab.finish("a containerlab topology", options)?;
    draft.spec.hosts.take_if(|hosts| hosts.is_empty());
    Ok(draft)
}

/// The port of each switch's interfaces.
fn ports<'a>(
    switches: &[String],
    interfaces: &HashMap<&'a str, Vec<&'a str>>,
) -> HashMap<(&'a str, &'a str), u16> {
    let (mut ports, mut counted) = (HashMap::new(), Vec::new());
    for (&switch, names) in switches.iter().filter_map(|name| interfaces.get_key_value(&**name)) {
        let mut names = names.clone();
        names.sort_by_cached_key(|name| natural(name));
        let numbers = interfaces::ports(&names).unwrap_or_else(|| {
            counted.push(switch.to_owned());
            (1..=u16::MAX).take(names.len()).collect()
        });
        ports.extend(names.into_iter().map(|name| (switch, name)).zip(numbers));
    }
    mention(
        "ports count from 1 in the order of the interfaces, whose numbers repeat or are missing, on",
        &counted,
    );
    ports
}

impl Topology {
    /// A node's own setting, or else its group's, its kind's or the default.
    fn setting(&self, node: &str, key: &str) -> &Value {
        let own = &self.nodes[node];
        let group = &self.groups[own["group"].as_str().unwrap_or_default()];
        let kind = [own, group, &self.defaults].iter().find_map(|level| level["kind"].as_str());
        let levels = [own, group, &self.kinds[kind.unwrap_or_default()], &self.defaults];
        levels.iter().find_map(|level| level.get(key)).unwrap_or(&Value::Null)
    }

    fn is_host(&self, node: &str, links: usize) -> bool {
        let text = |key| self.setting(node, key).as_str().unwrap_or_default();
        let is_called = |words: &[&str]| {
            let names = [node, self.nodes[node]["group"].as_str().unwrap_or_default()];
            let mut parts = names.iter().flat_map(|name| name.split(|c: char| !c.is_alphabetic()));
            parts.any(|part| words.contains(&part.to_lowercase().trim_end_matches('s')))
        };
        let image = text("image").get(..200).unwrap_or(text("image")).to_lowercase();
        let forwards = ROUTER_IMAGES.iter().any(|part| image.contains(part));
        ["linux", "ext-container"].contains(&text("kind"))
            && (is_called(&HOST_NAMES) || (links == 1 && !forwards && !is_called(&ROUTER_NAMES)))
    }

    /// The address of each interface that a node's own `exec` gives one with `ip address add`.
    fn addresses(&self, node: &str) -> HashMap<&str, Prefix> {
        let commands = items(&self.nodes[node]["exec"]).filter_map(Value::as_str);
        let mut addresses = HashMap::new();
        for command in commands.flat_map(|command| command.split([';', '&', '\n', '"', '\''])) {
            let words: Vec<_> = command.split_whitespace().filter(|word| *word != "-4").collect();
            let device = words.iter().skip_while(|word| **word != "dev").nth(1);
            let (ip, device) = match (&words[..], device) {
                (["ip", object, _, ip, ..], Some(device)) if "address".starts_with(object) => {
                    (ip, device)
                }
                _ => continue,
            };
            if let Ok(ip) = ip.parse() {
                addresses.entry(*device).or_insert(ip);
            }
        }
        addresses
    }

    /// Nothing, for a link that leaves the lab or returns to its node.
    fn endpoints<'a>(&self, link: &'a At<Value>) -> Result<Option<[Endpoint<'a>; 2]>, InputError> {
        if link.value.get("endpoint").is_some() {
            return Ok(None);
        }
        let malformed =
            || link.error("a link needs two `endpoints`, as in [\"r1:eth1\", \"r2:eth1\"]");
        if items(&link.value["endpoints"]).count() != 2 {
            return Err(malformed());
        }
        let [a, b] = [0, 1].map(|side| {
            let end = &link.value["endpoints"][side];
            let (node, interface) = match end.as_str() {
                Some(brief) => {
                    brief.split_once(':').map(|(node, name)| (node.into(), name.into()))?
                }
                None => (plain(end.get("node")?), plain(end.get("interface")?)),
            };
            let ip = end.get("ipv4").unwrap_or(&link.value["ipv4"][side]);
            Some(Endpoint {
                node,
                interface,
                ip: if *ip == "" { &Value::Null } else { ip },
                mac: &end["mac"],
            })
        });
        let ends: [_; 2] = a.zip(b).ok_or_else(malformed)?.into();
        for Endpoint { node, .. } in ends.iter().filter(|end| !self.nodes.contains_key(&end.node)) {
            if !OUTSIDE.contains(&node.as_str()) {
                return Err(InputError::unknown(
                    link.line,
                    "node",
                    node,
                    self.nodes.keys().map(String::as_str),
                ));
            }
        }
        let is_inside = ends.iter().all(|end| self.nodes.contains_key(&end.node));
        Ok((is_inside && ends[0].node != ends[1].node).then_some(ends))
    }
}
