//! What goes into the control loop, and what comes out. All of it is data, so a run replays.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
    time::Duration,
};

use twinpath_model::SwitchId;
use twinpath_pipeline::{
    Cell, Message, NodeId, destinations::HostIndex, tables::Tables, windows::Sizes,
};
use twinpath_schemes::discovery::Discovered;

use crate::{
    copies::{Count, PairCopies},
    hosts::Neighbour,
    links::{AgentHealth, Doubts, LinkView},
    planning::{Plan, PlanJob},
    session::{Refusal, SessionError},
    switches::{PacketOut, Request, SwitchView},
};

#[derive(Debug)]
pub enum Event {
    /// The session's set-up is done, and has found these entries.
    Connected {
        switch: SwitchId,
        installed: Tables,
    },
    /// The session has gone over to another of the switch's addresses, and has found these entries. What
    /// was asked over the old one gets no answer.
    Moved {
        switch: SwitchId,
        installed: Tables,
    },
    /// Whatever was asked of the switch and not answered may or may not have happened.
    Disconnected {
        switch: SwitchId,
    },
    /// Answers [`Request::Write`], with the updates that the switch refused.
    Written {
        switch: SwitchId,
        refused: Vec<Refusal>,
    },
    /// Answers [`Request::Read`].
    Read {
        switch: SwitchId,
        installed: Tables,
    },
    Message {
        switch: SwitchId,
        message: Message,
    },
    /// Answers [`Command::Count`], with the cells that could be read.
    Counted {
        switch: SwitchId,
        sweep: u64,
        counts: BTreeMap<Cell, u64>,
    },
    /// Answers [`Command::Plan`].
    Planned(Box<Plan>),
    /// An operator asks for a round of discovery.
    Discover,
    /// It is [`super::Controller::wake_at`] or later.
    Tick,
}

#[derive(Debug)]
pub enum Command {
    Request {
        switch: SwitchId,
        request: Request,
    },
    /// This is read beside the switch's requests, and holds none of them up.
    Count(Count),
    Send(PacketOut),
    /// Drops the connection, which counts as gone already, and makes a new one.
    Reconnect {
        switch: SwitchId,
        cause: SessionError,
    },
    Plan(PlanJob),
    /// Every switch is programmed and every link probed. This is said once.
    Ready,
    /// New routes are live, this long after the change that called for them.
    Reconverged(Duration),
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Statistics {
    pub plans: u64,
    pub link_failures: u64,
    pub link_suspicions: u64,
    pub updates_written: u64,
    /// Suurballe-Tarjan passes for on-demand paths. One serves all sources of a destination.
    pub path_computations: u64,
    pub malformed_discovery_frames: u64,
}

/// What an operator is shown.
pub struct View {
    /// Whether the switches follow the network as the controller now sees it.
    pub has_converged: bool,
    pub switches: Vec<SwitchView>,
    pub node_ids: Vec<NodeId>,
    pub agents: Vec<AgentHealth>,
    pub links: Vec<LinkView>,
    pub doubts: Vec<Doubts>,
    /// The pairs that have had duplicated traffic.
    pub copies: Arc<[PairCopies]>,
    /// Per link, its MTU, once that has been measured or if the file gives it.
    pub mtus: Vec<Option<u16>>,
    /// The hosts that are known on the LANs.
    pub neighbours: Vec<Neighbour>,
    /// The owners of shared prefixes whose own links are down.
    pub unplugged: BTreeSet<HostIndex>,
    pub discovered: Option<Arc<Discovered>>,
    pub plan: Option<Arc<Plan>>,
    /// The windows of each last switch.
    pub window_sizes: Arc<[Sizes]>,
}
