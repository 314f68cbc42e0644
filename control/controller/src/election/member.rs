//! One member of etcd: the calls to it, and what is wrong with it.

use std::{convert::Infallible, mem::discriminant, sync::Mutex, time::Duration};

use futures_util::future::OptionFuture;
use tokio::time::{Instant, sleep, timeout};
use tonic::{Code, Status, transport::Channel};
use twinpath_core::{Alarms, session::is_about_tls};
use twinpath_p4runtime::{endpoint, root_cause};
use twinpath_serve::Credentials;

use super::lock;

pub const POLL_INTERVAL: Duration = Duration::from_millis(150);
/// This is short, since a call that a member has passed on to etcd's hung leader is never answered.
const CALL_TIMEOUT: Duration = Duration::from_secs(1);
/// Every member fails while etcd elects its leader, so only a longer failure is an alarm.
const GRACE: Duration = Duration::from_secs(3);
/// The wait after a failure is this part of the outage so far, and at most [`LAST_RETRY`].
const BACKOFF_DIVISOR: u32 = 8;
pub const FIRST_RETRY: Duration = Duration::from_millis(100);
const LAST_RETRY: Duration = Duration::from_secs(2);

#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error("does not answer in time")]
    Silent,
    #[error("cannot be reached: {0}")]
    Unreachable(String),
    #[error(
        "fails at TLS: {0}\n help: check `--etcd-ca`, `--etcd-cert` and `--etcd-key`, and that etcd uses TLS"
    )]
    Tls(String),
    #[error(
        "does not answer as etcd does: {0}\n help: give etcd's client port, with a certificate that etcd trusts if it uses TLS"
    )]
    NotEtcd(String),
    #[error("has no quorum: it reaches too few of the other members")]
    NoQuorum,
    #[error("refuses this controller: {0}")]
    Refuses(String),
}

impl Fault {
    fn of(status: Status, uses_tls: bool) -> Self {
        if std::error::Error::source(&status).is_some() {
            return match root_cause(&status) {
                cause if is_about_tls(&cause) => Self::Tls(cause),
                cause if status.message().contains("connect error") => Self::Unreachable(cause),
                cause if status.message().contains("dns error") => Self::Unreachable(cause),
                // A server that refuses a certificate may hang up before its reason is read.
                cause if uses_tls => Self::Tls(cause),
                cause => Self::NotEtcd(cause),
            };
        }
        match (status.code(), status.message()) {
            (Code::Unimplemented, _) => Self::NotEtcd("it has no such service".into()),
            (Code::Unavailable, text) if text.contains("no leader") => Self::NoQuorum,
            (_, text) => Self::Refuses(twinpath_model::text::printable(text)),
        }
    }
}

pub struct Member {
    pub address: String,
    tls: Option<Credentials>,
    alarms: Alarms,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// Each failure drops it, since TCP can take minutes to notice that a cut has healed.
    channel: Option<Channel>,
    has_worked: bool,
    failing_since: Option<Instant>,
}

impl Member {
    pub fn new(address: String, tls: Option<Credentials>, alarms: Alarms) -> Self {
        Self { address, tls, alarms, state: Mutex::default() }
    }

    pub fn is_up(&self) -> bool {
        let state = lock(&self.state);
        state.has_worked && state.failing_since.is_none()
    }

    pub async fn call<F: Future<Output = Result<(), Status>>>(
        &self,
        call: impl Fn(Channel) -> F,
    ) -> Result<(), Fault> {
        let known = lock(&self.state).channel.take();
        let channel = match known {
            Some(channel) => channel,
            None => {
                let tls = OptionFuture::from(self.tls.as_ref().map(Credentials::client)).await;
                let tls = tls.transpose().map_err(|error| Fault::Tls(error.to_string()))?;
                let endpoint = endpoint(&self.address, tls.as_ref());
                endpoint.map_err(|error| Fault::Unreachable(error.to_string()))?.connect_lazy()
            }
        };
        let result = timeout(CALL_TIMEOUT, call(channel.clone())).await.or(Err(Fault::Silent))?;
        result.map_err(|status| Fault::of(status, self.tls.is_some()))?;
        lock(&self.state).channel = Some(channel);
        Ok(())
    }

    /// Makes the call again and again.
    pub async fn poll<F: Future<Output = Result<(), Status>>>(
        &self,
        call: impl Fn(Channel) -> F,
        is_any_up: impl Fn() -> bool,
    ) -> Infallible {
        loop {
            let wait = match self.call(&call).await {
                Ok(()) => self.worked(),
                Err(fault) => self.failed(fault, &is_any_up),
            };
            sleep(wait).await;
        }
    }

    fn worked(&self) -> Duration {
        let mut state = lock(&self.state);
        (state.has_worked, state.failing_since) = (true, None);
        for alarm in ["etcd_member_down", "etcd_unreachable"] {
            self.alarms.clear(alarm, &self.address, format_args!("etcd at {} works", self.address));
        }
        POLL_INTERVAL
    }

    fn failed(&self, fault: Fault, is_any_up: impl Fn() -> bool) -> Duration {
        let outage = lock(&self.state).failing_since.get_or_insert_with(Instant::now).elapsed();
        let (address, alarms, cause) =
            (&self.address, &self.alarms, format!("{:?}", discriminant(&fault)));
        if outage >= GRACE && is_any_up() {
            alarms.raise_for(
                "etcd_member_down",
                address,
                &cause,
                format_args!("etcd at {address} {fault}"),
            );
        } else if outage >= GRACE {
            let text = format!("this controller cannot lead: etcd at {address} {fault}");
            alarms.raise_for("etcd_unreachable", address, &cause, text);
        }
        (outage / BACKOFF_DIVISOR).clamp(FIRST_RETRY, LAST_RETRY)
    }
}
