//! GraphML, also as yEd and Graph Online draw it, and SNDlib's XML.

use std::collections::{HashMap, HashSet};

use roxmltree::{Document, Node as Element, ParsingOptions};
use twinpath_model::InputError;

use super::{
    listings::{SNDLIB_COST, SNDLIB_FIGURES, set_figure},
    sketch::{Edge, Node, Sketch},
};
use crate::{
    native::DemandSpec,
    text::{MAX_DEPTH, too_deep},
    unsupported,
    yaml::At,
};

const MAX_XML_NODES: u32 = 3_000_000;
/// The names of an edge's ends, in GraphML and in Graph Online's older files.
const ENDS: [[&str; 2]; 2] = [["source", "vertex1"], ["target", "vertex2"]];

pub fn read(text: &str) -> Result<Sketch, InputError> {
    let (document, file) = parse(text)?;
    match document.root_element() {
        root if root.tag_name().name() == "graphml" => file.graphml(root),
        root if root.tag_name().name() == "network" && named(root, "node").next().is_some() => {
            file.sndlib(root)
        }
        root => Err(unsupported::xml(root.tag_name().name())),
    }
}

/// Those of a file of SNDlib's, which need have no network.
pub fn demands(text: &str) -> Result<Vec<At<DemandSpec>>, InputError> {
    let (document, file) = parse(text)?;
    file.demands(document.root_element())
}

fn parse(text: &str) -> Result<(Document<'_>, File), InputError> {
    // HTML is seldom well-formed.
    if text.get(..14).is_some_and(|start| start.eq_ignore_ascii_case("<!doctype html")) {
        return Err(unsupported::xml("html"));
    }
    if text.contains("<!ENTITY") {
        return Err(InputError::new("XML entity declarations are not allowed")
            .help("expand them first, as `xmllint --noent --dropdtd` does"));
    }
    check_depth(text)?;
    let options =
        ParsingOptions { allow_dtd: true, nodes_limit: MAX_XML_NODES, ..ParsingOptions::default() };
    let document = Document::parse_with_options(text, options).map_err(|error| {
        InputError::at(error.pos().row.into(), format!("this is not well-formed XML: {error}"))
    })?;
    let file = File { line_starts: text.match_indices('\n').map(|(at, _)| at).collect() };
    Ok((document, file))
}

/// The parser that builds the tree recurses, so the nesting is measured without one first.
fn check_depth(text: &str) -> Result<(), InputError> {
    use xmlparser::{ElementEnd, Token, Tokenizer};
    let mut depth = 0usize;
    for token in Tokenizer::from(text) {
        match token.map_err(|error| {
            InputError::at(error.pos().row.into(), format!("this is not well-formed XML: {error}"))
        })? {
            Token::ElementEnd { end: ElementEnd::Open, .. } => depth += 1,
            Token::ElementEnd { end: ElementEnd::Close(..), .. } => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > MAX_DEPTH {
            return Err(too_deep(0));
        }
    }
    Ok(())
}

fn named<'a>(parent: Element<'a, 'a>, name: &'a str) -> impl Iterator<Item = Element<'a, 'a>> {
    parent.descendants().filter(move |element| element.tag_name().name() == name)
}

fn text_of<'a>(parent: Element<'a, 'a>, name: &'a str) -> Option<&'a str> {
    named(parent, name).next()?.text().map(str::trim)
}

/// The first text that is drawn on a node or an edge.
fn drawn_label<'a>(owner: Element<'a, 'a>) -> Option<&'a str> {
    let data = owner.children().filter(|child| child.tag_name().name() == "data");
    let texts = data.flat_map(|data| data.descendants()).filter_map(|element| {
        match element.tag_name().name() {
            "NodeLabel" | "EdgeLabel" | "Label.Text" => element.text(),
            "Label" => element.attribute("Text"),
            _ => None,
        }
    });
    texts.chain(owner.attribute("mainText")).map(str::trim).find(|text| !text.is_empty())
}

struct File {
    line_starts: Vec<usize>,
}

impl File {
    fn line(&self, element: Element<'_, '_>) -> u64 {
        self.line_starts.partition_point(|&start| start < element.range().start) as u64 + 1
    }

