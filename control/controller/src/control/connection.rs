//! The state of the controller's connection to one switch: what to ask next, and when to give up.

use std::time::Duration;

use twinpath_topology::{Port, SwitchId};

use super::{Command, Fault};
use crate::{mirror::Mirror, probe, tables::Table};

const QUERY_INTERVAL: Duration = Duration::from_millis(200);
/// A large network gets a thousand queries a second in all.
const QUERY_TIME_PER_SWITCH: Duration = Duration::from_millis(1);
/// Counted, not timed, so that a controller that was paused blames no switch.
const MAX_UNANSWERED_QUERIES: u32 = 10;
const MAX_REFUSALS: u32 = 3;
/// How often the tables are read back, to find what was changed behind the controller's back.
const AUDIT_INTERVAL: Duration = Duration::from_secs(10);
/// Entries grow with the pairs of switches, so a large network is read back less often.
const AUDIT_TIME_PER_PAIR: Duration = Duration::from_micros(250);

pub struct Connection {
    switch: SwitchId,
    is_busy: bool,
    /// It has had its ports, and all before them, so it can be probed.
    pub is_programmed: bool,
    /// A probe has come back through its CPU port, so it can be planned for.
    pub is_online: bool,
    unanswered_queries: u32,
    refusals: u32,
    query_at: Duration,
    read_at: Duration,
    query_interval: Duration,
    audit_interval: Duration,
}

impl Connection {
    pub fn new(switch: SwitchId, switches: usize, now: Duration) -> Self {
        let audit_interval = AUDIT_INTERVAL.max(AUDIT_TIME_PER_PAIR * switches.pow(2) as u32);
        // Audits are staggered, so that they do not all come at once.
        let read_at = now + audit_interval + audit_interval * switch.0 / switches as u32;
        Self {
            switch,
            is_busy: false,
            is_programmed: false,
            is_online: false,
            unanswered_queries: 0,
            refusals: 0,
            query_at: now,
            read_at,
            query_interval: QUERY_INTERVAL.max(QUERY_TIME_PER_SWITCH * switches as u32),
            audit_interval,
        }
    }

    /// Starts the next write or read, if the last one is done.
    pub fn work(&mut self, mirror: &mut Mirror, now: Duration) -> Option<Command> {
        let switch = self.switch;
        if self.is_busy {
            return None;
        }
        self.is_programmed |= mirror.is_settled(Table::Side);
        let command = if now >= self.read_at {
            Command::Read { switch }
        } else {
            Command::Write { switch, updates: mirror.next_batch()? }
        };
        self.is_busy = true;
        Some(command)
    }

    pub fn has_been_refused(&self) -> bool {
        self.refusals > 0
    }

    pub fn written(&mut self) {
        (self.is_busy, self.refusals) = (false, 0);
    }

    /// What a refused batch left behind is read, not guessed.
    pub fn refused(&mut self, now: Duration) -> Result<(), Fault> {
        (self.is_busy, self.read_at) = (false, now);
        self.refusals += 1;
        if self.refusals < MAX_REFUSALS { Ok(()) } else { Err(Fault::RefusesWrites) }
    }

    /// Returns whether this was an audit.
    pub fn read(&mut self, now: Duration) -> bool {
        (self.is_busy, self.read_at) = (false, now + self.audit_interval);
        self.refusals == 0
    }

    pub fn answered(&mut self) {
        (self.is_online, self.unanswered_queries) = (true, 0);
    }

    /// Asks for the dead-port vector when that is due, which also shows that the switch is alive.
    /// The answer names the port that the query did, and a target translates only ports that exist.
    pub fn query(&mut self, cpu_port: Port, now: Duration) -> Result<Option<Command>, Fault> {
        if !self.is_programmed || now < self.query_at {
            return Ok(None);
        }
        if self.unanswered_queries >= MAX_UNANSWERED_QUERIES {
            return Err(if self.is_online { Fault::Silent } else { Fault::NoCpuPort });
        }
        self.unanswered_queries += 1;
        self.query_at = now + self.query_interval;
        Ok(Some(Command::Send { switch: self.switch, port: cpu_port, frame: probe::query() }))
    }
}
