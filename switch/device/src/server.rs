//! A switch's P4Runtime server.

use std::{convert::Infallible, pin::Pin, sync::Arc, time::Duration};

use tokio::{net::TcpListener, task::JoinSet};
use tonic::{Request, Response, Status, Streaming};
use tracing::debug;
use twinpath_proto::v1::{
    get_forwarding_pipeline_config_request::ResponseType,
    p4_runtime_server::{P4Runtime, P4RuntimeServer},
    set_forwarding_pipeline_config_request::Action,
    stream_message_request::Update,
    write_request::Atomicity,
    *,
};
use twinpath_serve::{Credentials, Handler, accept, converse};

use crate::{Channel, Pipeline, Responses, Switch};

const MAX_MESSAGE_BYTES: usize = 256 << 20;
const SWEEP_INTERVAL: Duration = Duration::from_secs(1);

pub type Reply<T> = Result<Response<T>, Status>;

/// Serves a switch's `handler`. Dropping the future closes its connections, and the switch forwards
/// on. The box keeps this from being compiled for each caller.
pub fn serve(
    switch: Switch,
    handler: Handler,
    listener: TcpListener,
    tls: Option<Credentials>,
) -> Pin<Box<dyn Future<Output = Infallible> + Send>> {
    let accepting = async move {
        let mut connections = JoinSet::new();
        loop {
            connections.spawn(converse(accept(&listener).await, tls.clone(), handler.clone()));
            while connections.try_join_next().is_some() {}
        }
    };
    let sweeping = async move {
        loop {
            tokio::time::sleep(SWEEP_INTERVAL).await;
            switch.hold().sweep();
        }
    };
    Box::pin(async {
        tokio::select! { never = accepting => never, never = sweeping => never }
    })
}

impl Switch {
    /// Answers P4Runtime with `service`, and reflection and health checks too.
    pub fn handler_of(service: impl P4Runtime) -> Handler {
        let service = P4RuntimeServer::new(service).max_decoding_message_size(MAX_MESSAGE_BYTES);
        Handler::grpc(service, twinpath_proto::DESCRIPTORS, |_| true)
    }

    pub fn handler(&self) -> Handler {
        Self::handler_of(self.clone())
    }

    /// Checks a push, and loads its pipeline on another thread. Gives it if it is to be committed.
    pub async fn verify_push(
        &self,
        request: SetForwardingPipelineConfigRequest,
        load: impl FnOnce(ForwardingPipelineConfig) -> Result<Pipeline, Status> + Send + 'static,
    ) -> Result<Option<Arc<Pipeline>>, Status> {
        self.hold_as(request.device_id)?.require_primary(request.election_id)?;
        let action = request.action();
        if !matches!(action, Action::Verify | Action::VerifyAndCommit) {
            let message = format!("the embedded switch lacks {}", action.as_str_name());
            return Err(Status::unimplemented(message));
        }
        let loading = tokio::task::spawn_blocking(|| load(request.config.unwrap_or_default()));
        let pipeline = loading.await.map_err(|error| Status::internal(error.to_string()))??;
        Ok((action == Action::VerifyAndCommit).then(|| Arc::new(pipeline)))
    }
}

/// Like BMv2, this does not say why it has not sent a packet.
async fn attend(channel: &mut Channel) -> Result<(), Status> {
    while let Some(update) = channel.next().await? {
        match update {
            Update::Arbitration(bid) => channel.arbitrate(&bid)?,
            Update::Packet(packet) => drop(channel.packet_out(&packet)),
            Update::DigestAck(_) => {}
        }
    }
    Ok(())
}

#[tonic::async_trait]
impl P4Runtime for Switch {
    type ReadStream = tokio_stream::Once<Result<ReadResponse, Status>>;
    type StreamChannelStream = Responses;

    async fn write(&self, request: Request<WriteRequest>) -> Reply<WriteResponse> {
        let request = request.into_inner();
        let mut running = self.hold_as(request.device_id)?;
        running.require_primary(request.election_id)?;
        if request.atomicity() != Atomicity::ContinueOnError {
            return Err(Status::unimplemented("writes are never atomic"));
        }
        let now = running.now();
        running.device().write(&request.updates, now)?;
        Ok(Response::new(WriteResponse {}))
    }

    async fn read(&self, request: Request<ReadRequest>) -> Reply<Self::ReadStream> {
        let request = request.into_inner();
        let entities = self.hold_as(request.device_id)?.device().read(&request.entities)?;
        Ok(Response::new(tokio_stream::once(Ok(ReadResponse { entities }))))
    }

    async fn set_forwarding_pipeline_config(
        &self,
        request: Request<SetForwardingPipelineConfigRequest>,
    ) -> Reply<SetForwardingPipelineConfigResponse> {
        if let Some(pipeline) = self.verify_push(request.into_inner(), Pipeline::new).await? {
            debug!(is_native = pipeline.is_native(), "a pipeline is committed");
            self.hold().device().install(pipeline);
        }
        Ok(Response::new(SetForwardingPipelineConfigResponse {}))
    }

    async fn get_forwarding_pipeline_config(
        &self,
        request: Request<GetForwardingPipelineConfigRequest>,
    ) -> Reply<GetForwardingPipelineConfigResponse> {
        let request = request.into_inner();
        let mut config = self.hold_as(request.device_id)?.device().config()?.clone();
        if matches!(
            request.response_type(),
            ResponseType::CookieOnly | ResponseType::P4infoAndCookie
        ) {
            config.p4_device_config.clear();
        }
        if matches!(
            request.response_type(),
            ResponseType::CookieOnly | ResponseType::DeviceConfigAndCookie
        ) {
            config.p4info = None;
        }
        Ok(Response::new(GetForwardingPipelineConfigResponse { config: Some(config) }))
    }

    async fn stream_channel(
        &self,
        request: Request<Streaming<StreamMessageRequest>>,
    ) -> Reply<Responses> {
        let (mut channel, responses) = Channel::open(self.clone(), request.into_inner());
        tokio::spawn(async move {
            let ended = attend(&mut channel).await;
            channel.close(ended).await;
        });
        Ok(Response::new(responses))
    }

    async fn capabilities(&self, _: Request<CapabilitiesRequest>) -> Reply<CapabilitiesResponse> {
        Ok(Response::new(CapabilitiesResponse { p4runtime_api_version: "1.3.0".into() }))
    }
}
