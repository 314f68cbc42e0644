//! One controller's stream channel.

use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Status, Streaming};
use twinpath_proto::v1::{
    MasterArbitrationUpdate, PacketOut, StreamMessageRequest, StreamMessageResponse,
    stream_message_request::Update, stream_message_response,
};

use crate::{
    Switch,
    arbitration::{self, Stream},
};

const BACKLOG: usize = 4096;

pub type Responses = ReceiverStream<Result<StreamMessageResponse, Status>>;

/// The controller leaves the election when this is dropped.
pub struct Channel {
    switch: Switch,
    requests: Streaming<StreamMessageRequest>,
    responses: Stream,
    election_id: Option<u128>,
}

impl Channel {
    pub fn open(switch: Switch, requests: Streaming<StreamMessageRequest>) -> (Self, Responses) {
        let (responses, receiver) = mpsc::channel(BACKLOG);
        (Self { switch, requests, responses, election_id: None }, ReceiverStream::new(receiver))
    }

    /// Gives `None` at the stream's end.
    pub async fn next(&mut self) -> Result<Option<Update>, Status> {
        while let Some(request) = self.requests.message().await? {
            if request.update.is_some() {
                return Ok(request.update);
            }
        }
        Ok(None)
    }

    pub fn arbitrate(&mut self, bid: &MasterArbitrationUpdate) -> Result<(), Status> {
        let new = bid.election_id.map_or(0, u128::from);
        let controllers = &mut self.switch.hold_as(bid.device_id)?.state.controllers;
        controllers.join(self.election_id, new, &self.responses)?;
        self.election_id = Some(new);
        Ok(())
    }

    /// The error says why the packet was not sent. It does not end the stream.
    pub fn packet_out(&self, packet: &PacketOut) -> Result<(), Status> {
        let mut running = self.switch.hold();
        running.require_primary(self.election_id.map(Into::into))?;
        running.packet_out(packet)
    }

    pub fn send(&self, update: stream_message_response::Update) {
        arbitration::send(&self.responses, update);
    }

    /// Leaves the election, and tells the controller if the stream has failed.
    pub async fn close(self, ended: Result<(), Status>) {
        let responses = self.responses.clone();
        drop(self);
        if let Err(status) = ended {
            let _ = responses.send(Err(status)).await;
        }
    }
}

impl Drop for Channel {
    fn drop(&mut self) {
        if let Some(election_id) = self.election_id {
            self.switch.hold().state.controllers.leave(election_id);
        }
    }
}
