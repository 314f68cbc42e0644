//! The file's `switches`.

use std::{collections::HashMap, fmt, net::Ipv4Addr, path::PathBuf};

use indexmap::IndexMap;
use serde::Deserialize;
use twinpath_model::{InputError, Port, Profile, Switch, SwitchId, Target};
use unicode_normalization::UnicodeNormalization;

use crate::{
    limits::check_name,
    yaml::{At, unique_keys},
};

const LONGEST_INTERFACE_NAME: usize = 15;

pub type SwitchSpecs = IndexMap<String, At<Option<SwitchSpec>>>;
type Profiles = IndexMap<String, Profile>;

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SwitchSpec {
    pub address: Option<At<Addresses>>,
    pub device_id: Option<u64>,
    pub cpu_port: Option<At<u32>>,
    pub agent_port: Option<At<u16>>,
    pub target: Option<At<String>>,
    #[serde(default, deserialize_with = "unique_keys")]
    pub port_ids: Option<IndexMap<PortKey, At<u32>>>,
    #[serde(default, deserialize_with = "unique_keys")]
    pub interfaces: Option<IndexMap<PortKey, At<String>>>,
    pub entries: Option<PathBuf>,
    pub ip: Option<Ipv4Addr>,
    pub edge: Option<bool>,
    #[serde(default)]
    pub drained: bool,
    pub lon: Option<At<f64>>,
    pub lat: Option<At<f64>>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(
    untagged,
    expecting = "`address` must be text such as \"127.0.0.1:9561\" or \"[::1]:9561\", or a list of such"
)]
pub enum Addresses {
    One(String),
    Several(Vec<String>),
}

/// A port as the key of a map, which in JSON is a string.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Deserialize)]
#[serde(try_from = "String")]
pub struct PortKey(pub u16);

impl fmt::Display for PortKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl TryFrom<String> for PortKey {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse().map(Self).map_err(|_| format!("{text:?} is not a port from 0 to 65535"))
    }
}

pub fn resolve(named: &SwitchSpecs, profiles: &Profiles) -> Result<Vec<Switch>, InputError> {
    let mut switches = Vec::new();
    let (mut devices, mut spellings) = (HashMap::new(), HashMap::new());
    for (index, (name, at)) in named.iter().enumerate() {
        check_name(name, at.line)?;
        let bare = name.nfkc().collect::<String>().trim_end_matches(['.', ',', ';']).to_lowercase();
        if let Some(other) = spellings.insert(bare, name) {
            tracing::warn!("{other:?} and {name:?} are taken for two switches");
        }
        let spec = at.value.clone().unwrap_or_default();
        let mut switch = Switch::new(name, SwitchId::new(index));
        (switch.place.line, switch.entries) = (at.line, spec.entries.clone());
        spec.describe(&mut switch)?;
        spec.assign_target(&mut switch, profiles)?;
        spec.name_interfaces(&mut switch)?;

        let line = spec.address.as_ref().map_or(at.line, |address| address.line);
        for address in switch.addresses() {
            match devices.insert(address.replace("localhost:", "127.0.0.1:"), (name, line)) {
                Some((other, _)) if other == name => {
                    let message = format!("switch {name:?} has the address {address} twice");
                    return Err(InputError::at(line, message));
                }
                Some((other, other_line)) => {
                    let message =
                        format!("switches {other:?} and {name:?} both have the address {address}");
                    return Err(InputError::at(line.max(other_line), message)
                        .help("give each its own; a switch without one gets 127.0.0.1, port 9560 plus its place in the list"));
                }
                None => {}
            }
        }
        switches.push(switch);
    }
    Ok(switches)
}

impl SwitchSpec {
    fn describe(&self, switch: &mut Switch) -> Result<(), InputError> {
        if let Some(At { value, line }) = &self.address {
            let all = match value {
                Addresses::One(address) => std::slice::from_ref(address),
                Addresses::Several(addresses) => addresses,
            };
            all.iter().try_for_each(|address| check_address(address, *line))?;
            let (first, spares) = all.split_first().ok_or_else(|| {
                InputError::at(
                    *line,
                    format!("switch {:?} has an empty list of addresses", switch.name),
                )
            })?;
            (switch.address, switch.spare_addresses) = (first.clone(), spares.to_vec());
        }
        switch.drained = self.drained;
        switch.device_id = self.device_id.unwrap_or(switch.device_id);
        switch.ip = self.ip.unwrap_or(switch.ip);
        switch.is_edge = self.edge.unwrap_or(switch.is_edge);
        switch.position = match (&self.lon, &self.lat) {
            (Some(lon), Some(lat)) => {
                Some((lon.within("lon", -180.0..=180.0)?, lat.within("lat", -90.0..=90.0)?))
            }
            (None, None) => None,
            _ => {
                let message =
                    format!("switch {:?} needs both lon and lat, or neither", switch.name);
                return Err(InputError::at(switch.place.line, message));
            }
        };
        Ok(())
    }

