//! A device on the real clock, shared by its controllers and whoever brings its frames.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use tonic::Status;
use twinpath_proto::v1::{PacketOut, Uint128, stream_message_response::Update};

use crate::{
    Device, Sink, Target,
    arbitration::{Controllers, Primacy},
};

type Transmit = Box<dyn Fn(u16, Vec<u8>) + Send + Sync>;

/// A handle to a running switch.
#[derive(Clone)]
pub struct Switch(Arc<Shared>);

struct Shared {
    device_id: u64,
    started: Instant,
    transmit: Transmit,
    state: Mutex<State>,
}

pub(crate) struct State {
    pub device: Box<dyn Target>,
    pub controllers: Controllers,
}

/// A switch that is held, and whose clock stands still, for one request or one batch of frames.
pub struct Running<'a> {
    pub(crate) state: MutexGuard<'a, State>,
    pub(crate) now: Duration,
    transmit: &'a Transmit,
}

struct Outlet<'a, F> {
    frames: F,
    controllers: &'a Controllers,
}

impl<F: FnMut(u16, &[u8], &[u8])> Sink for Outlet<'_, F> {
    fn frame(&mut self, port: u16, headers: &[u8], payload: &[u8]) {
        (self.frames)(port, headers, payload);
    }

    fn stream(&mut self, update: Update) {
        self.controllers.tell_primary(update);
    }
}

impl Switch {
    /// `transmit` is given each frame that leaves by a port, in order. It must not call the switch.
    pub fn new(
        device_id: u64,
        cpu_port: Option<u16>,
        transmit: impl Fn(u16, Vec<u8>) + Send + Sync + 'static,
    ) -> Self {
        let device = Box::new(Device::new(cpu_port));
        Self::serving(device_id, device, Primacy::HighestConnected, Box::new(transmit))
    }

    pub fn serving(
        device_id: u64,
        device: Box<dyn Target>,
        primacy: Primacy,
        transmit: Transmit,
    ) -> Self {
        let state = Mutex::new(State { device, controllers: Controllers::new(device_id, primacy) });
        Self(Arc::new(Shared { device_id, started: Instant::now(), transmit, state }))
    }

    pub fn device_id(&self) -> u64 {
        self.0.device_id
    }

    pub fn hold(&self) -> Running<'_> {
        let state = self.0.state.lock().unwrap_or_else(PoisonError::into_inner);
        Running { state, now: self.0.started.elapsed(), transmit: &self.0.transmit }
    }

    /// Holds it for a request that names a device.
    pub fn hold_as(&self, device_id: u64) -> Result<Running<'_>, Status> {
        match self.0.device_id {
            own if own == device_id => Ok(self.hold()),
            own => Err(Status::not_found(format!("this is device {own}, not {device_id}"))),
        }
    }

    pub fn receive(&self, port: u16, frame: &[u8]) {
        self.hold().drive(|device, now, out| device.receive(port, frame, now, out));
    }
}

impl Running<'_> {
    pub fn device(&mut self) -> &mut dyn Target {
        &mut *self.state.device
    }

    pub fn now(&self) -> Duration {
        self.now
    }

    pub fn require_primary(&self, election_id: Option<Uint128>) -> Result<(), Status> {
        self.state.controllers.require_primary(election_id)
    }

    /// Like [`Switch::receive`], but `frames` gets what leaves, as [`Sink::frame`] does.
    pub fn receive(&mut self, port: u16, frame: &[u8], frames: impl FnMut(u16, &[u8], &[u8])) {
        let State { device, controllers } = &mut *self.state;
        device.receive(port, frame, self.now, &mut Outlet { frames, controllers });
    }

    pub(crate) fn packet_out(&mut self, packet: &PacketOut) -> Result<(), Status> {
        self.drive(|device, now, out| device.packet_out(packet, now, out))
    }

    pub(crate) fn sweep(&mut self) {
        self.drive(|device, now, out| device.sweep(now, out));
    }

    fn drive<T>(&mut self, step: impl FnOnce(&mut dyn Target, Duration, &mut dyn Sink) -> T) -> T {
        let State { device, controllers } = &mut *self.state;
        let frames = |port, headers: &[u8], payload: &[u8]| {
            (self.transmit)(port, [headers, payload].concat())
        };
        step(&mut **device, self.now, &mut Outlet { frames, controllers })
    }
}
