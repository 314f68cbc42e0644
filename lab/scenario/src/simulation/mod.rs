//! Runs a scenario in virtual time: the controller's core and the compiled pipeline, with a
//! simulated channel between them that can be made to misbehave.

mod setup;
#[cfg(test)]
mod tests;

use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use twinpath_controller::session::session_error;
use twinpath_core::{
    Alarms, CheckedConfig, Command, Controller, Count, Event, PacketOut, Request,
    session::{Ageing, Code, FIRST_RETRY, Refusal, SessionError, WRITE_TIMEOUT},
};
use twinpath_model::{End, SwitchId};
use twinpath_pipeline::tables::{Table, Tables, Update};
use twinpath_proto::v1;
use twinpath_switch::{Output, Target};

use crate::{
    LabError, Observers, Report, Scenario,
    devices::Devices,
    file::{ControllerChange, Power},
    queue::EventQueue,
    world::{Readings, World, WorldEvent},
};

/// One way, between the controller and a switch.
const CHANNEL_DELAY: Duration = Duration::from_micros(500);
const PLANNING_TIME: Duration = Duration::from_millis(5);
const SWEEP_INTERVAL: Duration = Duration::from_secs(1);

pub fn run_virtual_time<'a>(
    scenario: &'a Scenario,
    observers: Observers<'a>,
) -> Result<Report, LabError> {
    let mut simulation = Simulation::start(scenario, observers)?;
    simulation.finish();
    simulation.report()
}

/// How writes go wrong.
#[derive(Debug, Clone, Copy, Default)]
struct Faults {
    /// Each is held up for as much as this.
    delay: Duration,
    /// The share of which some updates are refused.
    refused: f64,
    /// The share that are half applied, and never answered.
    broken: f64,
}

/// One connection to one switch.
type Session = u64;

enum Item {
    Connect(SwitchId),
    Write(SwitchId, Session, Vec<Update>),
    Read(SwitchId, Session),
    Count(Session, Count),
    Send(SwitchId, Session, v1::PacketOut),
    /// Reaches the controller if the session still stands.
    Answer(SwitchId, Session, Event),
    TimeOut(SwitchId, Session),
    /// For the controller that was started as this one.
    Planned(u64, Event),
    Sweep,
}

#[derive(Default)]
struct Node {
    device: Option<Box<dyn Target>>,
    /// The controller's present connection.
    session: Option<Session>,
    /// The last that the switch has seen, whose writes it takes even if the controller is gone.
    primary: Session,
    /// Of the present connection, if the switch has no idle timeouts.
    ageing: Option<Ageing>,
    /// It forwards, but nothing passes between it and the controller.
    is_disconnected: bool,
    /// Each write to it takes this much longer.
    write_delay: Duration,
    /// It refuses every update of this table.
    full_table: Option<Table>,
}

struct Simulation<'a> {
    config: CheckedConfig,
    devices: Devices,
    world: World<'a>,
    queue: EventQueue<Item>,
    nodes: Vec<Node>,
    controller: Option<Controller>,
    /// While the controller is frozen, what waits for it.
    unread: Option<Vec<Item>>,
    starts: u64,
    sessions: Session,
    faults: Faults,
    rng: ChaCha8Rng,
    now: Duration,
    is_ready: bool,
    has_ended: bool,
    outputs: Vec<Output>,
    commands: Vec<Command>,
}

impl<'a> Simulation<'a> {
    /// Runs until the controller is ready, and starts the scenario's clock.
    fn start(scenario: &'a Scenario, observers: Observers<'a>) -> Result<Self, LabError> {
        Self::start_with(scenario, observers, |devices| devices)
    }

    fn start_with(
        scenario: &'a Scenario,
        observers: Observers<'a>,
        adapt: impl FnOnce(Devices) -> Devices,
    ) -> Result<Self, LabError> {
        let config = CheckedConfig::new(scenario.network.clone())?;
        let mut this = Self {
            devices: adapt(Devices::new(&config)?),
            config,
            world: World::new(scenario, observers),
            queue: EventQueue::new(),
            nodes: scenario.network.switches.iter().map(|_| Node::default()).collect(),
            controller: None,
            unread: None,
            starts: 0,
            sessions: 0,
            faults: Faults::default(),
            rng: ChaCha8Rng::seed_from_u64(scenario.seed),
            now: Duration::ZERO,
            is_ready: false,
            has_ended: false,
            outputs: Vec::new(),
            commands: Vec::new(),
        };
        scenario.network.switch_ids().for_each(|switch| this.power_switch(switch, Power::Start));
        this.change_controller(ControllerChange::Start);
        this.queue.add(SWEEP_INTERVAL, Item::Sweep);
        while !(this.is_ready && this.world.agents_are_ready()) {
            if this.now > scenario.ready_timeout() {
                return Err(LabError::NeverReady);
            }
            this.step();
        }
        this.world.begin(this.now);
        Ok(this)
    }

