//! What p4-utils assigns since 2021. It takes switches and links in the natural order of their
//! names, and gives each the lowest free number.

use std::net::Ipv4Addr;

use indexmap::IndexSet;
use ipnet::Ipv4Net;
use serde_json::Value;
use tracing::warn;
use twinpath_model::InputError;

use super::{
    addresses::Strategy,
    lab::Lab,
    numbering::{Pool, PortUser, natural},
    values::{address, integer, is_set, on_loopback, parsed},
};
use crate::{
    native::Prefix,
    read::{json_values::items, remarks::mention},
};

/// The bridge to which p4-utils cables each CPU port.
pub const CPU_BRIDGE: &str = "sw-cpu";

pub fn assign(lab: &mut Lab, document: &Value) -> Result<(), InputError> {
    let topology = &document["topology"];
    number_switches(lab, document)?;
    take_given(lab, topology)?;

    let has_cpu_port = |name: &&String| is_set(&topology["switches"][name]["cpu_port"]);
    let cpus = lab.switches.keys().enumerate().filter(|(_, name)| has_cpu_port(name));
    let cpus = cpus.map(|(index, name)| (PortUser::Cpu(index), [name.as_str(), CPU_BRIDGE]));
    let cables = lab.cables.iter().enumerate().map(|(index, cable)| {
        (PortUser::Cable(index), cable.plugs.each_ref().map(|plug| plug.node.as_str()))
    });
    let mut links: Vec<_> = cpus.chain(cables).collect();
    // Mininet's graph lists a link under the lesser of its ends, and those as it first met them.
    let met: IndexSet<_> = links.iter().flat_map(|(_, ends)| *ends).collect();
    let mut as_stored = links.clone();
    as_stored.sort_by_key(|(_, [a, b])| met.get_index_of(a.min(b)));
    links.sort_by_cached_key(|(_, ends)| ends.map(natural));
    let [sorted, as_stored] =
        [links, as_stored].map(|links| links.into_iter().map(|(user, _)| user).collect::<Vec<_>>());
    let cables = |users: Vec<PortUser>| {
        users.into_iter().filter_map(|user| match user {
            PortUser::Cable(index) => Some(index),
            PortUser::Cpu(_) => None,
        })
    };

    lab.number_ports(sorted.iter().copied())?;
    let strategy = topology["assignment_strategy"].as_str().unwrap_or("manual");
    match strategy.parse::<Strategy>() {
        Ok(strategy) => strategy.apply(lab, cables(as_stored), host_number)?,
        Err(_) => {
            if strategy != "manual" {
                warn!(
                    "p4-utils knows no strategy {strategy:?}, only l2, mixed and l3, and uses none"
                );
            }
            address_the_rest(lab, cables(sorted));
        }
    }
    let has_address =
        |host: &&String| ["ip", "mac"].iter().any(|k| is_set(&topology["hosts"][host][k]));
    mention(
        "p4-utils takes addresses from the strategy or the link, and ignores those given for",
        &lab.hosts.iter().filter(has_address).cloned().collect::<Vec<_>>(),
    );
    Ok(())
}

/// Python 3 reads `1_2` as 12.
fn host_number(name: &str) -> Option<u64> {
    let digits = name.strip_prefix('h')?;
    digits.split('_').all(|part| !part.is_empty()).then(|| digits.replace('_', "").parse().ok())?
}

fn number_switches(lab: &mut Lab, document: &Value) -> Result<(), InputError> {
    let options = |name: &str| &document["topology"]["switches"][name];
    let names = lab.switches_in_natural_order();
    // Thrift and gRPC servers draw on the same TCP ports.
    let (mut ids, mut tcp_ports) = (Pool::default(), Pool::from(9559));
    for name in &names {
        ids.reserve(integer(name, options(name), "device_id")?);
        tcp_ports.reserve(integer(name, options(name), "thrift_port")?);
    }
    for name in &names {
        let given = integer(name, options(name), "device_id")?;
        lab.switches[name].device_id = Some(given.unwrap_or_else(|| ids.take()));
    }
    // p4-utils gives no gRPC port to a switch without P4Runtime, so those come last.
    let (with_grpc, without): (Vec<_>, Vec<_>) = names.iter().partition(|name| {
        let class = options(name).get("switch_node").unwrap_or(&document["switch_node"]);
        class["object_name"].as_str().is_some_and(|class| class.contains("Runtime"))
    });
    for names in [with_grpc, without] {
        let mut ports = Vec::new();
        for name in &names {
            ports.push(
                integer(name, options(name), "grpc_port")?.filter(|&port| tcp_ports.claim(port)),
            );
        }
        for (name, given) in names.into_iter().zip(ports) {
            lab.switches[name].address = on_loopback(given.unwrap_or_else(|| tcp_ports.take()));
        }
    }
    Ok(())
}

/// The ports and addresses among the links' options.
fn take_given(lab: &mut Lab, topology: &Value) -> Result<(), InputError> {
    for (cable, link) in lab.cables.iter_mut().zip(items(&topology["links"])) {
        for (plug, end) in cable.plugs.iter_mut().zip(1..) {
            plug.port = integer(&plug.node, &link[2], &format!("port{end}"))?;
            if lab.hosts.contains(&plug.node) {
                plug.ip = address(&plug.node, &link[2][format!("params{end}")]["ip"], 8)?;
                plug.mac = parsed(&plug.node, &link[2][format!("addr{end}")])?;
            }
        }
    }
    Ok(())
}

/// Without a strategy, a host gets the lowest free address of 10.0.0.0/8, and a random MAC.
fn address_the_rest(lab: &mut Lab, order: impl Iterator<Item = usize>) {
    let mut pool = Pool::from(10 << 24 | 1);
    let given = lab.cables.iter().flat_map(|cable| &cable.plugs).filter_map(|plug| plug.ip);
    pool.reserve(given.map(|ip| u32::from(ip.0.addr()).into()));
    for index in order {
        if let Some(end) = lab.host_end(&lab.cables[index]) {
            lab.cables[index].plugs[end].ip.get_or_insert_with(|| {
                Prefix(Ipv4Net::new_assert(Ipv4Addr::from(pool.take() as u32), 8))
            });
        }
    }
}
