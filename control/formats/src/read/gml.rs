//! GML, as the Topology Zoo, networkx and yEd write it.

use twinpath_model::InputError;

use super::sketch::{Edge, Node, Sketch};
use crate::{
    lines::content_lines,
    text::{MAX_DEPTH, too_deep},
};

struct Tokens<'a> {
    rest: &'a str,
    line: u64,
}

#[derive(PartialEq)]
enum Token<'a> {
    Open,
    Close,
    Word(&'a str),
}

impl<'a> Tokens<'a> {
    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.line += taken.matches('\n').count() as u64;
        self.rest = rest;
        taken
    }

    fn take_until(&mut self, is_end: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(is_end).unwrap_or(self.rest.len()))
    }

    fn next(&mut self) -> Result<Option<Token<'a>>, InputError> {
        self.take_until(|c| !c.is_whitespace());
        while self.rest.starts_with('#') {
            self.take_until(|c| c == '\n');
            self.take_until(|c| !c.is_whitespace());
        }
        Ok(Some(match self.rest.chars().next() {
            None => return Ok(None),
            Some('[' | ']') => {
                if self.take(1) == "[" {
                    Token::Open
                } else {
                    Token::Close
                }
            }
            Some('"') => {
                let length = self.rest[1..]
                    .find('"')
                    .ok_or_else(|| InputError::at(self.line, "this string has no end"))?;
                Token::Word(&self.take(length + 2)[1..=length])
            }
            Some(_) => Token::Word(self.take_until(|c| c.is_whitespace() || c == '[' || c == ']')),
        }))
    }
}

pub fn is_gml(text: &str) -> bool {
    content_lines(text).any(|(_, line)| {
        // The graph may follow its creator's name on one line.
        let line = if line.starts_with("Creator") { line.splitn(3, '"').last() } else { None }
            .unwrap_or(line);
        let rest = line.trim_start().strip_prefix("graph");
        rest.is_some_and(|rest| rest.is_empty() || rest.trim_start().starts_with('['))
    })
}

pub fn read(text: &str) -> Result<Sketch, InputError> {
    let mut tokens = Tokens { rest: text, line: 1 };
    let (mut sketch, mut is_directed) = (Sketch::new("GML"), false);
    let mut groups = Vec::new();
    // The lists that are open, and the attributes of the node or edge among them.
    let (mut open, mut attributes) = (Vec::new(), Vec::new());
    while let Some(token) = tokens.next()? {
        let line = tokens.line;
        match token {
            Token::Word(key) => match (tokens.next()?, &open[..]) {
                (Some(Token::Open), _) if open.len() == MAX_DEPTH => return Err(too_deep(line)),
                (Some(Token::Open), _) => open.push((key, line)),
                (Some(Token::Word(value)), [("graph", _)]) if key == "directed" => {
                    is_directed = value == "1"
                }
                (Some(Token::Word(value)), [("graph", _), ("node" | "edge", _)]) => {
                    attributes.push((key, html_escape::decode_html_entities(value)))
                }
                (Some(Token::Word("yFiles")), []) => sketch.attributes.is_drawing = true,
                (Some(Token::Word(_)), _) => {}
                _ => return Err(InputError::at(line, format!("the key {key:?} has no value"))),
            },
            Token::Open => return Err(InputError::at(line, "this list has no key")),
            Token::Close => {
                let (kind, line) =
                    open.pop().ok_or_else(|| InputError::at(line, "this ] closes nothing"))?;
                if !matches!(open[..], [("graph", _)]) {
                    continue;
                }
                let required = |wanted: &str| {
                    let found = attributes.iter().find(|(key, _)| *key == wanted);
                    found
                        .map(|(_, value)| value)
                        .ok_or_else(|| InputError::at(line, format!("this {kind} has no {wanted}")))
                };
                if kind == "node" {
                    let mut node = Node::default();
                    attributes.iter().for_each(|(key, value)| node.set(key, value));
                    sketch.add_node(required("id")?, node, line)?;
                    if required("isGroup").is_ok_and(|value| value == "1") {
                        groups.push(required("id")?.clone());
                    }
                } else if kind == "edge" {
                    sketch.add_edge(Edge::new(
                        required("source")?,
                        required("target")?,
                        line,
                        false,
                    ))?;
                    let own =
                        attributes.iter().filter(|(key, _)| !["source", "target"].contains(key));
                    own.for_each(|(key, value)| sketch.set(key, value));
                }
                attributes.clear();
            }
        }
    }
    sketch.edges.iter_mut().for_each(|edge| edge.is_directed = is_directed);
    sketch.drop_groups(groups.iter().map(|id| &**id).collect());
    match open.last() {
        Some((key, line)) => {
            Err(InputError::at(*line, format!("the file ends inside this `{key}`")))
        }
        None => Ok(sketch),
    }
}
