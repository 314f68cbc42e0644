//! Writes the log from a thread of its own, so that a reader who stops reading holds up nothing else.

use std::{
    io::{self, Write},
    sync::{OnceLock, mpsc},
    time::Duration,
};

use tracing::warn;
use tracing_appender::non_blocking::{ErrorCounter, NonBlocking, NonBlockingBuilder, WorkerGuard};

/// Beyond this many lines that standard error has not taken, further ones are dropped.
const BACKLOG: usize = 20_000;
const PATIENCE_AT_EXIT: Duration = Duration::from_secs(2);

static DROPPED: OnceLock<ErrorCounter> = OnceLock::new();

pub fn dropped_lines() -> u64 {
    DROPPED.get().map_or(0, |counter| counter.dropped_lines() as u64)
}

pub struct Queue {
    pub writer: NonBlocking,
    worker: WorkerGuard,
}

impl Queue {
    pub fn start() -> Self {
        let builder =
            NonBlockingBuilder::default().buffered_lines_limit(BACKLOG).thread_name("log");
        let (writer, worker) = builder.finish(Stderr { reported: 0 });
        DROPPED.get_or_init(|| writer.error_counter());
        Self { writer, worker }
    }

    /// Writes the lines that wait. The library may itself print when it gives up, so it gets a thread too.
    pub fn finish(self) {
        let (done, waiting) = mpsc::channel::<()>();
        std::thread::spawn(move || drop((self.worker, done)));
        let _ = waiting.recv_timeout(PATIENCE_AT_EXIT);
    }
}

/// Standard error, which says how many lines were dropped once it has caught up.
struct Stderr {
    reported: u64,
}

impl Write for Stderr {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        io::stderr().write(line)
    }

    fn flush(&mut self) -> io::Result<()> {
        let dropped = dropped_lines();
        let lines = dropped - std::mem::replace(&mut self.reported, dropped);
        if lines > 0 {
            warn!(
                alarm = "log_lines_dropped",
                "{lines} lines were dropped, since standard error was not read"
            );
        }
        Ok(())
    }
}
