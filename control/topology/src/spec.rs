//! A network as a file gives it, before defaults and checks.

use indexmap::IndexMap;
use serde::Deserialize;

use crate::{Mac, Policy, Prefix, RoutingSpec, units::Time, yaml::At};

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NetworkSpec {
    /// When given, the complete list.
    pub switches: Option<IndexMap<String, At<Option<SwitchSpec>>>>,
    pub links: Vec<At<LinkSpec>>,
    /// When not given, one for each switch.
    pub hosts: Option<IndexMap<String, At<HostSpec>>>,
    pub routing: Option<RoutingSpec>,
    pub policies: Option<Vec<At<Policy>>>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SwitchSpec {
    pub address: Option<At<String>>,
    pub device_id: Option<u64>,
    pub cpu_port: Option<At<u16>>,
    pub lon: Option<At<f64>>,
    pub lat: Option<At<f64>>,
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
