//! Which controller is primary.

use std::collections::BTreeMap;

use tokio::sync::mpsc::Sender;
use tonic::{Code, Status};
use twinpath_proto::{
    rpc,
    v1::{
        MasterArbitrationUpdate, StreamMessageResponse, Uint128, stream_message_response::Update,
    },
};

pub type Stream = Sender<Result<StreamMessageResponse, Status>>;

/// The election ID that makes a controller primary.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Primacy {
    /// As on BMv2.
    HighestConnected,
    /// As P4Runtime's specification says.
    HighestEverSeen,
}

pub struct Controllers {
    device_id: u64,
    streams: BTreeMap<u128, Stream>,
    /// `None` if it is forgotten when its stream ends.
    highest_seen: Option<u128>,
}

impl Controllers {
    pub fn new(device_id: u64, primacy: Primacy) -> Self {
        let highest_seen = (primacy == Primacy::HighestEverSeen).then_some(0);
        Self { device_id, streams: BTreeMap::new(), highest_seen }
    }

    fn primary(&self) -> Option<u128> {
        self.highest_seen.or_else(|| self.streams.keys().next_back().copied())
    }

    pub fn is_primary(&self, election_id: Option<u128>) -> bool {
        election_id.is_some_and(|id| self.streams.contains_key(&id))
            && election_id == self.primary()
    }

    pub fn require_primary(&self, election_id: Option<Uint128>) -> Result<(), Status> {
        match self.is_primary(election_id.map(u128::from)) {
            true => Ok(()),
            false => Err(Status::permission_denied("Not primary")),
        }
    }

    /// Adds a stream, or changes its election ID from `old`.
    pub fn join(&mut self, old: Option<u128>, new: u128, stream: &Stream) -> Result<(), Status> {
        if old == Some(new) {
            return Ok(());
        }
        if self.streams.contains_key(&new) {
            return Err(Status::invalid_argument("Election id already exists"));
        }
        let was_primary = self.is_primary(old);
        self.streams.retain(|&id, _| Some(id) != old);
        self.streams.insert(new, stream.clone());
        self.highest_seen = self.highest_seen.map(|highest| highest.max(new));
        let primary_changed = was_primary != self.is_primary(Some(new));
        self.announce(|id| primary_changed || id == new);
        Ok(())
    }

    pub fn leave(&mut self, election_id: u128) {
        let was_primary = self.is_primary(Some(election_id));
        self.streams.remove(&election_id);
        self.announce(|_| was_primary);
    }

    fn announce(&self, to: impl Fn(u128) -> bool) {
        for (&id, stream) in self.streams.iter().filter(|(id, _)| to(**id)) {
            let (code, message) = if self.is_primary(Some(id)) {
                (Code::Ok, "Is primary")
            } else if self.is_primary(self.primary()) {
                (Code::AlreadyExists, "Is backup")
            } else {
                (Code::NotFound, "Is backup, and there is no primary")
            };
            send(
                stream,
                Update::Arbitration(MasterArbitrationUpdate {
                    device_id: self.device_id,
                    election_id: self.primary().map(Uint128::from),
                    status: Some(rpc::Status {
                        code: code as i32,
                        message: message.into(),
                        details: Vec::new(),
                    }),
                }),
            );
        }
    }

    pub fn tell_primary(&self, update: Update) {
        if let Some(stream) = self.primary().and_then(|id| self.streams.get(&id)) {
            send(stream, update);
        }
    }
}

/// A controller that does not read its stream loses messages, and holds no packet up.
pub fn send(stream: &Stream, update: Update) {
    let _ = stream.try_send(Ok(StreamMessageResponse { update: Some(update) }));
}
