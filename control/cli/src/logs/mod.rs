//! Where the log goes, and how much of it.

mod queue;

use std::io::{IsTerminal, Write};

use tracing_subscriber::{
    filter::{LevelFilter, Targets},
    fmt::{self, writer::BoxMakeWriter},
    prelude::*,
};
use twinpath_controller::web::Journal;

use self::queue::Queue;
pub use self::queue::dropped_lines;
use crate::args::Format;

const USUAL: &str = "warn,twinpath=info";
/// In a lab, failures are the plan and not news.
const IN_A_LAB: &str = "error,twinpath::=info,twinpath_formats=info,twinpath_scenario::schedule=warn,twinpath_scenario::real_time=info";
const ON_THE_PAGE: &str = "twinpath_core=info,twinpath_controller=info,twinpath_scenario=info";

/// A level by itself is twinpath's own, since at `debug` the libraries log every gRPC frame.
/// Warnings stay on unless a level turns them off, so that a misspelt word hides no alarm.
fn parse_given(text: &str) -> Option<Targets> {
    let (targets, usual) = match text.parse::<LevelFilter>() {
        Ok(level) => (Targets::new().with_target("twinpath", level), level.min(LevelFilter::WARN)),
        Err(_) => (text.parse().ok()?, LevelFilter::WARN),
    };
    let default = targets.default_level().unwrap_or(usual);
    Some(targets.with_default(default))
}

/// What a command needs of its log.
#[derive(Default)]
pub struct Needs {
    /// Traffic depends on the command, so it must not wait for the log. Any other waits, and loses no line.
    pub never_waits: bool,
    pub is_lab: bool,
    pub journal: Option<Journal>,
}

pub struct Log(Option<Queue>);

impl Log {
    /// Ends the log with a command's error, if it has one.
    pub fn finish(self, error: Option<String>) {
        let text = error.map(|error| format!("error: {error}\n")).unwrap_or_default();
        match self.0 {
            Some(mut queue) => {
                let _ = queue.writer.write_all(text.as_bytes());
                queue.finish();
            }
            None => drop(std::io::stderr().write_all(text.as_bytes())),
        }
    }
}

pub fn start(format: Format, Needs { never_waits, is_lab, journal }: Needs) -> Log {
    let queue = never_waits.then(Queue::start);
    let writer = match &queue {
        Some(queue) => BoxMakeWriter::new(queue.writer.clone()),
        None => BoxMakeWriter::new(std::io::stderr),
    };
    let parse = |text: &str| text.parse::<Targets>().ok();
    let given = std::env::var("TWINPATH_LOG").ok().and_then(|given| parse_given(&given));
    let filter = given.or_else(|| parse(if is_lab { IN_A_LAB } else { USUAL })).unwrap_or_default();
    let lines = fmt::layer()
        .with_target(false)
        .with_writer(writer)
        .with_ansi(std::io::stderr().is_terminal());
    let lines = match format {
        Format::Text => lines.boxed(),
        Format::Json => lines.json().flatten_event(true).boxed(),
    };
    let journal =
        journal.map(|journal| journal.with_filter(parse(ON_THE_PAGE).unwrap_or_default()));
    tracing_subscriber::registry().with(lines.with_filter(filter)).with(journal).init();
    Log(queue)
}

#[cfg(test)]
mod tests {
    use tracing::Level;

    use super::*;

    #[test]
    fn a_level_is_for_twinpath_and_a_misspelt_one_hides_no_alarm() {
        for (text, ours, libraries) in [
            ("debug", Level::DEBUG, Level::WARN),
            ("error", Level::ERROR, Level::ERROR),
            ("verbose", Level::WARN, Level::WARN),
            ("error,twinpath=info", Level::INFO, Level::ERROR),
            ("h2=debug", Level::WARN, Level::DEBUG),
        ] {
            let filter = parse_given(text).unwrap();
            let finest = |target| {
                let levels = [Level::TRACE, Level::DEBUG, Level::INFO, Level::WARN, Level::ERROR];
                levels.into_iter().find(|level| filter.would_enable(target, level)).unwrap()
            };
            assert_eq!([finest("twinpath_core::links"), finest("h2")], [ours, libraries], "{text}");
        }
    }
}
