//! The loop that moves frames.

use std::{
    collections::HashMap,
    io,
    os::fd::AsFd,
    sync::{
        Arc, Mutex,
        mpsc::{self, Receiver, Sender, SyncSender},
    },
    time::{Duration, Instant},
};

use twinpath_agent::Agent;
use twinpath_netdev::{Arrival, Bell, CarrierWatch, Interface};
use twinpath_switch::Switch;

use crate::{
    drops::{Drops, Reason},
    inside::Inside,
    offload,
    outbox::{Outbox, Outboxes},
    port::{Port, Wiring},
};

/// The packets that are taken from one interface before the others get their turn.
const BATCH: usize = 128;
/// Sending this many frames takes much longer than waking another thread.
const LARGE_BATCH: usize = 40;
/// The controller's packets that can wait for the loop.
const BACKLOG: usize = 4096;
const COUNT_INTERVAL: Duration = Duration::from_secs(1);
/// Drops are logged after this many counts.
const COUNTS_PER_REPORT: u32 = 10;
const POISONED: &str = "no thread panics while it holds the lock";

/// What a switch has, apart from its pipeline and its entries.
pub struct Setup {
    pub ports: Vec<Wiring>,
    pub agent: Option<Agent>,
}

enum Order {
    SetUp(Box<Setup>),
    Attach { name: String, index: u32, opened: io::Result<Interface> },
}

/// Reaches the loop from other threads.
#[derive(Clone)]
pub struct Handle {
    orders: Sender<Order>,
    frames: SyncSender<(u16, Vec<u8>)>,
    /// By device port, the frames that have found `frames` full, and are not counted yet.
    overflows: Arc<Mutex<HashMap<u16, u64>>>,
    bell: Arc<Bell>,
}

pub struct Forwarder {
    handle: Handle,
    orders: Receiver<Order>,
    frames: Receiver<(u16, Vec<u8>)>,
    carriers: CarrierWatch,
    drops: Drops,
    ports: Vec<Port>,
    outboxes: Outboxes,
    agent: Option<Inside>,
    /// The interfaces that other threads are opening.
    opening: usize,
    /// Where a segment is put together.
    segment: Vec<u8>,
}

impl Handle {
    /// The ports that keep their interface forward on undisturbed.
    pub fn set_up(&self, setup: Setup) {
        self.order(Order::SetUp(Box::new(setup)));
    }

    /// For what a controller's packet makes the switch send.
    pub fn transmit(&self, port: u16, frame: Vec<u8>) {
        if self.frames.try_send((port, frame)).is_err() {
            *self.overflows.lock().expect(POISONED).entry(port).or_default() += 1;
        }
        self.bell.ring();
    }

    fn order(&self, order: Order) {
        let _ = self.orders.send(order);
        self.bell.ring();
    }
}

