//! An address with a length, which is that of the whole address where the file gives none.

use std::{
    net::{IpAddr, Ipv4Addr},
    str::FromStr,
};

use ipnet::{IpNet, Ipv4Net};
use serde::{Deserialize, Deserializer, de::Error};

/// `T` is [`Ipv4Net`], or [`IpNet`] for either family.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Prefix<T = Ipv4Net>(pub T);

impl FromStr for Prefix {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let net = text.parse().or_else(|_| text.parse::<Ipv4Addr>().map(Ipv4Net::from));
        net.map(Self)
            .map_err(|_| format!("{text:?} is not an IPv4 address or prefix such as 10.0.1.0/24"))
    }
}

impl FromStr for Prefix<IpNet> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if !text.contains(':') {
            return text.parse::<Prefix>().map(|Prefix(net)| Self(net.into()));
        }
        let net = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
        net.map(Self)
            .map_err(|_| format!("{text:?} is not an IPv6 address or prefix such as fd00:1::/64"))
    }
}

impl<'de, T> Deserialize<'de> for Prefix<T>
where
    Self: FromStr<Err = String>,
{
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        String::deserialize(from)?.parse().map_err(D::Error::custom)
    }
}