    /// Sets the target, and the ports that depend on it.
    fn assign_target(&self, switch: &mut Switch, profiles: &Profiles) -> Result<(), InputError> {
        let name = &switch.name;
        let profile = self.target.as_ref().map(|At { value, line }| {
            profiles.get(value).ok_or_else(|| match profiles.is_empty() {
                true => InputError::at(*line, format!("unknown target {value:?}"))
                    .help("describe it under `targets`"),
                false => {
                    let known = profiles.keys().map(String::as_str);
                    InputError::unknown(*line, "target", value, known)
                }
            })
        });
        let profile = profile.transpose()?;
        let translates = profile.is_some_and(Profile::translates_ports);
        let cpu_port = match (&self.cpu_port, translates) {
            (None, false) => switch.cpu_port,
            (None | Some(At { value: Target::TRANSLATED_CPU_ID, .. }), true) => {
                Target::TRANSLATED_CPU_PORT
            }
            (Some(port), true) => {
                let message = format!("switch {name:?} cannot have a CPU port {}", port.value);
                return Err(port
                    .error(message)
                    .help("where ports are translated it is 0xFFFFFFFD; leave `cpu_port` out"));
            }
            (Some(port @ At { value: Target::TRANSLATED_CPU_ID, .. }), false) => {
                return Err(port
                    .error(format!("the ports of switch {name:?} are not translated"))
                    .help("give its target `translate_ports: true`, or give the device port"));
            }
            (Some(port), false) => Port(port.within("cpu_port", 0..=u16::MAX.into())? as u16),
        };
        for doubt in profile.iter().flat_map(|profile| profile.doubts(cpu_port, self.device_id)) {
            tracing::warn!("switch {name:?} {doubt}");
        }
        let port_ids = || self.port_ids.iter().flatten();
        if let Some((_, id)) = port_ids().find(|(port, _)| port.0 == cpu_port.0) {
            return Err(id.error(format!("port {cpu_port} of switch {name:?} is its CPU port")));
        }
        if let Some(port) = self.agent_port.as_ref().filter(|_| translates) {
            return Err(port.error(format!("switch {name:?} cannot have an agent")).help(
                "an agent names device ports, which translation hides; leave `agent_port` out",
            ));
        }
        switch.target = self.target.as_ref().map(|name| name.value.clone());
        switch.cpu_port = cpu_port;
        switch.agent_port = self.agent_port.as_ref().map(|port| Port(port.value));
        switch.port_ids = port_ids().map(|(port, id)| (Port(port.0), id.value)).collect();
        Ok(())
    }

    fn name_interfaces(&self, switch: &mut Switch) -> Result<(), InputError> {
        for (&PortKey(port), at @ At { value: name, .. }) in self.interfaces.iter().flatten() {
            let (port, of) = (Port(port), &switch.name);
            let is_forbidden = |letter: char| letter.is_whitespace() || "/:\0".contains(letter);
            if !(1..=LONGEST_INTERFACE_NAME).contains(&name.len()) || name.contains(is_forbidden) {
                let help = "Linux takes 1 to 15 bytes, without spaces, slashes or colons";
                return Err(at
                    .error(format!("{name:?} cannot be the name of an interface"))
                    .help(help));
            }
            if port == switch.cpu_port || Some(port) == switch.agent_port {
                let message =
                    format!("port {port} of switch {of:?} is its CPU port or its agent's");
                return Err(at.error(message).help("those two need no interface"));
            }
            if switch.interfaces.values().any(|other| other == name) {
                return Err(at.error(format!("switch {of:?} has the interface {name:?} twice")));
            }
            switch.interfaces.insert(port, name.clone());
        }
        Ok(())
    }
}

fn check_address(address: &str, line: u64) -> Result<(), InputError> {
    let is_host = |host: &str| {
        !host.is_empty() && host.chars().all(|c| c.is_ascii_alphanumeric() || ".-_:[]".contains(c))
    };
    match address.rsplit_once(':') {
        Some((host, port)) if is_host(host) && port.parse::<u16>().is_ok_and(|port| port > 0) => {
            Ok(())
        }
        _ => Err(InputError::at(
            line,
            format!("{address:?} is not an address such as \"127.0.0.1:9561\""),
        )),
    }
}
