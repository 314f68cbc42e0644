//! Makes the calls of a session's set-up over gRPC.

use std::{collections::BTreeMap, time::Duration};

use futures_util::{StreamExt, future::OptionFuture, stream::FuturesUnordered};
use tokio::time::sleep;
use tracing::warn;
use twinpath_core::session::{
    Access, Call, Code, Refusal, Reply, SessionError, Setup, Step, TRANSLATION_FLAG,
};
use twinpath_model::{InputError, Network, Switch, Target, TargetKind};
use twinpath_p4runtime::{Client, Error, Primary};
use twinpath_pipeline::{Cell, Codec, tables::Tables, target};
use twinpath_proto::v1::Entity;
use twinpath_serve::Credentials;

use crate::election::Term;

/// Connecting, or reading every table, may take this long.
pub const SLOW_TIMEOUT: Duration = Duration::from_secs(30);
const COUNTERS_TIMEOUT: Duration = Duration::from_secs(2);
const HEAD_START: Duration = Duration::from_millis(250);
/// A push may take this long, since it resets a chip.
const PUSH_TIMEOUT: Duration = Duration::from_secs(120);

pub fn session_error(error: Error) -> SessionError {
    let code_of = |code: tonic::Code| Code::from_repr(code as usize).unwrap_or(Code::Unknown);
    let refusal = |twinpath_p4runtime::Refusal { index, code, message }| Refusal {
        index,
        code: code_of(code),
        message,
    };
    match error {
        Error::Unreachable(cause) => SessionError::Unreachable(cause),
        Error::Broken(cause) => SessionError::Broken(cause),
        Error::NoSuchDevice(id) => SessionError::NoSuchDevice(id),
        Error::NotPrimary => SessionError::NotPrimary,
        Error::Timeout => SessionError::Timeout,
        Error::Closed => SessionError::Closed,
        Error::Refused(refusals) => {
            SessionError::Refused(refusals.into_iter().map(refusal).collect())
        }
        Error::Status { code, message } => SessionError::Status { code: code_of(code), message },
    }
}

pub async fn within<T>(
    limit: Duration,
    request: impl Future<Output = Result<T, Error>>,
) -> Result<T, SessionError> {
    tokio::time::timeout(limit, request).await.unwrap_or(Err(Error::Timeout)).map_err(session_error)
}

/// Gives nothing if the switch fails or is slow.
pub async fn read_cells(
    client: &Client,
    codec: &Codec,
    kind: TargetKind,
    cells: &[Cell],
) -> BTreeMap<Cell, u64> {
    let found = within(COUNTERS_TIMEOUT, client.read(codec.cells(cells, kind))).await;
    codec.decode_cells(cells, &found.unwrap_or_default())
}

/// Every request that changes a switch goes through here.
pub async fn as_leader<T>(
    term: &Term,
    limit: Duration,
    request: impl Future<Output = Result<T, Error>>,
) -> Result<T, SessionError> {
    if term.is_valid() { within(limit, request).await } else { Err(SessionError::NotPrimary) }
}

pub async fn connect(
    switch: &Switch,
    address: &str,
    tls: Option<&Credentials>,
    limit: Duration,
) -> Result<Client, SessionError> {
    let tls = OptionFuture::from(tls.map(Credentials::client)).await.transpose();
    let tls = tls.map_err(|error| SessionError::Expired(error.to_string()))?;
    within(limit, Client::connect(address, switch.device_id, tls.as_ref())).await
}

/// Takes the first of `addresses` that answers, each of which has a head start over the next. If none
/// does, the error is the first's.
pub async fn connect_any<'a>(
    switch: &Switch,
    addresses: impl Iterator<Item = &'a String>,
    tls: Option<&Credentials>,
) -> Result<(String, Client), SessionError> {
    let attempt = |(address, place): (&'a String, u32)| async move {
        if place > 0 {
            sleep(HEAD_START * place).await;
        }
        let client = connect(switch, address, tls, SLOW_TIMEOUT).await;
        (place, client.map(|client| (address.clone(), client)))
    };
    let mut attempts: FuturesUnordered<_> = addresses.zip(0..).map(attempt).collect();
    let mut first_error = SessionError::Timeout;
    while let Some(outcome) = attempts.next().await {
        match outcome {
            (_, Ok(way)) => return Ok(way),
            (0, Err(error)) => first_error = error,
            _ => {}
        }
    }
    Err(first_error)
}

