//! One lease, and the key on it that holds a controller's place in the election.

use std::{
    hash::{BuildHasher, RandomState},
    time::Duration,
};

use tokio::{
    sync::watch,
    time::{Instant, sleep, sleep_until},
};
use tonic::{Code, Request, Status, metadata::MetadataValue, transport::Channel};
use twinpath_proto::etcd::{
    LeaseGrantRequest, LeaseKeepAliveRequest, LeaseRevokeRequest, PutRequest, RangeRequest,
    kv_client::KvClient, lease_client::LeaseClient,
};

use super::Etcd;

#[derive(Debug)]
pub struct Candidacy {
    /// The controller picks the lease's ID, so that every member can be asked for the same one.
    pub lease: i64,
    /// The lease of the candidacy before, whose key would keep this one waiting.
    previous: Option<i64>,
    name: String,
    seconds: i64,
    state: watch::Sender<State>,
}

#[derive(Debug, Clone, Copy)]
enum State {
    Entering,
    Entered(Standing),
    Ended,
}

#[derive(Debug, Clone, Copy)]
pub struct Standing {
    cluster: u64,
    /// The revision that made the key, which is above those of all earlier leaders.
    pub revision: u64,
    /// When the newest answer that shows this key as the oldest was asked for.
    led_at: Option<Instant>,
    /// This is counted from when the last renewal was sent, so it is never later than etcd's own.
    valid_until: Instant,
}

/// A member without a leader then says so at once, where it would otherwise wait for one.
fn request<T>(message: T) -> Request<T> {
    let mut request = Request::new(message);
    request.metadata_mut().insert("hasleader", MetadataValue::from_static("true"));
    request
}

fn allowing<T>(code: Code, result: Result<T, Status>) -> Result<(), Status> {
    result.map(drop).or_else(|status| if status.code() == code { Ok(()) } else { Err(status) })
}

pub async fn revoke(etcd: Channel, id: i64) -> Result<(), Status> {
    let mut leases = LeaseClient::new(etcd);
    allowing(Code::NotFound, leases.lease_revoke(request(LeaseRevokeRequest { id })).await)
}

impl Candidacy {
    pub fn new(settings: &Etcd, previous: Option<i64>) -> Self {
        Self {
            lease: (RandomState::new().hash_one(()) >> 1 | 1) as i64,
            previous,
            name: settings.election.clone(),
            seconds: settings.lease.as_secs() as i64,
            state: watch::Sender::new(State::Entering),
        }
    }

    fn key(&self) -> Vec<u8> {
        format!("{}/{:x}", self.name, self.lease).into()
    }

    pub fn is_valid(&self) -> bool {
        matches!(*self.state.borrow(), State::Entered(it) if Instant::now() < it.valid_until)
    }

    pub fn end(&self) {
        self.state.send_replace(State::Ended);
    }

    /// Each of these calls may be repeated, on any member and however late.
    async fn enter(&self, etcd: &Channel) -> Result<(), Status> {
        if let Some(previous) = self.previous {
            revoke(etcd.clone(), previous).await?;
        }
        let grant = request(LeaseGrantRequest { ttl: self.seconds, id: self.lease });
        allowing(
            Code::FailedPrecondition,
            LeaseClient::new(etcd.clone()).lease_grant(grant).await,
        )?;
        let value = std::process::id().to_string().into();
        let put = request(PutRequest { key: self.key(), value, lease: self.lease });
        KvClient::new(etcd.clone()).put(put).await.map(drop)
    }

    /// Renews the lease through one member, and looks who leads. etcd's leader renews a lease by
    /// itself, even when it is cut off, so a renewal counts only once a quorum has answered the read.
    pub async fn renew(&self, etcd: Channel) -> Result<(), Status> {
        if matches!(*self.state.borrow(), State::Entering) {
            self.enter(&etcd).await?;
        }
        let asked_at = Instant::now();
        let renewal = request(tokio_stream::once(LeaseKeepAliveRequest { id: self.lease }));
        let mut answers = LeaseClient::new(etcd.clone()).lease_keep_alive(renewal).await?;
        let answer = answers.get_mut().message().await?;
        let seconds = answer.ok_or_else(|| Status::unavailable("no answer"))?.ttl.max(0) as u64;
        // In ASCII, 0 comes after the slash.
        let [key, range_end] = ['/', '0'].map(|last| format!("{}{last}", self.name).into());
        let range = request(RangeRequest { key, range_end });
        let found = KvClient::new(etcd).range(range).await?.into_inner();

        let cluster = found.header.unwrap_or_default().cluster_id;
        let own = found.kvs.iter().find(|entry| entry.key == self.key()).filter(|_| seconds > 0);
        self.note(
            cluster,
            own.map(|own| Standing {
                cluster,
                revision: own.create_revision as u64,
                led_at: (found
                    .kvs
                    .iter()
                    .all(|other| other.create_revision >= own.create_revision))
                .then_some(asked_at),
                valid_until: asked_at + Duration::from_secs(seconds),
            }),
        )
    }

    /// Answers come in any order. `standing` is `None` if the lease or the key is gone.
    fn note(&self, cluster: u64, standing: Option<Standing>) -> Result<(), Status> {
        let state = *self.state.borrow();
        self.state.send_replace(match (state, standing) {
            (State::Entered(old), _) if old.cluster != cluster => {
                return Err(Status::aborted("it belongs to another cluster"));
            }
            (State::Entering, Some(new)) => State::Entered(new),
            (State::Entered(old), Some(new)) if old.revision == new.revision && self.is_valid() => {
                let valid_until = old.valid_until.max(new.valid_until);
                State::Entered(Standing { led_at: old.led_at.max(new.led_at), valid_until, ..old })
            }
            _ => State::Ended,
        });
        Ok(())
    }

    /// Waits until this key has led for `time`.
    pub async fn won(&self, time: Duration) -> Standing {
        let standing = self.leads_after(None).await;
        sleep(time).await;
        standing
    }

    /// Waits until etcd says that this key leads, in answer to a question asked after `moment`.
    pub async fn leads_after(&self, moment: Option<Instant>) -> Standing {
        let mut states = self.state.subscribe();
        loop {
            let state = *states.borrow_and_update();
            match state {
                State::Entered(standing) if standing.led_at > moment => return standing,
                _ => drop(states.changed().await),
            }
        }
    }

    /// Waits until the lease may have run out, or is known to be gone.
    pub async fn lost(&self) {
        let mut states = self.state.subscribe();
        loop {
            let state = *states.borrow_and_update();
            match state {
                State::Entering => drop(states.changed().await),
                State::Entered(Standing { valid_until, .. }) if self.is_valid() => {
                    tokio::select! { () = sleep_until(valid_until) => {}, _ = states.changed() => {} }
                }
                State::Entered(_) | State::Ended => return,
            }
        }
    }
}
