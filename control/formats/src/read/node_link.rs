//! Node-link JSON, as networkx, topohub, D3 and NetJSON have it.

use std::collections::HashMap;

use serde_json::Value;
use twinpath_model::InputError;

use super::{
    json_text::JsonText,
    json_values::{attributes, items, plain},
    sketch::{Edge, Node, Sketch, check_name_bytes},
};

const END_NAMES: [[&str; 2]; 3] = [["source", "target"], ["from", "to"], ["src", "dst"]];
/// Members in which some tools keep an edge's attributes.
const SECTIONS: [&str; 5] = ["properties", "attributes", "attrs", "data", "metadata"];

/// The list of edges, each with its line.
pub fn edges<'a>(
    document: &'a Value,
    json: &JsonText<'_>,
) -> Result<Vec<(&'a Value, u64)>, InputError> {
    let name = ["edges", "links"].into_iter().find(|name| document[name].is_array());
    let name = name
        .ok_or_else(|| InputError::new("there are `nodes`, but no list of `edges` or `links`"))?;
    Ok(items(&document[name]).zip(json.lines(1, name)).collect())
}

pub fn read(document: &Value, json: &JsonText<'_>) -> Result<Sketch, InputError> {
    let mut sketch = Sketch::new("node-link JSON");
    for (index, given) in items(&document["nodes"]).enumerate() {
        let mut node = Node::default();
        ["lon", "lat"]
            .into_iter()
            .zip(0..)
            .for_each(|(name, axis)| node.set(name, &plain(&given["pos"][axis])));
        attributes(given).for_each(|(name, value)| node.set(name, &value));
        let id = given.get("id").or(Some(given).filter(|given| !given.is_object()));
        sketch.add_node(&id.map_or(index.to_string(), plain), node, 0)?;
    }
    for (given, line) in edges(document, json)? {
        let names = END_NAMES.into_iter().find(|[a, _]| given.get(a).is_some());
        let names = names.unwrap_or(END_NAMES[0]);
        let [a, b] =
            [0, 1].map(|end| {
                given.get(names[end]).or(given.get(end)).map(plain).ok_or_else(|| {
                    InputError::at(line, format!("this link has no `{}`", names[end]))
                })
            });
        sketch.add_edge(Edge::new(&a?, &b?, line, document["directed"] == true))?;
        let owners = SECTIONS.iter().map(|section| &given[section]).chain([given, &given[2]]);
        for (name, value) in owners.flat_map(attributes).filter(|(name, _)| !names.contains(name)) {
            sketch.set(name, &value);
        }
        let members = given.as_object().into_iter().flatten();
        members.filter(|(_, value)| value.is_null()).for_each(|(name, _)| sketch.set(name, ""));
        // A link may be a list of two ends and a weight.
        if given[2].is_number() {
            sketch.set("weight", &plain(&given[2]));
        }
    }
    identify_ends(document, &mut sketch)?;
    Ok(sketch)
}

/// Links name their ends by ID. But networkx 1 gives places in the list of nodes, and D3 names.
fn identify_ends(document: &Value, sketch: &mut Sketch) -> Result<(), InputError> {
    let ends = || sketch.edges.iter().flat_map(|edge| &edge.ends);
    // Only networkx 1 writes the graph's attributes as a list.
    if !document["graph"].is_array() && ends().all(|end| sketch.nodes.contains_key(end)) {
        return Ok(());
    }
    let by_name: HashMap<_, _> = items(&document["nodes"])
        .zip(0..)
        .map(|(node, place)| (plain(&node["name"]), place))
        .collect();
    let id = |place: usize| sketch.nodes.get_index(place).map(|(id, _)| id);
    let by_place: Option<Vec<_>> = ends().map(|end| id(end.parse().ok()?)).collect();
    let ids =
        by_place.or_else(|| ends().map(|end| id(*by_name.get(end)?)).collect()).unwrap_or_default();
    check_name_bytes(ids.iter().map(|id| id.len()).sum())?;
    let ends = sketch.edges.iter_mut().flat_map(|edge| &mut edge.ends);
    ends.zip(ids).for_each(|(end, id)| end.clone_from(id));
    Ok(())
}
