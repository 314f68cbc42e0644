//! Requests to one device. Anyone may read; writing takes winning the arbitration.

use std::time::Duration;

use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{
    Code, Streaming,
    transport::{Channel, ClientTlsConfig, Endpoint},
};
use twinpath_proto::v1::{
    get_forwarding_pipeline_config_request::ResponseType, p4_runtime_client::P4RuntimeClient,
    set_forwarding_pipeline_config_request::Action, *,
};

use crate::{Error, Refusal};

/// A read comes back as one message.
const MAX_MESSAGE_BYTES: usize = 256 << 20;
/// A failed batch's errors come back in trailers.
const MAX_TRAILER_BYTES: u32 = 4 << 20;
const STREAM_BACKLOG: usize = 4096;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);

/// No request times out by itself: how long to wait is the caller's choice.
#[derive(Debug, Clone)]
pub struct Client {
    grpc: P4RuntimeClient<Channel>,
    device_id: u64,
}

/// The right to write, which lasts as long as its [`Updates`] do.
#[derive(Debug, Clone)]
pub struct Primary {
    client: Client,
    election_id: Uint128,
    stream: mpsc::Sender<StreamMessageRequest>,
}

/// What the device sends unasked. It must be drained, or the device stalls.
#[derive(Debug)]
pub struct Updates(Streaming<StreamMessageResponse>);

/// A device's answer to an election ID that is too low.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outranked {
    /// The election ID to beat.
    pub by: u128,
    /// Whether its owner is connected. If not, the device only remembers it.
    pub is_connected: bool,
}

/// A gRPC server at `host:port`, to be reached directly, whatever proxy the environment names.
pub fn endpoint(address: &str, tls: Option<&ClientTlsConfig>) -> Result<Endpoint, Error> {
    let endpoint = match tls {
        Some(tls) => {
            Endpoint::from_shared(format!("https://{address}"))?.tls_config(tls.clone())?
        }
        None => Endpoint::from_shared(format!("http://{address}"))?,
    };
    Ok(endpoint.connect_timeout(CONNECT_TIMEOUT))
}

impl Client {
    pub async fn connect(
        address: &str,
        device_id: u64,
        tls: Option<&ClientTlsConfig>,
    ) -> Result<Self, Error> {
        let channel =
            endpoint(address, tls)?.http2_max_header_list_size(MAX_TRAILER_BYTES).connect().await?;
        Ok(Self {
            grpc: P4RuntimeClient::new(channel).max_decoding_message_size(MAX_MESSAGE_BYTES),
            device_id,
        })
    }

    fn error(&self, status: tonic::Status) -> Error {
        match status.code() {
            Code::NotFound => Error::NoSuchDevice(self.device_id),
            _ => status.into(),
        }
    }

    /// Opens the stream, and waits to be told that this client is the primary.
    pub async fn arbitrate(&self, election_id: u128) -> Result<(Primary, Updates), Error> {
        self.claim(election_id).await?.map_err(|_| Error::NotPrimary)
    }

    /// Like [`Self::arbitrate`], but tells what stands in the way.
    pub async fn claim(
        &self,
        election_id: u128,
    ) -> Result<Result<(Primary, Updates), Outranked>, Error> {
        let election_id = Uint128::from(election_id);
        let (stream, requests) = mpsc::channel(STREAM_BACKLOG);
        let primary = Primary { client: self.clone(), election_id, stream };
        let claim = MasterArbitrationUpdate {
            device_id: self.device_id,
            election_id: Some(election_id),
            status: None,
        };
        primary.send(stream_message_request::Update::Arbitration(claim));
        let opened = self.grpc.clone().stream_channel(ReceiverStream::new(requests)).await;
        let mut responses = opened.map_err(|status| self.error(status))?.into_inner();
        loop {
            let response = responses.message().await.map_err(|status| self.error(status))?;
            if let Some(stream_message_response::Update::Arbitration(verdict)) =
                response.ok_or(Error::Closed)?.update
            {
                return Ok(still_primary(&verdict).map(|()| (primary, Updates(responses))));
            }
        }
    }

