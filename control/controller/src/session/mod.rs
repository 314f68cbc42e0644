//! One task per switch: it connects, sets the switch up, and carries out the control loop's requests.

mod addresses;
mod arbitration;
mod calls;
mod stream;
mod turns;

use std::{
    convert::Infallible,
    sync::{Arc, atomic::AtomicU64},
    time::Duration,
};

use tokio::{
    sync::{
        Semaphore,
        mpsc::{Sender, UnboundedReceiver, UnboundedSender, unbounded_channel},
        oneshot, watch,
    },
    time::{Instant, sleep},
};
use tracing::{debug, warn};
use twinpath_core::{
    Alarms, CheckedConfig, Event, Request,
    session::{FIRST_RETRY, Refusal, SessionError, WRITE_TIMEOUT, describe_refusals},
};
use twinpath_model::{Switch, SwitchId, Target};
use twinpath_p4runtime::Primary;
use twinpath_pipeline::{
    Codec,
    tables::{Lookup, TableAction, Tables, Update, identity},
};
use twinpath_serve::Credentials;

pub use self::calls::{inspect_all, read_own, session_error};
use self::{
    addresses::{Foreign, Identity, Way},
    calls::as_leader,
};
pub(crate) use self::{
    calls::{SLOW_TIMEOUT, Writer, connect_any, read_cells, set_up, within},
    turns::{Turns, is_on_this_machine},
};
use crate::{election::Term, meters::SwitchMeters, panics};

const LAST_RETRY: Duration = Duration::from_secs(1);

/// The most updates that all sessions together leave unanswered. Switches that share a machine or a
/// control link would otherwise queue writes until these time out.
pub(crate) const WRITE_WINDOW: usize = 32_000;

/// The inputs that may wait for the control loop. Beyond this, sessions shed what their switches send.
pub(crate) const INPUT_BACKLOG: usize = 65_536;

/// What a session tells the control loop's driver.
pub(crate) enum Input {
    Connected {
        switch: SwitchId,
        installed: Tables,
        handle: Box<Handle>,
        /// Whether the session has only gone over to another address.
        has_moved: bool,
    },
    /// The switch is not connected, and this says why.
    Failed(SwitchId, String),
    Event(Event),
}

/// The control loop's end of one connection. Nothing sent through it reaches a later one.
pub(crate) struct Handle {
    pub address: String,
    pub primary: Primary,
    pub codec: Codec,
    pub requests: UnboundedSender<Request>,
    pub hang_up: oneshot::Sender<SessionError>,
}

pub(crate) struct Session {
    pub id: SwitchId,
    pub config: CheckedConfig,
    pub tls: Option<Credentials>,
    pub alarms: Alarms,
    pub meters: SwitchMeters,
    pub term: Term,
    /// The low half of the election ID. Each connection takes the next, so a write that an
    /// earlier one left under way is refused.
    pub connections_made: Arc<AtomicU64>,
    /// A permit for each update of the [`WRITE_WINDOW`].
    pub write_window: Arc<Semaphore>,
    /// A switch that shares the controller's machine takes turns with the others that do.
    pub turns: Option<Arc<Turns>>,
    pub inputs: Sender<Input>,
    /// What the switch was last read to have, or given. Its other addresses must show the same.
    pub identity: watch::Sender<Identity>,
}

impl Session {
    fn switch(&self) -> &Switch {
        &self.config.network().switches[self.id.index()]
    }

