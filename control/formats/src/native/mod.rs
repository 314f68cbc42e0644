//! twinpath's own network file, with a module for each section.
//!
//! A `Spec` is a part as a file gives it, in which anything may be missing. Every reader produces
//! a [`NetworkSpec`], and [`resolve`] checks it and fills in the defaults.

mod cabling;
mod demands;
mod hosts;
mod lans;
mod links;
mod policies;
mod prefix;
mod routing;
mod switches;

use indexmap::IndexMap;
use serde::{Deserialize, de::IgnoredAny};
use twinpath_model::{InputError, Network, Profile, SwitchId, check_overlaps};

use self::{cabling::Cabling, lans::LanSpec, policies::PolicySpec, switches::SwitchSpecs};
pub use self::{
    demands::{DemandSpec, resolve as resolve_demands, split_rate, unit_of},
    hosts::HostSpec,
    links::LinkSpec,
    prefix::Prefix,
    routing::RoutingOverrides,
    switches::{Addresses, SwitchSpec},
};
use crate::{
    limits::check_size,
    yaml::{At, unique_keys},
};

pub const SECTIONS: [&str; 8] =
    ["targets", "switches", "links", "hosts", "lans", "routing", "policies", "demands"];

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NetworkSpec {
    /// The version is checked before the file is read into this type.
    #[serde(default, rename = "version")]
    pub _version: IgnoredAny,
    #[serde(default, deserialize_with = "unique_keys")]
    pub targets: Option<IndexMap<String, At<Profile>>>,
    /// When given, the complete list.
    #[serde(default, deserialize_with = "unique_keys")]
    pub switches: Option<SwitchSpecs>,
    /// Only a file for a survey lacks them.
    #[serde(default, deserialize_with = "links::within_limits")]
    pub links: Option<Vec<At<LinkSpec>>>,
    /// A file with `links`, and with neither these nor `lans`, gets one for each switch.
    #[serde(default, deserialize_with = "unique_keys")]
    pub hosts: Option<IndexMap<String, At<HostSpec>>>,
    #[serde(default, deserialize_with = "unique_keys")]
    pub lans: Option<IndexMap<String, At<LanSpec>>>,
    pub routing: Option<RoutingOverrides>,
    pub policies: Option<Vec<At<PolicySpec>>>,
    pub demands: Option<Vec<At<DemandSpec>>>,
}

pub fn resolve(spec: NetworkSpec) -> Result<Network, InputError> {
    let has_default_hosts = spec.links.is_some() && spec.lans.is_none();
    let (link_specs, lans) = (spec.links.unwrap_or_default(), spec.lans.unwrap_or_default());
    let named = spec.switches.unwrap_or_else(|| implied_switches(&link_specs));
    check_size(named.len(), link_specs.len())?;
    if named.is_empty() {
        return Err(InputError::new("the network has no links")
            .help("list them under `links`, as in `- { a: s1, b: s2 }`"));
    }
    let find = |name: &At<String>| {
        named.get_index_of(&name.value).map(SwitchId::new).ok_or_else(|| {
            InputError::unknown(name.line, "switch", &name.value, named.keys().map(String::as_str))
        })
    };
    let mut network = Network::default();
    for (name, At { value: mut profile, line }) in spec.targets.unwrap_or_default() {
        profile.place.line = line;
        profile.check(&name)?;
        network.targets.insert(name, profile);
    }
    let switches = switches::resolve(&named, &network.targets)?;
    let hosts = spec.hosts.unwrap_or_else(|| {
        let host = |name: &String| HostSpec { switch: name.clone().into(), ..HostSpec::default() };
        named
            .keys()
            .filter(|_| has_default_hosts)
            .enumerate()
            .map(|(i, name)| (format!("h{}", i + 1), host(name).into()))
            .collect()
    });

    // Ports that the file gives are claimed first, so that no default can take one.
    let mut ports = Cabling::new(&switches);
    for At { value: link, .. } in &link_specs {
        for (switch, port) in [(&link.a, &link.a_port), (&link.b, &link.b_port)] {
            ports.claim(find(switch)?, port.as_ref(), "a link")?;
        }
    }
    for At { value: host, .. } in hosts.values() {
        ports.claim(find(&host.switch)?, host.port.as_ref(), "a host")?;
    }
    for At { value: lan, .. } in lans.values() {
        ports.claim(find(&lan.switch)?, lan.port.as_ref(), "a LAN")?;
    }
    for (index, spec) in named.values().enumerate() {
        let port = spec.value.as_ref().and_then(|spec| spec.agent_port.as_ref());
        ports.claim(SwitchId::new(index), port, "its agent").map_err(|error| {
            error.help("give `agent_port` a port that no link or host has, such as 254")
        })?;
    }
    let mut host_ends = Vec::new();
    for host in hosts.values() {
        host_ends.push(ports.end(find(&host.value.switch)?, host.value.port.as_ref(), 1)?);
    }
    network.hosts = hosts::resolve(&hosts, &host_ends)?;
    for (name, lan) in &lans {
        if let Some(At { line, .. }) = hosts.get(name) {
            return Err(lan.error(format!("LAN {name:?} has the name of the host on line {line}")));
        }
        let at = ports.end(find(&lan.value.switch)?, lan.value.port.as_ref(), 1)?;
        network.hosts.push(lans::resolve(name, lan, at)?);
    }
    let line_of = |index: usize| match index.checked_sub(hosts.len()) {
        Some(lan) => lans[lan].line,
        None => hosts[index].line,
    };
    check_overlaps(&network.hosts, line_of)?;
    lans::warn_of_hosts_inside(&network.hosts);
    let mut links = Vec::new();
    for At { value: link, line } in &link_specs {
        let a = ports.end(find(&link.a)?, link.a_port.as_ref(), 2)?;
        let b = ports.end(find(&link.b)?, link.b_port.as_ref(), 2)?;
        links.push(link.resolve(*line, [a, b])?);
    }
    if links.iter().map(|link| u128::from(link.cost.millionths())).sum::<u128>() >= 1 << 60 {
        return Err(InputError::new("the costs add up to more than 10^12").help("scale them down"));
    }

    (network.switches, network.links) = (switches, links);
    // `twinpath node` has an agent inside, for which the controller must program the switch.
    network.assign_agent_ports(|switch| !switch.interfaces.is_empty());
    spec.routing.unwrap_or_default().apply(&mut network)?;
    for At { value: policy, line } in spec.policies.unwrap_or_default() {
        network.policies.push(policy.resolve(&network.routing, line)?);
    }
    network.demands = resolve_demands(&spec.demands.unwrap_or_default(), &network)?;
    Ok(network)
}

fn implied_switches(links: &[At<LinkSpec>]) -> SwitchSpecs {
    let mut switches = SwitchSpecs::new();
    for name in links.iter().flat_map(|link| [&link.value.a, &link.value.b]) {
        switches.entry(name.value.clone()).or_insert(At { value: None, line: name.line });
    }
    switches
}
