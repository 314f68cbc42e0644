//! The topology.json of p4lang/tutorials. A link is `["s1-p3", "s2-p1", latency, bandwidth]`.
//!
//! Switches start in the natural order of their names, from gRPC port 50051 and device ID 0.
//! Before 2019 the files had no ports and no addresses, and the lab derived both from the names.

use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use serde_json::Value;
use twinpath_model::{InputError, Mac};

use super::{
    lab::{Cable, Lab, Plug},
    numbering::PortUser,
    values::{address, ends, integer, is_set, names, on_loopback, parsed},
};
use crate::{
    ReadOptions,
    native::Prefix,
    read::{
        draft::Draft,
        json_values::{items, plain},
    },
};

pub fn read(
    document: &Value,
    lines: impl Iterator<Item = u64>,
    options: &ReadOptions,
) -> Result<Draft, InputError> {
    let mut lab = Lab::new(names(&document["switches"]), names(&document["hosts"]))?;
    for (name, place) in lab.switches_in_natural_order().into_iter().zip(0..) {
        let (given, switch) = (&document["switches"][&name], &mut lab.switches[&name]);
        switch.address = on_loopback(integer(&name, given, "grpc_port")?.unwrap_or(50051 + place));
        switch.device_id = Some(integer(&name, given, "device_id")?.unwrap_or(place));
        if is_set(&given["cpu_port"]) {
            switch.cpu_port = integer::<u32>(&name, given, "cpu_port")?.map(Into::into);
        }
    }
    for (link, line) in items(&document["links"]).zip(lines) {
        let mut plugs = ends(link, line)?.map(plug);
        for plug in plugs.iter_mut().filter(|plug| lab.hosts.contains(&plug.node)) {
            let given = &document["hosts"][&plug.node];
            plug.ip = address(&plug.node, &given["ip"], 8)?;
            plug.mac = parsed(&plug.node, &given["mac"])?;
        }
        let figures = ["delay", "bandwidth"].into_iter().zip(items(link).skip(2).map(plain));
        lab.connect(Cable { plugs, line }, figures)?;
    }

    // The hosts' links come first. Both kinds are in the order of their ends' names, joined.
    let mut order: Vec<_> = (0..lab.cables.len()).collect();
    order.sort_by_cached_key(|&index| {
        let cable = &lab.cables[index];
        let [a, b] = cable.plugs.each_ref().map(|plug| &plug.node);
        (lab.host_end(cable).is_none(), format!("{}{}", a.min(b), a.max(b)))
    });
    lab.number_ports(order.into_iter().map(PortUser::Cable))?;
    address_by_name(&mut lab);
    lab.finish("a p4lang/tutorials lab", options)
}

fn plug(end: &str) -> Plug {
    let with_port = end.rsplit_once("-p").and_then(|(name, port)| Some((name, port.parse().ok()?)));
    with_port
        .map_or_else(|| Plug::on(end), |(name, port)| Plug { port: Some(port), ..Plug::on(name) })
}

/// Without an address, h2 on s1 has 10.0.1.2/24 and 00:00:00:00:01:02.
fn address_by_name(lab: &mut Lab) {
    for index in 0..lab.cables.len() {
        let Some(end) = lab.host_end(&lab.cables[index]) else { continue };
        let plugs = &mut lab.cables[index].plugs;
        let numbers = [1 - end, end].map(|end| plugs[end].node.get(1..)?.parse::<u8>().ok());
        if let ([Some(switch), Some(host)], None) = (numbers, plugs[end].ip) {
            plugs[end].ip =
                Some(Prefix(Ipv4Net::new_assert(Ipv4Addr::new(10, 0, switch, host), 24)));
            plugs[end].mac.get_or_insert(Mac([0, 0, 0, 0, switch, host]));
        }
    }
}
