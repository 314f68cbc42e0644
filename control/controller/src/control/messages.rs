//! What goes into the control loop, and what comes out. All of it is data, so a run replays.

use twinpath_topology::{Choice, Port, SwitchId};

use crate::{
    Job, Plan,
    tables::{Key, Tables, Update},
};

#[derive(Debug)]
pub enum Event {
    /// The controller is this switch's primary, its pipeline is right, and it holds this.
    Connected {
        switch: SwitchId,
        held: Tables,
    },
    /// Whatever was asked of the switch and not answered may or may not have happened.
    Disconnected {
        switch: SwitchId,
    },
    /// Answers [`Command::Write`], with the places of the updates that the switch refused.
    Written {
        switch: SwitchId,
        refused: Vec<usize>,
    },
    /// Answers [`Command::Read`].
    Read {
        switch: SwitchId,
        held: Tables,
    },
    Message {
        switch: SwitchId,
        message: Message,
    },
    /// Answers [`Command::Plan`].
    Planned(Box<Plan>),
    /// An operator asks for a round of discovery.
    Discover,
    /// It is [`crate::Controller::wake_at`] or later.
    Tick,
}

/// What a switch sends unasked. Destinations are switch numbers, as the tables have them.
#[derive(Debug, Clone)]
pub enum Message {
    /// A packet that asks for an on-demand path. With `Choice::Shortest`: a probe, a discovery
    /// frame, an ARP reply or a packet that has expired.
    Packet {
        port: Port,
        destination: u16,
        choice: Choice,
        pair: u8,
        frame: Vec<u8>,
    },
    /// A source route has passed, with these ports still to go.
    Residual {
        destination: u16,
        ports: Vec<Port>,
    },
    Idle(Key),
}

/// A switch has at most one write or read outstanding.
#[derive(Debug)]
pub enum Command {
    Write {
        switch: SwitchId,
        updates: Vec<Update>,
    },
    Read {
        switch: SwitchId,
    },
    /// A probe or an ARP request for a port, or a packet to route as if it had come in by it.
    Send {
        switch: SwitchId,
        port: Port,
        frame: Vec<u8>,
    },
    /// Drop the connection, which counts as gone already, and make a new one.
    Reconnect {
        switch: SwitchId,
        fault: Fault,
    },
    Plan(Job),
    /// Every switch is programmed and every link probed. Said once.
    Ready,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fault {
    /// No probe has ever come back through its CPU port.
    NoCpuPort,
    Silent,
    RefusesWrites,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Statistics {
    pub plans: u64,
    pub updates_written: u64,
    /// Suurballe-Tarjan passes for on-demand paths. One serves all sources of a destination.
    pub path_computations: u64,
    pub malformed_discovery_frames: u64,
}
