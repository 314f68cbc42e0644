//! The file's `hosts`.

use std::collections::HashMap;

use indexmap::IndexMap;
use ipnet::{IpNet, Ipv6Net};
use serde::Deserialize;
use twinpath_model::{
    End, Host, InputError, Mac,
    ip::{IPV6_MIN_MTU, MAX_MTU, WRAPPER_BYTES, is_routable},
};

use super::prefix::Prefix;
use crate::{limits::check_name, yaml::At};

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HostSpec {
    pub switch: At<String>,
    pub port: Option<At<u16>>,
    pub ip: Option<At<Prefix>>,
    pub ip6: Option<At<Prefix<IpNet>>>,
    pub mac: Option<Mac>,
    #[serde(default)]
    pub prefixes: Vec<At<Prefix<IpNet>>>,
    pub mtu: Option<At<u32>>,
}

pub fn resolve(
    specs: &IndexMap<String, At<HostSpec>>,
    ends: &[End],
) -> Result<Vec<Host>, InputError> {
    let mut hosts = Vec::new();
    let mut on_switch = HashMap::new();
    for ((name, At { value: spec, line }), &at) in specs.iter().zip(ends) {
        check_name(name, *line)?;
        let nth: &mut u8 = on_switch.entry(at.switch).or_default();
        *nth = nth.wrapping_add(1);
        let mut host = Host::new(name, at, *nth);
        (host.mac, host.learns_mac) = (spec.mac.unwrap_or(host.mac), spec.mac.is_none());
        if let Some(ip) = &spec.ip {
            host.ip = ip.value.0;
            let address = host.ip.addr();
            if address.is_multicast() || address.is_broadcast() || address.is_unspecified() {
                return Err(ip.error(format!("{address} is not an address that a host can have")));
            }
        }
        host.ip6 = spec.ip6.as_ref().map(|given| ip6(given, "ip")).transpose()?;
        host.mtu = spec.mtu.as_ref().map(mtu).transpose()?;
        host.prefixes = spec.prefixes.iter().map(prefix).collect::<Result<_, _>>()?;
        host.prefixes.sort_by_key(|net| net.addr().is_ipv6());
        hosts.push(host);
    }
    Ok(hosts)
}

/// One limit serves both families, and counts an IPv6 packet's wrapper.
pub fn mtu(given: &At<u32>) -> Result<u16, InputError> {
    Ok(given.within("mtu", (IPV6_MIN_MTU + WRAPPER_BYTES).into()..=MAX_MTU.into())? as u16)
}

fn prefix(given: &At<Prefix<IpNet>>) -> Result<IpNet, InputError> {
    match given.value.0 {
        net if net != net.trunc() => Err(given
            .error(format!("prefix {net} has bits set past its length"))
            .help(format!("did you mean {}?", net.trunc()))),
        IpNet::V6(net)
            if net.prefix_len() > 0
                && !is_routable(net.addr())
                && !is_routable(net.broadcast()) =>
        {
            Err(given.error(format!("the fabric routes no address of {net}")))
        }
        net => Ok(net),
    }
}

/// `ipv4_key` is where an IPv4 address belongs.
pub fn ip6(given: &At<Prefix<IpNet>>, ipv4_key: &str) -> Result<Ipv6Net, InputError> {
    match given.value.0 {
        IpNet::V6(net) if is_routable(net.addr()) => Ok(net),
        IpNet::V6(net) => Err(given
            .error(format!("{} is not an address that the fabric routes", net.addr()))
            .help("give a global or a unique local address, such as fd00:1::1/64")),
        IpNet::V4(net) => Err(given
            .error(format!("{net} is not an IPv6 address"))
            .help(format!("give it as `{ipv4_key}`"))),
    }
}
