//! The routing settings and the policies.

use std::{fmt, str::FromStr, time::Duration};

use ipnet::Ipv4Net;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};
use strum::{Display, EnumString, VariantArray, VariantNames};
use twinpath_formats::yaml::At;
use twinpath_model::{self as model, InputError, Protocol, SwitchId, units::Time};

/// Declares enums that have some of the words of one of the model's.
macro_rules! keywords {
    ($($(#[$attribute:meta])* $name:ident in $new:ident { $first:ident $(, $other:ident)* })*) => {$(
        $(#[$attribute])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(Serialize, Display, EnumString, VariantArray, VariantNames)]
        #[serde(rename_all = "kebab-case")]
        #[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
        pub enum $name { #[default] $first, $($other),* }

        impl From<$name> for model::$new {
            fn from(old: $name) -> Self {
                match old { $name::$first => Self::$first, $($name::$other => Self::$other),* }
            }
        }

        /// A word that it lacks becomes its default.
        impl From<model::$new> for $name {
            fn from(new: model::$new) -> Self {
                match new { $(model::$new::$other => Self::$other,)* _ => Self::$first }
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                let word = String::deserialize(from)?;
                word.parse().map_err(|_| Error::unknown_variant(&word, <Self as VariantNames>::VARIANTS))
            }
        }
    )*};
}

keywords! {
    Scheme in Scheme { Spdp, Dmrt, Mrt, Anhor, AnhorSp, Lfa, Ecmp, Spf }
    Disjoint in Disjoint { Link, Node }
    #[non_exhaustive]
    Diversity in Disjoint { Link, Node, Risk }
    TagField in TagField { Option, Dscp }
    RootChoice in RootChoice { Central, ShortestRepairs, LeastCapacity }
    Choice in Choice { Shortest, A, B, Both }
    Paths in Paths { Tags, OnDemand, Discovered }
    CostModel in CostModel { Given, Unit, Distance }
}

impl Scheme {
    pub fn has_pairs(self) -> bool {
        model::Scheme::from(self).has_pairs()
    }
}

/// Declares a struct, and its conversions to and from the model's of the same name.
macro_rules! mirrored {
    ($name:ident { $($field:ident: $type:ty,)* }) => {
        #[derive(Debug, Clone, PartialEq)]
        pub struct $name { $(pub $field: $type,)* }

        impl From<&model::$name> for $name {
            fn from(new: &model::$name) -> Self {
                Self { $($field: new.$field.into(),)* }
            }
        }

        impl From<&$name> for model::$name {
            fn from(old: &$name) -> Self {
                let mut new = Self::default();
                $(new.$field = old.$field.into();)*
                new
            }
        }
    };
}

mirrored!(Routing {
    scheme: Scheme,
    disjoint: Disjoint,
    tag_field: TagField,
    probe_interval: Duration,
    probe_misses: u16,
    reconverge_delay: Duration,
    max_next_hops: Option<usize>,
    root: Option<SwitchId>,
    root_choice: RootChoice,
    path_lifetime: Duration,
});

impl Default for Routing {
    fn default() -> Self {
        (&model::Routing::default()).into()
    }
}

pub type RoutingOverrides = RoutingKeys<Diversity>;
pub type RoutingSpec = RoutingKeys<Disjoint>;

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

impl Serialize for Prefix {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Prefix {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        String::deserialize(from)?.parse().map_err(D::Error::custom)
    }
}

impl From<&Policy> for model::Policy {
    fn from(Policy { matches: old, choice, paths }: &Policy) -> Self {
        let mut new = model::Match::default();
        [new.src, new.dst] = [old.src, old.dst].map(|prefix| Some(prefix?.0.into()));
        [new.src_port, new.dst_port] = [old.src_port, old.dst_port].map(|port| Some(port?.into()));
        (new.protocol, new.dscp) = (old.protocol, old.dscp);
        Self::new(new, (*choice).into(), (*paths).into())
    }
}

impl Policy {
    pub fn check(&self, scheme: Scheme, line: u64) -> Result<(), InputError> {
        let mut routing = model::Routing::default();
        routing.scheme = scheme.into();
        model::Policy::from(self).check(&routing, line)
    }
}
