//! Graphviz's DOT: chains of edges, subgraphs, and defaults that last to the end of their braces.
//!
//! The crates that parse DOT recurse without a limit and keep no line numbers.

mod tokens;

use indexmap::{IndexMap, IndexSet};
use twinpath_model::InputError;

use self::tokens::{Token, Tokens};
use super::sketch::{Edge, Sketch};
use crate::{
    limits::check_size,
    text::{MAX_DEPTH, too_deep},
};

/// Attributes that only say how an edge is drawn.
const STYLES: [&str; 8] =
    ["fontsize", "labelfontsize", "arrowsize", "labeldistance", "labelangle", "color", "lp", "pos"];

/// The attributes of nodes that are read from `node [...]` too.
const NODE_DEFAULTS: [&str; 3] = ["shape", "type", "kind"];

/// A longer attribute is neither a name nor a number, and may be copied to many nodes or edges.
const MAX_ATTRIBUTE_BYTES: usize = 200;

type Nodes = IndexSet<usize>;
type List = IndexMap<String, String>;

struct Parser<'a> {
    tokens: Tokens<'a>,
    sketch: Sketch,
    is_directed: bool,
    /// In a strict graph, the edges so far. Writing one again adds none.
    distinct: Option<IndexSet<[usize; 2]>>,
    /// The edges so far, with each that is written again and each attribute that it then gets.
    written: usize,
    edge_defaults: List,
    node_defaults: List,
}

pub fn is_dot(text: &str) -> bool {
    Parser::open(text).is_ok_and(|parser| parser.is_some())
}

pub fn read(text: &str) -> Result<Sketch, InputError> {
    let mut parser = Parser::open(text)?.ok_or_else(|| InputError::new("this is not DOT"))?;
    parser.block(1)?;
    while parser.tokens.skip(';')? {}
    if parser.tokens.next != Token::End {
        return Err(parser.tokens.expected("the end of the file after one graph"));
    }
    Ok(parser.sketch)
}

/// A record's label lists its fields, and is no name.
fn is_record(attributes: &List) -> Option<bool> {
    attributes.get("shape").map(|shape| shape.ends_with("record"))
}

impl<'a> Parser<'a> {
    /// Reads up to the graph's opening brace.
    fn open(text: &'a str) -> Result<Option<Self>, InputError> {
        let mut tokens = Tokens::new(text)?;
        let distinct = tokens.skip_keyword("strict")?.then(IndexSet::new);
        let is_directed = tokens.skip_keyword("digraph")?;
        if !is_directed && !tokens.skip_keyword("graph")? {
            return Ok(None);
        }
        tokens.name()?;
        let mut sketch = Sketch::new("DOT");
        sketch.attributes.is_drawing = true;
        let (is_open, edge_defaults) = (tokens.next == Token::Sign('{'), IndexMap::new());
        Ok(is_open.then_some(Self {
            tokens,
            sketch,
            is_directed,
            distinct,
            written: 0,
            node_defaults: List::new(),
            edge_defaults,
        }))
    }

    /// Reads `{ statements }`, and gives the nodes in it.
    fn block(&mut self, depth: usize) -> Result<Nodes, InputError> {
        if depth > MAX_DEPTH {
            return Err(too_deep(self.tokens.line));
        }
        if !self.tokens.skip('{')? {
            return Err(self.tokens.expected("{"));
        }
        let outer_node_defaults = self.node_defaults.clone();
        let (mut nodes, mut outer_defaults) = (Nodes::new(), IndexMap::new());
        while !self.tokens.skip('}')? {
            if self.tokens.skip_keyword("edge")? {
                for (name, value) in self.list()? {
                    let outer = self.set_default(&name, value);
                    outer_defaults.entry(name).or_insert(outer);
                }
            } else if self.tokens.skip_keyword("node")? {
                let given = self.list()?.into_iter();
                self.node_defaults
                    .extend(given.filter(|(name, _)| NODE_DEFAULTS.contains(&name.as_str())));
            } else if self.tokens.skip_keyword("graph")? {
                self.list()?;
            } else if !self.tokens.skip(';')? {
                self.statement(&mut nodes, depth)?;
            }
        }
        self.node_defaults = outer_node_defaults;
        outer_defaults.into_iter().for_each(|(name, value)| _ = self.set_default(&name, value));
        Ok(nodes)
    }

    /// Gives the default that it replaces.
    fn set_default(&mut self, name: &str, value: String) -> String {
        self.sketch.attributes.set_default(self.sketch.edges.len(), name, &value);
        self.edge_defaults.insert(name.into(), value).unwrap_or_default()
    }

