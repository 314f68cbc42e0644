//! The agent inside a node. Its port needs no interface.

use std::time::{Duration, Instant};

use twinpath_agent::Agent;
use twinpath_netdev::VIRTIO_HEADER_BYTES;
use twinpath_switch::Switch;

use crate::{outbox::Outboxes, port::Port};

pub struct Inside {
    agent: Agent,
    /// The agent's clock starts at zero.
    started: Instant,
    /// What the agent has yet to send.
    frames: Vec<Vec<u8>>,
}

impl Inside {
    pub fn new(mut agent: Agent, ports: &[Port]) -> Self {
        ports.iter().for_each(|port| agent.traffic(port.wiring.port, Duration::ZERO));
        Self { agent, started: Instant::now(), frames: Vec::new() }
    }

    pub fn device_port(&self) -> u16 {
        self.agent.device_port()
    }

    pub fn is_ready(&self) -> bool {
        self.agent.is_ready()
    }

    pub fn time_to_wake(&self) -> Duration {
        self.agent.wake_at().saturating_sub(self.started.elapsed())
    }

    pub fn note_carriers(&mut self, ports: &[Port]) {
        for port in ports {
            let now = self.started.elapsed();
            self.agent.carrier(port.wiring.port, port.has_carrier(), now, &mut self.frames);
        }
    }

    /// Lets the agent and the switch answer each other until neither has more to say.
    pub fn run(&mut self, switch: &Switch, ports: &[Port], outboxes: &mut Outboxes) {
        let (now, own_port) = (self.started.elapsed(), self.device_port());
        self.listen(now, outboxes);
        let busy = ports.iter().map(|port| &port.wiring).filter(|wiring| {
            let outbox = outboxes.of(wiring.device_port);
            outbox.is_some_and(|outbox| std::mem::take(&mut outbox.has_plain_traffic))
        });
        self.agent.tick(now, busy.map(|wiring| wiring.port), &mut self.frames);
        while !self.frames.is_empty() {
            let mut running = switch.hold();
            for frame in self.frames.drain(..) {
                running.receive(own_port, &frame, |port, headers, payload| {
                    outboxes.push(port, headers, payload)
                });
            }
            self.listen(now, outboxes);
        }
    }

    fn listen(&mut self, now: Duration, outboxes: &mut Outboxes) {
        if let Some(inbox) = outboxes.of(self.device_port()) {
            for frame in inbox.batch.frames() {
                self.agent.receive(&frame[VIRTIO_HEADER_BYTES..], now, &mut self.frames);
            }
            inbox.batch.clear();
        }
    }
}
