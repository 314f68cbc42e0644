//! The shell around the control loop: sockets, timers and threads.

mod problem;
mod session;

use std::{
    convert::Infallible,
    time::{SystemTime, UNIX_EPOCH},
};

use tokio::{
    sync::{mpsc, watch},
    task::JoinSet,
    time::{Instant, sleep_until},
};
use twinpath_topology::SwitchId;

use self::session::{Handle, Request, Session};
pub use self::{problem::Problem, session::inspect};
use crate::{Blueprint, Codec, Command, Controller, Event, Statistics, tables::Tables};

/// Beyond this, sessions stop reading their switches, so a flood cannot grow the memory.
const INPUT_BACKLOG: usize = 4096;

enum Input {
    Connected { switch: SwitchId, held: Tables, handle: Handle },
    Event(Event),
}

/// How a running controller is getting on.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Progress {
    pub is_ready: bool,
    pub statistics: Statistics,
}

/// Controls the network until the future is dropped. The switches then forward on by themselves.
pub async fn run(blueprint: Blueprint, progress: watch::Sender<Progress>) -> Infallible {
    // A controller that starts later outranks one that started before.
    let born = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos() as u64;
    let (inputs, mut queue) = mpsc::channel(INPUT_BACKLOG);
    let mut sessions = JoinSet::new();
    let network = blueprint.network();
    for (id, switch) in network.switch_ids().zip(&network.switches) {
        sessions.spawn(
            Session {
                id,
                switch: switch.clone(),
                election_id: u128::from(born) << 64,
                inputs: inputs.clone(),
            }
            .run(),
        );
    }
    let mut handles: Vec<Option<Handle>> = network.switches.iter().map(|_| None).collect();
    let mut controller = Controller::new(blueprint, born);
    let (started, mut commands, mut is_ready) = (Instant::now(), Vec::new(), false);
    loop {
        let wake_at = controller.wake_at();
        let event = tokio::select! {
            biased;
            () = sleep_until(started + wake_at.unwrap_or_default()), if wake_at.is_some() => Event::Tick,
            Some(input) = queue.recv() => match input {
                Input::Connected { switch, held, handle } => {
                    handles[switch.index()] = Some(handle);
                    Event::Connected { switch, held }
                }
                Input::Event(event) => event,
            },
        };
        if let Event::Disconnected { switch } = event {
            handles[switch.index()] = None;
        }
        controller.handle(event, started.elapsed(), &mut commands);
        for command in commands.drain(..) {
            is_ready |= matches!(command, Command::Ready);
            carry_out(command, &mut handles, &inputs);
        }
        let now = Progress { is_ready, statistics: controller.statistics() };
        progress.send_if_modified(|last| std::mem::replace(last, now) != now);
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
                handle.primary.send_packet(Codec::bundled().packet_out(port, frame));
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
