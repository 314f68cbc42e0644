//! What serde_json does not tell or take: the lines of links, the limit of nesting, and the NaN
//! and Infinity that Python writes.

use std::collections::HashMap;

use twinpath_model::InputError;

use crate::text::{MAX_DEPTH, too_deep};

pub struct JsonText<'a> {
    /// Standard JSON, on the same lines.
    pub text: String,
    /// The lines of the items of each list of links, by its depth and name.
    lines: HashMap<(usize, &'a str), Vec<u64>>,
}

impl<'a> JsonText<'a> {
    pub fn new(given: &'a str) -> Result<Self, InputError> {
        let mut json = Self { text: String::with_capacity(given.len()), lines: HashMap::new() };
        // The key of each list or object that is open, and the last string.
        let (mut open, mut string) = (Vec::new(), "");
        let (mut rest, mut line) = (given, 1);
        while let Some(c) = rest.chars().next() {
            let mut length = c.len_utf8();
            match c {
                '"' => {
                    length = string_length(rest);
                    string = rest[..length].trim_matches('"');
                }
                '{' | '[' if open.len() == MAX_DEPTH => return Err(too_deep(line)),
                '{' | '[' => {
                    if let Some(&name @ ("links" | "edges")) = open.last() {
                        json.lines.entry((open.len() - 1, name)).or_default().push(line);
                    }
                    open.push(std::mem::take(&mut string));
                }
                '}' | ']' => (_, string) = (open.pop(), ""),
                '\n' => line += 1,
                _ => {}
            }
            let word = ["NaN", "Infinity", "-Infinity"].into_iter().find(|w| rest.starts_with(w));
            json.text.push_str(word.map_or(&rest[..length], |_| "null"));
            rest = &rest[word.map_or(length, str::len)..];
        }
        Ok(json)
    }

    /// The line of each item of the list `name`, which is at depth 1 in the outermost object.
    pub fn lines(&self, depth: usize, name: &'a str) -> impl Iterator<Item = u64> {
        let known = self.lines.get(&(depth, name)).into_iter().flatten().copied();
        known.chain(std::iter::repeat(0))
    }
}

/// With both quotes. A string without an end stops with its line.
fn string_length(text: &str) -> usize {
    let mut is_escaped = false;
    let end = text[1..].find(|c| {
        let is_end = (c == '"' && !is_escaped) || c == '\n';
        is_escaped = c == '\\' && !is_escaped;
        is_end
    });
    end.map_or(text.len(), |end| end + 2)
}
