//! Runs an agent on Linux interfaces, in one thread.

use std::{
    io,
    os::{
        fd::AsFd,
        linux::net::SocketAddrExt,
        unix::net::{SocketAddr, UnixDatagram},
    },
    time::{Duration, Instant},
};

use tracing::warn;
use twinpath_model::{InputError, Port};
use twinpath_netdev::{CarrierWatch, Interface, TrafficWatch};
use twinpath_pipeline::frames::MARK_OF_A_COPY;

use crate::Agent;

/// An agent whose switch has not answered after this long says so.
const PATIENCE: Duration = Duration::from_secs(10);

#[derive(Debug, thiserror::Error)]
pub enum AgentError {
    #[error(transparent)]
    Input(#[from] InputError),
    #[error("another agent is already running on {0:?}")]
    AlreadyRunning(String),
    #[error("interface {0:?} has been deleted; start the agent again once it is back")]
    Deleted(String),
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// `via` leads to the switch's agent port, and `watched` are the switch's own interfaces. The
/// agent's clock starts at zero. This returns if it fails, or once it `is_replaced`.
pub fn run(
    mut agent: Agent,
    via: &str,
    watched: &[(Port, String)],
    ready: impl FnOnce(),
    is_replaced: impl Fn() -> bool,
) -> Result<(), AgentError> {
    let mut names = watched.iter().map(|(_, name)| name.as_str()).chain([via]);
    if let Some(name) = names.find(|name| !twinpath_netdev::exists(name)) {
        let help = "start the agent in the switch's network namespace, once its interfaces exist";
        return Err(InputError::new(format!("there is no interface {name:?}")).help(help).into());
    }
    let wire = attach(via, Interface::open)?;
    let _lock = lock(&wire).ok_or_else(|| AgentError::AlreadyRunning(via.into()))?;
    let mut carriers = CarrierWatch::open()?;
    let mut traffic = Vec::new();
    for (port, name) in watched {
        traffic.push(attach(name, watch_traffic)?);
        agent.traffic(*port, Duration::ZERO);
    }
    let (started, mut ready, mut warn_at) = (Instant::now(), Some(ready), Some(PATIENCE));
    let (mut buffer, mut frames) = (vec![0; 2048], Vec::new());
    while !is_replaced() {
        let timeout = agent.wake_at().saturating_sub(started.elapsed());
        let [has_notice, has_frame] =
            twinpath_netdev::wait([carriers.as_fd(), wire.as_fd()], timeout)?;
        let (now, mut is_cut_off) = (started.elapsed(), false);
        if has_notice {
            for (name, &is_on) in &carriers.read()? {
                is_cut_off |= name == via && !is_on;
                let ports = watched.iter().zip(&mut traffic);
                for (&(port, _), watch) in ports.filter(|((_, known), _)| known == name) {
                    agent.carrier(port, is_on, now, &mut frames);
                    if is_on && watch.is_replaced(name) {
                        match watch_traffic(name) {
                            Ok(new) => *watch = new,
                            Err(error) => warn!(
                                "cannot attach the new interface {name:?}, so port {port} is \
                                 probed as if idle until the agent is started again: {error}"
                            ),
                        }
                    }
                }
            }
        }
        if has_frame && let Some(frame) = wire.receive(&mut buffer)? {
            agent.receive(frame, now, &mut frames);
        }
        let busy = watched.iter().zip(&traffic).filter(|(_, watch)| watch.has_sent());
        agent.tick(now, busy.map(|(&(port, _), _)| port), &mut frames);
        frames.drain(..).for_each(|frame| wire.send(&frame));

        if is_cut_off && !twinpath_netdev::exists(via) {
            return Err(AgentError::Deleted(via.into()));
        }
        if let Some(ready) = ready.take_if(|_| agent.is_ready()) {
            ready();
        } else if ready.is_some() && warn_at.take_if(|at| now >= *at).is_some() {
            warn!(
                "the switch does not answer on {via:?} yet: it must run with the other end on its \
                 `agent_port`, and a controller must have programmed it from a file with that key"
            );
        }
    }
    Ok(())
}

fn watch_traffic(name: &str) -> io::Result<TrafficWatch> {
    TrafficWatch::open(name, MARK_OF_A_COPY)
}

fn attach<T>(name: &str, open: fn(&str) -> io::Result<T>) -> Result<T, InputError> {
    open(name).map_err(|error| {
        InputError::new(format!("cannot attach interface {name:?}: {error}"))
            .help("attaching takes root or CAP_NET_RAW")
    })
}

/// An abstract socket's name belongs to the network namespace, and is freed when its process ends.
fn lock(wire: &Interface) -> Option<UnixDatagram> {
    let name = format!("twinpath-agent-{}", wire.index());
    UnixDatagram::bind_addr(&SocketAddr::from_abstract_name(name).ok()?).ok()
}
