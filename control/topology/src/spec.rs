//! A network as a file gives it, before defaults and checks.

use std::{collections::HashSet, fmt, net::IpAddr};

use indexmap::IndexMap;
use ipnet::IpNet;
use serde::{
    Deserialize, Deserializer,
    de::{Error, IgnoredAny, SeqAccess, Visitor},
};

use crate::{
    Bandwidth, Choice, Mac, Paths, Prefix, Profile, Protocol, RoutingOverrides,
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
    pub routing: Option<RoutingOverrides>,
    pub policies: Option<Vec<At<PolicySpec>>>,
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
    pub mtu: Option<At<u32>>,
    pub bandwidth: Option<Bandwidth>,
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
    pub ip6: Option<At<AnyPrefix>>,
    pub mac: Option<Mac>,
    #[serde(default)]
    pub prefixes: Vec<At<AnyPrefix>>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PolicySpec {
    #[serde(rename = "match")]
    pub matches: MatchSpec,
    #[serde(rename = "use")]
    pub choice: Choice,
    #[serde(default)]
    pub paths: Paths,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MatchSpec {
    pub src: Option<AnyPrefix>,
    pub dst: Option<AnyPrefix>,
    pub protocol: Option<Protocol>,
    pub src_port: Option<u16>,
    pub dst_port: Option<u16>,
    pub dscp: Option<u8>,
}

/// An address of either family with a length, which is the whole address where the file gives none.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
pub struct AnyPrefix(pub IpNet);

impl TryFrom<String> for AnyPrefix {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        if !text.contains(':') {
            return text.parse().map(|Prefix(net)| Self(net.into()));
        }
        let net = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
        net.map(Self)
            .map_err(|_| format!("{text:?} is not an IPv6 address or prefix such as fd00:1::/64"))
    }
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
