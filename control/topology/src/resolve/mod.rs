//! Checks a network as given and fills in what it leaves out.

mod hosts;
mod overlaps;
mod policies;
mod ports;

use std::collections::HashMap;

use indexmap::IndexMap;
use unicode_normalization::UnicodeNormalization;

use self::ports::Ports;
use crate::{
    Cost, End, InputError, Link, Network, Routing, Switch, SwitchId, Targets,
    ip::{IPV6_MIN_MTU, MAX_MTU, MIN_MTU},
    spec::{HostSpec, LinkSpec, NetworkSpec, SwitchSpec},
    text::is_unprintable,
    yaml::At,
};

pub const MAX_SWITCHES: usize = 50_000;
pub const MAX_LINKS: usize = 150_000;

type SwitchSpecs = IndexMap<String, At<Option<SwitchSpec>>>;

pub fn resolve(spec: NetworkSpec) -> Result<Network, InputError> {
    resolve_with_targets(spec).map(|(network, _)| network)
}

pub fn resolve_with_targets(spec: NetworkSpec) -> Result<(Network, Targets), InputError> {
    let named = spec.switches.unwrap_or_else(|| implied_switches(&spec.links));
    check_size(named.len(), spec.links.len())?;
    if named.is_empty() {
        return Err(InputError::new("the network has no links")
            .help("list them under `links`, as in `- { a: s1, b: s2 }`"));
    }
    let find = |name: &At<String>| {
        named.get_index_of(&name.value).map(SwitchId::new).ok_or_else(|| {
            InputError::unknown(name.line, "switch", &name.value, named.keys().map(String::as_str))
        })
    };
    let mut targets = Targets::new(spec.targets.unwrap_or_default())?;
    let switches = switches(&named, &mut targets)?;
    let hosts = spec.hosts.unwrap_or_else(|| {
        let host = |name: &String| HostSpec { switch: name.clone().into(), ..HostSpec::default() };
        named
            .keys()
            .enumerate()
            .map(|(i, name)| (format!("h{}", i + 1), host(name).into()))
            .collect()
    });

    // Ports that the file gives are claimed first, so that no default can take one.
    let mut ports = Ports::new(&switches);
    for At { value: link, .. } in &spec.links {
        for (switch, port) in [(&link.a, &link.a_port), (&link.b, &link.b_port)] {
            ports.claim(find(switch)?, port.as_ref(), "a link")?;
        }
    }
    for At { value: host, .. } in hosts.values() {
        ports.claim(find(&host.switch)?, host.port.as_ref(), "a host")?;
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
    let mut links = Vec::new();
    for At { value: link, line } in &spec.links {
        let a = ports.end(find(&link.a)?, link.a_port.as_ref(), 2)?;
        let b = ports.end(find(&link.b)?, link.b_port.as_ref(), 2)?;
        links.push(self::link(link, *line, [a, b])?);
        if let Some(given) = &link.mtu {
            targets.ip.mtus.insert((link.a.value.clone(), a.port), mtu(given)?);
        }
        targets
            .bandwidths
            .extend(link.bandwidth.map(|rate| ((link.a.value.clone(), a.port), rate)));
    }
    if links.iter().map(|link| u128::from(link.cost.millionths())).sum::<u128>() >= 1 << 60 {
        return Err(InputError::new("the costs add up to more than 10^12").help("scale them down"));
    }

    let hosts = hosts::resolve(&hosts, &host_ends, &mut targets)?;
    let mut network =
        Network { switches, links, hosts, routing: Routing::default(), policies: Vec::new() };
    network.configure_with_targets(&mut targets, &spec.routing.unwrap_or_default())?;
    let policies = spec.policies.unwrap_or_default();
    network.policies = policies::resolve(&policies, network.routing.scheme, &mut targets)?;
    Ok((network, targets))
}

pub fn check_size(switches: usize, links: usize) -> Result<(), InputError> {
    for (count, limit, what) in [(switches, MAX_SWITCHES, "switches"), (links, MAX_LINKS, "links")]
    {
        if count > limit {
            return Err(InputError::new(format!(
                "the network has more than the limit of {limit} {what}"
            )));
        }
    }
    Ok(())
}

fn check_name(name: &str, line: u64) -> Result<(), InputError> {
    if name.trim().is_empty() || name.chars().any(is_unprintable) {
        return Err(InputError::at(
            line,
            format!("the name {name:?} is empty or has a control character"),
        ));
    }
    Ok(())
}

fn implied_switches(links: &[At<LinkSpec>]) -> SwitchSpecs {
    let mut switches = SwitchSpecs::new();
    for name in links.iter().flat_map(|link| [&link.value.a, &link.value.b]) {
        switches.entry(name.value.clone()).or_insert(At { value: None, line: name.line });
    }
    switches
}

fn switches(named: &SwitchSpecs, targets: &mut Targets) -> Result<Vec<Switch>, InputError> {
    let mut switches = Vec::new();
    let (mut devices, mut spellings) = (HashMap::new(), HashMap::new());
    for (index, (name, at)) in named.iter().enumerate() {
        check_name(name, at.line)?;
        let bare = name.nfkc().collect::<String>().trim_end_matches(['.', ',', ';']).to_lowercase();
        if let Some(other) = spellings.insert(bare, name) {
            tracing::warn!("{other:?} and {name:?} are taken for two switches");
        }
        let spec = at.value.clone().unwrap_or_default();
        let number = index as u64 + 1;
        let address = match &spec.address {
            Some(address) => check_address(address)?,
            None => format!("127.0.0.1:{}", 9560 + number),
        };
        let line = spec.address.as_ref().map_or(at.line, |address| address.line);
        if let Some((other, other_line)) =
            devices.insert(address.replace("localhost:", "127.0.0.1:"), (name, line))
        {
            let message =
                format!("switches {other:?} and {name:?} both have the address {address}");
            return Err(InputError::at(line.max(other_line), message)
                .help("give each its own; a switch without one gets 127.0.0.1, port 9560 plus its place in the list"));
        }
        let position = match (&spec.lon, &spec.lat) {
            (Some(lon), Some(lat)) => {
                Some((lon.within("lon", -180.0..=180.0)?, lat.within("lat", -90.0..=90.0)?))
            }
            (None, None) => None,
            _ => {
                return Err(at.error(format!("switch {name:?} needs both lon and lat, or neither")));
            }
        };
        switches.push(Switch {
            name: name.clone(),
            address,
            device_id: spec.device_id.unwrap_or(number),
            cpu_port: targets.assign(name, &spec, at.line)?,
            ip: spec.ip.unwrap_or([10, 255, (number >> 8) as u8, number as u8].into()),
            is_edge: spec.edge.unwrap_or(true),
            position,
        });
    }
    Ok(switches)
}

fn check_address(address: &At<String>) -> Result<String, InputError> {
    let is_host = |host: &str| {
        !host.is_empty() && host.chars().all(|c| c.is_ascii_alphanumeric() || ".-_:[]".contains(c))
    };
    match address.value.rsplit_once(':') {
        Some((host, port)) if is_host(host) && port.parse::<u16>().is_ok_and(|port| port > 0) => {
            Ok(address.value.clone())
        }
        _ => Err(address
            .error(format!("{:?} is not an address such as \"127.0.0.1:9561\"", address.value))),
    }
}

fn mtu(given: &At<u32>) -> Result<u16, InputError> {
    if given.value < MIN_MTU.into() {
        let (mtu, overhead) = (given.value, MIN_MTU - IPV6_MIN_MTU);
        return Err(given
            .error(format!("an MTU of {mtu} is too small: a link needs at least {MIN_MTU}"))
            .help(format!(
                "IPv6 needs {IPV6_MIN_MTU} bytes, and the fabric adds up to {overhead}"
            )));
    }
    Ok(given.within("mtu", MIN_MTU.into()..=MAX_MTU.into())? as u16)
}

fn link(spec: &LinkSpec, line: u64, ends: [End; 2]) -> Result<Link, InputError> {
    if ends[0].switch == ends[1].switch {
        return Err(InputError::at(
            line,
            format!("a link joins switch {:?} to itself", spec.a.value),
        ));
    }
    spec.risks.iter().try_for_each(|risk| check_name(risk, line))?;
    let cost = spec.cost.as_ref().map(|cost| Cost::new(cost.value).map_err(|why| cost.error(why)));
    Ok(Link {
        ends,
        cost: cost.transpose()?.unwrap_or(Cost::ONE),
        delay: spec.delay.map(|delay| delay.0),
        km: spec.km.as_ref().map(|km| km.within("km", 0.0..=1e9)).transpose()?,
        risks: spec.risks.clone(),
        drained: spec.drained,
    })
}
