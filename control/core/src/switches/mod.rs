//! The switches: which are connected, what each should have, and the writes that get it there.

mod connection;
mod credit;
mod state;
mod states;

use std::time::Duration;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use strum::{EnumCount, VariantArray};
use tracing::warn;
use twinpath_model::{Port, SwitchId};
use twinpath_pipeline::{
    Message,
    tables::{Key, Lookup, Table, Tables, Update, identity},
};

use self::connection::{Connection, MAX_REFUSALS};
pub use self::{
    connection::{Request, Stage},
    credit::{Credit, Query},
    state::SwitchState,
    states::{LaggardSearch, SwitchStates, on_all_cores},
};
use crate::{
    numbering::Numbering,
    session::{Code, Refusal, SessionError},
};

/// A probe or an ARP request for a port, or a packet to route as if it had come in by that port.
#[derive(Debug)]
pub struct PacketOut {
    pub switch: SwitchId,
    pub port: Port,
    pub frame: Vec<u8>,
}

/// How a switch is, for an operator.
#[derive(Debug, Clone, Copy, Default)]
pub struct SwitchView {
    pub is_online: bool,
    /// The entries that it should have.
    pub entries: usize,
    counts: [usize; Table::COUNT],
}

impl SwitchView {
    /// Those entries, by table.
    pub fn tables(&self) -> impl Iterator<Item = (Table, usize)> {
        Table::VARIANTS.iter().copied().zip(self.counts)
    }
}

/// What a switch's answer to a write calls for.
pub enum WriteOutcome {
    Handled,
    /// The switch will not take these on-demand entries, each for the reason that its code gives.
    Declined(Vec<(Key, Code)>),
    GiveUp,
}

enum Slot {
    NeverSeen,
    Disconnected,
    Connected(Connection),
}

impl Slot {
    fn connection(&mut self) -> Option<&mut Connection> {
        match self {
            Self::Connected(connection) => Some(connection),
            _ => None,
        }
    }
}

pub struct Switches {
    pub states: SwitchStates,
    slots: Vec<Slot>,
    /// It draws the incarnations.
    rng: ChaCha8Rng,
    laggards: LaggardSearch,
    /// When a switch that cannot be probed yet last took a write.
    pub programming_at: Duration,
    pub updates_written: u64,
}

impl Switches {
    pub fn new(count: usize, rng: ChaCha8Rng, now: Duration) -> Self {
        Self {
            states: SwitchStates::new(count),
            slots: (0..count).map(|_| Slot::NeverSeen).collect(),
            rng,
            laggards: LaggardSearch::default(),
            programming_at: now,
            updates_written: 0,
        }
    }

    /// Gives `None` for a switch that is not connected.
    pub fn stage(&self, switch: SwitchId) -> Option<Stage> {
        match &self.slots[switch.index()] {
            Slot::Connected(connection) => Some(connection.stage),
            _ => None,
        }
    }

    pub fn is_online(&self, switch: SwitchId) -> bool {
        self.stage(switch) == Some(Stage::Online)
    }

    pub fn is_seen(&self, switch: SwitchId) -> bool {
        !matches!(self.slots[switch.index()], Slot::NeverSeen)
    }

    /// Whether it has been read, and each entry that it had is now some job's or gone.
    pub fn is_taken_over(&self, switch: SwitchId) -> bool {
        self.is_seen(switch) && !self.states[switch].has_stale()
    }

    pub fn view(&self, switch: SwitchId) -> SwitchView {
        SwitchView {
            is_online: self.is_online(switch),
            entries: self.states[switch].desired().len(),
            counts: std::array::from_fn(|table| self.states[switch].count(Table::VARIANTS[table])),
        }
    }

    pub fn all_connected(&mut self, is_done: impl Fn(&SwitchState) -> bool) -> bool {
        !self.laggards.any(self.slots.len(), |switch| {
            matches!(self.slots[switch.index()], Slot::Connected(_))
                && !is_done(&self.states[switch])
        })
    }

    /// Returns whether this is the switch's first connection.
    pub fn connect(&mut self, switch: SwitchId, now: Duration) -> bool {
        let connected = Slot::Connected(Connection::new(switch, self.slots.len(), now));
        matches!(std::mem::replace(&mut self.slots[switch.index()], connected), Slot::NeverSeen)
    }

    /// Returns whether the switch was connected.
    pub fn disconnect(&mut self, switch: SwitchId) -> bool {
        let was_connected = self.stage(switch).is_some();
        if was_connected {
            self.slots[switch.index()] = Slot::Disconnected;
        }
        was_connected
    }

    /// Goes on over a new connection. Returns whether it could: a switch that has restarted cannot.
    pub fn resume(&mut self, switch: SwitchId, installed: &Tables) -> bool {
        let connection = self.slots[switch.index()].connection();
        let has_identity = installed.action(identity::ONLY).is_some();
        connection.filter(|_| has_identity).map(Connection::resume).is_some()
    }

