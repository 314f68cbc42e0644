//! One link to a line: CSV, plain text and Rocketfuel's weights.
//!
//! The delimiter is the one under which most of the first lines look like links. A header names
//! the columns; without one they are two switches and a cost. A link listed in both directions
//! is one link, and one listed twice the same way is two.

use tracing::warn;

use super::sketch::{Edge, Meaning, Sketch, ambiguous, may_be_thousands, number};
use crate::InputError;

/// In order of preference. A space stands for any run of white space.
const DELIMITERS: [u8; 5] = *b"\t;,| ";
const LINES_TO_JUDGE_BY: usize = 50;
const END_NAMES: [[&str; 2]; 11] = [
    ["source", "target"],
    ["source", "destination"],
    ["from", "to"],
    ["src", "dst"],
    ["src", "dest"],
    ["a", "b"],
    ["u", "v"],
    ["node1", "node2"],
    ["nodea", "nodeb"],
    ["switch1", "switch2"],
    ["start", "end"],
];

#[derive(Clone)]
struct Row {
    line: u64,
    cells: Vec<String>,
}

struct Columns {
    ends: [usize; 2],
    meanings: Vec<Option<Meaning>>,
}

fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let mut reader = csv_core::ReaderBuilder::new().delimiter(delimiter).build();
    let mut cell = Vec::new();
    (1..).zip(text.lines()).filter_map(move |(line, content)| {
        let content = content.split(" #").next().unwrap_or_default();
        if content.trim_start().starts_with(['#', '%']) || content.starts_with("sep=") {
            return None;
        }
        let content = match delimiter {
            b' ' => content.replace(char::is_whitespace, " "),
            _ => content
                .replace(&format!("{} \"", delimiter as char), &format!("{}\"", delimiter as char)),
        };
        reader.reset();
        cell.resize(content.len() + 1, 0);
        let (mut rest, mut cells, mut length) = (content.as_bytes(), Vec::new(), 0);
        loop {
            let (result, read, written) = reader.read_field(rest, &mut cell[length..]);
            (rest, length) = (&rest[read..], length + written);
            match result {
                csv_core::ReadFieldResult::Field { .. } => cells.push(
                    String::from_utf8_lossy(&cell[..std::mem::take(&mut length)]).trim().to_owned(),
                ),
                csv_core::ReadFieldResult::InputEmpty => {}
                _ => break,
            }
        }
        cells.retain(|cell| delimiter != b' ' || !cell.is_empty());
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
        Some(Row { line, cells })
    })
}

fn is_number(text: &str) -> bool {
    text.replace(',', ".").parse::<f64>().is_ok()
}

impl Row {
    fn looks_like_link(&self, delimiter: u8) -> bool {
        match &self.cells[..] {
            // `a b 2,5` has a decimal comma.
            [first, second] if delimiter == b',' && is_number(second) => {
                !matches!(first.split_whitespace().collect::<Vec<_>>()[..], [_, _, whole] if is_number(whole))
            }
            [first, _] => !first.is_empty(),
            [first, _, third, ..] => {
                !first.is_empty() && (is_number(third) || third.starts_with('{'))
            }
            _ => false,
        }
    }

    /// The columns, if this row names the two ends.
    fn as_header(&self) -> Option<Columns> {
        // `Cost (ms)` is `cost`, and `Node 1` is `node1`.
        let name = |cell: &String| {
            cell.split(['(', '['])
                .next()
                .unwrap_or_default()
                .to_lowercase()
                .replace(|c: char| !c.is_alphanumeric(), "")
        };
        let names: Vec<_> = self.cells.iter().map(name).collect();
        let place = |wanted: &str| names.iter().position(|name| name == wanted);
        let ends = END_NAMES.iter().find_map(|[a, b]| Some([place(a)?, place(b)?]))?;
        let is_link = self.cells.iter().any(|cell| is_number(cell) || cell.starts_with('{'));
        (!is_link).then(|| Columns {
            ends,
            meanings: names.iter().map(|name| Meaning::of(name)).collect(),
        })
    }
}

