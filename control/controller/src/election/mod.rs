//! Leadership among standby controllers, through etcd.
//!
//! Each controller keeps a key under the election's name, on a lease, and the oldest key leads. That
//! is the layout of etcd's own election service, whose calls are not used: they block on one member,
//! and a member that wakes from a hang deletes the key of a call that was given up, leader or not.
//!
//! All members are asked side by side, each call with a deadline, and any one answer is enough. So
//! no member holds up another. A leader stops by itself when its lease may have run out, and the
//! switches refuse it once its successor has connected: see [`Term`].

mod candidacy;
mod member;
mod term;

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use futures_util::future::{join_all, select_ok};
use twinpath_core::Alarms;
use twinpath_serve::Credentials;

pub use self::term::{Term, nanos_since_1970};
use self::{
    candidacy::{Candidacy, Standing},
    member::Member,
};

/// A lease can end early: an old leader of etcd's revokes live ones when it wakes from a hang. So a
/// winner gives its predecessor this long to hear of that.
const HANDOVER: Duration = member::POLL_INTERVAL.saturating_mul(2);

#[derive(Debug, Clone)]
pub struct Etcd {
    /// Each is `host:port`.
    pub endpoints: Vec<String>,
    /// The controllers of one network share this name.
    pub election: String,
    /// A dead leader is replaced after this long. etcd counts it in whole seconds.
    pub lease: Duration,
    pub tls: Option<Credentials>,
}

/// This controller's part in the election.
pub struct Election {
    settings: Etcd,
    members: Vec<Member>,
    candidacy: Mutex<Option<Arc<Candidacy>>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Election {
    pub fn new(settings: Etcd, alarms: &Alarms) -> Self {
        let member =
            |address: &String| Member::new(address.clone(), settings.tls.clone(), alarms.clone());
        let members = settings.endpoints.iter().map(member).collect();
        Self { settings, members, candidacy: Mutex::default() }
    }

    pub fn name(&self) -> &str {
        &self.settings.election
    }

    /// Each member's address, and whether it works.
    pub fn members(&self) -> impl Iterator<Item = (&str, bool)> {
        self.members.iter().map(|member| (member.address.as_str(), member.is_up()))
    }

    /// Whether this controller leads, or would in its turn.
    pub fn is_entered(&self) -> bool {
        lock(&self.candidacy).as_ref().is_some_and(|candidacy| candidacy.is_valid())
    }

    /// Waits until this controller is the leader, however long etcd is away.
    pub async fn campaign(&self) -> Term {
        loop {
            let previous = lock(&self.candidacy).as_ref().map(|previous| previous.lease);
            let candidacy = Arc::new(Candidacy::new(&self.settings, previous));
            *lock(&self.candidacy) = Some(candidacy.clone());
            tokio::select! {
                biased;
                () = self.renew(&candidacy) => {}
                Standing { revision, .. } = candidacy.won(HANDOVER) => return Term::elected(candidacy, revision),
            }
            tokio::time::sleep(member::FIRST_RETRY).await;
        }
    }

    /// Renews the lease of the last campaign, and returns once it is lost.
    pub async fn keep(&self) {
        let candidacy = lock(&self.candidacy).clone();
        if let Some(candidacy) = candidacy {
            self.renew(&candidacy).await;
        }
    }

    async fn renew(&self, candidacy: &Candidacy) {
        let is_any_up = || self.members.iter().any(Member::is_up);
        let members = self.members.iter();
        let polls = members.map(|member| member.poll(|etcd| candidacy.renew(etcd), &is_any_up));
        tokio::select! { biased; () = candidacy.lost() => {}, _ = join_all(polls) => {} }
    }

    /// Lets a standby take over without waiting for the lease to run out.
    pub async fn resign(&self) {
        let Some(candidacy) = lock(&self.candidacy).take() else { return };
        candidacy.end();
        let revoke = |etcd| candidacy::revoke(etcd, candidacy.lease);
        let _ = select_ok(self.members.iter().map(|member| Box::pin(member.call(revoke)))).await;
    }
}
