//! What comes before an edge list's first link: titles, a header, or a line of counts.

use std::collections::HashSet;

use tracing::warn;

use crate::read::{
    costs::{bare, is_identifier, is_length_or_delay, sounds_like_cost},
    numbers::{is_blank, is_number},
    rows::{LINES_TO_JUDGE_BY, Row, rows},
};

const MAX_TITLES: usize = 10;
const END_NAMES: [[&str; 2]; 14] = [
    ["source", "target"],
    ["source", "destination"],
    ["source", "dest"],
    ["origin", "destination"],
    ["from", "to"],
    ["src", "dst"],
    ["src", "dest"],
    ["a", "b"],
    ["a", "z"],
    ["u", "v"],
    ["1", "2"],
    ["start", "end"],
    ["left", "right"],
    ["local", "remote"],
];
/// Words that may come with `END_NAMES`, as in `from_node`, or stand for them.
const NODE_WORDS: [&str; 9] =
    ["node", "switch", "router", "site", "device", "vertex", "peer", "neighbour", "neighbor"];
/// Parts of the names of numbers that are no cost.
const NO_COSTS: [&str; 14] = [
    "cap", "kapaz", "band", "bw", "speed", "rate", "bps", "loss", "mtu", "port", "vlan", "load",
    "util", "traffic",
];

pub struct Layout {
    /// The rows before the first link.
    pub skipped: usize,
    pub ends: [usize; 2],
    /// The columns' names, if there is a header.
    pub names: Vec<String>,
    /// The column that is the cost by its place.
    pub cost: Option<usize>,
}

impl Row {
    pub fn looks_like_link(&self, delimiter: u8) -> bool {
        match &self.cells[..] {
            // `a b 2,5` has a decimal comma.
            [first, second] if delimiter == b',' && is_number(second) => {
                !matches!(first.split_whitespace().collect::<Vec<_>>()[..], [_, _, whole] if is_number(whole))
            }
            [first, second] => !first.is_empty() && !second.starts_with('{'),
            [first, _, third, ..] => {
                !first.is_empty() && (is_number(third) || is_blank(third) || third.starts_with('{'))
            }
            _ => false,
        }
    }

    fn is_all_words(&self) -> bool {
        !self.cells.iter().any(|cell| is_number(cell) || cell.starts_with('{'))
    }

    /// The columns of the two ends, if this row names them.
    fn named_ends(&self) -> Option<[usize; 2]> {
        let role = |cell: &String| {
            let name = bare(cell);
            let name = name.strip_suffix("id").or(name.strip_suffix("name")).unwrap_or(&name);
            NODE_WORDS.iter().fold(name.to_owned(), |name, word| name.replace(word, ""))
        };
        let roles: Vec<_> = self.cells.iter().map(role).collect();
        let place = |wanted: &str| roles.iter().position(|role| role == wanted);
        let is_node = |&column: &usize| NODE_WORDS.contains(&bare(&self.cells[column]).as_str());
        let nodes = || (0..roles.len()).filter(is_node).collect::<Vec<_>>().try_into().ok();
        END_NAMES.iter().find_map(|[a, b]| Some([place(a)?, place(b)?])).or_else(nodes)
    }
}

/// Whether one of these rows surely is a header of more than two columns.
pub fn has_wide_header(first: &[Row]) -> bool {
    first.iter().enumerate().take(MAX_TITLES).any(|(place, row)| {
        let heads_numbers = |(column, name): (usize, &String)| {
            let next = first.get(place + 1);
            sounds_like_cost(name) && next.is_some_and(|next| is_number(next.cell(column)))
        };
        row.cells.len() > 2
            && row.is_all_words()
            && (row.named_ends().is_some() || row.cells.iter().enumerate().any(heads_numbers))
    })
}

pub fn layout(text: &str, delimiter: u8) -> Layout {
    let first: Vec<_> = rows(text, delimiter).take(LINES_TO_JUDGE_BY).collect();
    // `a b` is a link if those names come again.
    let comes_again = |row: &Row| {
        rows(text, delimiter).any(|other| {
            other.line != row.line && other.cells.iter().any(|cell| row.cells.contains(cell))
        })
    };
    let is_link = |row: &Row| row.cells.len() == 2 && (first.len() == 1 || comes_again(row));
    let candidates =
        || first.iter().enumerate().take(MAX_TITLES).filter(|(_, row)| row.is_all_words());
    let named = candidates().find_map(|(place, row)| {
        let ends = row.named_ends().filter(|_| !is_link(row))?;
        Some(Layout { skipped: place + 1, ends, names: row.cells.clone(), cost: None })
    });
    if let Some(layout) = named.or_else(|| header_in_comment(text, delimiter, &first)) {
        return layout;
    }

    let has_costs = first.iter().skip(1).all(|row| row.cells.len() > 2);
    let is_title = |(place, row): &(usize, &Row)| match &row.cells[..] {
        [_, _] if has_costs || heads_two_columns(row, &first[place + 1..]) => !is_link(row),
        _ => !row.looks_like_link(delimiter),
    };
    let mut skipped = first.iter().enumerate().take(MAX_TITLES).take_while(is_title).count();
    // The header is the last row of words before the first row with a number.
    let words = first.iter().take_while(|row| row.is_all_words()).count();
    if (1..first.len().min(MAX_TITLES)).contains(&words) && first[words - 1].cells.len() > 2 {
        skipped = words;
    } else if words == 0 && is_count_line(text, delimiter) {
        return Layout { skipped: 1, ends: [0, 1], names: Vec::new(), cost: Some(2) };
    }
    // A header that names a figure leaves no doubt.
    let is_sure =
        |row: &Row| row.cells.len() > 2 && row.cells.iter().any(|name| measures_link(name));
    for Row { line, cells, .. } in
        &first[..skipped - usize::from(first[..skipped].last().is_some_and(is_sure))]
    {
        warn!("line {line}, {:?}, is taken for a title or a header", cells.join(" "));
    }
    match first[..skipped].last() {
        Some(header) if header.cells.len() > 2 => {
            unknown_header(header, &first[skipped..], skipped)
        }
        _ => Layout { skipped, ends: [0, 1], names: Vec::new(), cost: Some(2) },
    }
}

