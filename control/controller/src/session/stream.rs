//! Passes on what a switch says unasked, and what its counters show.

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

impl Session {
    /// Each kind of trouble is logged once for a connection, and counted every time.
    pub(super) async fn listen(&self, mut updates: Updates) -> Result<Infallible, SessionError> {
        let (name, mut codes_logged, mut has_cut) = (&self.switch().name, BTreeSet::new(), false);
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
                self.send(Input::Event(Event::Message { switch: self.id, message })).await;
            }
        }
    }

    /// Reports the entries that are idle, for a switch that does not do so itself. A read that
    /// fails only puts that off: whether the switch is alive is for its probes to say.
    pub(super) async fn age(&self, client: &Client) -> Infallible {
        let Some(mut ageing) = Ageing::new(self.codec(), self.target().profile.kind) else {
            return std::future::pending().await;
        };
        let (started, mut has_failed) = (Instant::now(), false);
        loop {
            sleep(Ageing::INTERVAL).await;
            match within(SLOW_TIMEOUT, client.read(ageing.wanted(started.elapsed()))).await {
                Ok(found) => {
                    for message in ageing.sweep(&found, started.elapsed()) {
                        self.send(Input::Event(Event::Message { switch: self.id, message })).await;
                    }
                }
                Err(error) => {
                    self.meters.failed_counter_reads.inc();
                    if !std::mem::replace(&mut has_failed, true) {
                        warn!(
                            alarm = "counters_unreadable",
                            "the counters of switch {:?} cannot be read, so idle on-demand paths stay for now: {error}",
                            self.switch().name
                        );
                    }
                }
            }
        }
    }
}
