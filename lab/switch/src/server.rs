//! A [`Device`] behind a P4Runtime server, on the real clock.

use std::{
    pin::Pin,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use tokio::{
    net::TcpListener,
    sync::{RwLock, mpsc, watch},
};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};
use twinpath_proto::v1::{
    get_forwarding_pipeline_config_request::ResponseType,
    p4_runtime_server::{P4Runtime, P4RuntimeServer},
    set_forwarding_pipeline_config_request::Action,
    stream_message_request::Update,
    write_request::Atomicity,
    *,
};

use twinpath_serve::{Credentials, Handler, accept, converse};

use crate::{
    Device, Output, Pipeline,
    arbitration::{self, Controllers, Stream},
    device::{no_pipeline, stream_error},
};

const STREAM_BACKLOG: usize = 4096;
const MAX_MESSAGE_BYTES: usize = 256 << 20;

/// A handle to a running switch.
#[derive(Clone)]
pub struct Switch(Arc<Shared>);

struct Shared {
    device_id: u64,
    is_stratum: bool,
    is_pi: bool,
    started: Instant,
    transmit: Box<dyn Fn(u16, Vec<u8>) + Send + Sync>,
    stopped: watch::Sender<bool>,
    is_reachable: watch::Sender<bool>,
    /// Stratum's lock. Reads and packet-outs share it, and a write that waits for it holds them up.
    requests: RwLock<()>,
    state: Mutex<State>,
}

struct State {
    device: Device,
    controllers: Controllers,
    outputs: Vec<Output>,
}

impl Switch {
    /// `transmit` is given each frame that leaves by a port, in order. It must not call the switch.
    pub fn new(
        device_id: u64,
        cpu_port: Option<u16>,
        transmit: impl Fn(u16, Vec<u8>) + Send + Sync + 'static,
    ) -> Self {
        Self::serving(device_id, Device::new(cpu_port), transmit)
    }

    /// Like [`Self::new`], for a device that stands in for another target or has a pipeline.
    pub fn serving(
        device_id: u64,
        device: Device,
        transmit: impl Fn(u16, Vec<u8>) + Send + Sync + 'static,
    ) -> Self {
        let is_stratum = device.is_stratum();
        let is_pi = device.stand_in.is_some() && !is_stratum;
        let controllers = Controllers::new(device_id, is_stratum);
        let state = State { device, controllers, outputs: Vec::new() };
        Self(Arc::new(Shared {
            device_id,
            is_stratum,
            is_pi,
            started: Instant::now(),
            transmit: Box::new(transmit),
            stopped: watch::Sender::new(false),
            is_reachable: watch::Sender::new(true),
            requests: RwLock::new(()),
            state: Mutex::new(state),
        }))
    }

    pub fn receive(&self, port: u16, frame: &[u8]) {
        self.drive(&mut self.state(), |device, now, out| device.receive(port, frame, now, out));
    }

    /// Looks at the device, or changes it, behind the controllers' backs.
    pub fn with_device<T>(&self, access: impl FnOnce(&mut Device) -> T) -> T {
        access(&mut self.state().device)
    }

    /// Serves P4Runtime until [`Self::stop`]. The box keeps the server from being compiled for each caller.
    pub fn serve(
        self,
        listener: TcpListener,
        tls: Option<Credentials>,
    ) -> Pin<Box<dyn Future<Output = ()> + Send>> {
        Box::pin(self.serve_until_stopped(listener, tls))
    }

    async fn serve_until_stopped(self, listener: TcpListener, tls: Option<Credentials>) {
        let service =
            P4RuntimeServer::new(self.clone()).max_decoding_message_size(MAX_MESSAGE_BYTES);
        let handler = Handler::new(service);
        let accepting = async {
            loop {
                tokio::spawn(converse(accept(&listener).await, tls.clone(), handler.clone()));
            }
        };
        let sweeping = async {
            loop {
                tokio::time::sleep(Duration::from_secs(1)).await;
                self.drive(&mut self.state(), |device, now, out| device.sweep(now, out));
            }
        };
        tokio::select! { () = accepting => {}, () = sweeping => {}, () = self.stopped() => {} }
    }

    /// As if its process had ended: it forgets everything and answers no one.
    pub fn stop(&self) {
        self.0.stopped.send_replace(true);
        self.set_reachable(false);
        self.state().device = Device::new(None);
    }

    /// A switch that is out of reach forwards on, but ends its streams and answers no request.
    pub fn set_reachable(&self, is_reachable: bool) {
        self.0.is_reachable.send_replace(is_reachable);
    }

    async fn out_of_reach(&self) {
        let _ = self.0.is_reachable.subscribe().wait_for(|&is_reachable| !is_reachable).await;
    }

    async fn stopped(&self) {
        let _ = self.0.stopped.subscribe().wait_for(|&stopped| stopped).await;
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn drive(&self, state: &mut State, step: impl FnOnce(&mut Device, Duration, &mut Vec<Output>)) {
        step(&mut state.device, self.0.started.elapsed(), &mut state.outputs);
        for output in state.outputs.drain(..) {
            match output {
                Output::Frame { port, frame } => (self.0.transmit)(port, frame),
                Output::Stream(update) => state.controllers.tell_primary(update),
            }
        }
    }

    /// The state, for a request that names a device.
    fn device(&self, device_id: u64) -> Result<MutexGuard<'_, State>, Status> {
        if !*self.0.is_reachable.borrow() {
            return Err(Status::unavailable("the switch is out of reach"));
        }
        if device_id == 0 && self.0.is_stratum {
            return Err(Status::invalid_argument("there is no device 0"));
        }
        if device_id != self.0.device_id {
            return Err(Status::not_found(format!(
                "this is device {}, not {device_id}",
                self.0.device_id
            )));
        }
        Ok(self.state())
    }

