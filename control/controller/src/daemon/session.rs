//! One task per switch: connects, prepares it, and carries out the control loop's commands.

use std::{
    sync::{Arc, atomic::Ordering},
    time::Duration,
};

use tokio::{
    sync::mpsc::{Sender, UnboundedReceiver, UnboundedSender, unbounded_channel},
    time::{Instant, sleep},
};
use tracing::{debug, info, warn};
use twinpath_p4runtime::{Client, Error, Primary, Updates};
use twinpath_proto::v1;
use twinpath_topology::{Switch, SwitchId};

use super::{
    ClientTlsConfig, Daemon,
    election::Term,
    problem::{Problem, describe_refusals},
    shell::Input,
};
use crate::{
    Codec, Event, Fault,
    tables::{Tables, Update},
};

/// A switch that takes longer over a write holds a change up no further: it is planned around.
const WRITE_TIMEOUT: Duration = Duration::from_secs(3);
/// For pushing the pipeline, or reading every table.
const SLOW_TIMEOUT: Duration = Duration::from_secs(30);
const FIRST_RETRY: Duration = Duration::from_millis(100);
const LAST_RETRY: Duration = Duration::from_secs(1);

pub enum Request {
    Write(Vec<Update>),
    Read,
}

/// The control loop's end of one connection. Nothing sent through it reaches a later one.
pub struct Handle {
    pub primary: Primary,
    pub requests: UnboundedSender<Request>,
    pub hang_up: tokio::sync::oneshot::Sender<Fault>,
}

pub struct Session {
    pub id: SwitchId,
    pub switch: Switch,
    pub daemon: Arc<Daemon>,
    pub term: Term,
    pub inputs: Sender<Input>,
}

async fn within<T>(
    limit: Duration,
    request: impl Future<Output = Result<T, Error>>,
) -> Result<T, Error> {
    tokio::time::timeout(limit, request).await.unwrap_or(Err(Error::Timeout))
}

/// Reads a switch's tables without becoming its primary.
pub async fn inspect(switch: &Switch, tls: Option<&ClientTlsConfig>) -> Result<Tables, Problem> {
    let client =
        within(SLOW_TIMEOUT, Client::connect(&switch.address, switch.device_id, tls)).await?;
    match within(SLOW_TIMEOUT, has_our_pipeline(&client)).await? {
        Some(true) => Ok(read(&client).await?),
        _ => Err(Problem::OtherPipeline),
    }
}

/// `None` if it has no pipeline at all.
async fn has_our_pipeline(client: &Client) -> Result<Option<bool>, Error> {
    let ours = Codec::bundled().config().cookie.unwrap_or_default().cookie;
    Ok(client.cookie().await?.map(|cookie| cookie == ours))
}

async fn read(client: &Client) -> Result<Tables, Error> {
    let codec = Codec::bundled();
    Ok(codec.decode_tables(&within(SLOW_TIMEOUT, client.read(codec.all_entries())).await?))
}

