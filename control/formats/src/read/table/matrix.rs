//! Adjacency matrices, with names above, to the left, in both places or in neither.
//!
//! An entry is the cost from its row's switch to its column's. A small edge list is square too.
//! So a table is a matrix only if its rows and columns have the same names, if its diagonal is
//! empty, or if it has no names and is too wide or too sparse for an edge list.

use std::collections::HashSet;

use twinpath_model::InputError;

use crate::read::{
    numbers::{is_blank, is_number, value_of},
    remarks::mention,
    rows::{DELIMITERS, LINES_TO_JUDGE_BY, Row, rows},
    sketch::{Edge, Node, Sketch},
};

const MAX_TITLES: usize = 3;

struct Shape {
    delimiter: u8,
    /// The rows before the first row of entries.
    skipped: usize,
    /// The switch of each column.
    names: Vec<String>,
    has_row_names: bool,
}

fn is_no_link(entry: &str) -> bool {
    let is_infinite = ["inf", "infinity", "∞", "x", "false"].contains(&&*entry.to_lowercase());
    is_infinite
        || is_blank(entry)
        || value_of(entry).is_some_and(|cost| cost == 0.0 || cost == -1.0)
}

fn is_entry(entry: &str) -> bool {
    is_number(entry) || is_no_link(entry) || entry.eq_ignore_ascii_case("true")
}

/// Nothing, if the text is no matrix.
pub fn read(text: &str) -> Option<Result<Sketch, InputError>> {
    let shape = DELIMITERS.into_iter().find_map(|delimiter| {
        let first: Vec<_> = rows(text, delimiter).take(LINES_TO_JUDGE_BY).collect();
        let width = first.iter().filter(|row| row.cells.len() > 2).map(|row| row.width).max()?;
        // An edge list is much longer than it is wide.
        let height = rows(text, delimiter).take(width + MAX_TITLES + 3).count();
        let is_title = |row: &&Row| {
            let is_sentence = delimiter == b' ' || row.cells.len() == 2;
            row.cells.len() == 1
                || (is_sentence && !row.cells.iter().skip(1).all(|cell| is_entry(cell)))
        };
        let titles = first.iter().take(MAX_TITLES).take_while(is_title).count();
        let shapes = (0..=titles).flat_map(|titles| shapes(&first, delimiter, titles, height));
        shapes.into_iter().find(|shape| shape.fits(text, height))
    });
    shape
        .map(|shape| shape.read(text))
        .or_else(|| names_last(text).or_else(|| misshapen(text)).map(Err))
}

/// The fault of a matrix that has its names in its last row, its last column or both.
fn names_last(text: &str) -> Option<InputError> {
    let is_such = |delimiter| {
        let is_entries = |row: &Row| row.cells.len() > 2 && is_entry(row.cell(0));
        let top = rows(text, delimiter).next().filter(is_entries)?;
        let size = top.cells.iter().take_while(|cell| is_entry(cell)).count();
        let all: Vec<_> = rows(text, delimiter).take(size + 2).collect();
        let (body, below) = all.split_at_checked(size)?;
        let is_square = body.iter().enumerate().all(|(place, row)| {
            row.cells.get(..size).is_some_and(|entries| {
                entries.iter().all(|cell| is_entry(cell)) && is_no_link(&entries[place])
            })
        });
        let has_names = match below {
            [] => body.iter().all(|row| row.cells.len() == size + 1 && !is_entry(row.cell(size))),
            [names] => names.cells.len() == size && !names.cells.iter().any(|cell| is_entry(cell)),
            _ => false,
        };
        (size > 2 && is_square && has_names).then_some(())
    };
    DELIMITERS.into_iter().find_map(is_such).map(|()| {
        InputError::new("this is a matrix whose names come after its entries")
            .help("move the names to the first row or the first column")
    })
}

/// The fault of a table that has an empty corner, and so is no edge list, but is no matrix either.
fn misshapen(text: &str) -> Option<InputError> {
    DELIMITERS.into_iter().find_map(|delimiter| {
        let first: Vec<_> = rows(text, delimiter).take(LINES_TO_JUDGE_BY).collect();
        let (top, body) = first.split_first().filter(|(top, _)| top.cell(0).is_empty())?;
        let names: HashSet<_> = top.cells[1..].iter().map(|name| name.to_lowercase()).collect();
        let named = body.iter().filter(|row| names.contains(&row.cells[0].to_lowercase()));
        if named.count() * 2 <= body.len() {
            let has_only_entries =
                first.iter().flat_map(|row| &row.cells).all(|cell| is_entry(cell));
            return (has_only_entries && top.width > 3).then(|| {
                let (height, width) = (rows(text, delimiter).count(), top.width);
                InputError::new(format!(
                    "this matrix has {width} columns, and {height} rows that are not empty"
                ))
                .help("give each switch one row and one column, and write 0 where there is no link")
            });
        }
        if let Some(column) = (1..top.cells.len()).find(|&column| top.cell(column).is_empty()) {
            let message = format!("column {} of this matrix has no name", column + 1);
            return Some(
                InputError::at(top.line, message).help("name it and its row, or delete both"),
            );
        }
        let fault = body.iter().find_map(|row| {
            let entry = row.cells[1..].iter().find(|entry| !is_entry(entry))?;
            Some(InputError::at(row.line, format!("the matrix's entry {entry:?} is not a number")))
        });
        Some(fault.unwrap_or_else(|| {
            InputError::new(
                "this is a matrix, but its rows and columns do not name the same switches",
            )
            .help("give each switch one row and one column, under the same name")
        }))
    })
}

