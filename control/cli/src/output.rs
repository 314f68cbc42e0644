//! Standard output, JSON and progress bars.

use std::{
    io::{self, BufWriter, Write},
    path::Path,
};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde::Serialize;
pub use twinpath_analysis::table;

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

/// On standard error, and only if that is a terminal.
pub fn progress(length: u64, what: &'static str) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {bar:40} {percent}%, {eta} left")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(length)
        .with_style(style)
        .with_message(what)
        .with_finish(ProgressFinish::AndClear)
}