    fn target(&self) -> Target<'_> {
        self.config.network().target_of(self.switch())
    }

    fn writer<'a>(&'a self, primary: &'a Primary) -> Writer<'a> {
        Writer { primary, term: Some(&self.term), switch: self.switch(), target: self.target() }
    }

    fn codec(&self) -> &Codec {
        self.config.codec(self.id)
    }

    /// Keeps the switch connected, also after a panic.
    pub async fn run(self) -> Infallible {
        let (mut retry, mut foreign) = (FIRST_RETRY, Foreign::default());
        loop {
            let started = Instant::now();
            let error = match panics::catch(self.connect_and_serve(&mut foreign)).await {
                Ok(Err(error)) => error,
                Err(message) => SessionError::Panicked(message),
            };
            // If a successor is taking the switches over, no route is to avoid those that it has.
            if error == SessionError::NotPrimary {
                self.term.confirm().await;
            }
            if started.elapsed() > 10 * LAST_RETRY {
                retry = FIRST_RETRY;
            }
            self.report(&error).await;
            sleep(retry).await;
            retry = (retry * 2).min(LAST_RETRY);
        }
    }

    async fn report(&self, error: &SessionError) {
        let text = error.describe(self.switch(), self.target());
        self.alarms.raise_for("switch_offline", &self.switch().name, error.cause(), &text);
        self.send(Input::Failed(self.id, text)).await;
    }

    async fn send(&self, input: Input) {
        // The loop is gone only when this task is about to be dropped.
        let _ = self.inputs.send(input).await;
    }

    /// Goes from one of the switch's addresses to another, for as long as any works.
    async fn connect_and_serve(&self, foreign: &mut Foreign) -> Result<Infallible, SessionError> {
        let (mut way, mut has_moved) = (self.connect(foreign).await?, false);
        loop {
            let spare = tokio::select! {
                Err(error) = self.serve_over(&way, has_moved) => match error {
                    SessionError::Unreachable(_) | SessionError::Broken(_) | SessionError::Closed => Err(error),
                    _ => return Err(error),
                },
                spare = self.watch_addresses(&way, foreign) => Ok(spare),
            };
            let spare = match spare {
                Ok(spare) => spare,
                Err(error) => self.spare(&way.0).await.ok_or(error)?,
            };
            warn!(
                alarm = "address_changed",
                "switch {:?} does not answer at {}, and is now reached at {}",
                self.switch().name,
                way.0,
                spare.0
            );
            (way, has_moved) = (spare, true);
        }
    }

    async fn serve_over(
        &self,
        (address, client): &Way,
        has_moved: bool,
    ) -> Result<Infallible, SessionError> {
        let (primary, updates) = self.arbitrate(client).await?;
        let (requests, queue) = unbounded_channel();
        let (hang_up, hung_up) = oneshot::channel();
        let serving = async {
            let installed =
                match calls::set_up(client, self.codec(), Some(self.writer(&primary))).await {
                    // This waits for the stream to end, as it does when the switch is restarted.
                    Err(error) if error.is_failed_push() => {
                        self.report(&error).await;
                        std::future::pending().await
                    }
                    result => self.identified(result?),
                };
            let handle = Box::new(Handle {
                address: address.clone(),
                primary: primary.clone(),
                codec: self.codec().clone(),
                requests,
                hang_up,
            });
            self.send(Input::Connected { switch: self.id, installed, handle, has_moved }).await;
            tokio::select! {
                ended = self.serve(&primary, queue) => ended,
                never = self.age(client) => match never {},
            }
        };
        tokio::select! {
            biased;
            Ok(cause) = hung_up => Err(cause),
            ended = self.listen(updates) => ended,
            ended = serving => ended,
        }
    }

    async fn serve(
        &self,
        primary: &Primary,
        mut queue: UnboundedReceiver<Request>,
    ) -> Result<Infallible, SessionError> {
        let switch = self.id;
        while let Some(request) = queue.recv().await {
            let event = match request {
                Request::Read => {
                    Event::Read { switch, installed: self.identified(self.read(primary).await?) }
                }
                Request::Write(batch) => {
                    Event::Written { switch, refused: self.write(primary, &batch).await? }
                }
            };
            self.send(Input::Event(event)).await;
        }
        // The control loop has hung up, and says why, or is about to drop this task.
        std::future::pending().await
    }

    async fn in_turn<T>(&self, request: impl Future<Output = T>) -> T {
        match &self.turns {
            Some(turns) => turns.take(request).await,
            None => request.await,
        }
    }

    /// A switch without its identity may have been emptied by a push that a killed controller left
    /// under way. That turns its digests off too, so it is set up again.
    async fn read(&self, primary: &Primary) -> Result<Tables, SessionError> {
        let (client, codec) = (primary.client(), self.codec());
        let found = self.in_turn(within(SLOW_TIMEOUT, client.read(codec.all_entries()))).await?;
        let installed = codec.decode_tables(&found);
        match installed.action(identity::ONLY) {
            Some(_) if codec.own_changes(&found).is_empty() => return Ok(installed),
            Some(_) => warn!(
                alarm = "tampered",
                "the entries of your own tables on switch {:?} were changed, and are put right",
                self.switch().name
            ),
            None => {}
        }
        calls::set_up(client, codec, Some(self.writer(primary))).await
    }

    /// Gives the updates that the switch refused.
    async fn write(
        &self,
        primary: &Primary,
        batch: &[Update],
    ) -> Result<Vec<Refusal>, SessionError> {
        let _room = self.write_window.acquire_many(batch.len() as u32).await;
        debug!(switch = self.switch().name, updates = batch.len(), "writing");
        let updates = batch.iter().map(|update| self.codec().encode(update)).collect();
        let write = async {
            let started = Instant::now();
            let result = as_leader(&self.term, WRITE_TIMEOUT, primary.write(updates)).await;
            self.meters.writes.observe(started.elapsed().as_secs_f64());
            result
        };
        // Tables are written in order, so an identity comes first. Until the answer it is not foreign.
        let identity = batch.first().and_then(Update::value).and_then(TableAction::unpack);
        identity.inspect(|_| self.identity.send_modify(|known| *known = None));
        match self.in_turn(write).await {
            Err(SessionError::Refused(refusals)) => {
                self.meters.refused_updates.inc_by(refusals.len() as u64);
                let text = describe_refusals(self.switch(), self.codec(), batch, &refusals);
                warn!(alarm = "entries_refused", "{text}");
                Ok(refusals)
            }
            Err(error) => Err(error),
            Ok(()) => {
                self.identity.send_modify(|known| *known = identity.or(*known));
                Ok(Vec::new())
            }
        }
    }
}