/// A comment such as `# from to capacity`, right above the first link.
fn header_in_comment(text: &str, delimiter: u8, first: &[Row]) -> Option<Layout> {
    let link = first.first()?;
    let comment = text.lines().nth(link.line.checked_sub(2)? as usize)?.strip_prefix(['#', '%'])?;
    let header = rows(comment, delimiter).next()?;
    let ends = header.named_ends().filter(|_| header.cells.len() == link.cells.len())?;
    let is_plain = ends == [0, 1] && header.cells.len() == 3 && !is_figure(&header.cells[2]);
    (link.cells.len() > 2 && header.is_all_words()).then(|| Layout {
        skipped: 0,
        ends,
        names: header.cells,
        cost: is_plain.then_some(2),
    })
}

/// Whether a column of this name holds a cost, a length or a delay.
pub fn measures_link(name: &str) -> bool {
    sounds_like_cost(name) || is_length_or_delay(name)
}

/// Whether a column of this name is known to hold a number, and to be no switch.
fn is_figure(name: &str) -> bool {
    let is_no_cost = NO_COSTS.iter().any(|part| bare(name).contains(part));
    is_no_cost || measures_link(name) || is_identifier(name)
}

/// Two words are a header if only numbers follow.
fn heads_two_columns(row: &Row, body: &[Row]) -> bool {
    let is_numeric = |row: &Row| row.cells.iter().all(|cell| is_number(cell));
    row.is_all_words() && body.iter().all(is_numeric)
}

/// The ends are the first two columns of text. Where switches are numbered, they are the first
/// two columns that are not known to be something else.
fn unknown_header(header: &Row, body: &[Row], skipped: usize) -> Layout {
    let names = header.cells.clone();
    let is_text = |column: usize| {
        !measures_link(&names[column])
            && body
                .iter()
                .map(|row| row.cell(column))
                .any(|cell| !is_number(cell) && !is_blank(cell))
    };
    let first_two = |is_end: &dyn Fn(usize) -> bool| {
        let mut columns = (0..names.len()).filter(|&column| is_end(column));
        Some([columns.next()?, columns.next()?])
    };
    let ends = first_two(&is_text)
        .or_else(|| first_two(&|column| !is_figure(&names[column])))
        .unwrap_or([0, 1]);
    let is_plain = ends == [0, 1] && body.iter().all(|row| row.cells.len() <= 3);
    Layout { skipped, ends, cost: (is_plain && !is_figure(&names[2])).then_some(2), names }
}

/// Whether the first line gives the numbers of switches and links, as `4 5` or as `4 4 5`.
fn is_count_line(text: &str, delimiter: u8) -> bool {
    let mut rest = rows(text, delimiter);
    let Some(first) = rest.next() else { return false };
    let counts: Option<Vec<usize>> = first.cells.iter().map(|cell| cell.parse().ok()).collect();
    let (switches, links) = match counts.as_deref() {
        Some(&[switches, links]) => (switches, links),
        Some(&[rows, columns, links]) if rows == columns => (rows, links),
        _ => return false,
    };
    let (mut names, mut listed, mut is_shape_unique) = (HashSet::new(), 0, true);
    for row in rest {
        is_shape_unique &= row.cells.len() != first.cells.len();
        names.extend(row.cells.into_iter().take(2));
        listed += 1;
    }
    let could_be_link = first.cells.len() == 2 && first.cells.iter().all(|id| names.contains(id));
    let (line, shown) = (first.line, first.cells.join(" "));
    if listed == 0 || listed != links || names.len() > switches {
        return false;
    }
    if could_be_link && !is_shape_unique {
        warn!(
            "line {line}, {shown:?}, is taken for a link; if it only counts the switches and links, remove it"
        );
        return false;
    }
    warn!("line {line}, {shown:?}, is taken for the numbers of switches and links");
    true
}
