//! The connection to one switch: what to ask next, and when to give up.

use std::time::Duration;

use twinpath_model::{Port, SwitchId};
use twinpath_pipeline::{
    frames::probe,
    tables::{Table, Update},
};

use super::{
    SwitchState,
    credit::{Credit, Query},
};
use crate::session::SessionError;

const QUERY_INTERVAL: Duration = Duration::from_millis(200);
/// A large network gets a thousand queries a second in all.
const QUERY_TIME_PER_SWITCH: Duration = Duration::from_millis(1);
/// Queries are counted, not timed, so that a controller that was paused blames no switch.
const MAX_UNANSWERED_QUERIES: u32 = 10;
pub const MAX_REFUSALS: u32 = 3;
/// How often the tables are read back, to find what was changed behind the controller's back.
const AUDIT_INTERVAL: Duration = Duration::from_secs(10);
/// Entries grow with the pairs of switches, so a large network is read back less often.
const AUDIT_TIME_PER_PAIR: Duration = Duration::from_micros(250);

/// A switch has at most one request outstanding.
#[derive(Debug)]
pub enum Request {
    Write(Vec<Update>),
    /// Reads every entry.
    Read,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    Programming,
    /// The switch has its ports, and all tables before them, so it can be probed.
    Programmed,
    /// A probe has come back through its CPU port, so it can be planned for.
    Online,
}

pub struct Connection {
    pub stage: Stage,
    pub credit: Credit,
    is_busy: bool,
    unanswered_queries: u32,
    /// The batches that the switch has refused in a row.
    refusals: u32,
    query_at: Duration,
    read_at: Duration,
    query_interval: Duration,
    /// Where in each interval its query comes.
    query_phase: Duration,
    audit_interval: Duration,
}

impl Connection {
    pub fn new(switch: SwitchId, switches: usize, now: Duration) -> Self {
        let audit_interval = AUDIT_INTERVAL.max(AUDIT_TIME_PER_PAIR * switches.pow(2) as u32);
        let query_interval = QUERY_INTERVAL.max(QUERY_TIME_PER_SWITCH * switches as u32);
        Self {
            stage: Stage::Programming,
            credit: Credit::default(),
            is_busy: false,
            unanswered_queries: 0,
            refusals: 0,
            query_at: now,
            // Audits are staggered, so that they do not all come at once.
            read_at: now + audit_interval + audit_interval * switch.0 / switches as u32,
            query_interval,
            query_phase: query_interval * switch.0 / switches as u32,
            audit_interval,
        }
    }

    /// Starts the next write or read, if the last one is done.
    pub fn next_request(&mut self, state: &mut SwitchState, now: Duration) -> Option<Request> {
        if self.is_busy {
            return None;
        }
        if self.stage == Stage::Programming && state.is_settled(Table::PortRole) {
            self.stage = Stage::Programmed;
        }
        let request =
            if now >= self.read_at { Request::Read } else { Request::Write(state.next_batch()?) };
        self.is_busy = true;
        Some(request)
    }

    pub fn written(&mut self) {
        (self.is_busy, self.refusals) = (false, 0);
    }

    /// Returns the refusals in a row. What a refused batch left behind is read, not guessed.
    pub fn refused(&mut self, now: Duration) -> u32 {
        (self.is_busy, self.read_at) = (false, now);
        self.refusals += 1;
        self.refusals
    }

    /// Returns whether the read was an audit.
    pub fn read(&mut self, now: Duration) -> bool {
        (self.is_busy, self.read_at) = (false, now + self.audit_interval);
        self.refusals == 0
    }

    /// Gives up on the answers that the old connection owed.
    pub fn resume(&mut self) {
        (self.is_busy, self.unanswered_queries) = (false, 0);
    }

    pub fn answered(&mut self) {
        (self.stage, self.unanswered_queries) = (Stage::Online, 0);
    }

    /// Whether to send the next query, whose answer shows that the switch is alive.
    pub fn is_query_due(&mut self, now: Duration) -> Result<bool, SessionError> {
        let has_waited = self.unanswered_queries >= MAX_UNANSWERED_QUERIES;
        match self.stage {
            Stage::Programming => return Ok(false),
            _ if now < self.query_at => return Ok(false),
            Stage::Programmed if has_waited => return Err(SessionError::NoCpuPort),
            Stage::Online if has_waited => return Err(SessionError::Silent),
            _ => {}
        }
        self.unanswered_queries += 1;
        self.query_at = self.next_query_time(now);
        Ok(true)
    }

    /// Credit lasts for as long as the controller waits for a silent switch.
    pub fn frame(&self, port: Port, Query { number, renews }: Query) -> Vec<u8> {
        let lifetime = self.query_interval * MAX_UNANSWERED_QUERIES;
        probe::numbered_query(port, number, renews.then_some(lifetime))
    }

    /// Each switch keeps its own phase, also after a pause. Software switches that are all asked at
    /// once stop forwarding for several milliseconds.
    fn next_query_time(&self, now: Duration) -> Duration {
        let (interval, phase) = (self.query_interval, self.query_phase);
        let intervals = (now + interval * 3 / 2).saturating_sub(phase).div_duration_f64(interval);
        phase + interval * intervals as u32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn switches_are_queried_at_different_times_also_after_a_pause() {
        let mut connections = [0, 1, 2, 3].map(|switch| Connection {
            stage: Stage::Online,
            ..Connection::new(SwitchId::new(switch), 4, Duration::ZERO)
        });
        let mut queries = |milliseconds: std::ops::Range<u64>| {
            let mut sent = Vec::new();
            for now in milliseconds.step_by(10) {
                for (switch, connection) in connections.iter_mut().enumerate() {
                    if connection.is_query_due(Duration::from_millis(now)).unwrap() {
                        sent.push((now, switch));
                    }
                }
            }
            sent
        };
        // All are due at the start, and after the pause.
        for start in [0, 5000] {
            let at_once = [0, 1, 2, 3].map(|switch| (start, switch));
            assert_eq!(queries(start..start + 10), at_once);
            queries(start + 10..start + 400);
            let spread = [0, 1, 2, 3].map(|switch| (start + 400 + 50 * switch as u64, switch));
            assert_eq!(queries(start + 400..start + 600), spread);
        }
    }
}
