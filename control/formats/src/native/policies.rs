//! The file's `policies`.

use std::{fmt, ops::RangeInclusive};

use ipnet::IpNet;
use serde::{
    Deserialize, Deserializer,
    de::{Error, SeqAccess, Visitor},
};
use twinpath_model::{Choice, InputError, Match, Paths, Policy, Ports, Protocol, Routing};

use super::prefix::Prefix;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PolicySpec {
    #[serde(rename = "match")]
    matches: MatchSpec,
    #[serde(rename = "use")]
    choice: Choice,
    #[serde(default)]
    paths: Paths,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct MatchSpec {
    src: Option<Prefix<IpNet>>,
    dst: Option<Prefix<IpNet>>,
    protocol: Option<Protocol>,
    src_port: Option<PortsSpec>,
    dst_port: Option<PortsSpec>,
    dscp: Option<u8>,
}

impl PolicySpec {
    pub fn resolve(self, routing: &Routing, line: u64) -> Result<Policy, InputError> {
        let MatchSpec { src, dst, protocol, src_port, dst_port, dscp } = self.matches;
        let mut matches = Match::default();
        [matches.src, matches.dst] = [src, dst].map(|prefix| Some(prefix?.0));
        [matches.src_port, matches.dst_port] = [src_port, dst_port].map(|ports| Some(ports?.0));
        (matches.protocol, matches.dscp) = (protocol, dscp);
        let policy = Policy::new(matches, self.choice, self.paths);
        policy.check(routing, line).map(|()| policy)
    }
}

/// A port, a range such as `5000-5010`, or a list of either.
#[derive(Debug)]
struct PortsSpec(Ports);

fn range(text: &str) -> Result<RangeInclusive<u16>, String> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match [first, last].map(|port| port.trim().parse::<u16>()) {
        [Ok(first), Ok(last)] if first <= last => Ok(first..=last),
        [Ok(first), Ok(last)] => {
            Err(format!("the range {text} runs backwards: write {last}-{first}"))
        }
        _ => Err(format!(
            "{text:?} is not a port from 0 to 65535, a range such as 5000-5010, or a list such as [80, 443]"
        )),
    }
}

impl PortsSpec {
    fn new<E: Error>(ranges: Vec<RangeInclusive<u16>>) -> Result<Self, E> {
        let empty =
            || E::custom("an empty list of ports matches nothing; to match any, leave it out");
        Ports::new(ranges).map(Self).ok_or_else(empty)
    }
}

impl<'de> Deserialize<'de> for PortsSpec {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_any(PortsVisitor)
    }
}

struct PortsVisitor;

impl<'de> Visitor<'de> for PortsVisitor {
    type Value = PortsSpec;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a port, a range such as 5000-5010, or a list of either")
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<PortsSpec, E> {
        PortsSpec::new(vec![range(text).map_err(E::custom)?])
    }

    fn visit_u64<E: Error>(self, port: u64) -> Result<PortsSpec, E> {
        self.visit_str(&port.to_string())
    }

    fn visit_i64<E: Error>(self, port: i64) -> Result<PortsSpec, E> {
        self.visit_str(&port.to_string())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<PortsSpec, A::Error> {
        let mut ranges = Vec::new();
        while let Some(PortsSpec(ports)) = list.next_element()? {
            ranges.extend_from_slice(ports.ranges());
        }
        PortsSpec::new(ranges)
    }
}
