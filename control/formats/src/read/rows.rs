//! Splits lines into cells.

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};

/// In order of preference. A space stands for any run of white space.
pub const DELIMITERS: [u8; 5] = *b"\t;,| ";
pub const LINES_TO_JUDGE_BY: usize = 50;

#[derive(Clone)]
pub struct Row {
    pub line: u64,
    /// The last is not empty.
    pub cells: Vec<String>,
    /// The number of cells, with the empty ones at the end.
    pub width: usize,
}

impl Row {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }
}

/// The rows that are neither blank nor comments.
pub fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let mut reader = ReaderBuilder::new().delimiter(delimiter).build();
    (1..).zip(text.lines()).filter_map(move |(line, content)| {
        let content = content.split(" #").next().unwrap_or_default();
        if content.trim_start().starts_with(['#', '%'])
            || ["sep=", "```"].iter().any(|start| content.starts_with(start))
        {
            return None;
        }
        // networkx ends a line with a Python dictionary, which is one cell.
        let (content, dictionary) = match content.find('{') {
            Some(start) if content.trim_end().ends_with('}') => content.split_at(start),
            _ => (content, ""),
        };
        let has_tuples = content.trim_start().starts_with('(') && !content.contains('"');
        let content = if has_tuples { quote_tuples(content) } else { content.into() };
        let content = match delimiter {
            b' ' => content.replace(char::is_whitespace, " "),
            _ => content
                .replace(&format!("{} \"", delimiter as char), &format!("{}\"", delimiter as char)),
        };
        let mut cells = split(&mut reader, &content);
        // A quote remains if this delimiter is not the one between the tuples.
        if has_tuples && cells.iter().any(|cell| cell.contains('"')) {
            cells = vec![content];
        }
        cells.retain(|cell| delimiter != b' ' || !cell.is_empty());
        let width = cells.len();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
        cells.extend((!dictionary.is_empty()).then(|| dictionary.trim().to_owned()));
        Some(Row { line, cells, width })
    })
}

fn split(reader: &mut Reader, content: &str) -> Vec<String> {
    reader.reset();
    let mut cell = vec![0; content.len() + 1];
    let (mut rest, mut cells, mut length) = (content.as_bytes(), Vec::new(), 0);
    loop {
        let (result, read, written) = reader.read_field(rest, &mut cell[length..]);
        (rest, length) = (&rest[read..], length + written);
        match result {
            ReadFieldResult::Field { .. } => cells.push(
                String::from_utf8_lossy(&cell[..std::mem::take(&mut length)]).trim().to_owned(),
            ),
            ReadFieldResult::InputEmpty => {}
            _ => return cells,
        }
    }
}

/// networkx names a grid's nodes `(0, 1)`, without quotes.
fn quote_tuples(content: &str) -> String {
    let (mut quoted, mut depth) = (String::new(), 0usize);
    for c in content.trim_start().chars() {
        if c == '(' && (depth > 0 || !quoted.ends_with(char::is_alphanumeric)) {
            depth += 1;
            quoted.extend((depth == 1).then_some('"'));
        }
        quoted.push(c);
        if c == ')' && depth > 0 {
            depth -= 1;
            quoted.extend((depth == 0).then_some('"'));
        }
    }
    quoted
}
