//! Formats that twinpath does not read: what each is, and what to do with it.

use serde_json::Value;
use twinpath_model::InputError;

use crate::lines::content_lines;

const EXPORT: &str = "export it as GraphML, GML, DOT or an edge list";
const LIST: &str = "list its links in a file, with two switches and a cost on each line";
pub const OSPF_HELP: &str = "give the output of `vtysh -c 'show ip ospf database router json' -c 'show ip ospf database network json'`";

const OSPFV3_HELP: &str = "give the same network's OSPFv2 or IS-IS database, or list its links";

const OSPFV3_SECTIONS: [&str; 3] =
    ["areaScopedLinkStateDb", "interfaceScopedLinkStateDb", "asScopedLinkStateDb"];
const NETLAB_SECTIONS: [&str; 4] = ["nodes:", "provider:", "module:", "defaults.device:"];

fn refuse(what: &str, help: &str) -> InputError {
    InputError::new(format!("this is {what}, which twinpath does not read")).help(help)
}

/// By the name of its outermost element.
pub fn xml(root: &str) -> InputError {
    match root {
        "gexf" => refuse("Gephi's GEXF", EXPORT),
        "mxfile" | "mxGraphModel" => refuse("a draw.io drawing", LIST),
        "lab" => refuse("an EVE-NG lab", LIST),
        "rspec" => refuse("a GENI RSpec", LIST),
        "svg" => refuse("an SVG picture", "give the file that it was drawn from"),
        "html" => refuse("a web page", "download the raw file, and not the page that shows it"),
        _ => InputError::new(format!("an XML file with a <{root}> is neither GraphML nor SNDlib"))
            .help(EXPORT),
    }
}

pub fn json(document: &Value) -> Option<InputError> {
    let has = |key: &str| document.get(key).is_some();
    let mut members = document.as_object().into_iter().flatten();
    let (what, help) = if has("program") && has("targets") && !has("topology") {
        (
            "a lab in the format of p4lang/p4app",
            "its `links`, `hosts` and `switches` can be rewritten as a network file, with the ports that the lab prints",
        )
    } else if document["topology"]["nodes"].is_array() {
        ("a GNS3 project", LIST)
    } else if document["type"] == "clab" {
        ("containerlab's topology-data.json", "give the lab's .clab.yml")
    } else if has("application") && has("controllers") {
        ("a MiniEdit drawing", LIST)
    } else if document["type"] == "FeatureCollection" {
        ("GeoJSON", LIST)
    } else if has("elements") && has("connections") {
        (
            "a GNPy network",
            "list its ROADMs and the fibres between them, two names and a cost on each line",
        )
    } else if OSPFV3_SECTIONS.into_iter().any(has) {
        ("an OSPFv3 database", OSPFV3_HELP)
    } else if has("elements") {
        ("Cytoscape's JSON", "export it as GraphML")
    } else if has("adjacency") {
        ("networkx's adjacency JSON", "write it with node_link_data")
    } else if members.any(|(_, node)| node.get("interfaces_to_port").is_some()) {
        ("the topology.db of p4-utils", "give the lab's p4app.json")
    } else {
        return None;
    };
    Some(refuse(what, help))
}

