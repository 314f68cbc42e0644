//! The right to control the network, and the election IDs that show it to the switches.
//!
//! The high half of an ID, its *rank*, is etcd's revision, or without etcd the time. Both can go
//! back, and Stratum remembers the highest ID that it has seen. So a controller that is refused
//! takes a rank above the one in its way, but only if that cannot be its successor's.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::{SystemTime, UNIX_EPOCH},
};

use tokio::time::Instant;
use twinpath_model::Switch;
use twinpath_p4runtime::Outranked;

use super::{candidacy::Candidacy, lock};

#[derive(Debug, Clone)]
pub struct Term {
    rank: u64,
    candidacy: Option<Arc<Candidacy>>,
    /// The ranks that switches have accepted, by their address and device ID. These outlast a reload.
    accepted: Arc<Mutex<HashMap<(String, u64), u64>>>,
}

pub fn nanos_since_1970() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos() as u64
}

fn device(switch: &Switch) -> (String, u64) {
    (switch.address.clone(), switch.device_id)
}

impl Term {
    /// A single controller outranks any that started before it.
    pub fn unopposed() -> Self {
        Self { rank: nanos_since_1970(), candidacy: None, accepted: Arc::default() }
    }

    pub(super) fn elected(candidacy: Arc<Candidacy>, revision: u64) -> Self {
        Self { rank: revision, candidacy: Some(candidacy), accepted: Arc::default() }
    }

    pub fn is_valid(&self) -> bool {
        self.candidacy.as_ref().is_none_or(|candidacy| candidacy.is_valid())
    }

    /// Waits for etcd's word that this controller still leads. If it does not, the term ends instead.
    pub async fn confirm(&self) {
        if let Some(candidacy) = &self.candidacy {
            candidacy.leads_after(Some(Instant::now())).await;
        }
    }

    pub fn rank(&self, switch: &Switch) -> u64 {
        lock(&self.accepted).get(&device(switch)).copied().unwrap_or(self.rank)
    }

    pub fn note_accepted(&self, switch: &Switch, rank: u64) {
        lock(&self.accepted).insert(device(switch), rank);
    }

    /// The rank to try next at a switch that has just refused one, or `None` to yield.
    pub async fn outbid(&self, switch: &Switch, outranked: Outranked) -> Option<u64> {
        let was_deposed = lock(&self.accepted).contains_key(&device(switch));
        let step = match &self.candidacy {
            // Whoever has taken a switch over is a successor, and one that is connected may be.
            None if was_deposed || outranked.is_connected => return None,
            None => 1,
            // Leaders of two elections would otherwise take the switch from each other for ever.
            Some(_) if was_deposed && outranked.is_connected => return None,
            // If this controller still leads after the refusal, the ID is no successor's. A successor
            // that is refused for the same ID has a higher revision, and so bids higher.
            Some(_) => {
                self.confirm().await;
                self.rank
            }
        };
        ((outranked.by >> 64) as u64).checked_add(step)
    }

    /// What makes an earlier controller's rank higher than this one's.
    pub fn likely_cause(&self) -> &'static str {
        match self.candidacy {
            Some(_) => "etcd was restored or replaced, or an earlier controller ran without it",
            None => "the clock was set back",
        }
    }
}