impl Forwarder {
    /// Returns once the interfaces that exist have been attached.
    pub fn new(setup: Setup, drops: Drops) -> io::Result<Self> {
        let ((order, orders), (frame, frames)) = (mpsc::channel(), mpsc::sync_channel(BACKLOG));
        let mut this = Self {
            handle: Handle {
                orders: order,
                frames: frame,
                overflows: Arc::default(),
                bell: Arc::new(Bell::new()?),
            },
            orders,
            frames,
            carriers: CarrierWatch::open()?,
            drops,
            ports: Vec::new(),
            outboxes: Outboxes::default(),
            agent: None,
            opening: 0,
            segment: Vec::new(),
        };
        this.obey(Order::SetUp(Box::new(setup)));
        this.follow_links();
        while this.opening > 0 {
            this.obey(this.orders.recv().map_err(io::Error::other)?);
        }
        this.handle.bell.ring();
        Ok(this)
    }

    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }

    /// Forwards until an error. `ready` is called once the agent has probed every link.
    pub fn run(mut self, switch: &Switch, ready: impl FnOnce()) -> io::Result<()> {
        let (mut ready, mut count_at, mut counts) = (Some(ready), Instant::now(), 0);
        loop {
            let timeout = self.agent.as_ref().map_or(COUNT_INTERVAL, Inside::time_to_wake);
            let interfaces = self.ports.iter().flat_map(|port| &port.interface);
            let sockets = interfaces
                .flat_map(Interface::sockets)
                .chain([self.carriers.as_fd(), self.handle.bell.as_fd()]);
            let readable = twinpath_netdev::wait(sockets, timeout)?;
            let Some((of_ports, &[has_notice, has_rung])) = readable.split_last_chunk() else {
                continue;
            };
            if has_rung {
                self.handle.bell.silence();
            }
            self.forward(switch, of_ports);
            if has_notice || has_rung {
                self.carriers.read()?;
                while let Ok(order) = self.orders.try_recv() {
                    self.obey(order);
                }
                self.follow_links();
                self.agent.iter_mut().for_each(|agent| agent.note_carriers(&self.ports));
            }
            if let Some(agent) = &mut self.agent {
                agent.run(switch, &self.ports, &mut self.outboxes);
                ready.take_if(|_| agent.is_ready()).into_iter().for_each(|ready| ready());
            }
            self.send();
            if count_at <= Instant::now() {
                (count_at, counts) =
                    (Instant::now() + COUNT_INTERVAL, (counts + 1) % COUNTS_PER_REPORT);
                self.count_drops();
                self.ports.iter_mut().filter(|_| counts == 0).for_each(Port::report_drops);
            }
        }
    }

    fn count_drops(&self) {
        let overflows = std::mem::take(&mut *self.handle.overflows.lock().expect(POISONED));
        for port in &self.ports {
            port.count_drops();
            let frames = overflows.get(&port.wiring.device_port);
            port.drops.add(Reason::QueueFull, frames.copied().unwrap_or(0));
        }
    }

    /// `readable` has two for each port with an interface.
    fn forward(&mut self, switch: &Switch, readable: &[bool]) {
        let (mut running, outboxes) = (switch.hold(), &mut self.outboxes);
        // These left the pipeline before it was held, and so before the frames below.
        self.frames.try_iter().for_each(|(port, frame)| outboxes.push(port, &frame, &[]));
        let ports = self.ports.iter_mut().filter_map(|port| {
            Some((port.wiring.device_port, port.interface.as_mut()?, &port.drops))
        });
        for ((port, interface, drops), _) in
            ports.zip(readable.chunks(2)).filter(|(_, two)| two.contains(&true))
        {
            interface.receive(BATCH, |arrival| {
                let mut packets = 0;
                let taken =
                    arrival.map_err(Reason::from).and_then(|Arrival { bytes, vlan_tag }| {
                        offload::finish(bytes, &mut self.segment, &mut |frame| {
                            let tagged = vlan_tag.zip(frame.split_at_checked(12));
                            let tagged = tagged
                                .map(|(tag, (addresses, rest))| [addresses, &tag, rest].concat());
                            packets += 1;
                            running.receive(
                                port,
                                tagged.as_deref().unwrap_or(frame),
                                |port, headers, payload| outboxes.push(port, headers, payload),
                            );
                        })
                    });
                taken.unwrap_or_else(|reason| drops.add(reason, 1));
                packets
            });
        }
    }

    /// Other threads gain only where several ports have a large batch, as with duplication.
    fn send(&mut self) {
        let is_large = |port: &&Port| {
            self.outboxes
                .of(port.wiring.device_port)
                .is_some_and(|outbox| outbox.batch.count() >= LARGE_BATCH)
        };
        let shares = self.ports.iter().filter(is_large).count() > 1;
        for port in &mut self.ports {
            if let Some(Outbox { batch, .. }) = self.outboxes.of(port.wiring.device_port)
                && batch.count() > 0
            {
                port.send(batch, shares && batch.count() >= LARGE_BATCH);
            }
        }
    }

    fn obey(&mut self, order: Order) {
        match order {
            Order::SetUp(setup) => {
                self.send();
                let mut old = std::mem::take(&mut self.ports);
                for wiring in setup.ports {
                    let is_same = |port: &Port| {
                        (port.wiring.port, &port.wiring.interface)
                            == (wiring.port, &wiring.interface)
                    };
                    let kept = old.iter().position(is_same).map(|place| old.swap_remove(place));
                    let mut port = kept.unwrap_or_else(|| Port::new(wiring.clone(), &self.drops));
                    port.wiring = wiring;
                    self.ports.push(port);
                }
                self.agent = setup.agent.map(|agent| Inside::new(agent, &self.ports));
                let ports = self.ports.iter().map(|port| port.wiring.device_port);
                self.outboxes =
                    Outboxes::new(ports.chain(self.agent.as_ref().map(Inside::device_port)));
            }
            Order::Attach { name, index, opened } => {
                self.opening -= 1;
                if let Some(port) = self.ports.iter_mut().find(|port| port.wiring.interface == name)
                {
                    port.attach(index, opened);
                }
            }
        }
    }

    /// Gives each port the interface that has its name now.
    fn follow_links(&mut self) {
        for port in &mut self.ports {
            let name = port.wiring.interface.clone();
            let link = self.carriers.link(&name);
            if let Some(outbox) = self.outboxes.of(port.wiring.device_port) {
                outbox.batch.joins_up_to =
                    link.filter(|_| port.wiring.leads_to_hosts).map_or(0, |link| link.mtu);
            }
            if let Some(index) = port.follow(link) {
                let handle = self.handle.clone();
                self.opening += 1;
                std::thread::spawn(move || {
                    handle.order(Order::Attach { name, index, opened: Interface::open(index) })
                });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_controllers_frame_that_finds_no_room_is_counted() {
        let (port, drops) = (twinpath_model::Port(3), Drops::default());
        let wiring =
            Wiring { port, device_port: 3, interface: "absent".into(), leads_to_hosts: false };
        let forwarder =
            Forwarder::new(Setup { ports: vec![wiring], agent: None }, drops.clone()).unwrap();
        (0..BACKLOG + 7).for_each(|_| forwarder.handle().transmit(3, vec![0; 60]));
        forwarder.count_drops();
        let labels = [("port", "3".into()), ("reason", "queue_full".into())];
        assert_eq!(drops.get_or_create(&labels).get(), 7);
    }
}
