//! Formats for other tools. They hold the switches and links, and not the hosts or the routing.

use twinpath_model::{Network, units::Time};

/// Text that stays text in XML, SVG and HTML, also inside an attribute.
pub fn escape_markup(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

/// With the Topology Zoo's names for labels and coordinates.
pub fn graphml(network: &Network) -> String {
    const KEYS: [(&str, &str, &str); 6] = [
        ("node", "label", "string"),
        ("node", "Longitude", "double"),
        ("node", "Latitude", "double"),
        ("edge", "weight", "double"),
        ("edge", "km", "double"),
        ("edge", "delay", "string"),
    ];
    let data = |key: &str, value: Option<String>| {
        value
            .map(|value| format!(r#"<data key="{key}">{}</data>"#, escape_markup(&value)))
            .unwrap_or_default()
    };
    let mut lines = vec![
        r#"<?xml version="1.0" encoding="UTF-8"?>"#.into(),
        r#"<graphml xmlns="http://graphml.graphdrawing.org/xmlns">"#.into(),
    ];
    lines.extend(KEYS.map(|(owner, name, kind)| {
        format!(r#"  <key id="{name}" for="{owner}" attr.name="{name}" attr.type="{kind}"/>"#)
    }));
    lines.push(r#"  <graph edgedefault="undirected">"#.into());
    for (index, switch) in network.switches.iter().enumerate() {
        let label = data("label", Some(switch.name.clone()));
        let longitude = data("Longitude", switch.position.map(|(lon, _)| lon.to_string()));
        let latitude = data("Latitude", switch.position.map(|(_, lat)| lat.to_string()));
        lines.push(format!(r#"    <node id="n{index}">{label}{longitude}{latitude}</node>"#));
    }
    for link in &network.links {
        let [a, b] = link.switches().map(|switch| switch.0);
        let weight = data("weight", Some(link.cost.to_string()));
        let km = data("km", link.km.map(|km| km.to_string()));
        let delay = data("delay", link.delay.map(|delay| Time(delay).to_string()));
        lines.push(format!(r#"    <edge source="n{a}" target="n{b}">{weight}{km}{delay}</edge>"#));
    }
    lines.join("\n") + "\n  </graph>\n</graphml>\n"
}

pub fn dot(network: &Network) -> String {
    // Graphviz reads backslash escapes and HTML entities in a label.
    let label = |text: &str| text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
    let nodes = network
        .switches
        .iter()
        .enumerate()
        .map(|(index, switch)| format!("  n{index} [label=\"{}\"];\n", label(&switch.name)));
    let edges = network.links.iter().map(|link| {
        let [a, b] = link.switches().map(|switch| switch.0);
        format!("  n{a} -- n{b} [label=\"{}\"];\n", link.cost)
    });
    format!("graph network {{\n{}}}\n", nodes.chain(edges).collect::<String>())
}
