//! SNDlib's native format and REPETITA's: a section of nodes, then one of links.

use super::{
    content_lines,
    sketch::{Edge, Meaning, Node, Sketch, number},
};
use crate::InputError;

pub fn sndlib(text: &str) -> Result<Sketch, InputError> {
    let (mut sketch, mut section) = (Sketch::default(), None);
    for (line, content) in content_lines(text) {
        let words: Vec<_> = content
            .split(|c: char| c.is_whitespace() || c == '(' || c == ')')
            .filter(|word| !word.is_empty())
            .collect();
        match (section, &words[..]) {
            (None, &[name @ ("NODES" | "LINKS")]) => section = Some((name, line)),
            (None, _) => {}
            (Some(_), []) => section = None,
            (Some(("NODES", _)), [id, place @ ..]) => {
                let mut node = Node::default();
                ["lon", "lat"]
                    .into_iter()
                    .zip(place)
                    .for_each(|(name, value)| node.set(name, value));
                sketch.add_node(id, node, line)?;
            }
            (Some(_), [_, a, b, figures @ ..]) => {
                let mut edge = Edge::new(a, b, line, true);
                // After the installed capacity and its cost.
                edge.cost = figures.get(2).map(|cost| number(cost, line)).transpose()?;
                sketch.add_edge(edge)?;
            }
            _ => {
                return Err(InputError::at(
                    line,
                    "a link needs an ID and two nodes, as in `L1 ( Bonn Ulm )`",
                ));
            }
        }
    }
    match section {
        Some((name, line)) => {
            Err(InputError::at(line, format!("the file ends inside the section {name}")))
        }
        None => Ok(without_unset_costs(sketch)),
    }
}

/// SNDlib writes 0 for no routing cost. Unless every link has one, all cost 1.
pub fn without_unset_costs(mut sketch: Sketch) -> Sketch {
    if !sketch.edges.iter().all(|edge| edge.cost.is_some_and(|cost| cost != 0.0)) {
        sketch.edges.iter_mut().for_each(|edge| edge.cost = None);
    }
    sketch
}

/// The size in a line such as `NODES 104`.
pub fn section_size(line: &str, name: &str) -> Option<usize> {
    line.strip_prefix(name)?.trim().parse().ok()
}

/// Its coordinates and delays have no fixed unit, and are left out.
pub fn repetita(text: &str) -> Result<Sketch, InputError> {
    let mut sketch = Sketch::default();
    let mut lines =
        content_lines(text).skip_while(|(_, line)| section_size(line, "NODES").is_none());
    for name in ["NODES", "EDGES"] {
        let (start, content) = lines.next().unwrap_or_default();
        let size = section_size(content, name)
            .ok_or_else(|| InputError::at(start, format!("expected {name} and their number")))?;
        // The names of the columns.
        lines.next();
        for index in 0..size {
            let (line, content) = lines.next().ok_or_else(|| {
                InputError::at(start, format!("{size} {name} are announced, and {index} follow"))
            })?;
            match (name, &content.split_whitespace().collect::<Vec<_>>()[..]) {
                ("NODES", [label, ..]) => {
                    let mut node = Node::default();
                    node.set("label", label);
                    sketch.add_node(&index.to_string(), node, line)?;
                }
                (_, [_, a, b, weight, ..]) => {
                    let mut edge = Edge::new(a, b, line, true);
                    edge.set(Some(Meaning::Cost), weight)?;
                    sketch.add_edge(edge)?;
                }
                _ => {
                    return Err(InputError::at(
                        line,
                        "an edge needs a label, two node numbers and a weight",
                    ));
                }
            }
        }
    }
    match lines.next() {
        Some((line, _)) => Err(InputError::at(line, "there are more EDGES than were announced")),
        None => Ok(sketch),
    }
}
