//! The latest lines of the log, for the page's timeline.

use std::{
    collections::VecDeque,
    fmt::Debug,
    sync::{Arc, Mutex, PoisonError},
    time::{SystemTime, UNIX_EPOCH},
};

use serde::Serialize;
use tracing::{
    Event, Level, Subscriber,
    field::{Field, Visit},
};
use tracing_subscriber::{Layer, layer::Context};

const MAX_LINES: usize = 100;

#[derive(Debug, Clone, Default, Serialize)]
pub(super) struct Line {
    /// Milliseconds since 1970.
    at: u64,
    text: String,
    is_warning: bool,
    alarm: Option<String>,
    elapsed_ms: Option<f64>,
}

#[derive(Debug, Clone, Default, Serialize)]
pub(super) struct Latest {
    /// The latest comes first.
    lines: VecDeque<Line>,
    /// Those that have been dropped count too.
    count: u64,
}

/// A layer for the process's log. Its clones share the lines.
#[derive(Debug, Clone, Default)]
pub struct Journal(Arc<Mutex<Latest>>);

impl Journal {
    pub(super) fn latest(&self) -> Latest {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

impl<S: Subscriber> Layer<S> for Journal {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let at =
            SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_millis() as u64;
        let mut line =
            Line { at, is_warning: *event.metadata().level() <= Level::WARN, ..Line::default() };
        event.record(&mut line);
        let mut latest = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        latest.lines.push_front(line);
        latest.lines.truncate(MAX_LINES);
        latest.count += 1;
    }
}

impl Visit for Line {
    fn record_str(&mut self, field: &Field, value: &str) {
        if field.name() == "alarm" {
            self.alarm = Some(value.into());
        }
    }

    fn record_f64(&mut self, field: &Field, value: f64) {
        if field.name() == "elapsed_ms" {
            self.elapsed_ms = Some(value);
        }
    }

    fn record_debug(&mut self, field: &Field, value: &dyn Debug) {
        if field.name() == "message" {
            self.text = format!("{value:?}");
        }
    }
}
