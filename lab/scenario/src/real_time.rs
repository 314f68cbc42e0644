//! Runs a scenario on the wall clock, with the controller's daemon talking gRPC on loopback.

use std::{
    fs::File,
    io::Write,
    net::SocketAddr,
    path::Path,
    sync::{
        Arc,
        atomic::Ordering,
        mpsc::{self, Sender},
    },
    time::{Duration, Instant},
};

use tempfile::TempPath;
use tokio::{
    net::TcpSocket,
    runtime::Runtime,
    sync::watch,
    task::{AbortHandle, JoinHandle},
};
use twinpath_controller::daemon::{Crash, Daemon, Settings};
use twinpath_core::CheckedConfig;
use twinpath_formats::write;
use twinpath_model::{InputError, SwitchId};
use twinpath_pipeline::tables::Table;
use twinpath_serve::Handler;
use twinpath_switch::{Switch, serve};

use crate::{
    LabError, Observers, Report, Scenario,
    devices::Devices,
    file::{ControllerChange, Power},
    live::Live,
    schedule::Change,
    world::{Readings, World, WorldEvent},
};

const POLL: Duration = Duration::from_millis(5);

/// A frame, with the switch and the device port that it leaves by.
type Sent = (SwitchId, u16, Vec<u8>);

struct Lab {
    runtime: Runtime,
    config: CheckedConfig,
    devices: Devices,
    /// Bound and never listening: each keeps its switch's port while the switch is stopped.
    addresses: Vec<TcpSocket>,
    switches: Vec<Option<(Switch, Handler)>>,
    /// A switch is served while it runs and is reachable.
    servers: Vec<Option<AbortHandle>>,
    is_reachable: Vec<bool>,
    transmit: Sender<Sent>,
    controller: Option<JoinHandle<Crash>>,
    is_frozen: watch::Sender<bool>,
    /// The network file for an outside controller. Its addresses end with the lab, and so does it.
    described_in: Option<TempPath>,
    /// This many switches have been seen to have routes.
    routed: usize,
}

/// Who controls the lab's switches.
#[derive(Debug, Clone, Copy)]
pub enum Control<'a> {
    Inside,
    /// The lab keeps the network in this new file while it runs, for a controller that someone else starts.
    Outside(&'a Path),
}

pub fn run_real_time<'a>(
    scenario: &'a Scenario,
    control: Control<'_>,
    mut observers: Observers<'a>,
) -> Result<Report, LabError> {
    let (transmit, frames) = mpsc::channel();
    let mut lab = Lab::new(scenario, transmit)?;
    let settings = Settings { has_embedded_switches: true, ..Settings::default() };
    let daemon = Daemon::new(lab.config.clone(), settings);
    let progress = daemon.progress();
    scenario
        .network
        .switch_ids()
        .try_for_each(|switch| lab.power_switch(switch, Power::Start))
        .map_err(no_socket)?;
    match control {
        Control::Inside => lab.change_controller(&daemon, ControllerChange::Start),
        Control::Outside(path) => lab.describe(scenario, path)?,
    }
    let is_ready = |lab: &mut Lab| match control {
        Control::Inside => progress.borrow().is_ready,
        Control::Outside(_) => lab.has_routes(),
    };

    let mut live = observers.site.take().map(|site| {
        let (live, page) = Live::new(scenario);
        lab.runtime.spawn(site.serve(daemon.clone(), Some(page)));
        live
    });

    let interrupt = observers.interrupt;
    let (mut world, clock, mut has_begun) =
        (World::new(scenario, observers), Instant::now(), false);
    let mut check_at = Duration::ZERO;
    loop {
        let wait =
            world.next_time().map_or(POLL, |next| next.saturating_sub(clock.elapsed()).min(POLL));
        for (switch, port, frame) in frames.recv_timeout(wait).into_iter().chain(frames.try_iter())
        {
            world.transmit(lab.devices.end(switch, port), frame, clock.elapsed());
        }
        if let Some(ended) = lab.controller.take_if(|controller| controller.is_finished())
            && let Ok(crash) = lab.runtime.block_on(ended)
        {
            return Err(crash.into());
        }
        let now = clock.elapsed();
        // The check visits every switch, which is too much for each frame of a large network.
        if !has_begun && now >= check_at {
            check_at = now + POLL;
            has_begun = is_ready(&mut lab) && world.agents_are_ready();
            if has_begun {
                world.begin(now);
            } else if now > scenario.ready_timeout() {
                return Err(LabError::NeverReady);
            }
        }
        if interrupt.is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            has_begun.then(|| world.interrupt(now)).ok_or(LabError::Interrupted)?;
        }
        live.iter_mut().filter(|_| has_begun).for_each(|live| live.follow(&mut world, now));
        if world.next_time().is_none_or(|next| next > now) {
            continue;
        }
        match world.step(now) {
            Some(WorldEvent::Frame(to, frame)) => lab.switches[to.switch.index()]
                .iter()
                .for_each(|(switch, _)| switch.receive(lab.devices.device_port(to), &frame)),
            Some(WorldEvent::Switch(switch, power)) => {
                lab.power_switch(switch, power).map_err(no_socket)?
            }
            Some(WorldEvent::Reach(switch, is_reachable)) => {
                lab.is_reachable[switch.index()] = is_reachable;
                lab.serve(switch).map_err(no_socket)?
            }
            Some(WorldEvent::Controller(change)) => lab.change_controller(&daemon, change),
            Some(WorldEvent::End) => break,
            None => {}
        }
    }

    lab.change_controller(&daemon, ControllerChange::Stop);
    let mut readings = Readings::default();
    for (id, switch) in scenario.network.switch_ids().zip(&lab.switches) {
        let codec = lab.config.codec(id);
        switch.iter().for_each(|(switch, _)| readings.add(switch.hold().device(), codec));
    }
    let statistics = progress.borrow().statistics;
    lab.runtime.shutdown_background();
    world.report(readings, statistics)
}

