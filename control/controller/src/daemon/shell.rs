//! Runs one control loop against real switches.

use std::{convert::Infallible, sync::Arc, time::Duration};

use tokio::{
    sync::mpsc,
    task::JoinSet,
    time::{Instant, sleep_until},
};
use twinpath_topology::SwitchId;

use super::{
    Daemon,
    election::{Term, nanos_since_1970},
    session::{Handle, Request, Session},
};
use crate::{Blueprint, Command, Controller, Event, tables::Tables};

/// Beyond this, sessions stop reading their switches, so a flood cannot grow the memory.
const INPUT_BACKLOG: usize = 4096;
/// How stale `status` and the metrics may be.
const PUBLISH_INTERVAL: Duration = Duration::from_millis(20);

pub enum Input {
    Connected {
        switch: SwitchId,
        held: Tables,
        handle: Box<Handle>,
    },
    /// What is wrong with a switch, in words.
    Problem(SwitchId, String),
    Event(Event),
}

pub async fn control(daemon: &Arc<Daemon>, blueprint: Blueprint, term: &Term) -> Infallible {
    let (inputs, mut queue) = mpsc::channel(INPUT_BACKLOG);
    let mut sessions = JoinSet::new();
    let network = blueprint.network();
    for id in network.switch_ids() {
        sessions.spawn(
            Session {
                id,
                blueprint: blueprint.clone(),
                daemon: daemon.clone(),
                term: term.clone(),
                inputs: inputs.clone(),
            }
            .run(),
        );
    }
    let mut handles: Vec<Option<Handle>> = network.switches.iter().map(|_| None).collect();
    let mut controller = Controller::new(blueprint, nanos_since_1970());
    let (started, mut commands, mut publish_at) = (Instant::now(), Vec::new(), Duration::ZERO);
    loop {
        let wake_at = controller.wake_at();
        let input = tokio::select! {
            biased;
            () = sleep_until(started + wake_at.unwrap_or_default()), if wake_at.is_some() => Input::Event(Event::Tick),
            () = daemon.discovery_wanted.notified() => Input::Event(Event::Discover),
            Some(input) = queue.recv() => input,
        };
        let event = match input {
            Input::Connected { switch, held, handle } => {
                daemon.progress.send_modify(|progress| {
                    drop(progress.clients.insert(switch, handle.primary.client().clone()))
                });
                handles[switch.index()] = Some(*handle);
                Event::Connected { switch, held }
            }
            Input::Problem(switch, text) => {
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
        let becomes_ready = commands.iter().any(|command| matches!(command, Command::Ready));
        commands.drain(..).for_each(|command| carry_out(command, &mut handles, &inputs));
        if becomes_ready || now >= publish_at {
            publish_at = now + PUBLISH_INTERVAL;
            daemon.progress.send_if_modified(|progress| {
                (progress.statistics, progress.view) =
                    (controller.statistics(), controller.view().map(Arc::new));
                progress.is_ready |= becomes_ready;
                becomes_ready
            });
        }
    }
}

fn carry_out(command: Command, handles: &mut [Option<Handle>], inputs: &mpsc::Sender<Input>) {
    // A request to a session that has ended is answered by its `Disconnected`.
    let request = |switch: SwitchId, request| {
        handles[switch.index()].as_ref().map(|handle| handle.requests.send(request))
    };
    match command {
        Command::Write { switch, updates } => drop(request(switch, Request::Write(updates))),
        Command::Read { switch } => drop(request(switch, Request::Read)),
        Command::Send { switch, port, frame } => {
            if let Some(handle) = &handles[switch.index()] {
                handle.primary.send_packet(handle.codec.packet_out(port, frame));
            }
        }
        Command::Reconnect { switch, fault } => {
            if let Some(handle) = handles[switch.index()].take() {
                let _ = handle.hang_up.send(fault);
            }
        }
        Command::Plan(job) => {
            let inputs = inputs.clone();
            tokio::task::spawn_blocking(move || {
                drop(inputs.blocking_send(Input::Event(Event::Planned(Box::new(job.run())))))
            });
        }
        Command::Ready => {}
    }
}
