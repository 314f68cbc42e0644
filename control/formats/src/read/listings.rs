//! SNDlib's native format and REPETITA's: a section of nodes, then one of links.

use twinpath_model::{InputError, RateUnit};

use super::{
    numbers::value_of,
    sketch::{Edge, Node, Sketch},
};
use crate::{lines::content_lines, native::DemandSpec};

/// A link's figures, by their names in SNDlib's XML and in their order in its native format.
pub const SNDLIB_FIGURES: [&str; 6] = [
    "preInstalledCapacity",
    "preInstalledCost",
    SNDLIB_COST,
    "setupCost",
    "moduleCapacity",
    "moduleCost",
];
pub const SNDLIB_COST: &str = "routingCost";

pub fn sndlib(text: &str) -> Result<Sketch, InputError> {
    let (mut sketch, mut section) = (Sketch::with_cost_in("SNDlib", SNDLIB_COST), None);
    for (line, content) in content_lines(text) {
        let words: Vec<_> = content
            .split(|c: char| c.is_whitespace() || c == '(' || c == ')')
            .filter(|word| !word.is_empty())
            .collect();
        match (section, &words[..]) {
            (None, &[name @ ("NODES" | "LINKS" | "DEMANDS")]) => section = Some((name, line)),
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
            (Some(("DEMANDS", _)), [_, from, to, _, rate, ..]) => {
                sketch.demands.push(DemandSpec::at(line, [from, to, rate]))
            }
            (Some(("DEMANDS", _)), _) => {
                return Err(InputError::at(
                    line,
                    "a demand needs an ID, two nodes, a routing unit and a value",
                ));
            }
            (Some(_), [_, a, b, figures @ ..]) => {
                sketch.add_edge(Edge::new(a, b, line, true))?;
                for (name, figure) in SNDLIB_FIGURES.iter().zip(figures) {
                    set_figure(&mut sketch, name, figure);
                }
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
        None => Ok(sketch),
    }
}

/// SNDlib writes 0 for a figure that is not set.
pub fn set_figure(sketch: &mut Sketch, name: &str, figure: &str) {
    if value_of(figure) != Some(0.0) {
        sketch.set(name, figure);
    }
    if name == SNDLIB_FIGURES[0] {
        sketch.set_bandwidth(figure, RateUnit::Mbit);
    }
}

/// The size in a line such as `NODES 104`.
pub fn section_size(line: &str, name: &str) -> Option<usize> {
    line.strip_prefix(name)?.trim().parse().ok()
}

/// Its coordinates and delays have no fixed unit, and are left out.
pub fn repetita(text: &str) -> Result<Sketch, InputError> {
    let mut sketch = Sketch::with_cost_in("REPETITA", "weight");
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
                (_, [_, a, b, figures @ ..]) if !figures.is_empty() => {
                    sketch.add_edge(Edge::new(a, b, line, true))?;
                    sketch.set_bandwidth(figures.get(1).unwrap_or(&""), RateUnit::Kbit);
                    for (name, figure) in ["weight", "bw", "delay"].iter().zip(figures) {
                        sketch.set(name, figure);
                    }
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
