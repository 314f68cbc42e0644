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
use twinpath_topology::{Switch, SwitchId};

use super::{
    Daemon,
    election::Term,
    prepare::read,
    problem::{Obstacle, Problem, describe_refusals},
    shell::Input,
};
use crate::{Ageing, Blueprint, Codec, Event, Fault, tables::Update};

/// A switch that takes longer over a write holds a change up no further: it is planned around.
const WRITE_TIMEOUT: Duration = Duration::from_secs(3);
/// For connecting, or reading every table.
pub const SLOW_TIMEOUT: Duration = Duration::from_secs(30);
const FIRST_RETRY: Duration = Duration::from_millis(100);
const LAST_RETRY: Duration = Duration::from_secs(1);

pub enum Request {
    Write(Vec<Update>),
    Read,
}

/// The control loop's end of one connection. Nothing sent through it reaches a later one.
pub struct Handle {
    pub primary: Primary,
    pub codec: Codec,
    pub requests: UnboundedSender<Request>,
    pub hang_up: tokio::sync::oneshot::Sender<Fault>,
}

pub struct Session {
    pub id: SwitchId,
    pub blueprint: Blueprint,
    pub daemon: Arc<Daemon>,
    pub term: Term,
    pub inputs: Sender<Input>,
}

pub async fn within<T>(
    limit: Duration,
    request: impl Future<Output = Result<T, Error>>,
) -> Result<T, Error> {
    tokio::time::timeout(limit, request).await.unwrap_or(Err(Error::Timeout))
}

impl Session {
    fn switch(&self) -> &Switch {
        &self.blueprint.network().switches[self.id.index()]
    }

    pub fn codec(&self) -> &Codec {
        self.blueprint.codec(self.id)
    }

    fn describe(&self, obstacle: &Obstacle) -> String {
        obstacle.describe(self.switch(), self.blueprint.targets().of(self.switch()))
    }

    /// Keeps the switch connected, and says each new problem once.
    pub async fn run(self) {
        let (mut retry, mut last_said, mut was_unreachable) = (FIRST_RETRY, None, false);
        loop {
            let started = Instant::now();
            let Err(obstacle) = self.connect_and_serve(was_unreachable).await;
            was_unreachable =
                matches!(obstacle, Obstacle::Problem(Problem::Request(Error::Unreachable(_))));
            if started.elapsed() > 10 * LAST_RETRY {
                (retry, last_said) = (FIRST_RETRY, None);
            }
            let text = self.describe(&obstacle);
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
    ) -> Result<std::convert::Infallible, Obstacle> {
        let tls = self.daemon.settings.tls.as_ref();
        let client = within(
            SLOW_TIMEOUT,
            Client::connect(&self.switch().address, self.switch().device_id, tls),
        )
        .await?;
        let election_id = u128::from(self.term.rank) << 64
            | u128::from(self.daemon.connections_made.fetch_add(1, Ordering::Relaxed));
        let (primary, updates) =
            self.as_leader(WRITE_TIMEOUT, client.arbitrate(election_id)).await?;
        let (requests, queue) = unbounded_channel();
        let (hang_up, hung_up) = tokio::sync::oneshot::channel();
        let serving = async {
            let held = match self.prepare(&primary).await {
                // BMv2 notices a wrong device ID only at the push, and a second push aborts it.
                // So this waits for the stream to end, as it does when the switch is restarted.
                Err(obstacle @ Obstacle::Problem(Problem::Request(Error::NoSuchDevice(_)))) => {
                    let text = self.describe(&obstacle);
                    warn!(alarm = "switch_offline", "{text}");
                    let _ = self.inputs.send(Input::Problem(self.id, text)).await;
                    std::future::pending().await
                }
                prepared => prepared?,
            };
            if was_unreachable {
                info!("switch {:?} is connected", self.switch().name);
            }
            let handle =
                Handle { primary: primary.clone(), codec: self.codec().clone(), requests, hang_up };
            let _ = self
                .inputs
                .send(Input::Connected { switch: self.id, held, handle: Box::new(handle) })
                .await;
            tokio::select! {
                served = self.serve(&primary, queue) => Ok(served?),
                error = self.age(&client) => Err(error.into()),
            }
        };
        tokio::select! {
            biased;
            Ok(fault) = hung_up => Err(fault.into()),
            error = self.listen(updates) => Err(error.into()),
            Err::<(), Obstacle>(obstacle) = serving => Err(obstacle),
        }
    }

    /// Every request that changes a switch goes through here.
    pub async fn as_leader<T>(
        &self,
        limit: Duration,
        request: impl Future<Output = Result<T, Error>>,
    ) -> Result<T, Error> {
        if self.term.is_valid() { within(limit, request).await } else { Err(Error::NotPrimary) }
    }

    /// Reports the entries that are idle, for a switch that does not do so itself.
    async fn age(&self, client: &Client) -> Error {
        let Some(mut ageing) = Ageing::new(self.codec()) else {
            return std::future::pending().await;
        };
        let started = Instant::now();
        loop {
            sleep(Ageing::INTERVAL).await;
            let found = match within(SLOW_TIMEOUT, client.read(ageing.wanted())).await {
                Ok(found) => found,
                Err(error) => return error,
            };
            for message in ageing.sweep(&found, started.elapsed()) {
                self.tell(Event::Message { switch: self.id, message }).await;
            }
        }
    }

    async fn listen(&self, mut updates: Updates) -> Error {
        loop {
            match updates.next().await {
                Ok(update) => {
                    for message in self.codec().decode_stream(update) {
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
            // The control loop has hung up, and says why, or is about to drop this task.
            let Some(request) = queue.recv().await else { return std::future::pending().await };
            let event = match request {
                Request::Read => {
                    Event::Read { switch, held: read(primary.client(), self.codec()).await? }
                }
                Request::Write(batch) => {
                    debug!(switch = self.switch().name, updates = batch.len(), "writing");
                    let updates = batch.iter().map(|update| self.codec().encode(update)).collect();
                    match self.as_leader(WRITE_TIMEOUT, primary.write(updates)).await {
                        Ok(()) => Event::Written { switch, refused: Vec::new() },
                        Err(Error::Refused(refusals)) => {
                            warn!(
                                alarm = "entries_refused",
                                "{}",
                                describe_refusals(self.switch(), self.codec(), &batch, &refusals)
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
