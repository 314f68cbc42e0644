//! Standard output, JSON and progress bars.

use std::{
    io::{self, BufWriter, Write},
    path::Path,
};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde::Serialize;
pub use twinpath_analysis::table;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, clap::ValueEnum)]
pub enum TableFormat {
    #[default]
    Text,
    Json,
    Csv,
}

pub fn stdout() -> impl Write {
    BufWriter::new(io::stdout().lock())
}

pub fn emit(text: &str) -> crate::failure::Result {
    let mut out = stdout();
    out.write_all(text.as_bytes())?;
    Ok(out.flush()?)
}

/// Nothing waits for this, since standard output may be a full pipe, or closed.
pub fn say_ready() {
    std::thread::spawn(|| drop(emit("ready\n")));
}

/// The format that was asked for, or else the one that the file's extension names.
pub fn format_for<F: clap::ValueEnum>(given: Option<F>, path: Option<&Path>) -> Option<F> {
    given.or_else(|| F::from_str(path?.extension()?.to_str()?, true).ok())
}

pub fn json(out: &mut impl Write, value: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, value)?;
    writeln!(out)
}

/// Text for a cell of CSV. A spreadsheet would run one that starts like a formula.
pub fn inert(text: &str) -> String {
    if text.trim_start().starts_with(['=', '+', '-', '@']) {
        format!("'{text}")
    } else {
        text.to_owned()
    }
}

pub fn csv(
    out: &mut impl Write,
    header: &[&str],
    mut rows: impl Iterator<Item = Vec<String>>,
) -> io::Result<()> {
    let mut csv = csv::Writer::from_writer(out);
    csv.write_record(header)?;
    rows.try_for_each(|row| csv.write_record(row))?;
    csv.flush()
}

/// On standard error, and only if that is a terminal.
pub fn progress(length: u64, what: &'static str) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {bar:40} {percent}%, {eta} left")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(length)
        .with_style(style)
        .with_message(what)
        .with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(std::time::Duration::from_millis(200));
    }
    bar
}
