//! The topology.json of p4lang/tutorials and the p4app.json of p4-utils.
//!
//! Switches get the gRPC ports and device IDs that each lab gives them, so that `twinpath run`
//! finds them.

use std::collections::HashMap;

use indexmap::IndexMap;
use serde_json::Value;

use super::json::plain;
use crate::{
    InputError,
    spec::{HostSpec, LinkSpec, NetworkSpec, SwitchSpec},
};

/// One end of a link: a host's or a switch's name, and the port.
type Plug = (String, Option<u16>);

struct Lab<'a> {
    document: &'a Value,
    switches: IndexMap<String, SwitchSpec>,
    hosts: IndexMap<String, HostSpec>,
    links: Vec<LinkSpec>,
}

/// A section is an object by name or, in older files, a list of names.
fn names(section: &Value) -> Vec<String> {
    match section {
        Value::Array(names) => names.iter().map(plain).collect(),
        other => {
            other.as_object().into_iter().flat_map(|members| members.keys().cloned()).collect()
        }
    }
}

fn parsed<T: std::str::FromStr<Err = String>>(
    owner: &str,
    value: &Value,
) -> Result<Option<T>, InputError> {
    let text = value.as_str().filter(|text| *text != "auto");
    text.map(|text| text.parse().map_err(|why| InputError::new(format!("{owner}: {why}"))))
        .transpose()
}

impl<'a> Lab<'a> {
    fn new(document: &'a Value, first_grpc_port: u64, first_device_id: u64) -> Self {
        let switches = names(&document["switches"]).into_iter().zip(0..).map(|(name, index)| {
            let given = |key: &str, default: u64| {
                document["switches"][&name][key].as_u64().unwrap_or(default + index)
            };
            let address = format!("127.0.0.1:{}", given("grpc_port", first_grpc_port));
            let spec = SwitchSpec {
                address: Some(address.into()),
                device_id: Some(given("device_id", first_device_id)),
                ..SwitchSpec::default()
            };
            (name, spec)
        });
        Self { document, switches: switches.collect(), hosts: IndexMap::new(), links: Vec::new() }
    }

    fn given_links(
        &self,
    ) -> impl Iterator<Item = Result<([String; 2], &'a Value), InputError>> + use<'a> {
        self.document["links"].as_array().into_iter().flatten().map(|link| {
            match (link[0].as_str(), link[1].as_str()) {
                (Some(a), Some(b)) => Ok(([a.into(), b.into()], &link[2])),
                _ => Err(InputError::new(format!("the link {link} does not start with two names"))),
            }
        })
    }

    fn connect(
        &mut self,
        [a, b]: [Plug; 2],
        cost: Option<f64>,
        delay: &Value,
    ) -> Result<(), InputError> {
        let what = format!("link {} - {}", a.0, b.0);
        let ((host, _), (switch, port)) =
            match [&a, &b].map(|(name, _)| self.switches.contains_key(name)) {
                [true, true] => {
                    // A bare number is milliseconds.
                    let delay = delay
                        .as_f64()
                        .map_or_else(|| delay.clone(), |millis| format!("{millis}ms").into());
                    let (a_port, b_port) = (a.1.map(Into::into), b.1.map(Into::into));
                    self.links.push(LinkSpec {
                        a_port,
                        b_port,
                        cost: cost.map(Into::into),
                        delay: parsed(&what, &delay)?,
                        ..LinkSpec::between(a.0, b.0)
                    });
                    return Ok(());
                }
                [false, true] => (a, b),
                [true, false] => (b, a),
                [false, false] => {
                    return Err(InputError::new(format!("{what} has no switch at either end")));
                }
            };
        let listed = &self.document["hosts"];
        if listed.get(&host).is_none()
            && !listed.as_array().is_some_and(|names| names.contains(&host.as_str().into()))
        {
            return Err(InputError::new(format!(
                "{what}: {host:?} is neither a listed switch nor a listed host"
            )));
        }
        let (ip, mac) = (
            parsed::<crate::Prefix>(&host, &listed[&host]["ip"])?.map(Into::into),
            parsed(&host, &listed[&host]["mac"])?,
        );
        match self.hosts.insert(
            host.clone(),
            HostSpec {
                switch: switch.into(),
                port: port.map(Into::into),
                ip,
                mac,
                prefixes: Vec::new(),
            },
        ) {
            Some(_) => Err(InputError::new(format!(
                "host {host:?} has two links, and twinpath's hosts have one"
            ))),
            None => Ok(()),
        }
    }

    fn finish(self) -> NetworkSpec {
        NetworkSpec {
            switches: Some(
                self.switches.into_iter().map(|(name, spec)| (name, Some(spec).into())).collect(),
            ),
            links: self.links.into_iter().map(Into::into).collect(),
            hosts: Some(self.hosts.into_iter().map(|(name, spec)| (name, spec.into())).collect()),
            ..NetworkSpec::default()
        }
    }
}

/// A link is `["s1-p3", "s2-p1", latency, bandwidth]`.
pub fn tutorials(document: &Value) -> Result<NetworkSpec, InputError> {
    let mut lab = Lab::new(document, 50051, 0);
    for link in lab.given_links() {
        let (ends, latency) = link?;
        let plugs = ends.map(|end| {
            let with_port = end
                .rsplit_once("-p")
                .and_then(|(name, port)| Some((name.to_owned(), Some(port.parse().ok()?))));
            with_port.unwrap_or((end, None))
        });
        lab.connect(plugs, None, latency)?;
    }
    Ok(lab.finish())
}

/// A link is `["s1", "s2", { options }]`. Ports count from 1 in the order of the links.
pub fn p4app(topology: &Value) -> Result<NetworkSpec, InputError> {
    let mut lab = Lab::new(topology, 9559, 1);
    let links: Vec<_> = lab.given_links().collect::<Result<_, _>>()?;
    let given_port = |options: &Value, end: usize| {
        options[["port1", "port2"][end]].as_u64().and_then(|port| u16::try_from(port).ok())
    };
    let taken: std::collections::HashSet<_> = links
        .iter()
        .flat_map(|(ends, options)| {
            (0..2).filter_map(|end| Some((&ends[end], given_port(options, end)?)))
        })
        .collect();
    let mut free = HashMap::new();
    for (ends, options) in &links {
        let plugs = [0, 1].map(|end| {
            let name = &ends[end];
            let next_free = || {
                free.entry(name).or_insert(1..u16::MAX).find(|&port| !taken.contains(&(name, port)))
            };
            (name.clone(), given_port(options, end).or_else(next_free))
        });
        let option = |key: &str| options.get(key).unwrap_or(&topology["default"][key]);
        lab.connect(plugs, option("weight").as_f64(), option("delay"))?;
    }
    Ok(lab.finish())
}