    fn finish(&mut self) {
        while !self.has_ended {
            self.step();
        }
    }

    fn report(self) -> Result<Report, LabError> {
        let mut readings = Readings::default();
        for (switch, node) in self.config.network().switch_ids().zip(&self.nodes) {
            node.device
                .iter()
                .for_each(|device| readings.add(&**device, self.config.codec(switch)));
        }
        self.world.report(
            readings,
            self.controller.map(|controller| controller.statistics()).unwrap_or_default(),
        )
    }

    fn step(&mut self) {
        let [world, queue, tick] = [
            self.world.next_time(),
            self.queue.next_time(),
            self.controller
                .as_ref()
                .filter(|_| self.unread.is_none())
                .and_then(Controller::wake_at),
        ]
        .map(|time| time.unwrap_or(Duration::MAX));
        self.now = self.now.max(world.min(queue).min(tick));
        if world <= self.now {
            match self.world.step(self.now) {
                Some(WorldEvent::Frame(to, frame)) => self.hand_over(to, &frame),
                Some(WorldEvent::Switch(switch, power)) => self.power_switch(switch, power),
                Some(WorldEvent::Reach(switch, is_reachable)) => {
                    self.nodes[switch.index()].is_disconnected = !is_reachable
                }
                Some(WorldEvent::Controller(change)) => self.change_controller(change),
                Some(WorldEvent::End) => self.has_ended = true,
                None => {}
            }
        } else if tick <= self.now {
            self.deliver(Event::Tick);
        } else if let Some(item) = self.queue.pop() {
            self.carry(item);
        }
    }

    fn hand_over(&mut self, to: End, frame: &[u8]) {
        let port = self.devices.device_port(to);
        self.drive(to.switch, |device, now, out| device.receive(port, frame, now, out))
    }

    fn after(&mut self, delay: Duration, item: Item) {
        self.queue.add(self.now + delay, item);
    }

    fn power_switch(&mut self, switch: SwitchId, power: Power) {
        let node = &mut self.nodes[switch.index()];
        match power {
            Power::Start => drop(node.device.get_or_insert_with(|| self.devices.start(switch))),
            Power::Stop => {
                (node.device, node.primary) = (None, 0);
                if let Some(session) = node.session {
                    self.after(CHANNEL_DELAY, Item::TimeOut(switch, session));
                }
            }
        }
    }

    /// The embedded switch never waits for its stream, so to it a controller that vanishes has just stopped.
    fn change_controller(&mut self, change: ControllerChange) {
        match change {
            ControllerChange::Stop | ControllerChange::Vanish => {
                (self.controller, self.unread) = (None, None);
                self.nodes.iter_mut().for_each(|node| node.session = None);
            }
            ControllerChange::Freeze => drop(self.unread.get_or_insert_default()),
            ControllerChange::Start if self.controller.is_some() => {
                // Each session reads its own backlog, so one switch's words come before all of the next one's.
                let mut unread = self.unread.take().unwrap_or_default();
                unread.sort_by_key(|item| match item {
                    Item::Answer(switch, ..) => Some(*switch),
                    _ => None,
                });
                unread.into_iter().for_each(|item| self.after(Duration::ZERO, item));
            }
            ControllerChange::Start => {
                let controller =
                    Controller::new(self.config.clone(), self.rng.random(), Alarms::default());
                (self.controller, self.unread, self.starts) =
                    (Some(controller), None, self.starts + 1);
                let switches = self.config.network().switch_ids();
                switches.for_each(|switch| self.after(CHANNEL_DELAY, Item::Connect(switch)));
            }
        }
    }