/// YAML, configurations, scripts and lists.
pub fn text(text: &str) -> Option<InputError> {
    let first = content_lines(text).next()?.1.to_lowercase();
    let has_line = |is_it: &dyn Fn(&str) -> bool| content_lines(text).any(|(_, line)| is_it(line));
    let starts = |start: &str| has_line(&|line| line.starts_with(start));
    let has_section = |name: &str| text.lines().any(|line| line.starts_with(name));
    let is_kathara = |line: &str| {
        let interface = line.split_once("]=").and_then(|(start, _)| start.split_once('['));
        interface.is_some_and(|(_, number)| number.parse::<u16>().is_ok())
    };
    // A network file with a stray key gets the error that names the key.
    let is_own = || {
        has_section("switches:") || ["- a:", "- {a:", "- { a:", "links: [{"].into_iter().any(starts)
    };
    let is_inet = || {
        let counts: Option<Vec<u32>> =
            first.split_whitespace().map(|word| word.parse().ok()).collect();
        let Some(&[nodes, links]) = counts.as_deref() else { return false };
        let mut rest = content_lines(text).skip(1).map(|(_, line)| line.split_whitespace());
        let is_node = |id: u32| {
            rest.next().is_some_and(|mut words| {
                words.next() == Some(&id.to_string()) && words.count() == 2
            })
        };
        nodes > 2 && (0..nodes).all(is_node) && rest.count() == links as usize
    };
    let opens_dot = |line: &str| {
        let start = line.split_once('{').map_or("", |(start, _)| start);
        start.split_whitespace().any(|word| ["graph", "digraph"].contains(&word)) && !is_own()
    };
    let is_mermaid = |direction: &str| ["lr", "rl", "tb", "td", "bt"].contains(&direction);

    let (what, help) = if has_section("nodes:") && has_section("lab:") {
        ("a Cisco Modeling Labs topology", LIST)
    } else if NETLAB_SECTIONS.into_iter().any(has_section) && !is_own() {
        (
            "a netlab topology",
            "`netlab create --provider clab` writes a clab.yml, which twinpath reads",
        )
    } else if text.contains("mininet") && (starts("from ") || starts("import ")) {
        ("a Mininet script", LIST)
    } else if starts("from p4utils") {
        ("a p4-utils script", "run it, and give the topology.json that it writes")
    } else if has_line(&is_kathara) {
        ("a Kathará lab.conf", "list the two devices of each collision domain on a line of a file")
    } else if first.starts_with("interfaces_table") {
        ("a pyNTM model", "keep only the header and the rows under INTERFACES_TABLE")
    } else if starts("*Vertices") || starts("*vertices") {
        ("a Pajek network", EXPORT)
    } else if first.starts_with("topology: (") {
        ("BRITE's output", LIST)
    } else if is_inet() {
        ("the output of Inet", "delete the first line and the nodes' lines after it")
    } else if starts("p sp ") || starts("p edge ") {
        ("a DIMACS graph", LIST)
    } else if first
        .strip_prefix("graph ")
        .or(first.strip_prefix("flowchart "))
        .is_some_and(|rest| is_mermaid(rest.trim_end_matches(';')))
    {
        ("a Mermaid diagram", LIST)
    } else if starts("OSPF Router with ID") {
        ("an OSPF database as text", OSPF_HELP)
    } else if starts("Area Scoped Link State Database") {
        ("an OSPFv3 database", OSPFV3_HELP)
    } else if has_line(&opens_dot)
        && text.trim_end().trim_end_matches('`').trim_end().ends_with('}')
    {
        ("DOT after other text", "remove all that comes before `graph` or `digraph`")
    } else if starts("hostname ") && starts("interface ") {
        ("a router's configuration", "give its OSPF or IS-IS database, as FRR's vtysh prints it")
    } else if first.starts_with("version https://git-lfs") {
        ("a Git LFS pointer", "fetch the file itself with `git lfs pull`")
    } else if (first.starts_with("//") || first.starts_with("```")) && starts("{") {
        ("JSON after a comment or a code fence", "remove all that is outside its braces")
    } else if first.starts_with('[') && text.trim_end().ends_with(']') {
        ("a JSON or Python list", LIST)
    } else {
        return None;
    };
    Some(refuse(what, help))
}

/// By its first bytes.
pub fn binary(bytes: &[u8]) -> Option<InputError> {
    let (what, help) = match bytes {
        [b'P', b'K', 3, 4, ..] => {
            ("a ZIP archive or a spreadsheet", "unpack it, or save the sheet of links as CSV")
        }
        [0xd0, 0xcf, 0x11, 0xe0, ..] => ("an Excel or Visio file", "save the links as CSV"),
        [0x1f, 0x8b, ..] | [0xfd, b'7', b'z', b'X', b'Z', ..] => ("a compressed file", "unpack it"),
        [0x80, 2..=5, ..] => ("a Python pickle", EXPORT),
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => ("a numpy array", "write it with savetxt"),
        [b'%', b'P', b'D', b'F', ..] | [0x89, b'P', b'N', b'G', ..] | [0xff, 0xd8, 0xff, ..] => {
            ("a picture or a PDF", LIST)
        }
        _ => return None,
    };
    Some(refuse(what, help))
}
