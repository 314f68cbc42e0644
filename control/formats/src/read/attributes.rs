//! The links' attributes or columns, kept by name until it is known which of them are needed.
//!
//! A value that many links share is stored once, so the table is no larger than the file.

use std::ops::Range;

use indexmap::{IndexMap, IndexSet};

use super::numbers::is_blank;

/// Names are cut to this many characters, since one in a header is looked up for every row.
const MAX_NAME: usize = 200;

#[derive(Debug, Default)]
pub struct Attributes {
    columns: IndexMap<String, Column>,
    /// The names under which some link has no value.
    blank: IndexSet<String>,
    /// Every value, end to end.
    text: String,
    /// The attribute that is the cost in this format. Without one, the names decide.
    pub cost_name: Option<String>,
    /// It is a drawing, in which a number written on every link is its cost.
    pub is_drawing: bool,
    /// Points may divide the thousands, as they do where semicolons divide the columns.
    pub has_thousands_points: bool,
}

#[derive(Debug, Default)]
struct Column {
    /// The first link that each default holds for, in rising order, and its place in `text`.
    defaults: Vec<(usize, Range<usize>)>,
    /// The links that have a value of their own, and its place in `text`.
    cells: Vec<(Range<usize>, Range<usize>)>,
}

fn shortened(name: &str) -> &str {
    name.char_indices().nth(MAX_NAME).map_or(name, |(end, _)| &name[..end])
}

impl Attributes {
    pub fn with_cost_in(name: &str) -> Self {
        Self { cost_name: Some(name.into()), ..Self::default() }
    }

    pub fn set(&mut self, links: Range<usize>, name: &str, value: &str) {
        if is_blank(value) {
            self.blank.insert(shortened(name).into());
        } else {
            let (column, value) = self.store(name, value);
            column.cells.push((links, value));
        }
    }

    /// Sets the value of the links from `first` on that have none of their own.
    pub fn set_default(&mut self, first: usize, name: &str, value: &str) {
        let (column, value) = self.store(name, if is_blank(value) { "" } else { value });
        column.defaults.push((first, value));
    }

    fn store(&mut self, name: &str, value: &str) -> (&mut Column, Range<usize>) {
        let start = self.text.len();
        self.text.push_str(value.trim());
        (self.columns.entry(shortened(name).into()).or_default(), start..self.text.len())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.columns.keys().map(String::as_str)
    }

    /// The names that the file has, and gives no value under.
    pub fn empty(&self) -> impl Iterator<Item = &str> {
        self.blank.iter().map(String::as_str).filter(|name| !self.columns.contains_key(*name))
    }

    /// Each value that the file writes under this name.
    pub fn written(&self, name: &str) -> impl Iterator<Item = &str> {
        let places = self.columns.get(name).into_iter().flat_map(|column| {
            let defaults = column.defaults.iter().map(|(_, value)| value);
            defaults.chain(column.cells.iter().map(|(_, value)| value))
        });
        places.map(|place| &self.text[place.clone()])
    }

    /// The value of each of `count` links.
    pub fn values(&self, name: &str, count: usize) -> Vec<Option<&str>> {
        let mut values = vec![None; count];
        let Some(Column { defaults, cells }) = self.columns.get(name) else { return values };
        let ends = defaults.iter().skip(1).map(|(first, _)| *first).chain([count]);
        let defaults = defaults.iter().zip(ends).map(|((first, value), end)| (*first..end, value));
        for (links, value) in defaults.chain(cells.iter().map(|(links, at)| (links.clone(), at))) {
            values[links].fill(Some(&self.text[value.clone()]).filter(|text| !text.is_empty()));
        }
        values
    }
}
