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
use twinpath_netdev::{Arrival, CarrierWatch, Interface, TrafficWatch, VIRTIO_HEADER_BYTES};
use twinpath_pipeline::frames::MARK_OF_A_COPY;

use crate::Agent;

/// An agent whose switch has not answered after this long says so.
const PATIENCE: Duration = Duration::from_secs(10);
/// It looks at its clock again after this many frames.
const BATCH: usize = 64;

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
    let mut wire = attach(via, Interface::open)?;
    let _lock = lock(&wire).ok_or_else(|| AgentError::AlreadyRunning(via.into()))?;
    let mut traffic = Vec::new();
    for (port, name) in watched {
        traffic.push(attach(name, watch_traffic)?);
        agent.traffic(*port, Duration::ZERO);
    }
    let (mut carriers, mut has_notice, mut frames) = (CarrierWatch::open()?, true, Vec::new());
    let (started, mut ready, mut warn_at) = (Instant::now(), Some(ready), Some(PATIENCE));
    while !is_replaced() {
        let timeout = agent.wake_at().saturating_sub(started.elapsed());
        let sockets = [carriers.as_fd()].into_iter().chain(wire.sockets());
        let readable = twinpath_netdev::wait(sockets, timeout)?;
        let now = started.elapsed();
        if std::mem::take(&mut has_notice) || readable[0] {
            carriers.read()?;
            if carriers.link(via).is_none_or(|link| link.index != wire.index()) {
                return Err(AgentError::Deleted(via.into()));
            }
            for (&(port, ref name), watch) in watched.iter().zip(&mut traffic) {
                let link = carriers.link(name).filter(|link| link.has_carrier);
                agent.carrier(port, link.is_some(), now, &mut frames);
                match link
                    .filter(|link| link.index != watch.index())
                    .map(|new| watch_traffic(new.index))
                {
                    Some(Ok(new)) => *watch = new,
                    Some(Err(error)) => warn!(
                        "cannot attach the new interface {name:?}, so port {port} is probed as if idle: {error}"
                    ),
                    None => {}
                }
            }
        }
        if readable[1..].contains(&true) {
            wire.receive(BATCH, |arrival| {
                if let Ok(Arrival { bytes, vlan_tag: None }) = arrival {
                    agent.receive(&bytes[VIRTIO_HEADER_BYTES..], now, &mut frames);
                }
                1
            });
        }
        let busy = watched.iter().zip(&traffic).filter(|(_, watch)| watch.has_sent());
        agent.tick(now, busy.map(|(&(port, _), _)| port), &mut frames);
        frames.iter_mut().for_each(|frame| drop(frame.splice(..0, [0; VIRTIO_HEADER_BYTES])));
        wire.sender().send(frames.iter().map(Vec::as_slice), |_, _| {});
        frames.clear();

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

fn watch_traffic(index: u32) -> io::Result<TrafficWatch> {
    TrafficWatch::open(index, MARK_OF_A_COPY)
}

fn attach<T>(name: &str, open: fn(u32) -> io::Result<T>) -> Result<T, InputError> {
    let index = twinpath_netdev::index_of(name).ok_or_else(|| {
        let help = "start the agent in the switch's network namespace, once its interfaces exist";
        InputError::new(format!("there is no interface {name:?}")).help(help)
    })?;
    open(index).map_err(|error| {
        InputError::new(format!("cannot attach interface {name:?}: {error}"))
            .help("attaching takes root or CAP_NET_RAW")
    })
}

/// An abstract socket's name belongs to the network namespace, and is freed when its process ends.
fn lock(wire: &Interface) -> Option<UnixDatagram> {
    let name = format!("twinpath-agent-{}", wire.index());
    UnixDatagram::bind_addr(&SocketAddr::from_abstract_name(name).ok()?).ok()
}