fn update(kind: v1::update::Type, entity: v1::Entity) -> v1::Update {
    v1::Update { r#type: kind.into(), entity: Some(entity) }
}

impl Session {
    /// Keeps the switch connected, and says each new problem once.
    pub async fn run(self) {
        let (mut retry, mut last_said, mut was_unreachable) = (FIRST_RETRY, None, false);
        loop {
            let started = Instant::now();
            let Err(problem) = self.connect_and_serve(was_unreachable).await;
            was_unreachable = matches!(problem, Problem::Request(Error::Unreachable(_)));
            if started.elapsed() > 10 * LAST_RETRY {
                (retry, last_said) = (FIRST_RETRY, None);
            }
            let text = problem.describe(&self.switch);
            let _ = self.inputs.send(Input::Problem(self.id, text.clone())).await;
            if last_said.as_ref() != Some(&text) {
                warn!(alarm = "switch_offline", "{text}");
                last_said = Some(text);
            }
            sleep(retry).await;
            retry = (retry * 2).min(LAST_RETRY);
        }
    }

    async fn tell(&self, event: Event) {
        // The loop is gone only when this task is about to be dropped.
        let _ = self.inputs.send(Input::Event(event)).await;
    }

    async fn connect_and_serve(
        &self,
        was_unreachable: bool,
    ) -> Result<std::convert::Infallible, Problem> {
        let tls = self.daemon.settings.tls.as_ref();
        let client =
            within(SLOW_TIMEOUT, Client::connect(&self.switch.address, self.switch.device_id, tls))
                .await?;
        let election_id = u128::from(self.term.rank) << 64
            | u128::from(self.daemon.connections_made.fetch_add(1, Ordering::Relaxed));
        let (primary, updates) =
            self.as_leader(WRITE_TIMEOUT, client.arbitrate(election_id)).await?;
        let (requests, queue) = unbounded_channel();
        let (hang_up, hung_up) = tokio::sync::oneshot::channel();
        let serving = async {
            match self.prepare(&primary).await {
                // BMv2 notices a wrong device ID only at the push, and a second push aborts it.
                // So this waits for the stream to end, as it does when the switch is restarted.
                Err(error @ Error::NoSuchDevice(_)) => {
                    let text = Problem::from(error).describe(&self.switch);
                    warn!(alarm = "switch_offline", "{text}");
                    let _ = self.inputs.send(Input::Problem(self.id, text)).await;
                    std::future::pending().await
                }
                prepared => prepared?,
            }
            let held = read(&client).await?;
            if was_unreachable {
                info!("switch {:?} is connected", self.switch.name);
            }
            let handle = Handle { primary: primary.clone(), requests, hang_up };
            let _ = self.inputs.send(Input::Connected { switch: self.id, held, handle }).await;
            self.serve(&primary, queue).await
        };
        tokio::select! {
            biased;
            Ok(fault) = hung_up => Err(fault.into()),
            error = self.listen(updates) => Err(error.into()),
            Err::<(), Error>(error) = serving => Err(error.into()),
        }
    }

    /// Every request that changes a switch goes through here.
    async fn as_leader<T>(
        &self,
        limit: Duration,
        request: impl Future<Output = Result<T, Error>>,
    ) -> Result<T, Error> {
        if self.term.is_valid() { within(limit, request).await } else { Err(Error::NotPrimary) }
    }

    /// Pushes the pipeline if the switch has another, and switches digests on if they are off.
    async fn prepare(&self, primary: &Primary) -> Result<(), Error> {
        let (codec, client) = (Codec::bundled(), primary.client());
        let is_ours = within(SLOW_TIMEOUT, has_our_pipeline(client)).await?;
        if is_ours == Some(false) {
            // On BMv2 replicas survive a push unseen, and would be doubled by the next insert.
            let groups =
                within(SLOW_TIMEOUT, client.read(vec![v1::MulticastGroupEntry::default().into()]))
                    .await?;
            let deletes = groups.into_iter().map(|group| update(v1::update::Type::Delete, group));
            self.as_leader(SLOW_TIMEOUT, primary.write(deletes.collect())).await?;
        }
        if is_ours != Some(true) {
            self.as_leader(SLOW_TIMEOUT, primary.push_pipeline(codec.config().clone())).await?;
        }
        let digests = within(SLOW_TIMEOUT, client.read(vec![codec.digest_entry()])).await;
        if !digests.is_ok_and(|found| !found.is_empty()) {
            let insert = update(v1::update::Type::Insert, codec.digest_entry());
            self.as_leader(SLOW_TIMEOUT, primary.write(vec![insert])).await?;
        }
        Ok(())
    }

    async fn listen(&self, mut updates: Updates) -> Error {
        loop {
            match updates.next().await {
                Ok(update) => {
                    for message in Codec::bundled().decode_stream(update) {
                        self.tell(Event::Message { switch: self.id, message }).await;
                    }
                }
                Err(error) => return error,
            }
        }
    }

    async fn serve(
        &self,
        primary: &Primary,
        mut queue: UnboundedReceiver<Request>,
    ) -> Result<(), Error> {
        let switch = self.id;
        loop {
            let event = match queue.recv().await.ok_or(Error::Closed)? {
                Request::Read => Event::Read { switch, held: read(primary.client()).await? },
                Request::Write(batch) => {
                    debug!(switch = self.switch.name, updates = batch.len(), "writing");
                    let updates =
                        batch.iter().map(|update| Codec::bundled().encode(update)).collect();
                    match self.as_leader(WRITE_TIMEOUT, primary.write(updates)).await {
                        Ok(()) => Event::Written { switch, refused: Vec::new() },
                        Err(Error::Refused(refusals)) => {
                            warn!(
                                alarm = "entries_refused",
                                "{}",
                                describe_refusals(&self.switch, &batch, &refusals)
                            );
                            Event::Written {
                                switch,
                                refused: refusals.iter().map(|refusal| refusal.index).collect(),
                            }
                        }
                        Err(error) => return Err(error),
                    }
                }
            };
            self.tell(event).await;
        }
    }
}