pub fn read(text: &str) -> Result<Sketch, InputError> {
    let score = |&delimiter: &u8| {
        let first: Vec<_> = rows(text, delimiter).take(LINES_TO_JUDGE_BY).collect();
        let has_header = first.iter().any(|row| row.cells.len() > 2 && row.as_header().is_some());
        (has_header, first.iter().filter(|row| row.looks_like_link(delimiter)).count())
    };
    let delimiter = DELIMITERS
        .into_iter()
        .rev()
        .max_by_key(score)
        .filter(|best| score(best) > (false, 0))
        .ok_or_else(|| {
            InputError::new("this is in no format that twinpath reads")
                .help("an edge list has two switches and, optionally, a cost on each line")
        })?;
    let (columns, first_link) = preamble(text, delimiter);

    let mut sketch = Sketch::default();
    for Row { line, cells } in rows(text, delimiter).skip(first_link) {
        let end = |column: usize| {
            cells
                .get(column)
                .filter(|name| !name.is_empty())
                .ok_or_else(|| InputError::at(line, "a link needs two switches"))
        };
        let mut edge = Edge::new(end(columns.ends[0])?, end(columns.ends[1])?, line, true);
        if cells.get(2).is_some_and(|cell| cell.starts_with('{')) {
            // networkx writes the attributes as a Python dictionary.
            for pair in cells[2..].join(" ").trim_matches(['{', '}']).split(',') {
                let (name, value) = pair.split_once(':').unwrap_or_default();
                edge.set(
                    Meaning::of(name.trim().trim_matches('\'')),
                    value.trim().trim_matches('\''),
                )?;
            }
        } else if cells.len() > columns.meanings.len() {
            return Err(InputError::at(line, format!("this line has {} columns, not {}", cells.len(), columns.meanings.len()))
                .help("name the columns in a header such as `source,target,cost,km`, and quote names and numbers that hold the delimiter"));
        } else {
            for (&meaning, cell) in columns.meanings.iter().zip(&cells) {
                // Where semicolons divide the columns, points usually divide the thousands.
                if meaning.is_some()
                    && delimiter == b';'
                    && may_be_thousands(cell, '.')
                    && number(cell, line).is_ok()
                {
                    return Err(ambiguous(cell, line));
                }
                edge.set(meaning, cell)?;
            }
        }
        sketch.add_edge_and_ends(edge)?;
    }
    Ok(sketch)
}

/// The columns, and how many rows of title and header come before the first link.
fn preamble(text: &str, delimiter: u8) -> (Columns, usize) {
    let first: Vec<_> = rows(text, delimiter).take(LINES_TO_JUDGE_BY).collect();
    // `a b` is a link if those names come again.
    let comes_again = |row: &Row| {
        rows(text, delimiter).any(|other| {
            other.line != row.line && other.cells.iter().any(|cell| row.cells.contains(cell))
        })
    };
    let is_link = |row: &Row| row.cells.len() == 2 && (first.len() == 1 || comes_again(row));
    let header = first
        .iter()
        .enumerate()
        .take(10)
        .find_map(|(place, row)| Some((row.as_header().filter(|_| !is_link(row))?, place + 1)));
    header.unwrap_or_else(|| {
        let has_costs = first.iter().skip(1).all(|row| row.cells.len() > 2);
        let is_title = |row: &&Row| {
            !row.looks_like_link(delimiter) || (has_costs && row.cells.len() == 2 && !is_link(row))
        };
        let titles: Vec<_> = first.iter().take_while(is_title).collect();
        for Row { line, cells } in &titles {
            warn!("line {line}, {:?}, is taken for a title or a header", cells.join(" "));
        }
        let third = titles
            .last()
            .and_then(|header| Meaning::of(header.cells.get(2)?))
            .unwrap_or(Meaning::Cost);
        (Columns { ends: [0, 1], meanings: vec![None, None, Some(third)] }, titles.len())
    })
}
