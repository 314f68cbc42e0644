//! What is wrong with an input, where, and what to do about it.

use std::fmt;

use crate::text::printable;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub struct InputError {
    pub file: Option<String>,
    pub line: Option<u64>,
    pub message: String,
    pub help: Option<String>,
}

impl InputError {
    pub fn new(message: impl Into<String>) -> Self {
        Self { file: None, line: None, message: message.into(), help: None }
    }

    /// An error on a line. Line 0 stands for a place that is not known.
    pub fn at(line: u64, message: impl Into<String>) -> Self {
        Self { line: (line > 0).then_some(line), ..Self::new(message) }
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Names the file, unless the error already lies in another.
    pub fn in_file(self, file: &str) -> Self {
        Self { file: self.file.or_else(|| Some(file.to_owned())), ..self }
    }

    /// A name that is not among `known`, with the nearest one as a hint.
    pub fn unknown<'a>(
        line: u64,
        what: &str,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let known: Vec<_> = known.into_iter().collect();
        let likeness = |other: &str| strsim::jaro(&name.to_lowercase(), &other.to_lowercase());
        let nearest = known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
        let error = Self::at(line, format!("unknown {what} {name:?}"));
        match nearest {
            Some(nearest) if likeness(nearest) > 0.8 => {
                error.help(format!("did you mean {nearest:?}?"))
            }
            Some(_) if known.len() <= 16 => error.help(format!("known: {}", known.join(", "))),
            _ => error,
        }
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.file.as_deref().map(printable), self.line) {
            (Some(file), Some(line)) => write!(f, "{file}:{line}: ")?,
            (Some(file), None) => write!(f, "{file}: ")?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        f.write_str(&printable(&self.message))?;
        match &self.help {
            Some(help) => write!(f, "\n help: {}", printable(help)),
            None => Ok(()),
        }
    }
}

/// Where something is written. That is no part of its meaning, so all places are equal.
#[derive(Debug, Clone, Default, Eq)]
#[non_exhaustive]
pub struct Place {
    pub file: Option<String>,
    /// 0 if it is not known.
    pub line: u64,
}

impl PartialEq for Place {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Place {
    /// Gives an error this file and line.
    pub fn of(&self, error: InputError) -> InputError {
        InputError { file: self.file.clone(), line: (self.line > 0).then_some(self.line), ..error }
    }
}
