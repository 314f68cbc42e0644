//! Leadership among standby controllers, through etcd.
//!
//! A leader's P4Runtime election ID comes from etcd's revision, so switches refuse a deposed one
//! while its successor is connected. BMv2 would take it back after that, so a leader also stops
//! by itself when its lease may have run out.

use std::{
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use tokio::time::{Instant, sleep, sleep_until, timeout};
use tonic::{
    Status,
    transport::{Channel, ClientTlsConfig},
};
use tracing::warn;
use twinpath_proto::etcd::{election, lease};

/// The shortest that etcd grants with its default settings.
const LEASE_SECONDS: i64 = 2;
const RENEW_INTERVAL: Duration = Duration::from_millis(400);
const REQUEST_TIMEOUT: Duration = Duration::from_millis(600);

#[derive(Debug, Clone)]
pub struct Etcd {
    /// Each is `host:port`.
    pub endpoints: Vec<String>,
    /// The controllers of one network share this name.
    pub election: String,
    pub tls: Option<ClientTlsConfig>,
}

/// The right to control the network.
#[derive(Debug, Clone)]
pub struct Term {
    /// The high half of the election ID.
    pub rank: u64,
    lease: Option<Lease>,
}

#[derive(Debug, Clone)]
struct Lease {
    id: i64,
    /// This is counted from when the last renewal was sent, so it is never later than etcd's own.
    valid_until: Arc<Mutex<Instant>>,
    channels: Vec<Channel>,
}

pub fn nanos_since_1970() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos() as u64
}

impl Term {
    /// A single controller outranks any that started before it.
    pub fn unopposed() -> Self {
        Self { rank: nanos_since_1970(), lease: None }
    }

    pub fn is_valid(&self) -> bool {
        self.lease.as_ref().is_none_or(|lease| Instant::now() < lease.deadline())
    }

    /// Renews the lease, and returns once it is lost.
    pub async fn keep(&self) {
        match &self.lease {
            Some(lease) => lease.keep().await,
            None => std::future::pending().await,
        }
    }

    /// Lets a standby take over without waiting for the lease to run out.
    pub async fn resign(&self) {
        let Some(Lease { id, channels, .. }) = &self.lease else { return };
        for channel in channels {
            let mut client = lease::lease_client::LeaseClient::new(channel.clone());
            if within(client.lease_revoke(lease::LeaseRevokeRequest { id: *id })).await.is_ok() {
                return;
            }
        }
    }
}

async fn within<T>(request: impl Future<Output = Result<T, Status>>) -> Result<T, Status> {
    timeout(REQUEST_TIMEOUT, request)
        .await
        .unwrap_or_else(|_| Err(Status::deadline_exceeded("it did not answer in time")))
}

impl Lease {
    fn deadline(&self) -> Instant {
        *self.valid_until.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn renew(&self, channel: &Channel) -> Result<(), Status> {
        let (sent_at, request) =
            (Instant::now(), tokio_stream::once(lease::LeaseKeepAliveRequest { id: self.id }));
        let mut answers = lease::lease_client::LeaseClient::new(channel.clone())
            .lease_keep_alive(request)
            .await?
            .into_inner();
        let seconds = answers.message().await?.ok_or_else(|| Status::unavailable("no answer"))?.ttl;
        *self.valid_until.lock().unwrap_or_else(PoisonError::into_inner) =
            sent_at + Duration::from_secs(seconds.max(0) as u64);
        Ok(())
    }

    async fn keep(&self) {
        let renewing = async {
            for channel in self.channels.iter().cycle() {
                while within(self.renew(channel)).await.is_ok() {
                    sleep(RENEW_INTERVAL).await;
                }
                sleep(RENEW_INTERVAL / 8).await;
            }
        };
        let running_out = async {
            while Instant::now() < self.deadline() {
                sleep_until(self.deadline()).await;
            }
        };
        tokio::select! { biased; () = running_out => {}, () = renewing => {} }
    }
}

impl Etcd {
    /// Waits until this controller is the leader, however long etcd is away.
    pub(crate) async fn campaign(&self) -> Term {
        let mut last_said = String::new();
        for first in (0..self.endpoints.len()).cycle() {
            match self.try_campaign(first).await {
                Ok(term) => return term,
                Err(error) => {
                    let text = format!(
                        "etcd at {} is of no use, so this controller cannot lead: {error}",
                        self.endpoints.join(", ")
                    );
                    if std::mem::replace(&mut last_said, text.clone()) != text {
                        warn!(alarm = "etcd_unreachable", "{text}");
                    }
                }
            }
            sleep(RENEW_INTERVAL).await;
        }
        std::future::pending().await
    }

    async fn try_campaign(&self, first: usize) -> Result<Term, twinpath_p4runtime::Error> {
        let channel = |address: &String| {
            Ok(twinpath_p4runtime::endpoint(address, self.tls.as_ref())?.connect_lazy())
        };
        let mut channels = self
            .endpoints
            .iter()
            .map(channel)
            .collect::<Result<Vec<_>, twinpath_p4runtime::Error>>()?;
        channels.rotate_left(first);
        let (asked_at, mut leases) =
            (Instant::now(), lease::lease_client::LeaseClient::new(channels[0].clone()));
        let granted = within(leases.lease_grant(lease::LeaseGrantRequest { ttl: LEASE_SECONDS }))
            .await?
            .into_inner();
        let mut elections = election::election_client::ElectionClient::new(channels[0].clone());
        let valid_until =
            Arc::new(Mutex::new(asked_at + Duration::from_secs(granted.ttl.max(0) as u64)));
        let lease = Lease { id: granted.id, valid_until, channels };
        let request = election::CampaignRequest {
            name: self.election.clone().into(),
            lease: lease.id,
            value: std::process::id().to_string().into(),
        };
        let won = tokio::select! {
            biased;
            () = lease.keep() => Err(Status::deadline_exceeded("the lease ran out")),
            won = elections.campaign(request) => won,
        };
        Ok(Term {
            rank: won?.into_inner().leader.unwrap_or_default().rev as u64,
            lease: Some(lease),
        })
    }
}
