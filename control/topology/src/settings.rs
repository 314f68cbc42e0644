//! How a network is routed: the scheme, its settings and the policies.

use std::{fmt, str::FromStr, time::Duration};

use ipnet::Ipv4Net;
use serde::{Deserialize, Serialize};
use strum::{Display, EnumString, VariantArray, VariantNames};

use crate::{
    InputError, Network, SwitchId, Targets,
    units::{Time, serde_as_text},
    yaml::At,
};

macro_rules! keywords {
    ($($(#[$doc:meta])* $name:ident { $($body:tt)* })*) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(Serialize, Display, EnumString, VariantArray, VariantNames)]
        #[serde(rename_all = "kebab-case")]
        #[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
        pub enum $name { $($body)* }
        crate::words::in_any_case!($name);
    )*};
}

keywords! {
    Scheme { #[default] Spdp, Dmrt, Mrt, Anhor, AnhorSp, Lfa, Ecmp, Spf }
    Disjoint { #[default] Link, Node }
    /// What a file or a flag may give as `disjoint`. Under `Risk`, [`Routing::disjoint`] is `Link`, and
    /// [`Targets::avoids_risks`] says the rest.
    #[non_exhaustive]
    Diversity { #[default] Link, Node, Risk }
    TagField { #[default] Option, Dscp }
    /// How `mrt` picks its root when none is given.
    RootChoice { #[default] Central, ShortestRepairs, LeastCapacity }
    /// Which of its paths a packet takes. The order is that of `choice_t` in the pipeline.
    Choice { #[default] Shortest, A, B, Both }
    /// Who supplies paths a and b.
    Paths { #[default] Tags, OnDemand, Discovered }
}

impl Scheme {
    /// Whether it gives every source two disjoint paths that a tag selects.
    pub fn has_pairs(self) -> bool {
        matches!(self, Self::Spdp | Self::Dmrt | Self::Mrt)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Routing {
    pub scheme: Scheme,
    pub disjoint: Disjoint,
    pub tag_field: TagField,
    pub probe_interval: Duration,
    /// Unanswered probes that mark a port dead.
    pub probe_misses: u16,
    pub reconverge_delay: Duration,
    /// The limit K on a rule's next hops, for the schemes that list many.
    pub max_next_hops: Option<usize>,
    pub root: Option<SwitchId>,
    pub root_choice: RootChoice,
    /// How long an unused on-demand path stays.
    pub path_lifetime: Duration,
}

impl Default for Routing {
    fn default() -> Self {
        Self {
            scheme: Scheme::default(),
            disjoint: Disjoint::default(),
            tag_field: TagField::default(),
            probe_interval: Duration::from_millis(10),
            probe_misses: 3,
            reconverge_delay: Duration::ZERO,
            max_next_hops: None,
            root: None,
            root_choice: RootChoice::default(),
            path_lifetime: Duration::from_secs(60),
        }
    }
}

/// Settings that override others: a file's `routing`, or a command's flags.
pub type RoutingOverrides = RoutingKeys<Diversity>;
/// The same, as far as a [`Network`] alone can hold them.
pub type RoutingSpec = RoutingKeys<Disjoint>;

/// The keys of `routing`, where `disjoint` takes the words of `D`.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RoutingKeys<D> {
    pub scheme: Option<At<Scheme>>,
    pub disjoint: Option<D>,
    pub tag_field: Option<TagField>,
    pub probe_interval: Option<At<Time>>,
    pub probe_misses: Option<At<u16>>,
    pub reconverge_delay: Option<Time>,
    pub max_next_hops: Option<At<usize>>,
    pub root: Option<At<String>>,
    pub root_choice: Option<RootChoice>,
    pub path_lifetime: Option<At<Time>>,
}

impl Network {
    /// Overrides the settings that `spec` gives. Follow it with [`Self::check_policies`].
    pub fn configure(&mut self, spec: &RoutingSpec) -> Result<(), InputError> {
        self.apply(spec, spec.disjoint)
    }

    /// Like [`Self::configure`], and takes `disjoint: risk` too.
    pub fn configure_with_targets(
        &mut self,
        targets: &mut Targets,
        spec: &RoutingOverrides,
    ) -> Result<(), InputError> {
        let disjoint = spec.disjoint.map(|wanted| match wanted {
            Diversity::Node => Disjoint::Node,
            Diversity::Link | Diversity::Risk => Disjoint::Link,
        });
        self.apply(spec, disjoint)?;
        if let Some(wanted) = spec.disjoint {
            targets.avoids_risks = wanted == Diversity::Risk;
        }
        Ok(())
    }

    fn apply<D>(
        &mut self,
        spec: &RoutingKeys<D>,
        disjoint: Option<Disjoint>,
    ) -> Result<(), InputError> {
        fn time(
            at: &At<Time>,
            name: &str,
            least: &str,
            most: &str,
        ) -> Result<Duration, InputError> {
            let [low, high] =
                [least, most].map(|limit| limit.parse().map_or(Duration::ZERO, |t: Time| t.0));
            if (low..=high).contains(&at.value.0) {
                return Ok(at.value.0);
            }
            Err(at.error(format!("{name} must be from {least} to {most}, not {}", at.value)))
        }

        let mut routing = self.routing.clone();
        routing.scheme = spec.scheme.as_ref().map_or(routing.scheme, |at| at.value);
        routing.disjoint = disjoint.unwrap_or(routing.disjoint);
        routing.tag_field = spec.tag_field.unwrap_or(routing.tag_field);
        routing.root_choice = spec.root_choice.unwrap_or(routing.root_choice);
        routing.reconverge_delay = spec.reconverge_delay.map_or(routing.reconverge_delay, |t| t.0);
        if let Some(interval) = &spec.probe_interval {
            routing.probe_interval = time(interval, "probe_interval", "1ms", "10m")?;
        }
        if let Some(lifetime) = &spec.path_lifetime {
            routing.path_lifetime = time(lifetime, "path_lifetime", "1s", "1440m")?;
        }
        if let Some(misses) = &spec.probe_misses {
            routing.probe_misses = misses.within("probe_misses", 2..=1000)?;
        }
        if let Some(limit) = &spec.max_next_hops {
            routing.max_next_hops = Some(limit.within("max_next_hops", 1..=1000)?);
        }
        if let Some(root) = &spec.root {
            routing.root = Some(self.find(&root.value, root.line)?);
        } else if spec.root_choice.is_some() {
            routing.root = None;
        }
        if (routing.scheme, routing.tag_field) == (Scheme::Ecmp, TagField::Dscp) {
            let line = spec.scheme.as_ref().map_or(0, |at| at.line);
            return Err(InputError::at(
                line,
                "ecmp hashes each flow into the tag, and DSCP is never rewritten",
            )
            .help("use `tag_field: option`"));
        }
        self.routing = routing;
        Ok(())
    }

    /// Refuses a policy whose paths the scheme cannot supply.
    pub fn check_policies(&self) -> Result<(), InputError> {
        self.policies.iter().try_for_each(|policy| policy.check(self.routing.scheme, 0))
    }
}

impl Targets {
    /// Whether the setting is `disjoint: risk`.
    pub fn avoids_risks(&self) -> bool {
        self.avoids_risks
    }

    /// The setting `disjoint`, as a file gives it.
    pub fn diversity(&self, network: &Network) -> Diversity {
        match network.routing.disjoint {
            Disjoint::Node => Diversity::Node,
            Disjoint::Link if self.avoids_risks => Diversity::Risk,
            Disjoint::Link => Diversity::Link,
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Policy {
    #[serde(rename = "match")]
    pub matches: Match,
    #[serde(rename = "use")]
    pub choice: Choice,
    #[serde(default)]
    pub paths: Paths,
}

impl Policy {
    /// Refuses a policy that can never match, or whose paths `scheme` cannot supply.
    pub fn check(&self, scheme: Scheme, line: u64) -> Result<(), InputError> {
        let Match { protocol, src_port, dst_port, dscp, .. } = self.matches;
        if let Some(dscp) = dscp.filter(|&dscp| dscp > 63) {
            return Err(InputError::at(line, format!("dscp must be from 0 to 63, not {dscp}")));
        }
        if let Some(protocol) =
            protocol.filter(|p| !p.has_ports() && src_port.or(dst_port).is_some())
        {
            return Err(InputError::at(line, format!("protocol {protocol} has no ports to match")));
        }
        if self.choice != Choice::Shortest && self.paths == Paths::Tags && !scheme.has_pairs() {
            let message = format!(
                "scheme {scheme} has no tagged paths a and b, which `use: {}` needs",
                self.choice
            );
            return Err(InputError::at(line, message).help(
                "use scheme spdp, dmrt or mrt, or `paths: on-demand` or `paths: discovered`",
            ));
        }
        Ok(())
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Match {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub src: Option<Prefix>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dst: Option<Prefix>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub protocol: Option<Protocol>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub src_port: Option<u16>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dst_port: Option<u16>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dscp: Option<u8>,
}

/// An IPv4 address with a length, which is 32 where the file gives none.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Prefix(pub Ipv4Net);

impl FromStr for Prefix {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let address = || text.parse::<std::net::Ipv4Addr>().map(Ipv4Net::from);
        let net = text.parse().or_else(|_| address());
        net.map(Self)
            .map_err(|_| format!("{text:?} is not an IPv4 address or prefix such as 10.0.1.0/24"))
    }
}

impl fmt::Display for Prefix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// An IP protocol number.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Protocol(pub u8);

impl Protocol {
    /// In a policy, this stands for ICMPv6 too.
    pub const ICMP: Self = Self(1);
    pub const UDP: Self = Self(17);
    pub const ICMPV6: Self = Self(58);
    const NAMES: [(&str, u8); 4] = [("icmp", 1), ("tcp", 6), ("udp", 17), ("sctp", 132)];

    pub fn has_ports(self) -> bool {
        matches!(self.0, 6 | 17 | 132)
    }
}

impl FromStr for Protocol {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let named = Self::NAMES.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
        let number = named.map(|&(_, number)| number).or_else(|| text.parse().ok());
        number.map(Self).ok_or_else(|| {
            format!("unknown protocol {text:?}: write icmp, tcp, udp, sctp or a number up to 255")
        })
    }
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match Self::NAMES.iter().find(|(_, number)| *number == self.0) {
            Some((name, _)) => f.write_str(name),
            None => self.0.fmt(f),
        }
    }
}

serde_as_text!(Prefix, Protocol);
