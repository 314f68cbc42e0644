//! GraphML and SNDlib's XML.

use std::collections::HashMap;

use roxmltree::{Document, Node as Element, ParsingOptions};

use super::sketch::{Edge, Meaning, Node, Sketch, number};
use crate::{InputError, text::MAX_DEPTH};

const MAX_XML_NODES: u32 = 3_000_000;

pub fn read(text: &str) -> Result<Sketch, InputError> {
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
    match document.root_element() {
        root if root.tag_name().name() == "graphml" => file.graphml(root),
        root if root.tag_name().name() == "network" => file.sndlib(root),
        root => Err(InputError::new(format!(
            "an XML file with a <{}> is neither GraphML nor SNDlib",
            root.tag_name().name()
        ))),
    }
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
            return Err(crate::text::too_deep(0));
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
        let for_edges = keys().filter(|(key, name)| {
            key.attribute("for") != Some("node") && Meaning::of(name).is_some()
        });
        let defaults: HashMap<_, _> = for_edges
            .filter_map(|(key, name)| Some((name.to_lowercase(), text_of(key, "default")?)))
            .collect();
        let mut defaults: Vec<_> = defaults.into_iter().collect();
        defaults.sort_unstable();
        let data = |owner: Element<'a, 'a>| {
            let data = owner.children().filter(|child| child.tag_name().name() == "data");
            data.filter_map(|data| Some((*names.get(data.attribute("key")?)?, data.text()?)))
        };
        let is_directed =
            named(root, "graph").next().and_then(|graph| graph.attribute("edgedefault"))
                == Some("directed");

        let mut sketch = Sketch::default();
        for element in named(root, "node") {
            let mut node = Node::default();
            // yEd keeps the label in an element of its own.
            data(element)
                .chain(text_of(element, "NodeLabel").map(|label| ("name", label)))
                .for_each(|(name, value)| node.set(name, value));
            sketch.add_node(
                self.required(element, "id", element.attribute("id"))?,
                node,
                self.line(element),
            )?;
        }
        for element in named(root, "edge") {
            let [a, b] =
                ["source", "target"].map(|end| self.required(element, end, element.attribute(end)));
            let mut edge = Edge::new(
                a?,
                b?,
                self.line(element),
                element.attribute("directed").map_or(is_directed, |own| own == "true"),
            );
            let defaults = defaults.iter().map(|(name, value)| (name.as_str(), *value));
            defaults
                .chain(data(element))
                .try_for_each(|(name, value)| edge.set(Meaning::of(name), value))?;
            sketch.add_edge(edge)?;
        }
        Ok(sketch)
    }

    fn sndlib<'a>(&self, root: Element<'a, 'a>) -> Result<Sketch, InputError> {
        let mut sketch = Sketch::default();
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
            let mut edge = Edge::new(a?, b?, self.line(element), true);
            edge.cost =
                text_of(element, "routingCost").map(|cost| number(cost, edge.line)).transpose()?;
            sketch.add_edge(edge)?;
        }
        Ok(super::listings::without_unset_costs(sketch))
    }
}
