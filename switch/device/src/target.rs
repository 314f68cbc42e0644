//! What a P4Runtime server and a lab need of a device.

use std::{any::Any, sync::Arc, time::Duration};

use prost::Message;
use tonic::{Code, Status};
use twinpath_proto::{
    rpc,
    v1::{self, ForwardingPipelineConfig, PacketOut, stream_message_response::Update},
};

use crate::Pipeline;

/// Takes what leaves a device.
pub trait Sink {
    /// The frame is its new headers, and then the rest of the frame that came.
    fn frame(&mut self, port: u16, headers: &[u8], payload: &[u8]);
    /// This is for the primary controller.
    fn stream(&mut self, update: Update);
}

#[derive(Debug, Clone, PartialEq)]
pub enum Output {
    Frame { port: u16, frame: Vec<u8> },
    Stream(Update),
}

impl Sink for Vec<Output> {
    fn frame(&mut self, port: u16, headers: &[u8], payload: &[u8]) {
        self.push(Output::Frame { port, frame: [headers, payload].concat() });
    }

    fn stream(&mut self, update: Update) {
        self.push(Output::Stream(update));
    }
}

/// A switch without sockets or a clock.
pub trait Target: Any + Send {
    /// Starts afresh with a pipeline.
    fn install(&mut self, pipeline: Arc<Pipeline>);

    fn config(&self) -> Result<&ForwardingPipelineConfig, Status>;

    fn read(&self, wanted: &[v1::Entity]) -> Result<Vec<v1::Entity>, Status>;

    fn update(&mut self, update: &v1::Update, now: Duration) -> Result<(), Status>;

    /// Applies the updates in order, whichever fail. A failure carries the fate of each.
    fn write(&mut self, updates: &[v1::Update], now: Duration) -> Result<(), Status> {
        self.config()?;
        let results: Vec<_> = updates.iter().map(|update| self.update(update, now)).collect();
        if results.iter().all(Result::is_ok) { Ok(()) } else { Err(batch_failure(results)) }
    }

    fn receive(&mut self, port: u16, frame: &[u8], now: Duration, out: &mut dyn Sink);

    /// The error says why the packet did not enter the pipeline.
    fn packet_out(
        &mut self,
        packet: &PacketOut,
        now: Duration,
        out: &mut dyn Sink,
    ) -> Result<(), Status>;

    /// Reports the entries that have been idle for their timeout. BMv2 does so each second.
    fn sweep(&self, now: Duration, out: &mut dyn Sink);
}

/// The failure of a batch, which carries the fate of each of its parts.
pub fn batch_failure(results: impl IntoIterator<Item = Result<(), Status>>) -> Status {
    let detail = |result: Result<(), Status>| {
        let status = result.err().unwrap_or_else(|| Status::ok(""));
        let error = v1::Error {
            canonical_code: status.code() as i32,
            message: status.message().into(),
            ..Default::default()
        };
        prost_types::Any {
            type_url: "type.googleapis.com/p4.v1.Error".into(),
            value: error.encode_to_vec(),
        }
    };
    let status = rpc::Status {
        code: Code::Unknown as i32,
        message: String::new(),
        details: results.into_iter().map(detail).collect(),
    };
    Status::with_details(Code::Unknown, "", status.encode_to_vec().into())
}
