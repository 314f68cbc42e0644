//! Passes on what a switch says unasked, and what its counters show.
//!
//! The stream is always read, since a switch may stop forwarding while it is not.

use std::{collections::BTreeSet, convert::Infallible};

use tokio::time::{Instant, sleep};
use tracing::warn;
use twinpath_core::{
    Event,
    session::{Ageing, SessionError, is_cut_short},
};
use twinpath_model::text::printable;
use twinpath_p4runtime::{Client, Updates};
use twinpath_pipeline::{Message, Punt, PuntReason};
use twinpath_proto::v1::{StreamError, stream_message_response::Update};

use super::{
    Input, Session,
    calls::{SLOW_TIMEOUT, within},
    session_error,
};

/// Stratum quotes the whole packet in a stream error.
const MAX_QUOTED_CHARS: usize = 300;
/// What hosts cause is shed once this many inputs wait, so that a flood delays no probe for long.
const HOST_BACKLOG: usize = 4096;

impl Session {
    /// Each kind of trouble is logged once for a connection, and counted every time.
    pub(super) async fn listen(&self, mut updates: Updates) -> Result<Infallible, SessionError> {
        let (name, mut codes_logged, mut has_cut) = (&self.switch().name, BTreeSet::new(), false);
        let mut has_answered = false;
        loop {
            let update = updates.next().await.map_err(session_error)?;
            if let Update::Error(StreamError { canonical_code, message }) = &update {
                self.meters.stream_errors.inc();
                let code = tonic::Code::from(*canonical_code);
                if codes_logged.insert(code as i32) {
                    let text: String = printable(message).chars().take(MAX_QUOTED_CHARS).collect();
                    warn!(
                        alarm = "stream_error",
                        "switch {name:?} did not send a packet: {code:?}: {text}"
                    );
                }
            }
            for message in self.codec().decode_stream(update) {
                if let Message::Punt(Punt { reason: PuntReason::PathRequest { .. }, frame, .. }) =
                    &message
                    && is_cut_short(frame)
                {
                    self.meters.cut_punts.inc();
                    if !std::mem::replace(&mut has_cut, true) {
                        warn!(
                            alarm = "punt_cut",
                            "switch {name:?} cut a punted packet at {} bytes; such packets are lost until their on-demand path is installed",
                            frame.len()
                        );
                    }
                }
                // A switch is back once its CPU port works, which a connection alone does not show.
                if matches!(message, Message::Punt(_))
                    && !std::mem::replace(&mut has_answered, true)
                {
                    let text = format_args!("switch {name:?} is connected");
                    self.alarms.clear("switch_offline", name, text);
                }
                self.pass_on(message);
            }
        }
    }

    fn pass_on(&self, message: Message) {
        let is_from_host = !matches!(
            message,
            Message::Punt(Punt { reason: PuntReason::Probe | PuntReason::Discovery, .. })
        );
        let waiting = self.inputs.max_capacity() - self.inputs.capacity();
        if is_from_host && waiting >= HOST_BACKLOG
            || self
                .inputs
                .try_send(Input::Event(Event::Message { switch: self.id, message }))
                .is_err()
        {
            self.meters.shed_punts.inc();
        }
    }

    /// Reports the entries that are idle, for a switch that does not do so itself. A read that
    /// fails only puts that off: whether the switch is alive is for its probes to say.
    pub(super) async fn age(&self, client: &Client) -> Infallible {
        let Some(mut ageing) = Ageing::new(self.codec(), self.target().profile.kind) else {
            return std::future::pending().await;
        };
        let (started, name) = (Instant::now(), &self.switch().name);
        loop {
            sleep(Ageing::INTERVAL).await;
            match within(SLOW_TIMEOUT, client.read(ageing.wanted(started.elapsed()))).await {
                Ok(found) => {
                    let text = format!("the counters of switch {name:?} can be read again");
                    self.alarms.clear("counters_unreadable", name, text);
                    for message in ageing.sweep(&found, started.elapsed()) {
                        self.send(Input::Event(Event::Message { switch: self.id, message })).await;
                    }
                }
                Err(error) => {
                    self.meters.failed_counter_reads.inc();
                    let text = format!(
                        "the counters of switch {name:?} cannot be read, so idle on-demand paths stay for now: {error}"
                    );
                    self.alarms.raise("counters_unreadable", name, text);
                }
            }
        }
    }
}