    fn drive(
        &mut self,
        switch: SwitchId,
        step: impl FnOnce(&mut dyn Target, Duration, &mut Vec<Output>),
    ) {
        let Node { device: Some(device), session, primary, .. } = &mut self.nodes[switch.index()]
        else {
            return;
        };
        step(&mut **device, self.now, &mut self.outputs);
        for output in self.outputs.drain(..) {
            match output {
                Output::Frame { port, frame } => {
                    self.world.transmit(self.devices.end(switch, port), frame, self.now)
                }
                Output::Stream(update) if session.is_some() => {
                    for message in self.config.codec(switch).decode_stream(update) {
                        self.queue.add(
                            self.now + CHANNEL_DELAY,
                            Item::Answer(switch, *primary, Event::Message { switch, message }),
                        );
                    }
                }
                Output::Stream(_) => {}
            }
        }
    }

    fn deliver(&mut self, event: Event) {
        let Some(controller) = &mut self.controller else { return };
        let mut commands = std::mem::take(&mut self.commands);
        controller.handle(event, self.now, &mut commands);
        for command in commands.drain(..) {
            let session =
                |switch: SwitchId| self.nodes[switch.index()].session.unwrap_or(Session::MAX);
            match command {
                Command::Request { switch, request: Request::Write(updates) } => {
                    let item = Item::Write(switch, session(switch), updates);
                    let held_up = self.faults.delay.mul_f64(self.rng.random::<f64>().powi(4));
                    self.after(
                        CHANNEL_DELAY + held_up + self.nodes[switch.index()].write_delay,
                        item,
                    );
                }
                Command::Request { switch, request: Request::Read } => {
                    self.after(CHANNEL_DELAY, Item::Read(switch, session(switch)))
                }
                Command::Send(PacketOut { switch, port, frame }) => {
                    self.after(
                        CHANNEL_DELAY,
                        Item::Send(
                            switch,
                            session(switch),
                            self.config.codec(switch).packet_out(port, frame),
                        ),
                    );
                }
                Command::Count(count) => {
                    self.after(CHANNEL_DELAY, Item::Count(session(count.switch), count))
                }
                Command::Reconnect { switch, .. } => self.hang_up(switch),
                Command::Plan(job) => self.after(
                    PLANNING_TIME,
                    Item::Planned(self.starts, Event::Planned(Box::new(job.run()))),
                ),
                Command::Ready => self.is_ready = true,
                Command::Reconverged(_) => {}
            }
        }
        self.commands = commands;
    }

    fn hang_up(&mut self, switch: SwitchId) {
        self.nodes[switch.index()].session = None;
        self.after(FIRST_RETRY, Item::Connect(switch));
    }

    fn carry(&mut self, item: Item) {
        if let Some(unread) = &mut self.unread
            && matches!(
                item,
                Item::Connect(_) | Item::Answer(..) | Item::TimeOut(..) | Item::Planned(..)
            )
        {
            return unread.push(item);
        }
        let reaches = |switch: SwitchId, session| {
            let node = &self.nodes[switch.index()];
            node.primary == session && !node.is_disconnected
        };
        match item {
            Item::Connect(switch) => self.connect(switch),
            Item::Write(switch, session, updates) if reaches(switch, session) => {
                self.write(switch, session, &updates)
            }
            Item::Read(switch, session) if reaches(switch, session) => {
                self.after(
                    CHANNEL_DELAY,
                    Item::Answer(
                        switch,
                        session,
                        Event::Read { switch, installed: self.tables(switch) },
                    ),
                );
            }
            Item::Write(switch, session, _) | Item::Read(switch, session) => {
                self.after(WRITE_TIMEOUT, Item::TimeOut(switch, session))
            }
            Item::Count(session, Count { switch, sweep, cells }) if reaches(switch, session) => {
                let (codec, device) =
                    (self.config.codec(switch), &self.nodes[switch.index()].device);
                let wanted = codec.cells(&cells, self.config.network().target(switch).profile.kind);
                let found = device.as_ref().and_then(|device| device.read(&wanted).ok());
                let counts = codec.decode_cells(&cells, &found.unwrap_or_default());
                self.after(
                    CHANNEL_DELAY,
                    Item::Answer(switch, session, Event::Counted { switch, sweep, counts }),
                );
            }
            Item::Send(switch, session, packet) if reaches(switch, session) => {
                self.drive(switch, |device, now, out| drop(device.packet_out(&packet, now, out)))
            }
            Item::Answer(switch, session, event)
                if self.nodes[switch.index()].session == Some(session) =>
            {
                match event {
                    event if !self.nodes[switch.index()].is_disconnected => self.deliver(event),
                    Event::Message { .. } | Event::Counted { .. } => {}
                    _ => self.after(WRITE_TIMEOUT, Item::TimeOut(switch, session)),
                }
            }
            Item::TimeOut(switch, session)
                if self.nodes[switch.index()].session == Some(session) =>
            {
                self.hang_up(switch);
                self.deliver(Event::Disconnected { switch });
            }
            Item::Planned(start, event) if start == self.starts => self.deliver(event),
            Item::Sweep => {
                self.config.network().switch_ids().for_each(|switch| {
                    self.drive(switch, |device, now, out| device.sweep(now, out));
                    self.age(switch);
                });
                self.after(SWEEP_INTERVAL, Item::Sweep);
            }
            Item::Count(..)
            | Item::Send(..)
            | Item::Answer(..)
            | Item::TimeOut(..)
            | Item::Planned(..) => {}
        }
    }

