//! A network as a file gives it, before defaults and checks.

use std::{collections::HashSet, fmt};

use indexmap::IndexMap;
use serde::{
    Deserialize, Deserializer,
    de::{Error, IgnoredAny, SeqAccess, Visitor},
};

use crate::{
    Mac, Policy, Prefix, Profile, RoutingSpec,
    resolve::check_size,
    units::Time,
    yaml::{At, unique_keys},
};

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
    pub switches: Option<IndexMap<String, At<Option<SwitchSpec>>>>,
    #[serde(deserialize_with = "links_within_limits")]
    pub links: Vec<At<LinkSpec>>,
    /// When not given, one for each switch.
    #[serde(default, deserialize_with = "unique_keys")]
    pub hosts: Option<IndexMap<String, At<HostSpec>>>,
    pub routing: Option<RoutingSpec>,
    pub policies: Option<Vec<At<Policy>>>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SwitchSpec {
    pub address: Option<At<String>>,
    pub device_id: Option<u64>,
    pub cpu_port: Option<At<u32>>,
    pub agent_port: Option<At<u16>>,
    pub target: Option<At<String>>,
    #[serde(default, deserialize_with = "unique_keys")]
    pub port_ids: Option<IndexMap<PortKey, At<u32>>>,
    pub ip: Option<std::net::Ipv4Addr>,
    pub edge: Option<bool>,
    pub lon: Option<At<f64>>,
    pub lat: Option<At<f64>>,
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

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LinkSpec {
    pub a: At<String>,
    pub b: At<String>,
    pub cost: Option<At<f64>>,
    pub a_port: Option<At<u16>>,
    pub b_port: Option<At<u16>>,
    pub delay: Option<Time>,
    pub km: Option<At<f64>>,
    #[serde(default)]
    pub risks: Vec<String>,
    #[serde(default)]
    pub drained: bool,
}

impl LinkSpec {
    pub fn between(a: impl Into<String>, b: impl Into<String>) -> Self {
        Self { a: a.into().into(), b: b.into().into(), ..Self::default() }
    }
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HostSpec {
    pub switch: At<String>,
    pub port: Option<At<u16>>,
    pub ip: Option<At<Prefix>>,
    pub mac: Option<Mac>,
    #[serde(default)]
    pub prefixes: Vec<At<Prefix>>,
}

/// Stops at the link that passes a limit, instead of reading a huge file to its end.
fn links_within_limits<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<At<LinkSpec>>, D::Error> {
    struct Links;

    impl<'de> Visitor<'de> for Links {
        type Value = Vec<At<LinkSpec>>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a list of links")
        }

        fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Self::Value, A::Error> {
            let (mut links, mut switches) = (Vec::new(), HashSet::new());
            while let Some(link) = list.next_element::<At<LinkSpec>>()? {
                switches.extend([link.value.a.value.clone(), link.value.b.value.clone()]);
                links.push(link);
                check_size(switches.len(), links.len())
                    .map_err(|error| A::Error::custom(error.message))?;
            }
            Ok(links)
        }
    }

    from.deserialize_seq(Links)
}