    /// `None` before the first push, and 0 for a pipeline that was pushed without a cookie.
    pub async fn cookie(&self) -> Result<Option<u64>, Error> {
        let config = self.config(ResponseType::CookieOnly).await?;
        Ok(config.map(|config| config.cookie.unwrap_or_default().cookie))
    }

    /// The P4Info and the cookie of the pipeline that it runs. `None` before the first push.
    pub async fn pipeline(&self) -> Result<Option<ForwardingPipelineConfig>, Error> {
        // After a push that failed, the PI server answers with an empty config.
        let config = self.config(ResponseType::P4infoAndCookie).await?;
        Ok(config.filter(|config| config.p4info.is_some()))
    }

    async fn config(&self, part: ResponseType) -> Result<Option<ForwardingPipelineConfig>, Error> {
        let request = GetForwardingPipelineConfigRequest {
            device_id: self.device_id,
            response_type: part.into(),
        };
        match self.grpc.clone().get_forwarding_pipeline_config(request).await {
            Ok(response) => Ok(response.into_inner().config),
            Err(status) if status.code() == Code::FailedPrecondition => Ok(None),
            Err(status) => Err(self.error(status)),
        }
    }

    pub async fn read(&self, entities: Vec<Entity>) -> Result<Vec<Entity>, Error> {
        let request = ReadRequest { device_id: self.device_id, entities };
        let mut responses = self.grpc.clone().read(request).await.map_err(read_error)?.into_inner();
        let mut found = Vec::new();
        while let Some(response) = responses.message().await.map_err(read_error)? {
            found.extend(response.entities);
        }
        Ok(found)
    }
}

/// Stratum reports a failed read as it does a failed write, with an error for each entity.
fn read_error(status: tonic::Status) -> Error {
    match Error::from(status) {
        Error::Refused(mut refusals) => {
            let Refusal { code, message, .. } = refusals.swap_remove(0);
            Error::Status { code, message }
        }
        error => error,
    }
}

fn still_primary(verdict: &MasterArbitrationUpdate) -> Result<(), Outranked> {
    match verdict.status.as_ref().map_or(Code::Ok, |status| status.code.into()) {
        Code::Ok => Ok(()),
        code => Err(Outranked {
            by: verdict.election_id.map_or(0, u128::from),
            is_connected: code != Code::NotFound,
        }),
    }
}

impl Primary {
    pub fn client(&self) -> &Client {
        &self.client
    }

    /// Replaces the pipeline, which empties every table.
    pub async fn push_pipeline(&self, config: ForwardingPipelineConfig) -> Result<(), Error> {
        let request = SetForwardingPipelineConfigRequest {
            device_id: self.client.device_id,
            election_id: Some(self.election_id),
            action: Action::VerifyAndCommit.into(),
            config: Some(config),
        };
        match self.client.grpc.clone().set_forwarding_pipeline_config(request).await {
            Ok(_) => Ok(()),
            // This is all that BMv2 ever says about a wrong device ID.
            Err(status) if status.message().contains("assign device") => {
                Err(Error::NoSuchDevice(self.client.device_id))
            }
            Err(status) => Err(self.client.error(status)),
        }
    }

    /// Writes a batch, which is not atomic: see [`Error::Refused`].
    pub async fn write(&self, updates: Vec<Update>) -> Result<(), Error> {
        let request = WriteRequest {
            device_id: self.client.device_id,
            election_id: Some(self.election_id),
            updates,
            atomicity: 0,
        };
        self.client.grpc.clone().write(request).await?;
        Ok(())
    }

    /// Never waits. A packet that a stalled device has no room for is lost.
    pub fn send_packet(&self, packet: PacketOut) {
        self.send(stream_message_request::Update::Packet(packet));
    }

    fn send(&self, update: stream_message_request::Update) {
        let _ = self.stream.try_send(StreamMessageRequest { update: Some(update) });
    }
}

impl Updates {
    /// The next packet, digest, idle notification or stream error. Fails once deposed.
    pub async fn next(&mut self) -> Result<stream_message_response::Update, Error> {
        loop {
            match self.0.message().await?.ok_or(Error::Closed)?.update {
                Some(stream_message_response::Update::Arbitration(verdict)) => {
                    still_primary(&verdict).map_err(|_| Error::NotPrimary)?
                }
                Some(update) => return Ok(update),
                None => {}
            }
        }
    }
}