    fn age(&mut self, switch: SwitchId) {
        let Node {
            device: Some(device),
            session: Some(session),
            ageing: Some(ageing),
            is_disconnected: false,
            ..
        } = &mut self.nodes[switch.index()]
        else {
            return;
        };
        let Ok(found) = device.read(&ageing.wanted(self.now)) else { return };
        for message in ageing.sweep(&found, self.now) {
            let answer = Item::Answer(switch, *session, Event::Message { switch, message });
            self.queue.add(self.now + CHANNEL_DELAY, answer);
        }
    }

    fn connect(&mut self, switch: SwitchId) {
        let node = &mut self.nodes[switch.index()];
        if self.controller.is_none() || node.session.is_some() {
            return;
        }
        let Some(device) = node.device.as_mut().filter(|_| !node.is_disconnected) else {
            if node.device.is_none() {
                self.deliver(Event::Disconnected { switch });
            }
            return self.after(FIRST_RETRY, Item::Connect(switch));
        };
        let codec = self.config.codec(switch);
        let Ok(installed) =
            setup::run(&mut **device, codec, self.devices.pipeline(switch), self.now)
        else {
            self.deliver(Event::Disconnected { switch });
            return self.after(FIRST_RETRY, Item::Connect(switch));
        };
        let target = self.config.network().target(switch);
        node.ageing = Ageing::new(codec, target.profile.kind);
        self.sessions += 1;
        (node.session, node.primary) = (Some(self.sessions), self.sessions);
        self.deliver(Event::Connected { switch, installed });
    }

    fn write(&mut self, switch: SwitchId, session: Session, updates: &[Update]) {
        let Node { device: Some(device), full_table, .. } = &mut self.nodes[switch.index()] else {
            return;
        };
        let [is_refused, is_broken] =
            [self.faults.refused, self.faults.broken].map(|share| self.rng.random_bool(share));
        let mut refused = Vec::new();
        for (index, update) in updates.iter().enumerate() {
            let is_skipped = (is_refused || is_broken) && self.rng.random()
                || *full_table == Some(update.key().table);
            let written = match is_skipped {
                true => Err(Code::Unknown),
                false => {
                    write_one(&mut **device, self.config.codec(switch).encode(update), self.now)
                }
            };
            refused.extend(written.err().map(|code| Refusal {
                index,
                code,
                message: String::new(),
            }));
        }
        match is_broken {
            true => self.after(WRITE_TIMEOUT, Item::TimeOut(switch, session)),
            false => self.after(
                CHANNEL_DELAY,
                Item::Answer(switch, session, Event::Written { switch, refused }),
            ),
        }
    }

    fn tables(&self, switch: SwitchId) -> Tables {
        let (codec, device) =
            (self.config.codec(switch), self.nodes[switch.index()].device.as_ref());
        codec.decode_tables(
            &device.and_then(|device| device.read(&codec.all_entries()).ok()).unwrap_or_default(),
        )
    }
}

fn write_one(device: &mut dyn Target, update: v1::Update, now: Duration) -> Result<(), Code> {
    device.write(&[update], now).map_err(|status| match session_error(status.into()) {
        SessionError::Refused(refusals) => refusals[0].code,
        _ => Code::Internal,
    })
}
