//! Files of demands: SNDlib's two forms, REPETITA's, and tables as a list or a matrix.

use twinpath_model::{InputError, Network};

use super::{
    listings,
    numbers::{is_blank, is_number, number},
    rows::{DELIMITERS, Row, rows},
    xml,
};
use crate::{
    lines::content_lines,
    native::{DemandSpec, split_rate, unit_of},
    yaml::At,
};

type Specs = Vec<At<DemandSpec>>;

/// What a list's header may call its columns. The rate is in the first column that is none of these.
const FROM: [&str; 4] = ["from", "source", "src", "origin"];
const TO: [&str; 5] = ["to", "target", "dst", "dest", "destination"];
const USE: [&str; 1] = ["use"];
const RATE: [&str; 6] = ["rate", "demand", "value", "traffic", "volume", "bw"];

/// Also gives the name of the format.
pub fn read(text: &str, network: &Network) -> Result<(Specs, &'static str), InputError> {
    let has_line = |is_it: fn(&str) -> bool| content_lines(text).any(|(_, line)| is_it(line));
    if text.trim_start().starts_with('<') {
        Ok((xml::demands(text.trim_start())?, "SNDlib XML"))
    } else if has_line(|line| line.strip_prefix("DEMANDS").is_some_and(|rest| rest.trim() == "(")) {
        Ok((listings::sndlib(text)?.demands, "SNDlib"))
    } else if has_line(|line| listings::section_size(line, "DEMANDS").is_some()) {
        Ok((repetita(text, network)?, "REPETITA"))
    } else if has_line(|line| line.starts_with("demands:") || line.contains("\"demands\"")) {
        Ok((crate::yaml::parse::<OwnFile>(text)?.demands, "twinpath's format"))
    } else {
        table(text, network)
    }
}

#[derive(serde::Deserialize)]
struct OwnFile {
    demands: Specs,
}

/// Its switches go by their places, and its rates are kbit/s.
fn repetita(text: &str, network: &Network) -> Result<Specs, InputError> {
    let mut lines = content_lines(text);
    let head =
        lines.find_map(|(line, content)| Some((line, listings::section_size(content, "DEMANDS")?)));
    let specs = lines.skip(1).map(|(line, content)| {
        let [_, from, to, rate] = content.split_whitespace().collect::<Vec<_>>()[..] else {
            return Err(InputError::at(
                line,
                "a demand needs a label, two node numbers and a rate",
            ));
        };
        let [from, to] = [from, to].map(|place| {
            let switch = place.parse().ok().and_then(|place: usize| network.switches.get(place));
            switch.ok_or_else(|| {
                InputError::at(line, format!("the network has no node number {place}"))
            })
        });
        Ok(DemandSpec::at(line, [&from?.name, &to?.name, &format!("{rate}kbit")]))
    });
    let specs: Specs = specs.collect::<Result<_, _>>()?;
    match head.filter(|&(_, size)| size != specs.len()) {
        Some((line, size)) => Err(InputError::at(
            line,
            format!("{size} DEMANDS are announced, and {} follow", specs.len()),
        )),
        None => Ok(specs),
    }
}

fn is_rate(text: &str) -> bool {
    is_number(split_rate(text).0)
}

fn table(text: &str, network: &Network) -> Result<(Specs, &'static str), InputError> {
    // A title has one cell.
    let body = |delimiter| rows(text, delimiter).skip_while(|row| row.cells.len() < 2);
    let found = DELIMITERS.into_iter().find(|&delimiter| body(delimiter).next().is_some());
    let Some(delimiter) = found else {
        return Err(InputError::new("the file has no demands")
            .help("a list has two switches and a rate on each line"));
    };
    let (specs, shape) = list_or_matrix(&body(delimiter).collect::<Vec<_>>(), network)?;
    // A spreadsheet that writes semicolons writes a thousand as 1.000.
    for spec in specs.iter().filter(|spec| delimiter == b';' && is_rate(&spec.value.rate)) {
        number(split_rate(&spec.value.rate).0, '.', spec.line)?;
    }
    Ok((specs, shape))
}