    /// Takes what a switch was read to have, and returns how many entries are not as was thought.
    /// A switch without an identity has lost its sequence numbers too, and gets a new incarnation.
    pub fn observe(&mut self, numbering: &Numbering, switch: SwitchId, installed: Tables) -> usize {
        let incarnation = match installed.action(identity::ONLY) {
            Some(identity::Action::Identify { incarnation: found @ 1.., .. }) => found,
            _ => self.rng.random_range(1..=u16::MAX),
        };
        self.states[switch].desire(numbering.identity(switch, incarnation));
        self.states[switch].observe(installed)
    }

    pub fn read(
        &mut self,
        numbering: &Numbering,
        switch: SwitchId,
        installed: Tables,
        now: Duration,
    ) {
        let Some(connection) = self.slots[switch.index()].connection() else { return };
        let is_audit = connection.read(now);
        let surprises = self.observe(numbering, switch, installed);
        if is_audit && surprises > 0 {
            warn!(
                alarm = "tampered",
                "{surprises} entries of switch {:?} were changed by someone else, and are being put right",
                numbering.network.name(switch)
            );
        }
    }

    pub fn written(
        &mut self,
        switch: SwitchId,
        refused: &[Refusal],
        now: Duration,
    ) -> WriteOutcome {
        let Some(connection) = self.slots[switch.index()].connection() else {
            return WriteOutcome::Handled;
        };
        let state = &mut self.states[switch];
        if refused.is_empty() {
            if connection.stage == Stage::Programming {
                self.programming_at = now;
            }
            connection.written();
            state.confirm();
            return WriteOutcome::Handled;
        }
        // One refusal can come from an entry that was changed behind our back; the read that
        // follows it settles that. A second, of an insert, will not go away.
        let refusals = connection.refused(now);
        state.deletes_first = refusals > 1;
        let unplaced =
            refused.iter().filter_map(|refusal| match state.in_flight().get(refusal.index)? {
                Update::Insert(key, _) if refusals > 1 && key.table.is_on_demand() => {
                    Some((*key, refusal.code))
                }
                _ => None,
            });
        match unplaced.collect::<Vec<_>>() {
            keys if !keys.is_empty() => WriteOutcome::Declined(keys),
            _ if refusals >= MAX_REFUSALS => WriteOutcome::GiveUp,
            _ => WriteOutcome::Handled,
        }
    }

    /// Notes that a probe has come back through the CPU port. Returns whether that was the first.
    pub fn answered(&mut self, switch: SwitchId) -> bool {
        let was_online = self.is_online(switch);
        self.slots[switch.index()].connection().into_iter().for_each(Connection::answered);
        !was_online
    }

    /// Sends the switch a query if one is due. Fails if it has left too many unanswered.
    pub fn query(
        &mut self,
        numbering: &Numbering,
        switch: SwitchId,
        now: Duration,
        out: &mut Vec<PacketOut>,
    ) -> Result<(), SessionError> {
        let Some(connection) = self.slots[switch.index()].connection() else { return Ok(()) };
        if connection.is_query_due(now)? {
            let query = connection.credit.query();
            out.push(packet(numbering, switch, connection, query));
        }
        Ok(())
    }

    /// Charges a message to its switch's credit, and renews that if it is due.
    pub fn charge(
        &mut self,
        numbering: &Numbering,
        switch: SwitchId,
        message: &Message,
        out: &mut Vec<PacketOut>,
    ) {
        let Some(connection) = self.slots[switch.index()].connection() else { return };
        let renewal = connection.credit.charge(message);
        out.extend(renewal.map(|query| packet(numbering, switch, connection, query)));
    }

    /// Starts a write or a read on each idle switch whose state has been touched.
    pub fn start_requests(&mut self, now: Duration, mut send: impl FnMut(SwitchId, Request)) {
        for switch in self.states.take_touched() {
            let Some(connection) = self.slots[switch.index()].connection() else { continue };
            let Some(request) = connection.next_request(&mut self.states[switch], now) else {
                continue;
            };
            if let Request::Write(updates) = &request {
                self.updates_written += updates.len() as u64;
            }
            send(switch, request);
        }
        // The loop above has itself touched the states.
        self.states.take_touched();
    }

    /// Deletes the stale entries of the online switches, but for those of one table.
    pub fn drop_stale(&mut self, kept: Option<Table>) {
        for switch in (0..self.slots.len()).map(SwitchId::new) {
            if self.is_online(switch) {
                self.states[switch].drop_stale(kept);
            }
        }
    }

    /// Lets the audits that are due begin.
    pub fn touch_all(&mut self) {
        (0..self.slots.len()).for_each(|switch| self.states.touch(SwitchId::new(switch)));
    }
}

fn packet(numbering: &Numbering, switch: SwitchId, over: &Connection, query: Query) -> PacketOut {
    // The answer names the query's port, and a target translates only ports that exist.
    let port = numbering.network.switches[switch.index()].cpu_port;
    PacketOut { switch, port, frame: over.frame(port, query) }
}