/// The ways in which `height` rows could be a matrix, after some titles.
fn shapes(first: &[Row], delimiter: u8, titles: usize, height: usize) -> Vec<Shape> {
    let Some(top) = first.get(titles) else { return Vec::new() };
    let mut shapes = Vec::new();
    let size = height - titles - 1;
    // The corner may be missing, be empty or hold a caption.
    if let Some(corner @ (0 | 1)) = top.cells.len().checked_sub(size) {
        for has_row_names in [true, false] {
            let names = top.cells[corner..].to_vec();
            shapes.push(Shape { delimiter, skipped: titles + 1, names, has_row_names });
        }
    }
    let headless =
        |has_row_names| Shape { delimiter, skipped: titles, names: Vec::new(), has_row_names };
    // A symmetric matrix repeats its first row in its first column, as if both were names. But
    // its corner is then like the rest of its diagonal.
    let is_diagonal = first.get(titles + 1).is_some_and(|row| row.cell(1) == top.cell(0));
    let is_counting =
        |from: usize| (from..).zip(&top.cells[1..]).all(|(n, cell)| *cell == n.to_string());
    let has_names = !is_number(top.cell(0)) && (!is_diagonal || is_counting(0) || is_counting(1));
    shapes.insert(if has_names { shapes.len() } else { 0 }, headless(false));
    shapes.extend((!is_number(top.cell(0)) && !top.cell(0).is_empty()).then(|| headless(true)));
    shapes
}

impl Shape {
    fn rows(&self, text: &str) -> impl Iterator<Item = Row> {
        rows(text, self.delimiter).skip(self.skipped)
    }

    fn fits(&self, text: &str, height: usize) -> bool {
        let (size, start) = (height - self.skipped, usize::from(self.has_row_names));
        let mut unseen: HashSet<_> = self.names.iter().collect();
        if size < 2 || unseen.len() != self.names.len() || unseen.contains(&String::new()) {
            return false;
        }
        let (mut has_empty_diagonal, mut widest, mut narrowest) = (true, 0, usize::MAX);
        let (mut is_square, mut has_no_first_cell) = (true, false);
        for (place, row) in self.rows(text).enumerate() {
            let entries = &row.cells[start..];
            let is_new = self.names.is_empty() || start == 0 || unseen.remove(&row.cells[0]);
            if place == size || !is_new || entries.len() > size {
                return false;
            }
            if !entries.iter().all(|entry| is_entry(entry)) {
                return false;
            }
            is_square &= row.width == size;
            has_no_first_cell |= row.cell(0).is_empty();
            has_empty_diagonal &= is_no_link(row.cell(start + place));
            (widest, narrowest) = (widest.max(entries.len()), narrowest.min(entries.len()));
        }
        match (!self.names.is_empty(), self.has_row_names) {
            (true, true) => true,
            (false, false) if size > 3 && is_square && has_no_first_cell => true,
            // The last entry of an edge list is not its diagonal merely by being left out.
            (false, false) if size == 3 => has_empty_diagonal && narrowest == 3,
            (false, false) => {
                size > 3 && widest == size && (has_empty_diagonal || narrowest == size)
            }
            _ => size > 2 && has_empty_diagonal && widest == size,
        }
    }

    fn read(mut self, text: &str) -> Result<Sketch, InputError> {
        if self.names.is_empty() {
            let name = |(number, mut row): (usize, Row)| match self.has_row_names {
                true => row.cells.swap_remove(0),
                false => number.to_string(),
            };
            self.names = (1..).zip(self.rows(text)).map(name).collect();
        }
        let mut sketch = Sketch::with_cost_in("an adjacency matrix", "entries");
        sketch.attributes.has_thousands_points = self.delimiter == b';';
        self.names.iter().try_for_each(|name| sketch.add_node(name, Node::default(), 0))?;
        let mut infinity = None;
        for (row, in_order) in self.rows(text).zip(&self.names) {
            let (from, entries) = match self.has_row_names {
                true => (&row.cells[0], &row.cells[1..]),
                false => (in_order, &row.cells[..]),
            };
            for (entry, to) in entries.iter().zip(&self.names) {
                if entry.len() >= 3 && entry.bytes().all(|digit| digit == b'9') {
                    infinity = Some(entry.clone());
                } else if from != to && !is_no_link(entry) {
                    sketch.add_edge(Edge::new(from, to, row.line, true))?;
                    sketch.set("entries", if is_number(entry) { entry } else { "1" });
                }
            }
        }
        if let Some(entry) = infinity {
            tracing::warn!("the entry {entry} is taken to mean that there is no link");
        }
        warn_of_one_way_entries(&sketch.edges);
        Ok(sketch)
    }
}

/// A matrix may fill only one of its halves. If it fills both, they should agree.
fn warn_of_one_way_entries(edges: &[Edge]) {
    let given: HashSet<_> = edges.iter().map(|Edge { ends: [a, b], .. }| (a, b)).collect();
    let one_way = edges.iter().filter(|Edge { ends: [a, b], .. }| !given.contains(&(b, a)));
    let describe = |Edge { ends: [a, b], line, .. }: &Edge| format!("line {line} ({a} - {b})");
    if one_way.clone().count() < edges.len() {
        let cases: Vec<_> = one_way.map(describe).collect();
        mention("an entry for only one direction is taken for a link in both:", &cases);
    }
}
