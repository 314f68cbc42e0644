//! The topology.json that a running p4-utils lab writes: node-link JSON with all that it assigned.

use serde_json::Value;
use twinpath_model::InputError;

use super::{
    lab::{Cable, Lab, Plug},
    numbering::Pool,
    p4app::{figures, refuse_routers},
    p4utils_2021::CPU_BRIDGE,
    values::{address, integer, on_loopback, parsed},
};
use crate::{
    ReadOptions,
    read::{
        attributes::Attributes,
        draft::Draft,
        json_text::JsonText,
        json_values::{items, plain, whole},
        node_link,
    },
};

pub fn read(
    document: &Value,
    json: &JsonText<'_>,
    options: &ReadOptions,
) -> Result<Draft, InputError> {
    let nodes: indexmap::IndexMap<_, _> =
        items(&document["nodes"]).map(|node| (plain(&node["id"]), node)).collect();
    let that_are = |kind: &str| {
        let found = nodes.iter().filter(|(name, node)| node[kind] == true && *name != CPU_BRIDGE);
        found.map(|(name, _)| name.clone()).collect::<Vec<_>>()
    };
    refuse_routers(&that_are("isRouter"))?;
    let mut lab = Lab::new(that_are("isSwitch"), that_are("isHost"))?;
    lab.attributes = Attributes::with_cost_in("weight");

    let mut grpc_ports = Pool::from(9559);
    grpc_ports.reserve(nodes.values().filter_map(|node| whole(&node["grpc_port"])));
    for name in lab.switches_in_natural_order() {
        let (given, switch) = (nodes[&name], &mut lab.switches[&name]);
        let grpc_port = integer(&name, given, "grpc_port")?;
        switch.address = on_loopback(grpc_port.unwrap_or_else(|| grpc_ports.take()));
        switch.device_id = integer(&name, given, "device_id")?;
        switch.cpu_port = integer::<u32>(&name, given, "cpu_port_num")?.map(Into::into);
    }

    for (link, line) in node_link::edges(document, json)? {
        let [a, b] = [(1, "source"), (2, "target")].map(|(end, key)| {
            let of_end = |key: &str| &link[format!("{key}{end}")];
            let node =
                plain(Some(of_end("node")).filter(|node| !node.is_null()).unwrap_or(&link[key]));
            let mut plug =
                Plug { port: integer(&node, link, &format!("port{end}"))?, ..Plug::on(&node) };
            if lab.hosts.contains(&node) {
                let first = |values: &[&Value]| {
                    values.iter().copied().find(|v| v.is_string()).cloned().unwrap_or_default()
                };
                let host = nodes[&node];
                plug.ip = address(
                    &node,
                    &first(&[of_end("ip"), &of_end("params")["ip"], &host["ip"]]),
                    8,
                )?;
                plug.mac = parsed(&node, &first(&[of_end("addr"), &host["mac"]]))?;
            }
            Ok::<_, InputError>(plug)
        });
        let plugs = [a?, b?];
        // Where there are parallel links, the CPU ports' cables are still in the file.
        if let Some(bridge) = plugs.iter().position(|plug| plug.node == CPU_BRIDGE) {
            let Plug { node, port, .. } = &plugs[1 - bridge];
            if let Some(switch) = lab.switches.get_mut(node) {
                switch.cpu_port = port.map(|port| u32::from(port).into());
            }
        } else {
            lab.connect(Cable { plugs, line }, figures(link))?;
        }
    }
    lab.finish("the topology.json of p4-utils", options)
}
