//! Runs one control loop against real switches.

use std::{sync::Arc, time::Duration};

use tokio::{
    sync::{Semaphore, mpsc},
    task::JoinSet,
    time::{Instant, sleep_until},
};
use twinpath_core::{CheckedConfig, Command, Controller, Count, Event, PacketOut, Plan, View};
use twinpath_model::Network;

use super::{Crash, Daemon};
use crate::{
    election::{Term, nanos_since_1970},
    meters::Meters,
    panics,
    session::{
        Handle, INPUT_BACKLOG, Input, Session, WRITE_WINDOW, is_on_this_machine, read_cells,
    },
};

/// How stale `status` and the metrics may be.
const PUBLISH_INTERVAL: Duration = Duration::from_millis(20);

/// What runs beside the loop, and ends in an event.
#[derive(Default)]
struct Work {
    plans: JoinSet<Plan>,
    counts: JoinSet<Event>,
}

pub async fn drive(daemon: &Daemon, config: CheckedConfig, term: &Term) -> Crash {
    let (inputs, mut queue) = mpsc::channel(INPUT_BACKLOG);
    let (mut sessions, mut work) = (JoinSet::new(), Work::default());
    let network = config.network().clone();
    let write_window = Arc::new(Semaphore::new(WRITE_WINDOW));
    for id in network.switch_ids() {
        let is_local = is_on_this_machine(&network.switches[id.index()].address);
        sessions.spawn(
            Session {
                id,
                config: config.clone(),
                tls: daemon.settings.tls.clone(),
                alarms: daemon.alarms.clone(),
                meters: daemon.meters.of_switch(network.name(id)),
                connections_made: daemon.connections_made.clone(),
                write_window: write_window.clone(),
                turns: daemon.turns.clone().filter(|_| is_local),
                term: term.clone(),
                inputs: inputs.clone(),
                identity: Default::default(),
            }
            .run(),
        );
    }
    let mut handles: Vec<Option<Handle>> = network.switches.iter().map(|_| None).collect();
    let mut controller = Controller::new(config, nanos_since_1970(), daemon.alarms.clone());
    let (started, mut commands, mut publish_at) = (Instant::now(), Vec::new(), Duration::ZERO);
    loop {
        let wake_at = controller.wake_at();
        let input = tokio::select! {
            biased;
            () = sleep_until(started + wake_at.unwrap_or_default()), if wake_at.is_some() => Input::Event(Event::Tick),
            () = daemon.discovery_wanted.notified() => Input::Event(Event::Discover),
            Some(planned) = work.plans.join_next() => match planned {
                Ok(plan) => Input::Event(Event::Planned(Box::new(plan))),
                Err(error) => return Crash { task: "planning", message: panics::of_task(error) },
            },
            Some(Err(error)) = sessions.join_next() => {
                return Crash { task: "a session's retry loop", message: panics::of_task(error) };
            }
            Some(Ok(counted)) = work.counts.join_next() => Input::Event(counted),
            Some(input) = queue.recv() => input,
        };
        let event = match input {
            Input::Connected { switch, installed, handle, has_moved } => {
                daemon.progress.send_modify(|progress| {
                    progress.clients.insert(switch, handle.primary.client().clone());
                    progress.addresses.insert(switch, handle.address.clone());
                });
                handles[switch.index()] = Some(*handle);
                match has_moved {
                    true => Event::Moved { switch, installed },
                    false => Event::Connected { switch, installed },
                }
            }
            Input::Failed(switch, text) => {
                handles[switch.index()] = None;
                daemon.progress.send_modify(|progress| {
                    progress.clients.remove(&switch);
                    progress.problems.insert(switch, text);
                });
                Event::Disconnected { switch }
            }
            Input::Event(event) => event,
        };
        let now = started.elapsed();
        controller.handle(event, now, &mut commands);
        daemon.meters.steps.observe((started.elapsed() - now).as_secs_f64());
        let becomes_ready = commands.iter().any(|command| matches!(command, Command::Ready));
        commands.drain(..).for_each(|command| {
            carry_out(command, &network, &daemon.meters, &mut handles, &mut work)
        });
        if becomes_ready || now >= publish_at {
            publish_at = now + PUBLISH_INTERVAL;
            daemon.progress.send_if_modified(|progress| {
                let has_converged =
                    |view: &Option<Arc<View>>| view.as_ref().is_some_and(|view| view.has_converged);
                let view = controller.view().map(Arc::new);
                let converges = has_converged(&view) && !has_converged(&progress.view);
                (progress.statistics, progress.view) = (controller.statistics(), view);
                progress.is_ready |= becomes_ready;
                becomes_ready || converges
            });
        }
    }
}

fn carry_out(
    command: Command,
    network: &Network,
    meters: &Meters,
    handles: &mut [Option<Handle>],
    work: &mut Work,
) {
    match command {
        Command::Request { switch, request } => {
            // A request to a session that has ended is answered by its `Disconnected`.
            if let Some(handle) = &handles[switch.index()] {
                let _ = handle.requests.send(request);
            }
        }
        Command::Send(PacketOut { switch, port, frame }) => {
            if let Some(handle) = &handles[switch.index()] {
                handle.primary.send_packet(handle.codec.packet_out(port, frame));
            }
        }
        Command::Count(Count { switch, sweep, cells }) => {
            if let Some(Handle { primary, codec, .. }) = &handles[switch.index()] {
                let (client, codec) = (primary.client().clone(), codec.clone());
                let kind = network.target(switch).profile.kind;
                work.counts.spawn(async move {
                    Event::Counted {
                        switch,
                        sweep,
                        counts: read_cells(&client, &codec, kind, &cells).await,
                    }
                });
            }
        }
        Command::Reconnect { switch, cause } => {
            if let Some(handle) = handles[switch.index()].take() {
                let _ = handle.hang_up.send(cause);
            }
        }
        Command::Plan(job) => drop(work.plans.spawn_blocking(|| job.run())),
        Command::Reconverged(time) => meters.reconvergence.observe(time.as_secs_f64()),
        Command::Ready => {}
    }
}