/// A switch's primary.
#[derive(Clone, Copy)]
pub struct Writer<'a> {
    pub primary: &'a Primary,
    /// A survey has none.
    pub term: Option<&'a Term>,
    pub switch: &'a Switch,
    pub target: Target<'a>,
}

impl Writer<'_> {
    async fn change(
        self,
        limit: Duration,
        request: impl Future<Output = Result<(), Error>>,
    ) -> Result<Reply, SessionError> {
        let result = match self.term {
            Some(term) => as_leader(term, limit, request).await,
            None => within(limit, request).await,
        };
        result.map(|()| Reply::Done)
    }
}

/// Without a `writer`, this only inspects the switch.
pub async fn set_up(
    client: &Client,
    codec: &Codec,
    writer: Option<Writer<'_>>,
) -> Result<Tables, SessionError> {
    let access = if writer.is_some() { Access::Primary } else { Access::ReadOnly };
    let (mut setup, mut call) = Setup::start(codec, access);
    loop {
        let result = match (call, writer) {
            (Call::GetPipeline, _) => within(SLOW_TIMEOUT, client.pipeline())
                .await
                .map(|running| Reply::Pipeline(running.map(Box::new))),
            (Call::Read(wanted), _) => {
                within(SLOW_TIMEOUT, client.read(wanted)).await.map(Reply::Entities)
            }
            (Call::PushPipeline, Some(writer @ Writer { primary, switch, target, .. })) => {
                if target.profile.translates_ports() {
                    warn!(
                        "pushing to switch {:?} resets its chip, and then fails unless Stratum runs with `{TRANSLATION_FLAG}`",
                        switch.name
                    );
                }
                let push = primary.push_pipeline(codec.config().clone());
                let pushed = writer.change(PUSH_TIMEOUT, push).await;
                if pushed.is_ok() && target.profile.kind == TargetKind::TofinoPi {
                    warn!(
                        alarm = "ports_removed",
                        "the push has removed the ports of switch {:?}; its links are down until you add them again, through the chip's driver",
                        switch.name
                    );
                }
                pushed
            }
            (Call::Write(updates), Some(writer)) => {
                writer.change(SLOW_TIMEOUT, writer.primary.write(updates)).await
            }
            (Call::PushPipeline | Call::Write(_), None) => Err(SessionError::NotPrimary),
        };
        match setup.advance(result)? {
            Step::Call(next) => call = next,
            Step::Done(installed) => return Ok(installed),
        }
    }
}

/// Reads every switch's tables, without becoming its primary. The targets' files are read at once.
/// The reading of the switches fails with what is wrong, in words.
pub fn inspect_all(
    network: &Network,
    tls: Option<&Credentials>,
) -> Result<impl Future<Output = Result<Vec<Tables>, String>>, InputError> {
    let codecs = target::codecs(network)?;
    Ok(async move {
        let mut tables = Vec::new();
        for (switch, codec) in network.switches.iter().zip(&codecs) {
            let found = async {
                set_up(&connect_any(switch, switch.addresses(), tls).await?.1, codec, None).await
            }
            .await;
            tables.push(found.map_err(|error| error.describe(switch, network.target_of(switch)))?);
        }
        Ok(tables)
    })
}

/// Reads the tables and counters of a user's own P4, without becoming the switch's primary.
pub async fn read_own(
    switch: &Switch,
    codec: &Codec,
    tls: Option<&Credentials>,
) -> Result<Vec<Entity>, SessionError> {
    let (_, client) = connect_any(switch, switch.addresses(), tls).await?;
    set_up(&client, codec, None).await?;
    within(SLOW_TIMEOUT, client.read(codec.own_state())).await
}