fn no_socket(error: std::io::Error) -> LabError {
    LabError::Io("cannot listen on loopback", error)
}

fn bind(address: SocketAddr) -> std::io::Result<TcpSocket> {
    let socket = TcpSocket::new_v4()?;
    socket.set_reuseaddr(true)?;
    #[cfg(unix)]
    socket.set_reuseport(true)?;
    socket.bind(address)?;
    Ok(socket)
}

impl Lab {
    /// The file's addresses are replaced: the lab talks to no switch but its own.
    fn new(scenario: &Scenario, transmit: Sender<Sent>) -> Result<Self, LabError> {
        let (mut network, mut addresses) = (scenario.network.clone(), Vec::new());
        for switch in &mut network.switches {
            let socket = bind(([127, 0, 0, 1], 0).into()).map_err(no_socket)?;
            switch.address = socket.local_addr().map_err(no_socket)?.to_string();
            switch.spare_addresses.clear();
            addresses.push(socket);
        }
        let config = CheckedConfig::new(network)?;
        Ok(Self {
            runtime: Runtime::new().map_err(no_socket)?,
            devices: Devices::new(&config)?,
            config,
            switches: vec![None; addresses.len()],
            servers: vec![None; addresses.len()],
            is_reachable: vec![true; addresses.len()],
            addresses,
            transmit,
            controller: None,
            is_frozen: watch::Sender::new(false),
            described_in: None,
            routed: 0,
        })
    }

    fn describe(&mut self, scenario: &Scenario, path: &Path) -> Result<(), LabError> {
        let starts_controller =
            scenario.events.iter().any(|(_, change)| matches!(change, Change::Controller(_)));
        if starts_controller || !scenario.has_agents {
            let error = InputError::new(
                "with an outside controller, a scenario needs agents, and no `controller` event",
            );
            return Err(error.into());
        }
        let network = write::json(self.config.network());
        let mut file = File::create_new(path).map_err(|error| {
            InputError::new(format!("cannot create {}: {error}", path.display()))
                .help("name a new file: the lab writes the network there, and overwrites nothing")
        })?;
        self.described_in = TempPath::try_from_path(path).ok();
        file.write_all(format!("{network:#}\n").as_bytes())
            .map_err(|error| LabError::Io("cannot write the network file", error))?;
        tracing::info!("waiting for `twinpath run {}`", path.display());
        Ok(())
    }

    /// Whether every switch has an epoch, which is the last thing that a controller gives it.
    fn has_routes(&mut self) -> bool {
        let has_epoch = |(id, switch): &(SwitchId, &Option<(Switch, Handler)>)| {
            let wanted = self.config.codec(*id).entries_of(Table::CurrentEpoch);
            let read = |(switch, _): &(Switch, _)| switch.hold().device().read(&wanted).ok();
            switch.as_ref().and_then(read).is_some_and(|found| !found.is_empty())
        };
        let switches = self.config.network().switch_ids().zip(&self.switches);
        self.routed += switches.skip(self.routed).take_while(has_epoch).count();
        self.routed == self.switches.len()
    }

    fn power_switch(&mut self, id: SwitchId, power: Power) -> std::io::Result<()> {
        let slot = &mut self.switches[id.index()];
        match power {
            Power::Stop => *slot = None,
            Power::Start if slot.is_none() => {
                let device_id = self.config.network().switches[id.index()].device_id;
                let transmit = self.transmit.clone();
                let transmit = move |port, frame| drop(transmit.send((id, port, frame)));
                *slot = Some(self.devices.start_serving(id, device_id, transmit));
            }
            Power::Start => {}
        }
        self.serve(id)
    }

    fn serve(&mut self, id: SwitchId) -> std::io::Result<()> {
        let server = &mut self.servers[id.index()];
        match self.switches[id.index()].clone().filter(|_| self.is_reachable[id.index()]) {
            None => server.take().iter().for_each(AbortHandle::abort),
            Some((switch, handler)) if server.is_none() => {
                let _inside = self.runtime.enter();
                let listener = bind(self.addresses[id.index()].local_addr()?)?.listen(16)?;
                *server =
                    Some(self.runtime.spawn(serve(switch, handler, listener, None)).abort_handle());
            }
            Some(_) => {}
        }
        Ok(())
    }

    /// The embedded switch never waits for its stream, so to it a controller that vanishes has just stopped.
    fn change_controller(&mut self, daemon: &Arc<Daemon>, change: ControllerChange) {
        self.is_frozen.send_replace(change == ControllerChange::Freeze);
        match change {
            ControllerChange::Stop | ControllerChange::Vanish => {
                self.controller.take().iter().for_each(JoinHandle::abort)
            }
            ControllerChange::Start if self.controller.is_none() => {
                let run = unless_frozen(daemon.clone().run(), self.is_frozen.subscribe());
                self.controller = Some(self.runtime.spawn(run));
            }
            ControllerChange::Start | ControllerChange::Freeze => {}
        }
    }
}

async fn unless_frozen(
    mut run: impl Future<Output = Crash> + Unpin,
    mut is_frozen: watch::Receiver<bool>,
) -> Crash {
    loop {
        let runs = !*is_frozen.borrow_and_update();
        tokio::select! {
            crash = &mut run, if runs => return crash,
            Ok(()) = is_frozen.changed() => {}
            else => return run.await,
        }
    }
}