    /// A node, a subgraph, a chain of them, or `name = value`.
    fn statement(&mut self, nodes: &mut Nodes, depth: usize) -> Result<(), InputError> {
        let is_subgraph = self.tokens.next.is("subgraph") || self.tokens.next == Token::Sign('{');
        let mut chain = vec![(self.tokens.line, self.operand(depth)?)];
        while self.tokens.next == Token::Edge {
            self.tokens.advance()?;
            chain.push((self.tokens.line, self.operand(depth)?));
        }
        let attributes = self.list()?;
        nodes.extend(chain.iter().flat_map(|(_, nodes)| nodes));
        if let ([(_, named)], false) = (&chain[..], is_subgraph) {
            named.iter().for_each(|&node| self.describe(node, &attributes));
        }

        let (first, mut again) = (self.sketch.edges.len(), IndexSet::new());
        for ((_, from), (line, to)) in chain.iter().zip(&chain[1..]) {
            for (&a, &b) in from.iter().flat_map(|a| to.iter().map(move |b| (a, b))) {
                again.extend(self.add_edge([a, b], *line)?);
            }
        }
        self.count(again.len() * attributes.len())?;
        let new = first..self.sketch.edges.len();
        let edges = again.into_iter().map(|edge| edge..edge + 1).chain([new]);
        for edges in edges.filter(|edges| !edges.is_empty()) {
            for (name, value) in &attributes {
                self.sketch.attributes.set(edges.clone(), name, value);
            }
        }
        Ok(())
    }

    /// Adds an edge, or gives the one that a strict graph already has.
    fn add_edge(&mut self, ends: [usize; 2], line: u64) -> Result<Option<usize>, InputError> {
        self.count(1)?;
        let [a, b] = ends;
        let key = if self.is_directed { ends } else { [a.min(b), a.max(b)] };
        if let Some((known, false)) = self.distinct.as_mut().map(|edges| edges.insert_full(key)) {
            return Ok(Some(known));
        }
        let [a, b] = ends.map(|end| self.sketch.nodes.get_index(end).map_or("", |(id, _)| id));
        let edge = Edge::new(a, b, line, self.is_directed);
        self.sketch.add_edge(edge).map(|()| None)
    }

    /// Two subgraphs can be joined by far more edges than the file has words.
    fn count(&mut self, edges: usize) -> Result<(), InputError> {
        self.written += edges;
        check_size(0, self.written / 2)
    }

    /// A subgraph, or nodes with commas between them. An assignment has no nodes.
    fn operand(&mut self, depth: usize) -> Result<Nodes, InputError> {
        if self.tokens.skip_keyword("subgraph")? {
            self.tokens.name()?;
            return self.block(depth + 1);
        }
        if self.tokens.next == Token::Sign('{') {
            return self.block(depth + 1);
        }
        let mut nodes = Nodes::new();
        loop {
            let id = self.name("a node or }")?;
            if self.tokens.skip('=')? {
                return self.name("a value").map(|_| nodes);
            }
            // A port in DOT is a place on the node's shape.
            while self.tokens.skip(':')? {
                self.name("a port")?;
            }
            if !self.sketch.nodes.contains_key(&id) {
                let node = self.sketch.node(&id)?;
                self.node_defaults.iter().for_each(|(name, value)| node.set(name, value));
            }
            nodes.extend(self.sketch.nodes.get_index_of(&id));
            if !self.tokens.skip(',')? {
                return Ok(nodes);
            }
        }
    }

    fn describe(&mut self, node: usize, attributes: &List) {
        let is_record = is_record(attributes).or(is_record(&self.node_defaults)).unwrap_or(false);
        for name in ["label", "lon", "lat", "longitude", "latitude", "type", "kind", "ip"] {
            // `\N` stands for the node's ID.
            let is_name = |value: &&String| {
                !(value.contains("\\N") || is_record && value.contains(['|', '<']))
            };
            if let Some(value) = attributes.get(name).filter(is_name) {
                let parts = value.split("\\\\").map(|part| {
                    ["\\n", "\\l", "\\r"]
                        .iter()
                        .fold(part.to_owned(), |part, end| part.replace(end, " "))
                });
                let text = parts.collect::<Vec<_>>().join("\\");
                self.sketch.nodes[node].set(name, &html_escape::decode_html_entities(&text));
            }
        }
    }

    fn name(&mut self, what: &str) -> Result<String, InputError> {
        self.tokens.name()?.ok_or_else(|| self.tokens.expected(what))
    }

    /// Any number of `[name = value, ...]`.
    fn list(&mut self) -> Result<List, InputError> {
        let mut list = List::new();
        while self.tokens.skip('[')? {
            while !self.tokens.skip(']')? {
                let name = self.name("an attribute or ]")?;
                if self.tokens.skip('=')? {
                    let value = self.name("a value")?;
                    let is_short = name.len().max(value.len()) <= MAX_ATTRIBUTE_BYTES;
                    if is_short && !STYLES.contains(&name.as_str()) {
                        list.insert(name, value);
                    }
                }
                while self.tokens.skip(',')? || self.tokens.skip(';')? {}
            }
        }
        Ok(list)
    }
}