    fn required<'a>(
        &self,
        element: Element<'_, '_>,
        what: &str,
        value: Option<&'a str>,
    ) -> Result<&'a str, InputError> {
        value.ok_or_else(|| {
            InputError::at(
                self.line(element),
                format!("this <{}> has no {what}", element.tag_name().name()),
            )
        })
    }

    fn graphml<'a>(&self, root: Element<'a, 'a>) -> Result<Sketch, InputError> {
        let keys = || {
            named(root, "key")
                .filter_map(|key| Some((key, key.attribute("attr.name").or(key.attribute("id"))?)))
        };
        let names: HashMap<_, _> =
            keys().filter_map(|(key, name)| Some((key.attribute("id")?, name))).collect();
        let mut sketch = Sketch::new("GraphML");
        for (key, name) in keys() {
            if let (None | Some("edge" | "all"), Some(value)) =
                (key.attribute("for"), text_of(key, "default"))
            {
                sketch.attributes.set_default(0, name, value);
            }
        }
        let data = |owner: Element<'a, 'a>| {
            let data = owner.children().filter(|child| child.tag_name().name() == "data");
            data.filter_map(|data| Some((*names.get(data.attribute("key")?)?, data.text()?)))
        };
        let is_directed =
            named(root, "graph").next().and_then(|graph| graph.attribute("edgedefault"))
                == Some("directed");

        let mut groups = HashSet::new();
        for element in named(root, "node") {
            let mut node = Node::default();
            data(element)
                .chain(drawn_label(element).map(|label| ("name", label)))
                .for_each(|(name, value)| node.set(name, value));
            let id = self.required(element, "id", element.attribute("id"))?;
            sketch.add_node(id, node, self.line(element))?;
            if element.children().any(|child| child.tag_name().name() == "graph") {
                groups.insert(id);
            }
        }
        for element in named(root, "edge") {
            let either =
                |[name, other]: [&str; 2]| element.attribute(name).or(element.attribute(other));
            let [a, b] = ENDS.map(|names| self.required(element, names[0], either(names)));
            let is_directed =
                either(["directed", "isDirect"]).map_or(is_directed, |own| own == "true");
            // yEd calls every edge directed, however it is drawn.
            let is_plain =
                |arrows: Element<'_, '_>| arrows.attributes().all(|end| end.value() == "none");
            let is_directed = is_directed && !named(element, "Arrows").any(is_plain);
            sketch.add_edge(Edge::new(a?, b?, self.line(element), is_directed))?;
            // Some tools write their figures into the element itself.
            let inline =
                element.attributes().map(|attribute| (attribute.name(), attribute.value()));
            let is_figure = |(name, _): &(&str, &str)| {
                !ENDS.as_flattened().contains(name)
                    && !["id", "sourceport", "targetport"].contains(name)
            };
            inline
                .filter(is_figure)
                .chain(data(element))
                .for_each(|(name, value)| sketch.set(name, value));
            if let Some(label) = drawn_label(element) {
                sketch.set("label", label);
                sketch.attributes.is_drawing = true;
            }
        }
        sketch.drop_groups(groups);
        Ok(sketch)
    }

    fn demands<'a>(&self, root: Element<'a, 'a>) -> Result<Vec<At<DemandSpec>>, InputError> {
        // The admissible paths have elements of this name too.
        let demands = named(root, "demands").flat_map(|all| named(all, "demand")).map(|element| {
            let [from, to, rate] = ["source", "target", "demandValue"]
                .map(|tag| self.required(element, tag, text_of(element, tag)));
            Ok(DemandSpec::at(self.line(element), [from?, to?, rate?]))
        });
        demands.collect()
    }

    fn sndlib<'a>(&self, root: Element<'a, 'a>) -> Result<Sketch, InputError> {
        let mut sketch = Sketch::with_cost_in("SNDlib XML", SNDLIB_COST);
        sketch.demands = self.demands(root)?;
        let has_degrees =
            named(root, "nodes").all(|nodes| nodes.attribute("coordinatesType") != Some("pixel"));
        for element in named(root, "node") {
            let mut node = Node::default();
            for (name, tag) in [("lon", "x"), ("lat", "y")].into_iter().filter(|_| has_degrees) {
                node.set(name, text_of(element, tag).unwrap_or_default());
            }
            sketch.add_node(
                self.required(element, "id", element.attribute("id"))?,
                node,
                self.line(element),
            )?;
        }
        for element in named(root, "link") {
            let [a, b] =
                ["source", "target"].map(|end| self.required(element, end, text_of(element, end)));
            sketch.add_edge(Edge::new(a?, b?, self.line(element), true))?;
            let installed = named(element, "preInstalledModule").next();
            let offered = named(element, "addModule").next();
            let places = [
                (installed, "capacity"),
                (installed, "cost"),
                (Some(element), SNDLIB_COST),
                (Some(element), "setupCost"),
                (offered, "capacity"),
                (offered, "cost"),
            ];
            for (name, (parent, tag)) in SNDLIB_FIGURES.iter().zip(places) {
                let figure = parent.and_then(|parent| text_of(parent, tag));
                set_figure(&mut sketch, name, figure.unwrap_or_default());
            }
        }
        Ok(sketch)
    }
}
