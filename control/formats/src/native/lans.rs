//! The file's `lans`.

use ipnet::IpNet;
use serde::Deserialize;
use twinpath_model::{End, Host, InputError};

use super::{hosts, prefix::Prefix};
use crate::{limits::check_name, yaml::At};

const SHORTEST_SUBNET: u8 = 8;

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LanSpec {
    pub switch: At<String>,
    pub port: Option<At<u16>>,
    gateway: At<Prefix>,
    gateway6: Option<At<Prefix<IpNet>>>,
    mtu: Option<At<u32>>,
}

pub fn resolve(name: &str, given: &At<LanSpec>, at: End) -> Result<Host, InputError> {
    check_name(name, given.line)?;
    let LanSpec { gateway, gateway6, mtu, .. } = &given.value;
    let mut lan = Host::new(name, at, 0);
    (lan.is_lan, lan.ip) = (true, gateway.value.0);
    lan.ip6 = gateway6.as_ref().map(|given| hosts::ip6(given, "gateway")).transpose()?;
    lan.mtu = mtu.as_ref().map(hosts::mtu).transpose()?;
    let lines = [gateway.line].into_iter().chain(gateway6.as_ref().map(|given| given.line));
    for (net, line) in lan.addresses().zip(lines) {
        let is_reserved =
            net.addr() == net.network() || net.addr().is_ipv4() && net.addr() == net.broadcast();
        let longest = net.max_prefix_len() - 2;
        if !(SHORTEST_SUBNET..=longest).contains(&net.prefix_len()) || is_reserved {
            let example = if net.addr().is_ipv4() { "10.1.0.1/24" } else { "fd00:1::1/64" };
            return Err(InputError::at(line, format!("{net} cannot be the gateway of LAN {name:?}"))
                .help(format!(
                    "give the switch's own address with the subnet's length, from /{SHORTEST_SUBNET} to /{longest}, as in {example}"
                )));
        }
    }
    Ok(lan)
}

/// A LAN's hosts look for every address of their subnet on their own link.
pub fn warn_of_hosts_inside(all: &[Host]) {
    for lan in all.iter().filter(|lan| lan.is_lan) {
        let is_inside = |net: IpNet| lan.routes().any(|subnet| subnet.contains(&net));
        if let Some(host) = all.iter().find(|host| !host.is_lan && host.routes().any(is_inside)) {
            tracing::warn!(
                "{} has an address of {}, whose own hosts reach it only if they route that address by their gateway",
                host.title(),
                lan.title()
            );
        }
    }
}
