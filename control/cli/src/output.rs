//! JSON, files and progress bars.

use std::{
    fs::File,
    io::{self, BufWriter, Write},
    path::Path,
};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde::Serialize;
pub use twinpath_analysis::table;
use twinpath_topology::InputError;

/// The extensions of formats that people ask for, and that no command writes.
const UNWRITTEN: [&str; 6] = ["pdf", "png", "jpg", "jpeg", "docx", "xlsx"];

pub fn stdout() -> impl Write {
    BufWriter::new(io::stdout().lock())
}

pub fn create(path: &Path) -> Result<BufWriter<File>, InputError> {
    let extension = path.extension().unwrap_or_default();
    if let Some(format) = UNWRITTEN.iter().find(|format| extension.eq_ignore_ascii_case(format)) {
        tracing::warn!(
            "{path:?} will be no {format} file, since twinpath writes none: see --help for its formats"
        );
    }
    let failed = |error| {
        InputError::new(format!("cannot write it: {error}")).in_file(&path.display().to_string())
    };
    File::create(path).map(BufWriter::new).map_err(failed)
}

/// The file at `path`, or without one standard output.
pub fn open(path: Option<&Path>) -> Result<Box<dyn Write>, InputError> {
    Ok(match path {
        Some(path) => Box::new(create(path)?),
        None => Box::new(stdout()),
    })
}

pub fn emit(path: Option<&Path>, text: &str) -> crate::failure::Result {
    let mut out = open(path)?;
    out.write_all(text.as_bytes())?;
    Ok(out.flush()?)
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