    /// The PI server takes a stream for any device ID, and finds a wrong one only at the push.
    fn is_phantom(&self, device_id: u64) -> bool {
        self.0.is_pi && device_id != self.0.device_id
    }

    async fn converse(
        &self,
        mut requests: Streaming<StreamMessageRequest>,
        stream: &Stream,
        joined: &mut Option<u128>,
    ) -> Result<(), Status> {
        while let Some(request) = requests.message().await? {
            match request.update {
                Some(Update::Arbitration(update)) if self.is_phantom(update.device_id) => {
                    let election_id = update.election_id.map_or(0, u128::from);
                    Controllers::new(update.device_id, false).join(None, election_id, stream)?;
                }
                Some(Update::Arbitration(update)) => {
                    let election_id = update.election_id.map_or(0, u128::from);
                    self.device(update.device_id)?.controllers.join(
                        *joined,
                        election_id,
                        stream,
                    )?;
                    *joined = Some(election_id);
                }
                Some(Update::Packet(packet)) => {
                    let _shared = self.0.requests.read().await;
                    let mut state = self.state();
                    if state.controllers.is_primary(*joined) {
                        self.drive(&mut state, |device, now, out| {
                            device.packet_out(&packet, now, out)
                        });
                    } else if self.0.is_stratum {
                        arbitration::send(
                            stream,
                            stream_error(Status::permission_denied("Not primary")),
                        );
                    }
                }
                Some(Update::DigestAck(_)) | None => {}
            }
        }
        Ok(())
    }
}

type Reply<T> = Result<Response<T>, Status>;

#[tonic::async_trait]
impl P4Runtime for Switch {
    type ReadStream = tokio_stream::Once<Result<ReadResponse, Status>>;
    type StreamChannelStream = ReceiverStream<Result<StreamMessageResponse, Status>>;

    async fn write(&self, request: Request<WriteRequest>) -> Reply<WriteResponse> {
        let request = request.into_inner();
        let _alone = self.0.requests.write().await;
        let mut state = self.device(request.device_id)?;
        state.controllers.require_primary(request.election_id)?;
        if request.atomicity() != Atomicity::ContinueOnError {
            return Err(Status::unimplemented("writes are never atomic"));
        }
        state.device.write(&request.updates, self.0.started.elapsed())?;
        Ok(Response::new(WriteResponse {}))
    }

    async fn read(&self, request: Request<ReadRequest>) -> Reply<Self::ReadStream> {
        let request = request.into_inner();
        let _shared = self.0.requests.read().await;
        let time = self.device(request.device_id)?.device.read_time(&request.entities);
        if !time.is_zero() {
            tokio::time::sleep(time).await;
        }
        let entities = self.device(request.device_id)?.device.read(&request.entities)?;
        Ok(Response::new(tokio_stream::once(Ok(ReadResponse { entities }))))
    }

    async fn set_forwarding_pipeline_config(
        &self,
        request: Request<SetForwardingPipelineConfigRequest>,
    ) -> Reply<SetForwardingPipelineConfigResponse> {
        let request = request.into_inner();
        if self.is_phantom(request.device_id) {
            return Err(Status::unknown("Error in first phase of device update"));
        }
        self.device(request.device_id)?.controllers.require_primary(request.election_id)?;
        let action = request.action();
        if !matches!(action, Action::Verify | Action::VerifyAndCommit) {
            return Err(Status::unimplemented(format!(
                "the embedded switch lacks {}",
                action.as_str_name()
            )));
        }
        let config = request.config.unwrap_or_default();
        let stand_in = self.state().device.stand_in.clone();
        let loading = tokio::task::spawn_blocking(|| match stand_in {
            Some(stand_in) => stand_in.load(config),
            None => Pipeline::new(config),
        });
        let pipeline = loading.await.map_err(|error| Status::internal(error.to_string()))??;
        if action == Action::VerifyAndCommit {
            self.device(request.device_id)?
                .device
                .commit(Arc::new(pipeline), self.0.started.elapsed())?;
        }
        Ok(Response::new(SetForwardingPipelineConfigResponse {}))
    }

    async fn get_forwarding_pipeline_config(
        &self,
        request: Request<GetForwardingPipelineConfigRequest>,
    ) -> Reply<GetForwardingPipelineConfigResponse> {
        let request = request.into_inner();
        if self.is_phantom(request.device_id) {
            return Err(no_pipeline());
        }
        let mut config = self.device(request.device_id)?.device.config()?.clone();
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
    ) -> Reply<Self::StreamChannelStream> {
        let (stream, responses) = mpsc::channel(STREAM_BACKLOG);
        let switch = self.clone();
        tokio::spawn(async move {
            let mut joined = None;
            let ended = tokio::select! {
                ended = switch.converse(request.into_inner(), &stream, &mut joined) => ended,
                () = switch.out_of_reach() => Err(Status::unavailable("the switch is out of reach")),
            };
            if let Some(election_id) = joined {
                switch.state().controllers.leave(election_id);
            }
            if let Err(status) = ended {
                let _ = stream.send(Err(status)).await;
            }
        });
        Ok(Response::new(ReceiverStream::new(responses)))
    }

    async fn capabilities(&self, _: Request<CapabilitiesRequest>) -> Reply<CapabilitiesResponse> {
        Ok(Response::new(CapabilitiesResponse { p4runtime_api_version: "1.3.0".into() }))
    }
}
