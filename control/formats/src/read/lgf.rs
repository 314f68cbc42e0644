//! The LEMON Graph Format. Each line of an `@srlgs` section lists the labels of one risk's edges,
//! as in the regional risk groups of Tapolcai et al.

use std::collections::HashMap;

use twinpath_model::InputError;

use super::{
    rows::{Row, rows},
    sketch::{Edge, Node, Sketch},
};

pub fn read(text: &str) -> Result<Sketch, InputError> {
    let (mut sketch, mut section, mut header) =
        (Sketch::new("LEMON's LGF"), String::new(), None::<Row>);
    let (mut edges, mut risks) = (HashMap::new(), Vec::new());
    for row in rows(text, b' ') {
        let (line, first) = (row.line, row.cell(0));
        match (section.as_str(), &header) {
            _ if first.starts_with('@') => (section, header) = (first.into(), None),
            ("@srlgs", _) => risks.push(row),
            (_, None) => header = Some(row),
            ("@nodes", Some(header)) => {
                let (mut node, mut id) = (Node::default(), None);
                for (name, value) in header.cells.iter().zip(&row.cells) {
                    match name.as_str() {
                        "label" => id = Some(value),
                        _ => node.set(name, value),
                    }
                }
                let id = id.ok_or_else(|| InputError::at(line, "this node has no `label`"))?;
                sketch.add_node(id, node, line)?;
            }
            ("@edges" | "@arcs", Some(header)) => {
                let [a, b, values @ ..] = &row.cells[..] else {
                    return Err(InputError::at(line, "an edge needs two nodes"));
                };
                sketch.add_edge(Edge::new(a, b, line, section == "@arcs"))?;
                for (name, value) in header.cells.iter().zip(values) {
                    if name != "label" {
                        sketch.set(name, value);
                    } else if edges.insert(value.clone(), sketch.edges.len() - 1).is_some() {
                        return Err(InputError::at(
                            line,
                            format!("two edges have the label {value:?}"),
                        ));
                    }
                }
            }
            _ => {}
        }
    }
    for (number, Row { line, cells, .. }) in (1..).zip(risks) {
        for label in cells {
            let unknown = || InputError::at(line, format!("no edge has the label {label:?}"));
            sketch.edges[*edges.get(&label).ok_or_else(unknown)?]
                .risks
                .push(format!("srlg-{number}"));
        }
    }
    Ok(sketch)
}
