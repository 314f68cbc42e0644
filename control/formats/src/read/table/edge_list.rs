//! One link to a line: CSV, plain text, networkx's edge lists and Rocketfuel's weights.
//!
//! The delimiter is the one under which most of the first lines look like links. A header names
//! the columns; without one they are two switches and a cost. A link listed in both directions
//! is one link, and one listed twice the same way is two.

use twinpath_model::InputError;

use super::header::{Layout, has_wide_header, layout, measures_link};
use crate::{
    ReadOptions,
    lines::content_lines,
    read::{
        rows::{DELIMITERS, LINES_TO_JUDGE_BY, rows},
        sketch::{Edge, Sketch},
    },
};

fn delimiter(text: &str) -> Result<u8, InputError> {
    // The colon is in too many names to be tried, but networkx's manual has it.
    if content_lines(text).next().is_some_and(|(_, line)| line.contains(":{")) {
        return Ok(b':');
    }
    let scores = DELIMITERS.into_iter().rev().map(|delimiter| {
        let first: Vec<_> = rows(text, delimiter).take(LINES_TO_JUDGE_BY).collect();
        let links = first.iter().filter(|row| row.looks_like_link(delimiter)).count();
        ((has_wide_header(&first), links), delimiter)
    });
    let best = scores.max_by_key(|(score, _)| *score).filter(|(score, _)| *score > (false, 0));
    best.map(|(_, delimiter)| delimiter).ok_or_else(|| {
        InputError::new("this is in no format that twinpath reads")
            .help("an edge list has two switches and, optionally, a cost on each line")
    })
}

pub fn read(text: &str, options: &ReadOptions) -> Result<Sketch, InputError> {
    let delimiter = delimiter(text)?;
    let Layout { skipped, ends, mut names, cost } = layout(text, delimiter);
    if let Some(name) =
        ends.iter().filter_map(|&end| names.get(end)).find(|name| measures_link(name))
    {
        let line = rows(text, delimiter).take(skipped).last().map_or(0, |header| header.line);
        return Err(InputError::at(
            line,
            format!("the header names no second end of the links, since {name:?} is no switch"),
        )
        .help("give each end a column, as in `source,target,cost`"));
    }
    if names.is_empty() {
        // Which of several figures is the cost, only the user can tell.
        let width = rows(text, delimiter).nth(skipped).map_or(0, |row| row.cells.len());
        names.resize(if options.cost_from.is_some() { width.max(3) } else { 3 }, String::new());
    }
    for (number, name) in (1..).zip(&mut names).skip(2).filter(|(_, name)| name.is_empty()) {
        *name = format!("column {number}");
    }
    let mut sketch = Sketch::new("an edge list");
    sketch.attributes.cost_name = cost.map(|column| names[column].clone());
    sketch.attributes.has_thousands_points = delimiter == b';';

    for row in rows(text, delimiter).skip(skipped) {
        let [a, b] = ends.map(|column| row.cell(column));
        if a.is_empty() || b.is_empty() || b.starts_with('{') {
            return Err(InputError::at(row.line, "a link needs two switches"));
        }
        sketch.add_edge_and_ends(Edge::new(a, b, row.line, true))?;
        if row.cells.len() > names.len() {
            return Err(InputError::at(row.line, format!("this line has {} columns, not {}", row.cells.len(), names.len()))
                .help("name the columns in a header such as `source,target,cost,km` or give the cost's place as in --cost-from 3, and quote names and numbers that hold the delimiter"));
        }
        for (column, cell) in row.cells.iter().enumerate() {
            if cell.starts_with('{') {
                sketch.attributes.cost_name = None;
                dictionary(cell).for_each(|(name, value)| sketch.set(name, value));
            } else if !ends.contains(&column) {
                sketch.set(&names[column], cell);
            }
        }
    }
    let figures = names.iter().enumerate().filter(|(column, _)| !ends.contains(column));
    figures.for_each(|(_, name)| sketch.attributes.set(0..0, name, ""));
    Ok(sketch)
}

/// The members of a Python dictionary, without their quotes.
fn dictionary(text: &str) -> impl Iterator<Item = (&str, &str)> {
    let (mut depth, mut quote) = (0usize, None);
    let ends_member = move |c: char| {
        match (c, quote) {
            (_, Some(open)) => quote = (c != open).then_some(open),
            ('\'' | '"', None) => quote = Some(c),
            ('(' | '[' | '{', None) => depth += 1,
            (')' | ']' | '}', None) => depth = depth.saturating_sub(1),
            _ => {}
        }
        c == ',' && depth == 0 && quote.is_none()
    };
    fn unquoted(text: &str) -> &str {
        text.trim().trim_matches(['\'', '"'])
    }
    let members = text[1..].strip_suffix('}').unwrap_or_default().split(ends_member);
    members.filter_map(|member| member.split_once(':')).map(|(k, v)| (unquoted(k), unquoted(v)))
}