fn list_or_matrix(rows: &[Row], network: &Network) -> Result<(Specs, &'static str), InputError> {
    let count = network.switches.len();
    let (first, is_switch) = (&rows[0], |name: &str| network.find(name, 0).is_ok());
    if !is_switch(first.cell(0))
        && is_switch(first.cell(1))
        && (first.cell(0).is_empty()
            || !is_rate(first.cell(2))
            || is_switch(first.cell(2)) && !is_rate(first.cell(0)))
    {
        let names: Vec<_> = first.cells[1..].iter().map(String::as_str).collect();
        names.iter().try_for_each(|name| network.find(name, first.line).map(drop))?;
        let rows = rows[1..].iter().map(|row| (row, row.cell(0), &row.cells[1..]));
        return Ok((matrix(rows, &names, unit_in(first.cell(0)))?, "a matrix"));
    }
    let is_square = rows.len() == count && rows.iter().all(|row| row.width == count);
    if is_square
        && (count != 3 || !is_switch(first.cell(0)))
        && first.cells.iter().all(|it| is_rate(it) || is_blank(it))
    {
        let names: Vec<_> = network.switch_ids().map(|switch| network.name(switch)).collect();
        let rows = rows.iter().zip(&names).map(|(row, &name)| (row, name, &row.cells[..]));
        return Ok((matrix(rows, &names, "")?, "a matrix"));
    }
    Ok((list(rows, is_switch)?, "a list"))
}

/// The unit in a heading such as `rate (Mbit/s)`, or nothing.
fn unit_in(heading: &str) -> &str {
    let mut words = heading.split(|c: char| !c.is_alphabetic() && c != '/');
    words.find(|word| unit_of(word).is_some()).unwrap_or_default()
}

fn with_unit(rate: &str, unit: &str) -> String {
    format!("{rate}{}", if is_number(rate) { unit } else { "" })
}

/// Each row is a source, and each column a destination.
fn matrix<'a>(
    rows: impl Iterator<Item = (&'a Row, &'a str, &'a [String])>,
    names: &[&str],
    unit: &str,
) -> Result<Specs, InputError> {
    let mut specs = Vec::new();
    for (row, from, rates) in rows {
        if rates.len() > names.len() {
            let message =
                format!("this row has {} rates, for {} switches", rates.len(), names.len());
            return Err(InputError::at(row.line, message));
        }
        let cells = names.iter().zip(rates).filter(|&(&to, rate)| to != from && !is_blank(rate));
        specs.extend(
            cells.map(|(to, rate)| DemandSpec::at(row.line, [from, to, &with_unit(rate, unit)])),
        );
    }
    Ok(specs)
}

fn list(rows: &[Row], is_switch: impl Fn(&str) -> bool) -> Result<Specs, InputError> {
    let is_header =
        |row: &&Row| !row.cells.iter().any(|cell| is_rate(split_rate(cell).0) || is_switch(cell));
    let headings = rows.first().filter(is_header).map_or(&[][..], |row| &row.cells);
    let column = |names: &[&str]| {
        let first_word = |heading: &String| {
            heading.split(|c: char| !c.is_alphabetic()).next().map(str::to_lowercase)
        };
        headings
            .iter()
            .position(|heading| first_word(heading).is_some_and(|word| names.contains(&&word[..])))
    };
    let (from, to) = (column(&FROM).unwrap_or(0), column(&TO).unwrap_or(1));
    let choice = column(&USE).or(headings.is_empty().then_some(3));
    let rate = column(&RATE).unwrap_or(from.max(to) + 1);
    let unit = headings.get(rate).map_or("", |heading| unit_in(heading));
    let specs = rows.iter().skip(usize::from(!headings.is_empty())).map(|row| {
        if [from, to, rate].iter().any(|&column| row.cell(column).is_empty()) {
            return Err(InputError::at(row.line, "a demand needs two switches and a rate"));
        }
        let mut spec = DemandSpec::at(
            row.line,
            [row.cell(from), row.cell(to), &with_unit(row.cell(rate), unit)],
        );
        if let Some(word) = choice.map(|column| row.cell(column)).filter(|word| !word.is_empty()) {
            let unknown = |_| {
                InputError::at(
                    row.line,
                    format!("{word:?} is none of shortest, a, b, both and balanced"),
                )
            };
            spec.value.choice = Some(word.parse().map_err(unknown)?);
        }
        Ok(spec)
    });
    specs.collect()
}
