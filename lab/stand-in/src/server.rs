//! Stratum or the PI server, around the server of twinpath's own switch.

use std::{any::Any, sync::Arc, time::Duration};

use tokio::sync::RwLock;
use tonic::{Request, Response, Status, Streaming};
use twinpath_proto::{
    rpc,
    v1::{p4_runtime_server::P4Runtime, stream_message_request::Update, *},
};
use twinpath_serve::Handler;
use twinpath_switch::{Channel, Primacy, Reply, Responses, Switch};

use crate::{Chip, StandIn};

#[derive(Clone)]
pub struct Server {
    pub switch: Switch,
    stand_in: StandIn,
    /// Stratum's lock. Reads and packet-outs share it, and a write that waits for it holds them up.
    requests: Arc<RwLock<()>>,
}

/// A switch and what answers its requests: the stand-in's server around a `chip`, or else the plain one.
pub fn switch_around(
    chip: Option<Chip>,
    device_id: u64,
    cpu_port: Option<u16>,
    transmit: impl Fn(u16, Vec<u8>) + Send + Sync + 'static,
) -> (Handler, Switch) {
    match chip {
        Some(chip) => {
            let server = Server::new(device_id, chip, transmit);
            (server.handler(), server.switch)
        }
        None => {
            let switch = Switch::new(device_id, cpu_port, transmit);
            (switch.handler(), switch)
        }
    }
}

impl Server {
    /// `transmit` is as for [`Switch::new`].
    pub fn new(
        device_id: u64,
        chip: Chip,
        transmit: impl Fn(u16, Vec<u8>) + Send + Sync + 'static,
    ) -> Self {
        let stand_in = chip.stand_in().clone();
        let primacy =
            if stand_in.is_stratum { Primacy::HighestEverSeen } else { Primacy::HighestConnected };
        let switch = Switch::serving(device_id, Box::new(chip), primacy, Box::new(transmit));
        Self { switch, stand_in, requests: Arc::default() }
    }

    pub fn handler(&self) -> Handler {
        Switch::handler_of(self.clone())
    }

    /// `access` is also given the switch's time.
    pub fn with_chip<T>(&self, access: impl FnOnce(&mut Chip, Duration) -> T) -> T {
        let mut running = self.switch.hold();
        let (now, device) = (running.now(), running.device() as &mut dyn Any);
        access(device.downcast_mut().expect("the switch was made around a chip"), now)
    }

    fn refuse_zero(&self, device_id: u64) -> Result<(), Status> {
        match device_id == 0 && self.stand_in.is_stratum {
            true => Err(Status::invalid_argument("there is no device 0")),
            false => Ok(()),
        }
    }

    /// The PI server takes a stream for any device ID, and finds a wrong one only at the push.
    fn is_phantom(&self, device_id: u64) -> bool {
        !self.stand_in.is_stratum && device_id != self.switch.device_id()
    }

    async fn attend(&self, channel: &mut Channel) -> Result<(), Status> {
        while let Some(update) = channel.next().await? {
            match update {
                Update::Arbitration(bid) if self.is_phantom(bid.device_id) => {
                    let status =
                        Some(rpc::Status { message: "Is primary".into(), ..Default::default() });
                    channel.send(stream_message_response::Update::Arbitration(
                        MasterArbitrationUpdate { status, ..bid },
                    ));
                }
                Update::Arbitration(bid) => {
                    self.refuse_zero(bid.device_id)?;
                    channel.arbitrate(&bid)?;
                }
                Update::Packet(packet) => {
                    let _shared = self.requests.read().await;
                    // Only Stratum says why it has not sent a packet.
                    if let (Err(status), true) =
                        (channel.packet_out(&packet), self.stand_in.is_stratum)
                    {
                        let (canonical_code, message) =
                            (status.code() as i32, status.message().into());
                        channel.send(stream_message_response::Update::Error(StreamError {
                            canonical_code,
                            message,
                        }));
                    }
                }
                Update::DigestAck(_) => {}
            }
        }
        Ok(())
    }
}

#[tonic::async_trait]
impl P4Runtime for Server {
    type ReadStream = <Switch as P4Runtime>::ReadStream;
    type StreamChannelStream = Responses;

    async fn write(&self, request: Request<WriteRequest>) -> Reply<WriteResponse> {
        let _alone = self.requests.write().await;
        self.refuse_zero(request.get_ref().device_id)?;
        self.switch.write(request).await
    }

    async fn read(&self, request: Request<ReadRequest>) -> Reply<Self::ReadStream> {
        let _shared = self.requests.read().await;
        self.refuse_zero(request.get_ref().device_id)?;
        let time = self.with_chip(|chip, _| chip.read_time(&request.get_ref().entities));
        if !time.is_zero() {
            tokio::time::sleep(time).await;
        }
        self.switch.read(request).await
    }

    async fn set_forwarding_pipeline_config(
        &self,
        request: Request<SetForwardingPipelineConfigRequest>,
    ) -> Reply<SetForwardingPipelineConfigResponse> {
        let (request, stand_in) = (request.into_inner(), self.stand_in.clone());
        self.refuse_zero(request.device_id)?;
        if self.is_phantom(request.device_id) {
            return Err(Status::unknown("Error in first phase of device update"));
        }
        if let Some(pipeline) =
            self.switch.verify_push(request, move |config| stand_in.load(config)).await?
        {
            self.with_chip(|chip, now| chip.commit(pipeline, now))?;
        }
        Ok(Response::new(SetForwardingPipelineConfigResponse {}))
    }

    async fn get_forwarding_pipeline_config(
        &self,
        request: Request<GetForwardingPipelineConfigRequest>,
    ) -> Reply<GetForwardingPipelineConfigResponse> {
        self.refuse_zero(request.get_ref().device_id)?;
        if self.is_phantom(request.get_ref().device_id) {
            return Err(Status::failed_precondition(
                "No forwarding pipeline config set for this device",
            ));
        }
        self.switch.get_forwarding_pipeline_config(request).await
    }

    async fn stream_channel(
        &self,
        request: Request<Streaming<StreamMessageRequest>>,
    ) -> Reply<Responses> {
        let (mut channel, responses) = Channel::open(self.switch.clone(), request.into_inner());
        let server = self.clone();
        tokio::spawn(async move {
            let ended = server.attend(&mut channel).await;
            channel.close(ended).await;
        });
        Ok(Response::new(responses))
    }

    async fn capabilities(
        &self,
        request: Request<CapabilitiesRequest>,
    ) -> Reply<CapabilitiesResponse> {
        self.switch.capabilities(request).await
    }
}
