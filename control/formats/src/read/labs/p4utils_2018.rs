//! What p4-utils assigned before 2021. Ports count in the file's order, `s7` has the device ID 7,
//! and the default strategy is `mixed`.

use serde_json::Value;
use twinpath_model::InputError;

use super::{
    addresses::{Strategy, mac_of},
    lab::Lab,
    numbering::{Pool, PortUser},
    values::{address, integer, is_set, on_loopback, parsed},
};
use crate::read::remarks::mention;

pub fn assign(lab: &mut Lab, document: &Value) -> Result<(), InputError> {
    let topology = &document["topology"];
    let mut grpc_ports = Pool::from(50051);
    for name in lab.switches_in_natural_order() {
        let given = integer(&name, &topology["switches"][&name], "grpc_port")?;
        lab.switches[&name].address = on_loopback(given.unwrap_or_else(|| grpc_ports.take()));
    }
    number_switches(lab);

    let has_cpu_port = |name: &str| {
        is_set(topology["switches"][name].get("cpu_port").unwrap_or(&document["cpu_port"]))
    };
    let cpus = lab.switches.keys().enumerate().filter(|(_, name)| has_cpu_port(name));
    let cpus: Vec<_> = cpus.map(|(index, _)| PortUser::Cpu(index)).collect();
    let cables = 0..lab.cables.len();
    lab.number_ports(cables.clone().map(PortUser::Cable).chain(cpus))?;

    match topology["assignment_strategy"].as_str().unwrap_or_default() {
        "manual" => take_given(lab, &topology["hosts"]),
        strategy => {
            let strategy = strategy.parse().unwrap_or(Strategy::Mixed);
            strategy.apply(lab, cables, |name| name.strip_prefix('h')?.parse().ok())
        }
    }
}

fn first_number(name: &str) -> Option<u64> {
    name.split(|c: char| !c.is_ascii_digit()).find(|digits| !digits.is_empty())?.parse().ok()
}

/// A name that starts with `s` has its ID in it. The others follow by the number in their name,
/// or else by a weighted sum of their letters.
fn number_switches(lab: &mut Lab) {
    let rank = |name: &str| {
        let weighted = name.chars().rev().zip(1..).map(|(c, place)| u128::from(c) * 255 * place);
        first_number(name).map_or_else(|| weighted.sum(), u128::from)
    };
    let (mut ids, mut others) = (Pool::default(), Vec::new());
    for name in lab.switches_in_natural_order() {
        let id = first_number(&name).filter(|&id| name.starts_with('s') && id > 0);
        lab.switches[&name].device_id = id;
        ids.reserve(id);
        others.extend(id.is_none().then(|| (rank(&name), name)));
    }
    others.sort_by_key(|(rank, _)| *rank);
    others.iter().for_each(|(_, name)| lab.switches[name].device_id = Some(ids.take()));
    let ties = others.chunk_by(|a, b| a.0 == b.0).filter(|tie| tie.len() > 1).flatten();
    mention(
        "p4-utils left the order of some device IDs to Python 2, so check the IDs and the hosts' addresses of",
        &ties.map(|(_, name)| name.clone()).collect::<Vec<_>>(),
    );
}

fn take_given(lab: &mut Lab, hosts: &Value) -> Result<(), InputError> {
    let plugs = lab.cables.iter_mut().flat_map(|cable| &mut cable.plugs);
    let mut unknown = Vec::new();
    for plug in plugs.filter(|plug| lab.hosts.contains(&plug.node)) {
        let given = &hosts[&plug.node];
        plug.ip = address(&plug.node, &given["ip"], 24)?;
        plug.mac = parsed(&plug.node, &given["mac"])?.or(plug.ip.map(mac_of));
        unknown.extend(plug.ip.is_none().then(|| plug.node.clone()));
    }
    mention("twinpath's default stands in for the address that DHCP gives", &unknown);
    Ok(())
}
