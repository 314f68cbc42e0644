//! Writes a network in twinpath's own format, with every default spelled out but the MAC
//! addresses that are to be learned.

use std::{fmt::Write, ops::RangeInclusive};

use serde_json::{Map, Value, json};
use twinpath_model::{Network, Ports, units::Time};

/// The network file as JSON. Reading it back gives the same network.
pub fn json(network: &Network) -> Value {
    let switches = network.switches.iter().map(|switch| {
        let fields = json!({
            "address": match switch.spare_addresses.is_empty() {
                true => json!(switch.address),
                false => switch.addresses().map(String::as_str).collect(),
            },
            "device_id": switch.device_id,
            "cpu_port": network.target_of(switch).port_id(switch.cpu_port),
            "agent_port": switch.agent_port,
            "target": switch.target,
            "port_ids": Some(&switch.port_ids).filter(|ids| !ids.is_empty()),
            "interfaces": Some(&switch.interfaces).filter(|names| !names.is_empty()),
            "entries": switch.entries,
            "ip": switch.ip,
            "edge": (!switch.is_edge).then_some(false),
            "drained": switch.drained.then_some(true),
            "lon": switch.position.map(|(lon, _)| lon),
            "lat": switch.position.map(|(_, lat)| lat),
        });
        (switch.name.clone(), without_blanks(fields))
    });
    let links = network.links.iter().map(|link| {
        let [a, b] = link.ends;
        without_blanks(json!({
            "a": network.name(a.switch),
            "b": network.name(b.switch),
            "cost": link.cost,
            "a_port": a.port,
            "b_port": b.port,
            "delay": link.delay.map(Time),
            "km": link.km,
            "mtu": link.mtu,
            "bandwidth": link.bandwidth,
            "risks": link.risks,
            "drained": link.drained.then_some(true),
        }))
    });
    let hosts = network.hosts.iter().filter(|host| !host.is_lan).map(|host| {
        let fields = json!({
            "switch": network.name(host.at.switch),
            "port": host.at.port,
            "ip": host.ip,
            "ip6": host.ip6,
            "mac": (!host.learns_mac).then_some(host.mac),
            "prefixes": host.prefixes,
            "mtu": host.mtu,
        });
        (host.name.clone(), without_blanks(fields))
    });
    let lans = network.hosts.iter().filter(|host| host.is_lan).map(|lan| {
        let fields = json!({
            "switch": network.name(lan.at.switch),
            "port": lan.at.port,
            "gateway": lan.ip,
            "gateway6": lan.ip6,
            "mtu": lan.mtu,
        });
        (lan.name.clone(), without_blanks(fields))
    });
    let policies = network.policies.iter().map(|policy| {
        let wanted = &policy.matches;
        let matches = without_blanks(json!({
            "src": wanted.src,
            "dst": wanted.dst,
            "protocol": wanted.protocol,
            "src_port": wanted.src_port.as_ref().map(ports),
            "dst_port": wanted.dst_port.as_ref().map(ports),
            "dscp": wanted.dscp,
        }));
        json!({ "match": matches, "use": policy.choice, "paths": policy.paths })
    });
    let routing = &network.routing;
    let profiles = network
        .targets
        .iter()
        .map(|(name, profile)| (name.clone(), without_blanks(json!(profile))));
    let mut document = json!({
        "switches": switches.collect::<Map<_, _>>(),
        "links": links.collect::<Vec<_>>(),
        "hosts": hosts.collect::<Map<_, _>>(),
        "routing": without_blanks(json!({
            "scheme": routing.scheme,
            "disjoint": routing.disjoint,
            "tag_field": routing.tag_field,
            "probe_interval": Time(routing.probe_interval),
            "probe_misses": routing.probe_misses,
            "reconverge_delay": Time(routing.reconverge_delay),
            "max_next_hops": routing.max_next_hops,
            "root": routing.root.map(|root| network.name(root)),
            "root_choice": routing.root_choice,
            "path_lifetime": Time(routing.path_lifetime),
        })),
        "policies": policies.collect::<Vec<_>>(),
    });
    for (section, members) in
        [("lans", lans.collect::<Map<_, _>>()), ("targets", profiles.collect())]
    {
        if !members.is_empty() {
            document[section] = members.into();
        }
    }
    let demands = network.demands.list.iter().map(|demand| {
        let rate = network
            .demands
            .unit
            .map_or(json!(demand.rate), |unit| json!(format!("{}{unit}", demand.rate)));
        let [from, to] = [demand.from, demand.to].map(|end| network.name(end));
        without_blanks(json!({ "from": from, "to": to, "rate": rate, "use": demand.choice }))
    });
    if demands.len() > 0 {
        document["demands"] = demands.collect();
    }
    document
}

/// A single port is a number, and a single range needs no list.
fn ports(ports: &Ports) -> Value {
    let one = |range: &RangeInclusive<u16>| match range.clone().into_inner() {
        (first, last) if first == last => json!(first),
        (first, last) => json!(format!("{first}-{last}")),
    };
    match ports.ranges() {
        [only] => one(only),
        ranges => ranges.iter().map(one).collect(),
    }
}

fn without_blanks(mut object: Value) -> Value {
    if let Value::Object(fields) = &mut object {
        fields.retain(|_, value| !value.is_null() && *value != json!([]));
    }
    object
}

/// The network file as YAML, one switch, link or host to a line.
pub fn yaml(network: &Network) -> String {
    let mut text = String::new();
    for (section, value) in json(network).as_object().into_iter().flatten() {
        let lines: Vec<String> = match value {
            Value::Object(members) => members.iter().map(member).collect(),
            Value::Array(items) => items.iter().map(|item| format!("- {}", inline(item))).collect(),
            _ => Vec::new(),
        };
        let _ = match lines.is_empty() {
            true => writeln!(text, "{section}: {value}"),
            false => writeln!(text, "{section}:\n  {}", lines.join("\n  ")),
        };
    }
    text
}

fn member((key, value): (&String, &Value)) -> String {
    format!("{}: {}", scalar(key), inline(value))
}

fn inline(value: &Value) -> String {
    match value {
        Value::String(text) => scalar(text),
        Value::Array(items) => {
            format!("[{}]", items.iter().map(inline).collect::<Vec<_>>().join(", "))
        }
        Value::Object(members) if !members.is_empty() => {
            format!("{{ {} }}", members.iter().map(member).collect::<Vec<_>>().join(", "))
        }
        other => other.to_string(),
    }
}

/// Quotes a string unless every YAML reader takes it for the same string without.
fn scalar(text: &str) -> String {
    const KEYWORDS: [&str; 9] = ["null", "true", "false", "yes", "no", "on", "off", "y", "n"];
    let plain = text.starts_with(|c: char| c.is_ascii_alphabetic())
        && !text.ends_with(' ')
        && text.chars().all(|c| c.is_ascii_alphanumeric() || " _.-".contains(c))
        && !KEYWORDS.iter().any(|keyword| keyword.eq_ignore_ascii_case(text));
    if plain { text.to_owned() } else { Value::from(text).to_string() }
}
